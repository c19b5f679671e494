"""Activity for clause learning: the variables met in recent conflict analyses come first.

Source: Moskewicz, Madigan, Zhao, Zhang and Malik, "Chaff: Engineering an Efficient SAT Solver".
"""

import cython
from cython.cimports.xsolve.engine.types import Atom, i64, p_i64, variable_of
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options

DECAY = cython.declare(cython.double, 0.95)


@cython.final
@cython.cclass
class Vsids(Heuristic):
    increment: cython.double
    conflicts: i64
    bumped: p_i64  # by variable: the conflict that last raised it

    def __init__(self, context: Context, options: Options, by_size: bool) -> None:
        Heuristic.__init__(self, context, options)
        self.by_size = by_size
        self.increment = 1
        self.bumped = self.store.arena.new_i64(context.n)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        self.conflicts += 1
        self.increment /= DECAY
        if self.increment > 1e100:
            self.increment *= 1e-100
            for i in range(self.context.n):
                self.weights[i] *= 1e-100
            self.forget_scores()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_resolve(self, atom: Atom) -> cython.void:
        if self.bumped[variable_of(atom.x)] != self.conflicts:
            self.bumped[variable_of(atom.x)] = self.conflicts
            self.add(variable_of(atom.x), self.increment)

"""frba/dom: the share of a variable's assignments that failed, plus the recency of the last.

Source: as given by Audemard, Lecoutre and Prud'homme, "Guiding Backtrack Search by Tracking
Variables During Constraint Propagation", section 3. A variable's rate starts at one half.
"""

import cython
from cython.cimports.xsolve.engine.types import Atom, i32, i64, p_i64, variable_of, view_of
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options


@cython.final
@cython.cclass
class FailureRate(Heuristic):
    assignments: p_i64
    failures: p_i64
    last_failure: p_i64
    conflicts: i64

    def __init__(self, context: Context, options: Options) -> None:
        Heuristic.__init__(self, context, options)
        self.computed = True
        self.assignments = self.store.arena.new_i64(context.n)
        self.failures = self.store.arena.new_i64(context.n)
        self.last_failure = self.store.arena.new_i64(context.n)
        for i in range(context.n):
            self.weights[i] = 0.5

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        if not positive:
            return
        i = variable_of(branch.x)
        self.assignments[i] += 1
        if not consistent:
            self.conflicts += 1
            self.failures[i] += 1
            self.last_failure[i] = self.conflicts
            self.forget_scores()
        self.add(i, (self.failures[i] + 1.0) / (self.assignments[i] + 2.0) - self.weights[i])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def score(self, variable: i32) -> cython.double:
        age: cython.double = self.conflicts - self.last_failure[variable] + 1
        return (self.weights[variable] * age + 1) / (age * self.store.size(view_of(variable)))

"""pick/dom: credits the variables whose turn in the queue removed values on the way to a failure.

Source: Audemard, Lecoutre and Prud'homme, "Guiding Backtrack Search by Tracking Variables During
Constraint Propagation", Algorithms 3 and 4. What a deferred propagator removes is credited, as a
pick of its own, to the variable that woke it first; what a clause removes, to the variable of the
literal that woke it.
"""

import cython
from cython.cimports.xsolve.engine.types import i32
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options


@cython.final
@cython.cclass
class Pick(Heuristic):
    variant: i32

    def __init__(self, context: Context, options: Options, variant: int) -> None:
        Heuristic.__init__(self, context, options)
        self.variant = variant
        self.by_size = True
        self.network.track_picks()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        picks, picked = self.network.picks, self.network.picked
        scale: cython.double = 1
        if self.variant >= 2:
            total: cython.double = 0
            for i in range(self.network.n_picked):
                total += picks[picked[i]].removed
            scale = 100 / total
        if self.variant == 3:
            n = self.context.n - 1  # without the context's own variable
            scale = scale * max(n - self.context.depth, 0) / n
        for i in range(self.network.n_picked):
            pick = picks[picked[i]]
            self.add(picked[i], pick.count if self.variant == 0 else scale * pick.removed)

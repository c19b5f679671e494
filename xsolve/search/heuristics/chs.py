"""Conflict-history search: a constraint's weight is a moving average of how recently it failed.

Source: Habet and Terrioux, "Conflict history based heuristic for constraint satisfaction problem
solving", Algorithm 1, with the highest score chosen as its text says.
"""

import cython
from cython.cimports.libc.math import pow
from cython.cimports.xsolve.engine.types import i32, i64, p_i64
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.heuristics.wdeg import ConstraintWeighting

from xsolve.options import Options

ALPHA_STEP = cython.declare(cython.double, 1e-6)
ALPHA_FLOOR = cython.declare(cython.double, 0.06)
SMOOTHING = cython.declare(cython.double, 0.995)


@cython.final
@cython.cclass
class ConflictHistory(ConstraintWeighting):
    q: cython.p_double  # by constraint
    last_conflict: p_i64  # by constraint
    conflicts: i64
    alpha: cython.double
    first_alpha: cython.double
    smooths: cython.bint
    resets_alpha: cython.bint

    def __init__(self, context: Context, options: Options) -> None:
        ConstraintWeighting.__init__(self, context, options, options.delta)
        self.by_size = True
        self.q = cython.cast(
            cython.p_double,
            self.store.arena.zeros(self.network.n_constraints * cython.sizeof(cython.double)),
        )
        self.last_conflict = self.store.arena.new_i64(self.network.n_constraints)
        default = 0.4 if context.objective >= 0 else 0.1
        self.alpha = self.first_alpha = default if options.alpha is None else options.alpha
        self.smooths, self.resets_alpha = options.smoothing, options.alpha_reset

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def set_q(self, c: i32, q: cython.double) -> cython.void:
        for slot in range(self.network.constraints[c].arity):
            self.weigh(c, slot, q - self.q[c])
        self.q[c] = q

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        c = self.network.culprit()
        if c >= 0:
            reward = 1.0 / (self.conflicts - self.last_conflict[c] + 1)
            self.set_q(c, (1 - self.alpha) * self.q[c] + self.alpha * reward)
            self.conflicts += 1
            self.last_conflict[c] = self.conflicts
            if self.alpha > ALPHA_FLOOR:
                self.alpha -= ALPHA_STEP

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        if self.resets_alpha:
            self.alpha = self.first_alpha
        for c in range(self.network.n_constraints if self.smooths else 0):
            if self.q[c] > 0:
                self.set_q(c, self.q[c] * pow(SMOOTHING, self.conflicts - self.last_conflict[c]))

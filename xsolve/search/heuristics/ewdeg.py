"""e-wdeg: a failure weights only the variables that the failing propagator blames.

Weights start at the degrees and decay at each failure; scores are weight / size. Source: Hebrard
and Siala, "Explanation-Based Weighted Degree", section 4.
"""

import cython
from cython.cimports.xsolve.engine.propagator import Propagator
from cython.cimports.xsolve.engine.types import i32, p_i32, variable_of
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options


@cython.final
@cython.cclass
class ExplainedWeights(Heuristic):
    decay: cython.double
    unit: cython.double  # what a failure adds: raising it decays every variable at once
    blamed: p_i32

    def __init__(self, context: Context, options: Options) -> None:
        Heuristic.__init__(self, context, options)
        self.by_size = True
        self.decay, self.unit = options.decay or 0.95, 1
        self.blamed = self.store.arena.new_i32(context.n)
        for c in range(self.network.n_constraints):
            for slot in range(self.network.constraints[c].arity):
                self.weights[variable_of(self.network.constraints[c].scope[slot])] += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        c = self.network.culprit()
        if c < 0:
            return
        culprit = self.network.constraints + c
        views: p_i32 = culprit.scope
        count: i32 = culprit.arity
        if culprit.propagator != cython.NULL:
            views = self.blamed
            count = cython.cast(Propagator, culprit.propagator).conflict_set(views)
        self.unit /= self.decay
        for k in range(count):
            self.add(variable_of(views[k]), self.unit)
        if self.unit > 1e100:
            for i in range(self.context.n):
                self.weights[i] /= self.unit
            self.unit = 1
            self.forget_scores()

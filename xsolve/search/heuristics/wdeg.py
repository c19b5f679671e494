"""Heuristics that weight constraints: wdeg, dom/wdeg, cacd, and dom/deg, whose weights stay at 1.

A variable's weight is the sum over its constraints that have two future variables or more, where
a future variable is one that search has not decided. Source: Audemard, Lecoutre and Prud'homme,
"Guiding Backtrack Search by Tracking Variables During Constraint Propagation", Algorithm 2.
"""

import cython
from cython.cimports.xsolve.engine.types import Atom, i32
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.heuristic import Heuristic
from cython.cimports.xsolve.search.heuristics.wdeg import Weighting

from xsolve.options import Options


class ConstraintWeighting(Heuristic):
    def __init__(self, context: Context, options: Options, initial: cython.double) -> None:
        Heuristic.__init__(self, context, options)
        context.index_constraints()
        arena = self.store.arena
        memory = arena.zeros(self.network.n_constraints * cython.sizeof(Weighting))
        self.constraints = cython.cast(cython.pointer[Weighting], memory)
        self.decided = arena.new_i32(context.n)
        weights = cython.cast(cython.p_double, arena.zeros(8 * context.first_incidence[context.n]))
        for c in range(self.network.n_constraints):
            arity = self.network.constraints[c].arity
            self.constraints[c] = Weighting(weights, arity, 0, 0 if arity == 1 else -1)
            weights += arity
            for slot in range(arity):
                self.constraints[c].slots ^= slot
                self.weigh(c, slot, initial)

    def weigh(self, c: i32, slot: i32, amount: cython.double) -> cython.void:
        self.constraints[c].weights[slot] += amount
        if slot != self.constraints[c].muted:
            self.add(self.network.constraints[c].scope[slot] >> 1, amount)

    def weigh_future(self, c: i32, by_arity_and_size: cython.bint) -> cython.void:
        for slot in range(self.network.constraints[c].arity if c >= 0 else 0):
            x = self.network.constraints[c].scope[slot]
            if not self.decided[x >> 1]:
                share = self.constraints[c].n_future * (1.0 + self.store.size(x))
                self.weigh(c, slot, 1 / share if by_arity_and_size else 1)

    def on_decision(self, decision: Atom) -> cython.void:
        i = decision.x >> 1
        self.decided[i] += 1
        if self.decided[i] > 1:
            return
        for k in range(self.context.first_incidence[i], self.context.first_incidence[i + 1]):
            c = self.context.incident[k]
            state = self.constraints + c
            state.n_future -= 1
            state.slots ^= self.context.incident_slot[k]
            if state.n_future == 1:
                state.muted = state.slots
                last = self.network.constraints[c].scope[state.muted] >> 1
                self.add(last, -state.weights[state.muted])

    def on_retract(self, decision: Atom) -> cython.void:
        i = decision.x >> 1
        self.decided[i] -= 1
        if self.decided[i] > 0:
            return
        for k in range(self.context.first_incidence[i], self.context.first_incidence[i + 1]):
            c = self.context.incident[k]
            state = self.constraints + c
            if state.n_future == 1:
                last = self.network.constraints[c].scope[state.muted] >> 1
                self.add(last, state.weights[state.muted])
                state.muted = -1
            state.n_future += 1
            state.slots ^= self.context.incident_slot[k]


@cython.final
@cython.cclass
class DomDeg(ConstraintWeighting):
    def __init__(self, context: Context, options: Options) -> None:
        ConstraintWeighting.__init__(self, context, options, 1)
        self.by_size = True


@cython.cclass
class WeightedDegree(ConstraintWeighting):
    def __init__(self, context: Context, options: Options, by_size: bool) -> None:
        ConstraintWeighting.__init__(self, context, options, 1)
        self.by_size = by_size

    @cython.cfunc
    @cython.nogil
    def on_conflict(self) -> cython.void:
        self.weigh_future(self.network.culprit(), False)


@cython.final
@cython.cclass
class Cacd(ConstraintWeighting):
    def __init__(self, context: Context, options: Options) -> None:
        ConstraintWeighting.__init__(self, context, options, 0)

    @cython.cfunc
    @cython.nogil
    def on_conflict(self) -> cython.void:
        self.weigh_future(self.network.culprit(), True)

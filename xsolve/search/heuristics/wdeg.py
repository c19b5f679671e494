"""Heuristics that weight constraints: wdeg and its variants, and deg, whose weights stay at 1.

A variable's weight is the sum over its constraints that have two future variables or more, where
a future variable is one that search has not decided. Source: Audemard, Lecoutre and Prud'homme,
"Guiding Backtrack Search by Tracking Variables During Constraint Propagation", Algorithm 2.
"""

import cython
from cython.cimports.libc.math import pow
from cython.cimports.xsolve.engine.types import FAIL, Atom, i32, i64, p_i64, plain, variable_of
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.heuristics.wdeg import Weighting

from xsolve.options import Options

SMOOTHING = cython.declare(cython.double, 0.995)


class ConstraintWeighting(Heuristic):
    def __init__(self, context: Context, options: Options, initial: cython.double) -> None:
        Heuristic.__init__(self, context, options)
        context.index_constraints()
        arena = self.store.arena
        memory = arena.zeros(self.network.n_constraints * cython.sizeof(Weighting))
        self.constraints = cython.cast(cython.pointer[Weighting], memory)
        self.decided = arena.new_i32(context.n)
        weights = cython.cast(
            cython.p_double,
            arena.zeros(context.first_incidence[context.n] * cython.sizeof(cython.double)),
        )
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
            self.add(variable_of(self.network.constraints[c].scope[slot]), amount)

    def weigh_future(self, c: i32, amount: cython.double) -> cython.void:
        for slot in range(self.network.constraints[c].arity):
            if not self.decided[variable_of(self.network.constraints[c].scope[slot])]:
                self.weigh(c, slot, amount)

    def scale(self, c: i32, factor: cython.double) -> cython.void:
        """The variables' weights are stale until `add_up`."""
        for slot in range(self.network.constraints[c].arity):
            self.constraints[c].weights[slot] *= factor

    def add_up(self) -> cython.void:
        """From scratch, as subtracting most of a sum would leave mostly rounding errors."""
        for i in range(self.context.n):
            self.weights[i] = 0
            for k in range(self.context.first_incidence[i], self.context.first_incidence[i + 1]):
                state = self.constraints + self.context.incident[k]
                if self.context.incident_slot[k] != state.muted:
                    self.weights[i] += state.weights[self.context.incident_slot[k]]
        self.forget_scores()

    def on_decision(self, decision: Atom) -> cython.void:
        i = variable_of(decision.x)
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
                last = variable_of(self.network.constraints[c].scope[state.muted])
                self.add(last, -state.weights[state.muted])

    def on_retract(self, decision: Atom) -> cython.void:
        i = variable_of(decision.x)
        self.decided[i] -= 1
        if self.decided[i] > 0:
            return
        for k in range(self.context.first_incidence[i], self.context.first_incidence[i + 1]):
            c = self.context.incident[k]
            state = self.constraints + c
            if state.n_future == 1:
                last = variable_of(self.network.constraints[c].scope[state.muted])
                self.add(last, state.weights[state.muted])
                state.muted = -1
            state.n_future += 1
            state.slots ^= self.context.incident_slot[k]


@cython.final
@cython.cclass
class Degree(ConstraintWeighting):
    def __init__(self, context: Context, options: Options, by_size: bool) -> None:
        ConstraintWeighting.__init__(self, context, options, 1)
        self.by_size = by_size


@cython.final
@cython.cclass
class WeightedDegree(ConstraintWeighting):
    decay: cython.double
    unit: cython.double  # what a failure adds: raising it decays every constraint at once

    def __init__(self, context: Context, options: Options, by_size: bool) -> None:
        ConstraintWeighting.__init__(self, context, options, 1)
        self.by_size = by_size
        self.decay, self.unit = options.decay or 1, 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        if self.network.culprit() < 0:
            return
        self.unit /= self.decay
        self.weigh_future(self.network.culprit(), self.unit)
        if self.unit > 1e100:
            for c in range(self.network.n_constraints):
                self.scale(c, 1 / self.unit)
            self.unit = 1
            self.add_up()


@cython.final
@cython.cclass
class SmoothedDegree(ConstraintWeighting):
    """dom/wdeg+s: at a restart, each weight fades with the age of its last failure, as in CHS."""

    last_conflict: p_i64  # by constraint
    conflicts: i64

    def __init__(self, context: Context, options: Options) -> None:
        ConstraintWeighting.__init__(self, context, options, 1)
        self.by_size = True
        self.last_conflict = self.store.arena.new_i64(self.network.n_constraints)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        c = self.network.culprit()
        if c >= 0:
            self.weigh_future(c, 1)
            self.conflicts += 1
            self.last_conflict[c] = self.conflicts

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        for c in range(self.network.n_constraints):
            self.scale(c, pow(SMOOTHING, self.conflicts - self.last_conflict[c]))
        self.add_up()


@cython.final
@cython.cclass
class Cacd(ConstraintWeighting):
    def __init__(self, context: Context, options: Options) -> None:
        ConstraintWeighting.__init__(self, context, options, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        c = self.network.culprit()
        # The store refuses the change that would empty a domain, so its size has to be inferred.
        refused = self.store.conflict.atom
        emptied: i32 = -1 if refused.op == FAIL else plain(refused.x)
        for slot in range(self.network.constraints[c].arity if c >= 0 else 0):
            x = self.network.constraints[c].scope[slot]
            if not self.decided[variable_of(x)]:
                size: i64 = 0 if x == emptied else self.store.size(x)
                self.weigh(c, slot, 1 / (self.constraints[c].n_future * (1.0 + size)))

"""Heuristics that learn from the domains that each node reduces: ABS, CHB and IBS.

Source: as given by Habet and Terrioux, "Conflict history based heuristic for constraint
satisfaction problem solving", section 4; for IBS, by Hebrard and Siala, "Explanation-Based
Weighted Degree", section 3.
"""

import cython
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    i32,
    i64,
    p_i64,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.changes import Changes
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.branching.values import Effects
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options

ALPHA_STEP = cython.declare(cython.double, 1e-6)
ALPHA_FLOOR = cython.declare(cython.double, 0.06)


@cython.final
@cython.cclass
class Activity(Heuristic):
    """At each node, a reduced variable gains 1 and any other decays. Scores are activity / size."""

    changes: Changes
    decay: cython.double
    unit: cython.double  # the weight of an activity of 1: raising it decays every variable at once

    def __init__(self, context: Context, options: Options) -> None:
        Heuristic.__init__(self, context, options)
        self.by_size = True
        self.changes = Changes(self.store)
        self.decay, self.unit = options.decay or 0.999, 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        self.changes.collect()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        self.changes.collect()
        self.unit /= self.decay
        for k in range(self.changes.n_reduced):
            i = self.changes.reduced[k]
            self.add(i, self.weights[i] * (1 / self.decay - 1) + self.unit)
        if self.unit > 1e100:
            for i in range(self.context.n):
                self.weights[i] /= self.unit
            self.unit = 1
            self.forget_scores()


@cython.final
@cython.cclass
class ConflictHistoryBranching(Heuristic):
    """A reduced variable's score moves towards a reward, high if it took part in a late failure."""

    changes: Changes
    alpha: cython.double
    failures: i64
    last_failure: p_i64  # by variable

    def __init__(self, context: Context, options: Options) -> None:
        Heuristic.__init__(self, context, options)
        self.changes = Changes(self.store)
        self.alpha = 0.4 if options.alpha is None else options.alpha
        self.last_failure = self.store.arena.new_i64(context.n)
        for i in range(context.n):
            self.weights[i] = 0.05

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        self.changes.collect()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        self.changes.collect()
        self.failures += not consistent
        for k in range(self.changes.n_reduced):
            i = self.changes.reduced[k]
            if not consistent:
                self.last_failure[i] = self.failures
            reward = (0.9 if consistent else 1.0) / (self.failures - self.last_failure[i] + 1)
            self.add(i, self.alpha * (reward - self.weights[i]))
        if not consistent and self.alpha > ALPHA_FLOOR:
            self.alpha -= ALPHA_STEP


@cython.final
@cython.cclass
class Impact(Heuristic):
    """The smallest sum of 1 - impact over the domain wins. A weight counts a variable's trials."""

    effects: Effects
    orders_values: cython.bint

    def __init__(self, context: Context, options: Options) -> None:
        Heuristic.__init__(self, context, options)
        self.computed = True
        self.effects = Effects(context, options, True)
        self.orders_values = options.val == "impact"

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        self.effects.before(decision)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        self.effects.after(positive, consistent)
        self.add(variable_of(branch.x), positive)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def score(self, variable: i32) -> cython.double:
        x: i32 = view_of(variable)
        v = self.store.min(x)
        if self.weights[variable] == 0 or self.store.is_wide(x):
            return (self.effects.average(x, v)[0] - 1) * self.store.size(x)
        total: cython.double = 0
        while v < HUGE_INT:
            total += 1 - self.effects.average(x, v)[0]
            v = self.store.next(x, v)
        return -total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value(self, x: i32) -> i64:
        return self.effects.mildest_value(x) if self.orders_values else HUGE_INT

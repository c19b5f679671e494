"""The value orders with a brancher of their own: impact, activity, BIVS, and that of repair.

Sources: Hebrard and Siala, "Explanation-Based Weighted Degree", section 3; the Bound-Impact Value
Selector of Fages and Prud'homme.
"""

from dataclasses import replace

import cython
from cython.cimports.xsolve.engine.types import (
    EQ,
    FAIL,
    HUGE_INT,
    Atom,
    at_least,
    at_most,
    i32,
    i64,
    is_opposite,
    plain,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.branching.changes import Changes
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options

MAX_TRIED_VALUES = cython.declare(i64, 100)  # of a larger domain, BIVS tries only the bounds


class Effects:
    """A moving average, for each assignment, of its impact (the share of the search space that it
    removes) or of its activity (the number of domains that it reduces)."""

    def __init__(self, context: Context, options: Options, by_impact: bool) -> None:
        self.store, self.changes = context.store, Changes(context.store)
        self.by_impact, self.bias = by_impact, options.bias
        self.first = self.store.arena.new_i64(context.n + 1)
        for i in range(context.n):
            self.first[i + 1] = self.first[i] + max(self.store.n_ranks(view_of(i)), 1)
        memory = self.store.arena.zeros(self.first[context.n] * cython.sizeof(cython.double))
        self.averages = cython.cast(cython.p_double, memory)

    def average(self, x: i32, v: i64) -> cython.p_double:
        rank: i64 = 0 if self.store.is_wide(x) else self.store.rank(x, v)
        return self.averages + self.first[variable_of(x)] + rank

    def before(self, decision: Atom) -> cython.void:
        self.changes.collect()
        self.pending = cython.NULL
        if decision.op == EQ or decision.value == self.store.max(decision.x):
            v = -decision.value if is_opposite(decision.x) else decision.value
            self.pending = self.average(plain(decision.x), v)

    def after(self, positive: cython.bint, consistent: cython.bint) -> cython.void:
        if positive and self.pending != cython.NULL:
            self.changes.collect()
            effect: cython.double = self.changes.n_reduced
            if self.by_impact:
                effect = 1 - self.changes.kept if consistent else 1
            self.pending[0] += (effect - self.pending[0]) / self.bias

    def mildest_value(self, x: i32) -> i64:
        best = self.store.min(x)
        v: i64 = HUGE_INT if self.store.is_wide(x) else best
        while v < HUGE_INT and self.average(x, best)[0] > 0:
            if self.average(x, v)[0] < self.average(x, best)[0]:
                best = v
            v = self.store.next(x, v)
        return best


@cython.final
@cython.cclass
class MildestValue(Brancher):
    effects: Effects

    def __init__(self, context: Context, options: Options, heuristic: Heuristic) -> None:
        Brancher.__init__(self, context, replace(options, val="min"), heuristic)
        self.effects = Effects(context, options, options.val == "impact")

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        Brancher.on_decision(self, decision)
        self.effects.before(decision)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        Brancher.on_node(self, branch, positive, consistent)
        self.effects.after(positive, consistent)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def first_value(self, x: i32) -> i64:
        return self.effects.mildest_value(x)


@cython.final
@cython.cclass
class Insistent(Brancher):
    """After a backjump, a variable with a preferred value goes back to it, not to its last one."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def decide(self) -> Atom:
        decision = Brancher.decide(self)
        if decision.op == FAIL:
            return decision
        x: i32 = plain(decision.x)
        v = self.context.preferred_value(variable_of(x))
        if v == HUGE_INT:
            return decision
        return at_most(x, v) if v < self.store.max(x) else at_least(x, v)


@cython.final
@cython.cclass
class BoundImpact(Brancher):
    """Tries each value, and takes the one that leaves the objective's bound lowest."""

    def __init__(self, context: Context, options: Options, heuristic: Heuristic) -> None:
        Brancher.__init__(self, context, replace(options, val="min"), heuristic)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def first_value(self, x: i32) -> i64:
        objective, level = self.context.objective, self.store.level
        best = v = self.store.min(x)
        lowest: i64 = HUGE_INT
        while objective >= 0 and v < HUGE_INT and lowest > self.store.min(objective):
            self.network.push()
            survives: cython.bint = self.network.impose(Atom(x, EQ, v)) and self.network.propagate()
            if survives and self.store.min(objective) < lowest:
                best, lowest = v, self.store.min(objective)
            self.network.pop_to(level)
            if self.store.halted:
                break
            if self.store.size(x) > MAX_TRIED_VALUES and v < self.store.max(x):
                v = self.store.max(x)
            else:
                v = self.store.next(x, v)
        return best

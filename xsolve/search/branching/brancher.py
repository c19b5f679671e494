"""Chooses the next decision: a variable, by last conflict or the heuristic, and then a value.

Last conflict follows Lecoutre, Saïs, Tabary and Vidal, "Reasoning from last conflict(s) in
constraint programming".
"""

import cython
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_FIXED
from cython.cimports.xsolve.engine.types import (
    EQ,
    FAIL,
    GE,
    HUGE_INT,
    NE,
    Atom,
    at_least,
    at_most,
    i32,
    i64,
    is_opposite,
    negation,
    p_i8,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.brancher import MAX_VALUE, RANDOM_VALUE
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import DECISION, Context
from cython.cimports.xsolve.search.observer import Observer

from xsolve.options import Options

VALUE_ORDERS = ("min", "max", "random", "cost", "greedy", "static")
STATIC_VALUE = cython.declare(i32, VALUE_ORDERS.index("static"))


class Brancher(Observer):
    def __init__(self, context: Context, options: Options, heuristic: Heuristic) -> None:
        Observer.__init__(self, context)
        arena = self.store.arena
        self.heuristic, self.fitter = heuristic, context.problem.fitter
        self.value_order = VALUE_ORDERS.index(options.val)
        self.saving = options.saving and context.objective >= 0
        self.max_culprits = min(options.lc, context.n)
        self.culprits = arena.new_i32(self.max_culprits)
        self.candidate = self.last_failed = -1
        self.split = cython.cast(p_i8, arena.zeros(context.n))
        self.upward = cython.cast(p_i8, arena.zeros(context.n))
        self.eager = cython.cast(p_i8, arena.zeros(context.n))
        for i in range(context.n):
            self.split[i] = self.store.is_wide(view_of(i))
            self.upward[i] = self.value_order == MAX_VALUE
        if options.val in ("cost", "greedy") and context.problem.goal:
            for x in context.problem.goal.terms:
                self.upward[variable_of(x)] = is_opposite(x)
                self.eager[variable_of(x)] = options.val == "greedy"
        if context.objective >= 0:
            i = variable_of(context.objective)
            self.split[i] = self.eager[i] = True
            self.upward[i] = is_opposite(context.objective)
        if options.learn:
            self.phases = arena.new_i64(context.n)
            self.pivots = cython.cast(
                cython.pointer[Atom], arena.zeros(context.n * cython.sizeof(Atom))
            )
            for i in range(context.n):
                self.phases[i] = HUGE_INT
                self.pivots[i] = at_least(view_of(i), -HUGE_INT)
                if i < self.network.n_watchers:
                    # Where propagators read only bounds, [x != v] would teach them nothing.
                    changes: i32 = self.network.watchers[i].summed
                    for k in range(self.network.watchers[i].count):
                        changes |= self.network.watchers[i].items[k].changes
                    self.split[i] |= changes != 0 and not changes & (ON_DOMAIN | ON_FIXED)

    def decide(self) -> Atom:
        """The next decision, or a FAIL atom if every variable is fixed."""
        i = self.select()
        if i < 0:
            return Atom(0, FAIL, 0)
        x: i32 = view_of(i)
        low, high = self.store.min(x), self.store.max(x)
        v: i64 = HUGE_INT
        if self.eager[i]:
            v = high if self.upward[i] else low
        elif self.saving and self.context.has_solution:
            v = self.context.solution[i]
        if self.phases != cython.NULL and not self.store.contains(x, v):
            v = self.phases[i] if v == HUGE_INT or not self.split[i] else v
            if self.split[i] and v != HUGE_INT:
                v = min(max(v, low), high)
        if not self.store.contains(x, v):
            # The random order ignores a hint, so that a bad one cannot mislead the whole mix.
            guided: cython.bint = not self.context.has_solution and self.value_order != RANDOM_VALUE
            if guided or self.value_order == STATIC_VALUE:
                v = self.context.preferred_value(i)
        if not self.store.contains(x, v):
            v = self.first_value(x)
        if self.fitter is not None:
            v = self.fitter.fit(x, v, self.upward[i])
        if self.pivots != cython.NULL and (self.split[i] or not self.heuristic.by_size):
            # Deciding the atom that conflicts last used keeps search on the clauses' own literals.
            pivot = self.pivots[i]
            if not self.store.is_true(pivot) and not self.store.is_false(pivot):
                if pivot.op == GE:
                    holds: cython.bint = (-v if is_opposite(pivot.x) else v) >= pivot.value
                    return pivot if holds else negation(pivot)
                return Atom(x, EQ if v == pivot.value else NE, pivot.value)
        if not self.split[i]:
            return Atom(x, EQ, v)
        # After a failure at a bound, halving keeps a wide domain from being walked value by value.
        middle = low + (high - low) // 2
        if v == high:
            return at_least(x, middle + 1 if i == self.last_failed else v)
        return at_most(x, middle if v == low and i == self.last_failed else v)

    def first_value(self, x: i32) -> i64:
        v = self.heuristic.value(x)
        if v != HUGE_INT:
            return v
        low, high = self.store.min(x), self.store.max(x)
        if self.value_order != RANDOM_VALUE:
            return high if self.upward[variable_of(x)] else low
        skipped: i64 = self.context.random(self.store.size(x))
        if self.store.size(x) == high - low + 1:
            return self.store.next(x, low + skipped - 1)
        for _ in range(skipped):
            low = self.store.next(x, low)
        return low

    def select(self) -> i32:
        for k in range(self.n_culprits):
            if not self.store.is_fixed(view_of(self.culprits[k])):
                return self.culprits[k]
        candidate, self.candidate = self.candidate, -1
        if candidate >= 0 and not self.store.is_fixed(view_of(candidate)):
            self.culprits[self.n_culprits] = candidate
            self.n_culprits += 1
            return candidate
        self.n_culprits = 0
        if self.fitter is not None:
            i = self.fitter.unplaced()
            if i >= 0 and 0 < self.heuristic.ranks[i] == self.heuristic.ranks[self.fitter.last]:
                return i
        return self.heuristic.select()

    def note_refuted(self, variable: i32) -> cython.void:
        if self.n_culprits == self.max_culprits or self.context.tiers[variable] != DECISION:
            return
        for k in range(self.n_culprits):
            if self.culprits[k] == variable:
                return
        if self.n_culprits == 0:
            self.culprits[0] = variable
            self.n_culprits = 1
        else:
            self.candidate = variable

    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        if positive and not consistent:
            self.last_failed = variable_of(branch.x)
        elif positive and self.last_failed != variable_of(branch.x):
            self.last_failed = -1

    def on_restart(self) -> cython.void:
        self.n_culprits = 0
        self.candidate = -1

    def on_resolve(self, atom: Atom) -> cython.void:
        self.pivots[variable_of(atom.x)] = atom
        self.heuristic.on_resolve(atom)

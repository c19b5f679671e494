"""maxSD: the assignment with the highest solution density in any constraint.

dom/wdeg breaks ties, and so orders the variables that no constraint counts, which come last.
Densities lead to a solution but ignore dead ends, all of which an enumeration must refute. So there
every second run follows the order of declaration, which symmetry breaking favours.
Source: Pesant, Quimper and Zanarini, "Counting-Based Search: Branching Heuristics for Constraint
Satisfaction Problems".
"""

import cython
import numpy as np
from cython.cimports.xsolve.engine.store import BLOCK_BITS
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    i32,
    i64,
    p_i32,
    p_i64,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.changes import Changes
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.heuristics.densities.counter import Counter, Entry, Tally
from cython.cimports.xsolve.search.heuristics.wdeg import ConstraintWeighting

from xsolve.flat.atoms import variables_of
from xsolve.flat.rows import offsets
from xsolve.options import Options
from xsolve.search.heuristics.densities.choice import counters_for

#: Densities are whole millionths, so that rounding errors break no ties.
CERTAIN = cython.declare(cython.double, 1e6)


@cython.final
@cython.cclass
class MaxDensity(ConstraintWeighting):
    counter_list: list
    counters: cython.pp_void
    tally: Tally
    changes: Changes
    chooses_values: cython.bint
    by_declaration: cython.bint  # in this run

    entries: cython.pointer[Entry]  # counter by counter; reversible
    first_entry: p_i32  # by counter
    owners: p_i32  # by entry: its counter
    held: p_i32  # the numbers of the entries, variable by variable
    first_held: p_i32  # by variable, and one more

    updates: i64
    counted_at: p_i64  # by counter: the last update that ran it
    # A score depends on other variables' domains, which the version of its block does not show.
    scored_at: p_i64  # by block, reversible: the last update that changed a density in it
    scanned_at: p_i64  # by block: the same, when it was last scanned

    def __init__(self, context: Context, options: Options) -> None:
        ConstraintWeighting.__init__(self, context, options, 1)
        self.computed, self.chooses_values = True, options.val == "density"
        self.counter_list = counters_for(context.problem.flat, self.store)
        self.tally, self.changes = Tally(self.store, self.counter_list), Changes(self.store)
        self.lay_out()
        n: i32 = len(self.counter_list)
        with cython.nogil:
            for c in range(n):
                self.recount(c)

    def lay_out(self) -> None:
        arena, n = self.store.arena, len(self.counter_list)
        self.counters = cython.cast(cython.pp_void, arena.zeros(n * cython.sizeof(cython.p_void)))
        for c in range(n):
            counter: Counter = self.counter_list[c]
            self.counters[c] = cython.cast(cython.p_void, counter)
        arities = np.array([each.arity for each in self.counter_list], np.int64)
        views = np.array([x for each in self.counter_list for x in each.views()], np.int64)
        memory = arena.zeros(len(views) * cython.sizeof(Entry))
        self.entries = cython.cast(cython.pointer[Entry], memory)
        self.first_entry = arena.copy_i32(offsets(arities))
        self.owners = arena.copy_i32(np.repeat(np.arange(n), arities))
        self.held = arena.copy_i32(np.argsort(views, kind="stable"))
        degrees = np.bincount(variables_of(views), minlength=self.context.n)
        self.first_held = arena.copy_i32(offsets(degrees))
        self.counted_at = arena.new_i64(n)
        self.scored_at, self.scanned_at = arena.new_i64(self.n_blocks), arena.new_i64(self.n_blocks)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        if self.network.culprit() >= 0:
            self.weigh_future(self.network.culprit(), 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        if self.context.enumerating:
            self.by_declaration = not self.by_declaration
            self.forget_scores()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def select(self) -> i32:
        if self.by_declaration:
            return ConstraintWeighting.select(self)
        self.update()
        for block in range(self.n_blocks):
            if self.scanned_at[block] != self.scored_at[block]:
                self.scanned_at[block], self.versions[block] = self.scored_at[block], -1
        return ConstraintWeighting.select(self)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def score(self, variable: i32) -> cython.double:
        if self.by_declaration:
            return 0
        size: cython.double = self.store.size(view_of(variable))
        return self.densest(variable).density - size / (size + self.weights[variable])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value(self, x: i32) -> i64:
        if self.by_declaration or not self.chooses_values:
            return HUGE_INT
        self.update()  # last conflict may have chosen the variable
        v = self.densest(variable_of(x)).value
        return v if self.store.contains(x, v) else HUGE_INT

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def densest(self, variable: i32) -> Entry:
        best = Entry(0, HUGE_INT)
        for k in range(self.first_held[variable], self.first_held[variable + 1]):
            if self.entries[self.held[k]].density > best.density:
                best = self.entries[self.held[k]]
        self.network.work += self.first_held[variable + 1] - self.first_held[variable]
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def update(self) -> cython.void:
        """Counts again the constraints whose domains have changed on this branch."""
        self.changes.collect()
        self.updates += 1
        for r in range(self.changes.n_reduced):
            i = self.changes.reduced[r]
            for k in range(self.first_held[i], self.first_held[i + 1]):
                c = self.owners[self.held[k]]
                if self.counted_at[c] != self.updates:
                    self.counted_at[c] = self.updates
                    self.recount(c)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def recount(self, c: i32) -> cython.void:
        if self.store.halted:
            return
        scope = cython.cast(Counter, self.counters[c]).scope
        n = cython.cast(Counter, self.counters[c]).n_counted
        self.tally.list_domains(scope, n)
        effort = cython.cast(Counter, self.counters[c]).count(self.tally)
        self.network.work += effort + 2 * self.tally.starts[n]
        for slot in range(n):
            if self.tally.size(slot) > 1:
                self.keep_densest(slot, self.entries + self.first_entry[c] + slot, scope[slot])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_densest(self, slot: i32, entry: cython.pointer[Entry], x: i32) -> cython.void:
        weights, best = self.tally.weights, self.tally.starts[slot]
        total: cython.double = 0
        for place in range(self.tally.starts[slot], self.tally.starts[slot + 1]):
            total += weights[place]
            if weights[place] > weights[best]:
                best = place
        density = cython.cast(i64, CERTAIN * (weights[best] / total) + 0.5) if total > 0 else 0
        if entry.value != self.tally.values[best]:
            self.store.set(cython.address(entry.value), self.tally.values[best])
        if entry.density != density:
            self.store.set(cython.address(entry.density), density)
            stamp = self.scored_at + (variable_of(x) >> BLOCK_BITS)
            if stamp[0] != self.updates:
                self.store.set(stamp, self.updates)

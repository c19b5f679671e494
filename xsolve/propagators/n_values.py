"""The number of distinct values of the xs, the excepted ones aside, is bounded by a variable.

Neither direction reaches a named consistency. "At most" picks disjoint domains greedily (Bessiere,
Hebrard, Hnich, Kiziltan and Walsh, "Filtering Algorithms for the NValue Constraint"); "at least"
counts the values taken and the variables that can still add one. O(n * words).
"""

import cython
from cython.cimports.xsolve.engine.propagator import COSTLY, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import i32, p_i32, p_u64
from cython.cimports.xsolve.propagators.value_sets import ValueSets

from xsolve.flat.atoms import View
from xsolve.model.domain import Domain


@cython.cclass
class NValuesBound(Propagator):
    sets: ValueSets
    count: i32
    excepted: p_u64
    covered: p_u64  # the excepted values, and those of the chosen variables
    uncovered: p_u64
    chosen: p_i32

    def __init__(
        self, store: Store, xs: list[View], values: Domain, excepted: list[int], count: i32
    ) -> None:
        Propagator.__init__(self, store, COSTLY)
        self.sets = ValueSets(store, [(x, 0) for x in xs], values)
        self.count = count
        self.excepted = self.sets.new_set_of(excepted)
        self.covered, self.uncovered = self.sets.new_sets(1), self.sets.new_sets(1)
        self.chosen = store.arena.new_i32(len(xs))
        for x in xs:
            self.watch(x, ON_DOMAIN, NO_INDEX)
        self.cost = 3 * len(xs) * self.sets.n_words

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose_fixed(self) -> i32:
        """Loads the domains, and chooses a fixed variable for each value taken."""
        self.sets.copy(self.covered, self.excepted)
        n_chosen: i32 = 0
        for i in range(self.sets.n):
            self.sets.load(i)
            if self.store.is_fixed(self.sets.entries[i].x):
                n_chosen = self.choose(i, n_chosen)
        return n_chosen

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, i: i32, n_chosen: i32) -> i32:
        """Adds a variable if it must take a new value, and returns how many are chosen."""
        if self.sets.meet(self.sets.row(i), self.covered):
            return n_chosen
        self.sets.unite(self.covered, self.sets.row(i))
        self.chosen[n_chosen] = i
        return n_chosen + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def complement(self) -> cython.void:
        for w in range(self.sets.n_words):
            self.uncovered[w] = ~self.covered[w]


@cython.final
@cython.cclass
class AtMostNValues(NValuesBound):
    def __init__(
        self, store: Store, xs: list[View], values: Domain, excepted: list[int], count: i32
    ) -> None:
        NValuesBound.__init__(self, store, xs, values, excepted, count)
        self.watch(count, ON_MAX, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        least = self.choose_fixed()
        for i in range(self.sets.n):
            least = self.choose(i, least)
        if least > self.store.min(self.count):
            least = min(least, max(self.store.max(self.count) + 1, 0))
            if not self.store.set_min(self.count, least, self.reason(least, False)):
                return False
        if least < self.store.max(self.count):
            return True
        self.complement()
        hint: i32 = 0
        for i in range(self.sets.n):
            if self.sets.meet(self.sets.row(i), self.uncovered):
                hint = hint or self.reason(least, True)
                if not self.sets.remove(i, self.uncovered, hint):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self, least: i32, reached: cython.bint) -> i32:
        if not self.store.learning:
            return 0
        for k in range(least):
            i = self.chosen[k]
            self.sets.because_within(i, self.sets.row(i), self.store.n_events)
        if reached:
            self.store.because_le(self.count, least)
        return self.store.keep_reason()


@cython.final
@cython.cclass
class AtLeastNValues(NValuesBound):
    def __init__(
        self, store: Store, xs: list[View], values: Domain, excepted: list[int], count: i32
    ) -> None:
        NValuesBound.__init__(self, store, xs, values, excepted, count)
        self.watch(count, ON_MIN, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        most = self.choose_fixed()
        self.complement()
        for i in range(self.sets.n):
            most += self.sets.meet(self.sets.row(i), self.uncovered)
        if most < self.store.max(self.count) and not self.store.set_max(
            self.count, most, self.reason(most, False)
        ):
            return False
        if most > self.store.min(self.count):
            return True
        hint: i32 = 0
        for i in range(self.sets.n):
            row = self.sets.row(i)
            if self.sets.meet(row, self.uncovered) and self.sets.meet(row, self.covered):
                hint = hint or self.reason(most, True)
                if not self.sets.remove(i, self.covered, hint):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self, most: i32, reached: cython.bint) -> i32:
        if not self.store.learning:
            return 0
        for i in range(self.sets.n):
            if not self.sets.meet(self.sets.row(i), self.uncovered):
                self.sets.because_within(i, self.covered, self.store.n_events)
        if reached:
            self.store.because_ge(self.count, most)
        return self.store.keep_reason()

"""The sum of a[i] * x[i] is at most a limit, where some groups of its terms are all different.

Every a[i] > 0: a view carries the sign. It is redundant. The least sum of a group, given the minima
alone, gives each value in turn to the heaviest term that can take it. That bounds the maximum of
every term, in O(n log n). With equal coefficients this is the reasoning of Beldiceanu, Carlsson,
Petit and Régin, "An O(n log n) Bound Consistency Algorithm for the Conjunction of an alldifferent
and an Inequality between a Sum of Variables and a Constant, and its Generalization".
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_MIN, Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.bitsets import was_fixed
from cython.cimports.xsolve.propagators.scheduling import Keyed, sort_keyed

from xsolve.flat.atoms import View
from xsolve.model.domain import Domain

# In a group the values x + offset differ. `pins`: once fixed, it keeps its value from heavier
# terms. In the least sum it takes `least`. Without it, `heir` would take its place, and so on,
# which would save the others `saving`.
Term = cython.struct(x=i32, a=i64, offset=i64, pins=cython.bint, least=i64, heir=i32, saving=i64)


@cython.final
@cython.cclass
class DistinctSum(BackingOff):
    """Posting must have checked that no sum overflows, with each term n past the group's values."""

    terms: cython.pointer[Term]  # those in no group, then group after group
    n: i32
    limit: i64
    starts: p_i32  # by group, and one more: its first term
    n_groups: i32
    order: cython.pointer[Keyed]  # the terms of each group, by their least value
    heap: p_i32  # the terms that wait for a value, the heaviest on top
    n_heap: i32
    served: p_i32  # the terms of a group, as they got their values
    lows: p_i64  # the ranges of the values that the groups can take
    highs: p_i64
    n_ranges: i32

    def __init__(
        self,
        store: Store,
        terms: dict[View, int],
        limit: int,
        groups: list[dict[View, int]],
        values: Domain,
    ) -> None:
        """A group gives the offset of each of its views. `values` has every x + offset."""
        BackingOff.__init__(self, store)
        arena = store.arena
        self.n, self.limit, self.n_groups = len(terms), limit, len(groups)
        self.terms = cython.cast(cython.pointer[Term], arena.zeros(self.n * cython.sizeof(Term)))
        self.order = cython.cast(cython.pointer[Keyed], arena.zeros(self.n * cython.sizeof(Keyed)))
        self.heap, self.served = arena.new_i32(self.n), arena.new_i32(self.n)
        self.starts = arena.new_i32(self.n_groups + 1)
        lows, highs = zip(*values.ranges, strict=True)
        self.lows, self.highs, self.n_ranges = (
            arena.copy_i64(lows),
            arena.copy_i64(highs),
            len(lows),
        )
        grouped = {x for group in groups for x in group}
        i: i32 = 0
        for g, group in enumerate([{x: 0 for x in terms if x not in grouped}, *groups]):
            pins: cython.bint = g > 0 and len({terms[x] for x in group}) > 1
            for x, offset in group.items():
                self.terms[i] = Term(x, terms[x], offset, pins, 0, -1, 0)
                self.order[i].index = i
                self.watch(x, ON_BOUNDS if pins else ON_MIN, NO_INDEX)
                i += 1
            self.starts[g] = i
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        self.cost += 12 * self.n
        for i in range(self.starts[0]):
            self.terms[i].least = self.store.min(self.terms[i].x)
        for g in range(self.n_groups):
            self.serve(self.starts[g], self.starts[g + 1])
        slack = self.limit
        for i in range(self.n):
            slack -= self.terms[i].a * self.terms[i].least
        if slack < 0:
            return self.store.fail(self.n)
        for i in range(self.n):
            if i == self.starts[0]:
                # The total, such as a cost, moves at every node. That alone achieves nothing.
                self.baseline = self.store.clock
            term = self.terms + i
            room = slack + term.saving
            exceeds: cython.bint = term.a * (self.store.max(term.x) - term.least) > room
            if exceeds and not self.store.set_max(term.x, term.least + room // term.a, i):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def serve(self, first: i32, end: i32) -> cython.void:
        """Finds the least sum of a group."""
        terms, order = self.terms, self.order
        for k in range(first, end):
            term = terms + order[k].index
            order[k].key = self.store.min(term.x) + term.offset
        sort_keyed(order + first, end - first)
        n_served: i32 = 0
        value: i64 = 0
        k = first
        while k < end or self.n_heap > 0:
            value = self.value_after(value) if self.n_heap > 0 else order[k].key
            taken: cython.bint = False
            while k < end and order[k].key <= value:
                term = terms + order[k].index
                if term.pins and self.store.is_fixed(term.x):
                    term.least, term.saving, taken = self.store.min(term.x), 0, True
                else:
                    self.push(order[k].index)
                k += 1
            if not taken:
                i = self.served[n_served] = self.pop()
                n_served += 1
                terms[i].least = value - terms[i].offset
                terms[i].heir = self.heap[0] if self.n_heap > 0 else -1
        for k in range(n_served - 1, -1, -1):
            term = terms + self.served[k]
            term.saving = 0
            if term.heir >= 0:
                heir = terms + term.heir
                gain = heir.least + heir.offset - term.least - term.offset
                term.saving = heir.saving + heir.a * gain

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value_after(self, value: i64) -> i64:
        """The next that a group can take. Past the last, any will do."""
        low: i32 = 0
        high: i32 = self.n_ranges - 1
        while low < high:
            middle = (low + high) // 2
            if self.highs[middle] > value:
                high = middle
            else:
                low = middle + 1
        return max(value + 1, self.lows[low])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push(self, i: i32) -> cython.void:
        k = self.n_heap
        self.n_heap += 1
        while k > 0 and self.terms[self.heap[(k - 1) // 2]].a < self.terms[i].a:
            self.heap[k] = self.heap[(k - 1) // 2]
            k = (k - 1) // 2
        self.heap[k] = i

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pop(self) -> i32:
        heap, terms = self.heap, self.terms
        self.n_heap -= 1
        top, last = heap[0], heap[self.n_heap]
        k: i32 = 0
        while 2 * k + 1 < self.n_heap:
            child: i32 = 2 * k + 1
            if child + 1 < self.n_heap and terms[heap[child + 1]].a > terms[heap[child]].a:
                child += 1
            if terms[heap[child]].a <= terms[last].a:
                break
            heap[k], k = heap[child], child
        heap[k] = last
        return top

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        for i in range(self.n):
            x = self.terms[i].x
            if i != hint:
                self.store.because_ge(x, self.store.min_at(x, when))
                if self.terms[i].pins and was_fixed(self.store, x, when):
                    self.store.because_le(x, self.store.min(x))

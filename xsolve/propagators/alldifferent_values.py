"""Disequalities by value elimination: what a fixed variable takes, the others lose.

Each disequality is domain consistent. O(n) per fixed variable. The conflict set is the pair that
clashes (Hebrard and Siala, "Explanation-Based Weighted Degree").
"""

import cython
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_FIXED, Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, p_i32, p_i64, p_u64, u64

from xsolve.flat.atoms import View

# If x is dense and fits in one word, `word` is that bitset, and bit 0 is the entry's value `first`.
Entry = cython.struct(x=i32, offset=i64, word=p_u64, first=i64)


@cython.final
@cython.cclass
class AllDifferentValues(Propagator):
    """The entries x + offset differ, unless they are excepted."""

    entries: cython.pointer[Entry]
    n_open: i64  # reversible: the entries from here on are fixed and dealt with, and stay in place
    excepted: p_i64
    n_excepted: i32
    holders: p_i32  # the open entries that contain the value being removed

    def __init__(self, store: Store, entries: list[tuple[View, int]], excepted: list[int]) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.n_open = len(entries)
        memory = store.arena.zeros(self.n_open * cython.sizeof(Entry))
        self.entries = cython.cast(cython.pointer[Entry], memory)
        x: i32
        for i, (x, offset) in enumerate(entries):
            layout = store.variable(x).layout
            small: cython.bint = layout.values == cython.NULL and layout.count <= 64
            word: p_u64 = store.words(x) if small else cython.NULL
            self.entries[i] = Entry(x, offset, word, layout.first + offset)
            self.watch(x, ON_FIXED, NO_INDEX)
        self.excepted, self.n_excepted = store.arena.copy_i64(excepted), len(excepted)
        self.holders = store.arena.new_i32(self.n_open)
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        entries = self.entries
        self.cost = 1 + self.n_open
        self.store.save(cython.address(self.n_open))
        i: i32 = 0
        while i < self.n_open:
            if not self.store.is_fixed(entries[i].x):
                i += 1
                continue
            self.n_open -= 1
            last: i32 = self.n_open
            fixed = entries[i]
            entries[i] = entries[last]
            entries[last] = fixed
            value = self.store.min(fixed.x) + fixed.offset
            if self.is_excepted(value):
                continue
            for k in range(self.find_holders(value)):
                j = self.holders[k]
                if not self.store.remove(entries[j].x, value - entries[j].offset, last):
                    return False
                if self.store.is_fixed(entries[j].x):
                    i = min(i, j)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_holders(self, value: i64) -> i32:
        """Returns their number. It counts without branching, since the test is unpredictable."""
        count: i32 = 0
        for j in range(self.n_open):
            entry = self.entries + j
            self.holders[count] = j
            if entry.word == cython.NULL:
                count += self.store.contains(entry.x, value - entry.offset)
            else:
                r: u64 = value - entry.first
                count += (r < 64) & (entry.word[0] >> (r & 63))
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_excepted(self, value: i64) -> cython.bint:
        for k in range(self.n_excepted):
            if self.excepted[k] == value:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        self.store.because_eq(self.entries[hint].x, self.store.min(self.entries[hint].x))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        views[0] = self.store.conflict.atom.x
        if self.entries[self.store.conflict.hint].x == views[0]:
            return 1
        views[1] = self.entries[self.store.conflict.hint].x
        return 2


@cython.final
@cython.cclass
class DiffersFromNeighbours(Propagator):
    """Once x is fixed, no neighbour takes its value: half of each of many disequalities."""

    def __init__(self, store: Store, x: i32, neighbours: list[int]) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        # The scope is then x, followed by the neighbours.
        self.watch(x, ON_FIXED, NO_INDEX)
        for y in neighbours:
            self.watch(y, 0, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        if self.store.is_fixed(self.scope[0]):
            v = self.store.min(self.scope[0])
            for i in range(1, self.arity):
                y = self.scope[i]
                if self.store.contains(y, v) and not self.store.remove(y, v, 0):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        self.store.because_eq(self.scope[0], atom.value)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        views[0], views[1] = self.scope[0], self.store.conflict.atom.x
        return 2

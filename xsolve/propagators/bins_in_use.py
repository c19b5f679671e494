"""The items of a bin packing need at least so many bins. It is redundant, and O(n + m) if sorted.

The bound is L2 of Martello and Toth, "Lower Bounds and Reduction Procedures for the Bin Packing
Problem", with a count of the items that fit side by side. It applies to a partial packing as in
Shaw, "A Constraint for Bin Packing": the bins are given equal room, and what each lacks of that
becomes an item.
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_FIXED, ON_MAX, Store
from cython.cimports.xsolve.engine.types import Atom, ceil_div, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.bitsets import was_fixed
from cython.cimports.xsolve.propagators.scheduling import Keyed, sort_keyed

from xsolve.flat.atoms import View


@cython.final
@cython.cclass
class BinsInUse(BackingOff):
    """At most count + offset bins hold an item; with no count, any may.

    Posting must have checked that n + m times the total size does not overflow.
    """

    items: p_i32
    sizes: p_i64
    n: i32
    loads: p_i32
    m: i32
    start: i64  # the value that names the first bin
    count: i32
    offset: i64
    total: i64
    packed: p_i64  # by bin
    pieces: cython.pointer[Keyed]  # by size: the items, then one for each bin; 0 if absent

    def __init__(
        self,
        store: Store,
        sizes: dict[View, int],
        loads: list[View],
        start: i64,
        count: i32 = -1,
        offset: i64 = 0,
    ) -> None:
        BackingOff.__init__(self, store)
        arena = store.arena
        self.n, self.m, self.start, self.count = len(sizes), len(loads), start, count
        self.items, self.sizes = arena.copy_i32(list(sizes)), arena.copy_i64(list(sizes.values()))
        self.loads, self.packed = arena.copy_i32(loads), arena.new_i64(self.m)
        self.total, self.offset = sum(sizes.values()), offset
        memory = arena.zeros((self.n + self.m) * cython.sizeof(Keyed))
        self.pieces = cython.cast(cython.pointer[Keyed], memory)
        for k in range(self.n + self.m):
            self.pieces[k].index = k
        for x in sizes:
            self.watch(x, ON_FIXED, NO_INDEX)
        for load in loads:
            self.watch(load, ON_MAX, NO_INDEX)
        if count >= 0:
            self.watch(count, ON_MAX, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        self.cost += 10 * (self.n + self.m)
        for b in range(self.m):
            self.packed[b] = 0
        for i in range(self.n):
            if self.store.is_fixed(self.items[i]):
                self.packed[self.store.min(self.items[i]) - self.start] += self.sizes[i]
        capacity: i64 = 1
        for b in range(self.m):
            capacity = max(capacity, self.room(b))
        for k in range(self.n + self.m):
            self.pieces[k].key = self.size_of(self.pieces[k].index, capacity)
        sort_keyed(self.pieces, self.n + self.m)
        needed = self.bins_needed(capacity)
        if self.count < 0:
            return needed <= self.m or self.store.fail(0)
        return self.store.set_min(self.count, needed - self.offset, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def room(self, b: i32) -> i64:
        return max(0, min(self.store.max(self.loads[b]), self.total) - self.packed[b])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def size_of(self, piece: i32, capacity: i64) -> i64:
        if piece < self.n:
            return 0 if self.store.is_fixed(self.items[piece]) else min(self.sizes[piece], capacity)
        b = piece - self.n
        return capacity - self.room(b) if self.count < 0 or self.packed[b] > 0 else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bins_needed(self, capacity: i64) -> i64:
        """For each size, leaves out the smaller pieces. A piece that then fits with none of the
        others fills its bin."""
        pieces, n = self.pieces, self.n + self.m
        volume: i64 = 0
        for k in range(n):
            volume += pieces[k].key
        needed: i64 = 0
        alone = n  # the first piece that fills its bin
        for k in range(n):
            size = pieces[k].key
            if size > 0 and (k == 0 or size > pieces[k - 1].key):
                if 2 * size > capacity:
                    return max(needed, n - k)
                while pieces[alone - 1].key > capacity - size:
                    alone -= 1
                    volume += capacity - pieces[alone].key
                by_count = n - alone + ceil_div(alone - k, capacity // size)
                needed = max(needed, by_count, ceil_div(volume, capacity))
            volume -= size
        return needed

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        for i in range(self.n):
            if was_fixed(self.store, self.items[i], when):
                self.store.because_eq(self.items[i], self.store.min(self.items[i]))
        for b in range(self.m):
            self.store.because_le(self.loads[b], self.store.max_at(self.loads[b], when))

"""The load of each bin is the total size of the items that go to it. Sizes are positive.

Load maintenance, item elimination and commitment, and knapsack reasoning on the sums that a bin's
candidates can reach (Shaw, "A Constraint for Bin Packing"). Only the bins that changed are
filtered, each in O(k) for k candidates, plus O(k) per distinct size if it has a load to reach.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_DOMAIN, ROOT, Store
from cython.cimports.xsolve.engine.types import (
    EQ,
    NE,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    p_i8,
    p_i32,
    p_i64,
    p_u64,
    u64,
)

# `seen` is reversible: the words low..high of the domain, as the bins know it; empty once packed.
Item = cython.struct(x=i32, size=i64, seen=p_u64, low=i32, high=i32)
# All but `load` are reversible. `possible` is `packed` plus the sizes of the candidates.
Bin = cython.struct(load=i32, packed=i64, possible=i64, candidates=p_u64)

# A hint is 8 times a bin (an item, for TOO_LARGE and NEEDED), plus one of these.
RAISED = cython.declare(i32, 0)
LOWERED = cython.declare(i32, 1)
TOO_LARGE = cython.declare(i32, 2)
NEEDED = cython.declare(i32, 3)
NO_SUM = cython.declare(i32, 4)


@cython.final
@cython.cclass
class Pack(Propagator):
    items: cython.pointer[Item]  # by decreasing size; distinct variables, with bitsets
    bins: cython.pointer[Bin]
    n: i32
    start: i64  # the value that names the first bin
    total: i64
    changed_items: p_i32
    n_changed_items: i32
    changed_bins: p_i32
    n_changed_bins: i32
    is_changed: p_i8  # the items, then the bins
    listed: p_i32  # the candidates of the bin being filtered
    sizes: p_i64  # theirs
    below: i64  # after `has_no_sum`: the nearest sums on either side of the gap
    above: i64

    def __init__(self, store: Store, sizes: dict[int, int], loads: list[int], start: i64) -> None:
        Propagator.__init__(self, store, CHEAP)
        arena = store.arena
        n: i32 = len(sizes)
        m: i32 = len(loads)
        self.n, self.start, self.total = n, start, sum(sizes.values())
        self.items = cython.cast(cython.pointer[Item], arena.zeros(n * cython.sizeof(Item)))
        self.bins = cython.cast(cython.pointer[Bin], arena.zeros(m * cython.sizeof(Bin)))
        self.changed_items, self.changed_bins = arena.new_i32(n), arena.new_i32(m)
        self.is_changed = cython.cast(p_i8, arena.zeros(n + m))
        self.listed, self.sizes = arena.new_i32(n), arena.new_i64(n)
        for b in range(m):
            self.bins[b] = Bin(loads[b], 0, 0, arena.new_u64((n + 63) >> 6))
            self.watch(loads[b], ON_BOUNDS, n + b)
            self.wake(n + b)
        ranked = sorted(sizes, key=sizes.__getitem__, reverse=True)
        for i in range(n):
            x: i32 = ranked[i]
            low, high = store.first_word(x), store.last_word(x)
            self.items[i] = Item(x, sizes[x], arena.new_u64(high + 1), low, high)
            for w in range(low, high + 1):
                self.items[i].seen[w] = store.words(x)[w]
            value = store.min(x)
            while value <= store.max(x):
                self.bins[value - start].possible += self.items[i].size
                self.bins[value - start].candidates[i >> 6] |= bit(i)
                value = store.next(x, value)
            self.watch(x, ON_DOMAIN, i)
            self.wake(i)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        if self.is_changed[index]:
            return True
        self.is_changed[index] = True
        if index < self.n:
            self.changed_items[self.n_changed_items] = index
            self.n_changed_items += 1
        else:
            self.changed_bins[self.n_changed_bins] = index - self.n
            self.n_changed_bins += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        self.cost = 1 + 6 * self.n_changed_items
        while self.n_changed_items > 0:
            self.n_changed_items -= 1
            i = self.changed_items[self.n_changed_items]
            self.is_changed[i] = False
            self.update_item(i)
        while self.n_changed_bins > 0:
            self.n_changed_bins -= 1
            b = self.changed_bins[self.n_changed_bins]
            self.is_changed[self.n + b] = False
            if self.store.halted or not self.filter_bin(b):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def update_item(self, i: i32) -> cython.void:
        """Tells each bin that the item has left it, or has been packed in it."""
        item = self.items + i
        fixed = self.store.is_fixed(item.x)
        low, high = self.store.first_word(item.x), self.store.last_word(item.x)
        for w in range(item.low, item.high + 1):
            kept: u64 = self.store.words(item.x)[w] if low <= w <= high and not fixed else 0
            gone: u64 = item.seen[w] & ~kept
            if gone:
                self.store.set_word(item.seen + w, kept)
            while gone:
                value = self.store.value(item.x, 64 * w + lowest_bit(gone))
                gone &= gone - 1
                bin = self.bins + (value - self.start)
                self.store.set_word(bin.candidates + (i >> 6), bin.candidates[i >> 6] ^ bit(i))
                if value == self.store.min(item.x):
                    self.store.set(cython.address(bin.packed), bin.packed + item.size)
                else:
                    self.store.set(cython.address(bin.possible), bin.possible - item.size)
                self.wake(self.n + value - self.start)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter_bin(self, b: i32) -> cython.bint:
        bin = self.bins + b
        self.cost += 10
        if not (
            self.store.set_min(bin.load, bin.packed, 8 * b + RAISED)
            and self.store.set_max(bin.load, bin.possible, 8 * b + LOWERED)
        ):
            return False
        room = self.store.max(bin.load) - bin.packed
        surplus = bin.possible - self.store.min(bin.load)
        lacks: cython.bint = self.store.min(bin.load) > bin.packed
        clock = self.store.clock
        count: i32 = 0
        for w in range((self.n + 63) >> 6):
            word: u64 = bin.candidates[w]
            while word:
                i = 64 * w + lowest_bit(word)
                word &= word - 1
                x, size = self.items[i].x, self.items[i].size
                if size > room:
                    if not self.store.remove(x, self.start + b, 8 * i + TOO_LARGE):
                        return False
                elif size > surplus:
                    if not self.store.assign(x, self.start + b, 8 * i + NEEDED):
                        return False
                elif not lacks:
                    return True
                self.listed[count], self.sizes[count] = i, size
                count += 1
        self.cost += 2 * count
        # A change brings the bin back, with fewer candidates.
        return not lacks or self.store.clock > clock or self.filter_sums(b, count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter_sums(self, b: i32, count: i32) -> cython.bint:
        bin, sizes = self.bins + b, self.sizes
        low = self.store.min(bin.load) - bin.packed
        high = self.store.max(bin.load) - bin.packed
        total = bin.possible - bin.packed
        hint = 8 * b + NO_SUM
        if self.has_no_sum(sizes, count, total, low, low):
            return self.store.set_min(bin.load, bin.packed + self.above, hint)
        if self.has_no_sum(sizes, count, total, high, high):
            return self.store.set_max(bin.load, bin.packed + self.below, hint)
        # Moves each size in turn to the front, which leaves the others behind it in order.
        for k in range(count):
            size = sizes[k]
            sizes[k], sizes[0] = sizes[0], size
            x = self.items[self.listed[k]].x
            if k > 0 and size == sizes[k]:
                continue
            self.cost += 8
            if self.has_no_sum(sizes + 1, count - 1, total - size, low - size, high - size):
                return self.store.remove(x, self.start + b, hint)
            if self.has_no_sum(sizes + 1, count - 1, total - size, low, high):
                return self.store.assign(x, self.start + b, hint)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def has_no_sum(self, sizes: p_i64, count: i32, total: i64, low: i64, high: i64) -> cython.bint:
        """Whether it finds two neighbouring subset sums, one below `low` and one above `high`.

        The lower is that of the `large` largest and the `small` smallest sizes. The upper is that
        of the next `large + 1` sizes after those smallest.
        """
        if low <= 0 or high >= total:
            return False
        last = count - 1
        large: i32 = 0
        small: i32 = 0
        large_sum: i64 = 0
        small_sum: i64 = 0
        while small_sum + sizes[last - small] < low:
            small_sum += sizes[last - small]
            small += 1
        above = sizes[last - small]
        while large_sum < low and above <= high:
            large_sum += sizes[large]
            large += 1
            if large_sum < low:
                small -= 1
                above += sizes[last - small]
                small_sum -= sizes[last - small]
                while large_sum + small_sum >= low:
                    small -= 1
                    small_sum -= sizes[last - small]
                    above += sizes[last - small] - sizes[last - small - large - 1]
        self.below, self.above = large_sum + small_sum, above
        return large_sum < low

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        index, kind = hint >> 3, hint & 7
        if kind == RAISED:
            self.because_items(index, EQ, atom.value, -1, when)
            return
        if kind == LOWERED:
            self.because_items(index, NE, self.total + atom.value, -1, when)
            return
        b: i32 = index if kind == NO_SUM else atom.value - self.start
        load = self.bins[b].load
        low, high = self.store.min_at(load, when), self.store.max_at(load, when)
        if kind == NO_SUM:
            self.because_items(b, EQ, self.total, -1, when)
            self.because_items(b, NE, self.total, -1, when)
            self.store.because_ge(load, low)
            self.store.because_le(load, high)
            return
        size = self.items[index].size
        if kind == TOO_LARGE:
            packed = self.because_items(b, EQ, high + 1 - size, index, when)
            self.store.because_le(load, packed + size - 1)
        else:
            lost = self.because_items(b, NE, self.total - size - low + 1, index, when)
            self.store.because_ge(load, self.total - size - lost + 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_items(self, b: i32, op: i32, needed: i64, other_than: i32, when: i32) -> i64:
        """Names items in (EQ) or out of (NE) a bin, up to the size needed, and returns theirs.

        Those known at the root cost nothing, so they count first; then the largest.
        """
        found: i64 = 0
        count: i32 = 0
        for i in range(self.n):
            atom = Atom(self.items[i].x, op, self.start + b)
            if i != other_than and self.store.is_true(atom):
                position = self.store.position(atom)
                if position == ROOT:
                    found += self.items[i].size
                elif position < when:
                    self.listed[count] = i
                    count += 1
        for k in range(count):
            if found >= needed:
                break
            item = self.items + self.listed[k]
            found += item.size
            self.store.because(Atom(item.x, op, self.start + b))
        return found

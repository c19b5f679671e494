"""The entries x + offset differ, where x is any view: raises their minima past Hall intervals.

With a twin on the opposite views it is bounds consistent (López-Ortiz, Quimper, Tromp and van
Beek, "A fast and simple algorithm for bounds consistency of the alldifferent constraint"). Almost
O(n) when the order of the bounds has changed little, whatever the widths of the domains.
"""

import cython
from cython.cimports.xsolve.engine.propagator import COSTLY, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_BOUNDS, Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64, plain

from xsolve.flat.atoms import View


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def insertion_sort(order: p_i32, keys: p_i64, n: i32) -> cython.void:
    for k in range(1, n):
        i, j = order[k], k
        while j > 0 and keys[order[j - 1]] > keys[i]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = i


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def path_max(links: p_i32, k: i32) -> i32:
    while links[k] > k:
        k = links[k]
    return k


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def path_set(links: p_i32, k: i32, end: i32, target: i32) -> cython.void:
    while k != end:
        following = links[k]
        links[k] = target
        k = following


@cython.final
@cython.cclass
class AllDifferentBounds(Propagator):
    n: i32
    xs: p_i32
    offsets: p_i64
    low: p_i64  # by entry: it lay in low..end-1 when the run began
    end: p_i64
    by_low: p_i32  # the entries, sorted
    by_end: p_i32
    low_point: p_i32  # by entry: where its bounds are among the points
    end_point: p_i32
    points: p_i64  # the distinct bounds in order, between two sentinels
    room: p_i64  # by point: the unused values just below it
    full: p_i32  # by point: links over the stretches with no room
    hall: p_i32  # by point: links over the Hall intervals
    members: p_i32  # the entries of the last interval that `find_interval` found
    n_members: i32

    def __init__(self, store: Store, entries: list[tuple[View, int]]) -> None:
        Propagator.__init__(self, store, COSTLY)
        arena = store.arena
        self.n = n = len(entries)
        self.xs = arena.copy_i32([x for x, _ in entries])
        self.offsets = arena.copy_i64([offset for _, offset in entries])
        self.low, self.end = arena.new_i64(n), arena.new_i64(n)
        lows = [store.min(x) + offset for x, offset in entries]
        highs = [store.max(x) + offset for x, offset in entries]
        self.by_low = arena.copy_i32(sorted(range(n), key=lows.__getitem__))
        self.by_end = arena.copy_i32(sorted(range(n), key=highs.__getitem__))
        self.low_point, self.end_point = arena.new_i32(n), arena.new_i32(n)
        self.points, self.room = arena.new_i64(2 * n + 2), arena.new_i64(2 * n + 2)
        self.full, self.hall = arena.new_i32(2 * n + 2), arena.new_i32(2 * n + 2)
        self.members = arena.new_i32(n)
        for x, _ in entries:
            self.watch(x, ON_BOUNDS, NO_INDEX)
        self.cost = 8 * n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        points, room, full, hall = self.points, self.room, self.full, self.hall
        for k in range(1, self.sort_bounds()):
            full[k] = hall[k] = k - 1
            room[k] = points[k] - points[k - 1]
        for k in range(self.n):
            i = self.by_end[k]
            low, end = self.low_point[i], self.end_point[i]
            slot = path_max(full, low + 1)
            start = full[slot]
            room[slot] -= 1
            if room[slot] == 0:
                full[slot] = slot + 1
                slot = path_max(full, slot + 1)
                full[slot] = start
            path_set(full, low + 1, slot, slot)
            if room[slot] < points[slot] - points[end]:
                self.find_interval(self.low[i], self.end[i], 1)
                return self.store.fail(self.store.keep_reason() if self.store.learning else 0)
            if hall[low] > low:
                past = path_max(hall, hall[low])
                if not self.push(i, points[past]):
                    return False
                path_set(hall, low, past, past)
            if room[slot] == points[slot] - points[end]:
                path_set(hall, hall[end], start - 1, end)
                hall[end] = start - 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sort_bounds(self) -> i32:
        """Fills the points, and returns their number."""
        for i in range(self.n):
            self.low[i] = self.store.min(self.xs[i]) + self.offsets[i]
            self.end[i] = self.store.max(self.xs[i]) + self.offsets[i] + 1
        insertion_sort(self.by_low, self.low, self.n)
        insertion_sort(self.by_end, self.end, self.n)
        self.points[0] = self.low[self.by_low[0]] - 2
        last: i32 = 0
        started: i32 = 0
        for k in range(self.n):
            i = self.by_end[k]
            while started < self.n and self.low[self.by_low[started]] <= self.end[i]:
                j = self.by_low[started]
                last += self.low[j] != self.points[last]
                self.points[last], self.low_point[j] = self.low[j], last
                started += 1
            last += self.end[i] != self.points[last]
            self.points[last], self.end_point[i] = self.end[i], last
        self.points[last + 1] = self.points[last] + 2
        return last + 2

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push(self, i: i32, end: i64) -> cython.bint:
        """Raises an entry to the end of a Hall interval that holds its minimum."""
        hint: i32 = 0
        self.n_members = 0
        if self.store.learning:
            start = self.find_interval(self.low[i], end, 0)
            self.store.because_ge(self.xs[i], start - self.offsets[i])
            hint = self.store.keep_reason()
        return self.store.set_min(self.xs[i], end - self.offsets[i], hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_interval(self, latest: i64, end: i64, excess: i32) -> i64:
        """The last start <= latest such that start..end-1 holds `excess` more entries than values.

        It lists these entries and, when learning, explains that they lie there.
        """
        start = end
        self.n_members = 0
        for k in range(self.n - 1, -1, -1):
            i = self.by_low[k]
            if self.end[i] <= end:
                start = self.low[i]
                self.members[self.n_members] = i
                self.n_members += 1
                if start <= latest and self.n_members >= end - start + excess:
                    break
        for k in range(self.n_members if self.store.learning else 0):
            i = self.members[k]
            self.store.because_ge(self.xs[i], start - self.offsets[i])
            self.store.because_le(self.xs[i], end - 1 - self.offsets[i])
        return start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        if not 0 < self.n_members <= self.arity:
            return Propagator.conflict_set(self, views)
        for k in range(self.n_members):
            views[k] = plain(self.xs[self.members[k]])
        return self.n_members

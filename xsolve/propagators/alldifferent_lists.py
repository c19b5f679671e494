"""No two lists of one length are equal, unless they are an excepted tuple.

A pair acts when one list is fixed and the other differs from it in at most one free position,
which is domain consistency for that pair. O(lists * length) for each list that is almost fixed.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.store import ON_FIXED, Store
from cython.cimports.xsolve.engine.types import i32, p_i32, p_i64

from xsolve.flat.atoms import View


@cython.final
@cython.cclass
class DistinctLists(Propagator):
    n: i32
    length: i32
    xs: p_i32  # list after list
    changed: p_i32  # by list: it was woken since it was last compared
    excepted: p_i64  # tuple after tuple
    n_excepted: i32
    fixed: p_i32  # the last pair that acted
    other: p_i32

    def __init__(
        self, store: Store, lists: list[list[View]], excepted: list[tuple[int, ...]]
    ) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.n, self.length = len(lists), len(lists[0])
        self.xs = store.arena.copy_i32([x for row in lists for x in row])
        self.changed = store.arena.copy_i32([1] * self.n)
        self.excepted = store.arena.copy_i64([v for row in excepted for v in row])
        self.n_excepted = len(excepted)
        for k in range(self.n * self.length):
            self.watch(self.xs[k], ON_FIXED, k // self.length)
        self.cost = 3 * self.n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        if self.count_free(self.xs + index * self.length) > 1:
            return False
        self.changed[index] = True
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_free(self, row: p_i32) -> i32:
        """Counts up to two."""
        count: i32 = 0
        for k in range(self.length):
            count += not self.store.is_fixed(row[k])
            if count == 2:
                break
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        for i in range(self.n):
            if not self.changed[i]:
                continue
            if self.store.halted:
                return False
            self.changed[i] = False
            row = self.xs + i * self.length
            n_free = self.count_free(row)
            for j in range(self.n if n_free < 2 else 0):
                other = self.xs + j * self.length
                if j != i and not (self.part(other, row) if n_free else self.part(row, other)):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def part(self, fixed: p_i32, other: p_i32) -> cython.bint:
        """Keeps the second list from becoming the first, if that one is fixed."""
        last: i32 = -1
        for k in range(self.length):
            if not self.store.is_fixed(fixed[k]):
                return True
            if not self.store.contains(other[k], self.store.min(fixed[k])):
                return True
            if not self.store.is_fixed(other[k]):
                if last >= 0:
                    return True
                last = k
        if self.is_excepted(fixed):
            return True
        last = max(last, 0)
        self.fixed, self.other = fixed, other
        hint: i32 = 0
        if self.store.learning:
            for k in range(self.length):
                self.store.because_eq(fixed[k], self.store.min(fixed[k]))
                if k != last:
                    self.store.because_eq(other[k], self.store.min(other[k]))
            hint = self.store.keep_reason()
        return self.store.remove(other[last], self.store.min(fixed[last]), hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_excepted(self, row: p_i32) -> cython.bint:
        for t in range(self.n_excepted):
            for k in range(self.length):
                if self.excepted[t * self.length + k] != self.store.min(row[k]):
                    break
            else:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        count: i32 = min(2 * self.length, self.arity)
        for k in range(count):
            views[k] = self.other[k >> 1] if k & 1 else self.fixed[k >> 1]
        return count

"""The successors that are not loops form one cycle. It needs an allDifferent beside it.

A path of fixed arcs may not close while a node outside it cannot be a loop, and once a cycle has
closed the other nodes are loops ("prevent" and "check" in Francis and Stuckey, "Explaining circuit
propagation"). O(n) per run.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_FIXED, Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i32

NONE = cython.declare(i32, -1)


@cython.final
@cython.cclass
class NoSubtour(Propagator):
    n: i32
    xs: p_i32
    start: i64  # the value that stands for node 0
    successor: p_i32  # by node, when the run began; NONE if it was free
    entered: p_i32  # by node: some fixed arc leads to it
    head: p_i32  # by node: the first node of its path, or NONE
    blamed: i32  # the head of the last path that acted

    def __init__(self, store: Store, xs: list[int], start: i64) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.n, self.xs, self.start = len(xs), store.arena.copy_i32(xs), start
        self.successor, self.entered = store.arena.new_i32(self.n), store.arena.new_i32(self.n)
        self.head = store.arena.new_i32(self.n)
        for i in range(self.n):
            optional = store.contains(self.xs[i], start + i)
            self.watch(self.xs[i], ON_DOMAIN if optional else ON_FIXED, i if optional else NO_INDEX)
        self.cost = 2 * self.n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        x = self.xs[index]
        return self.store.is_fixed(x) or not self.store.contains(x, self.start + index)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        successor = self.successor
        for i in range(self.n):
            self.entered[i], self.head[i] = False, NONE
        for i in range(self.n):
            successor[i] = NONE
            if self.store.is_fixed(self.xs[i]):
                successor[i] = self.store.min(self.xs[i]) - self.start
                if self.entered[successor[i]]:
                    return True  # The allDifferent is about to fail, and a path might never end.
                self.entered[successor[i]] = True
        for i in range(self.n):
            if successor[i] != NONE and not self.entered[i] and not self.keep_open(i):
                return False
        for i in range(self.n):
            if successor[i] != NONE and successor[i] != i and self.head[i] == NONE:
                return self.close(i)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def follow(self, first: i32) -> i32:
        """Marks the nodes of a path or a cycle, and returns the last."""
        self.blamed = self.head[first] = i = first
        while self.successor[i] != NONE and self.successor[i] != first:
            i = self.successor[i]
            self.head[i] = first
        return i

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_open(self, first: i32) -> cython.bint:
        x = self.xs[self.follow(first)]
        if self.store.contains(x, self.start + first):
            for i in range(self.n):
                if self.head[i] != first and not self.store.contains(self.xs[i], self.start + i):
                    return self.store.remove(x, self.start + first, self.reason(first, i))
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def close(self, first: i32) -> cython.bint:
        self.follow(first)
        hint = self.reason(first, NONE)
        for i in range(self.n):
            if self.head[i] != first and not self.store.assign(self.xs[i], self.start + i, hint):
                return False
        return self.entail()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self, first: i32, outsider: i32) -> i32:
        """The arcs from `first` on, and that the outsider, if any, is not a loop."""
        if not self.store.learning:
            return 0
        for i in range(self.n):
            if self.head[i] == first and self.successor[i] != NONE:
                self.store.because_eq(self.xs[i], self.start + self.successor[i])
        if outsider != NONE:
            self.store.because_ne(self.xs[outsider], self.start + outsider)
        return self.store.keep_reason()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        count: i32 = 0
        for i in range(self.n):
            if self.head[i] == self.blamed and count < self.arity:
                views[count] = self.xs[i]
                count += 1
        return count

"""Value `later` is taken only after a position that takes value `sooner`.

Domain consistent on distinct variables (Law and Lee, "Global Constraints for Integer and Set
Value Precedence"). A run reads the positions from `first` to `second`, and a change beyond them
costs O(1).
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import EQ, Atom, i32, i64, p_i32


@cython.final
@cython.cclass
class Precedes(Propagator):
    n: i32
    xs: p_i32
    sooner: i64
    later: i64
    first: i64  # reversible: the first position that can take `sooner`
    second: i64  # reversible: the next one, or n

    def __init__(self, store: Store, xs: list[int], sooner: i64, later: i64) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.n, self.xs = len(xs), store.arena.copy_i32(xs)
        self.sooner, self.later = sooner, later
        for i in range(self.n):
            self.watch(self.xs[i], ON_DOMAIN, i)
        self.idempotent = True
        self.cost = 8

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        return self.first <= index <= self.second

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        xs = self.xs
        i: i32 = self.first
        while i < self.n:
            if not self.store.remove(xs[i], self.later, i):
                return False
            if self.store.contains(xs[i], self.sooner):
                break
            i += 1
        if i == self.n or self.store.is_fixed(xs[i]):
            return self.entail()
        j: i32 = i + 1
        while j < self.n and not self.store.contains(xs[j], self.sooner):
            if self.store.is_true(Atom(xs[j], EQ, self.later)):
                return self.store.assign(xs[i], self.sooner, j) and self.entail()
            j += 1
        if i != self.first:
            self.store.set(cython.address(self.first), i)
        if j != self.second:
            self.store.set(cython.address(self.second), j)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if atom.op == EQ:
            self.store.because_eq(self.xs[hint], self.later)
        for i in range(hint):
            if atom.op != EQ or self.xs[i] != atom.x:
                self.store.because_ne(self.xs[i], self.sooner)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        count: i32 = min(self.store.conflict.hint + 1, self.arity)
        for i in range(count):
            views[i] = self.xs[i]
        return count

"""xs is lexicographically less than ys, or (unless strict) equal to it.

Domain consistent on distinct variables (Frisch, Hnich, Kiziltan, Miguel and Walsh, "Global
Constraints for Lexicographic Orderings"). A run reads the positions from `first` to `horizon`,
and a change beyond them costs O(1).
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import (
    FAIL,
    HUGE_INT,
    Atom,
    at_least,
    i32,
    i64,
    is_opposite,
    opposite,
    p_i32,
)


@cython.final
@cython.cclass
class LexLess(Propagator):
    n: i32
    xs: p_i32
    ys: p_i32  # never the same variable as in xs at the same position
    strict: cython.bint
    first: i64  # reversible: before it the lists are fixed and equal
    horizon: i64  # reversible: the first position after `first` that is not forced to x >= y

    def __init__(self, store: Store, xs: list[int], ys: list[int], strict: cython.bint) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.n, self.strict = len(xs), strict
        self.xs, self.ys = store.arena.copy_i32(xs), store.arena.copy_i32(ys)
        for i in range(self.n):
            self.watch(self.xs[i], ON_MIN, i)
            self.watch(self.ys[i], ON_MAX, i)
        self.idempotent = True
        self.cost = 8

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        return index <= self.horizon

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        xs, ys = self.xs, self.ys
        i: i32 = self.first
        while i < self.n and self.store.min(xs[i]) >= self.store.max(ys[i]):
            if not self.order(i, False):
                return False
            i += 1
        if i == self.n:
            return self.store.fail(2 * i) if self.strict else self.entail()
        j: i32 = i + 1
        while j < self.n and self.store.min(xs[j]) == self.store.max(ys[j]):
            j += 1
        less: cython.bint = (
            self.store.min(xs[j]) > self.store.max(ys[j]) if j < self.n else self.strict
        )
        if not self.order(i, less):
            return False
        if self.store.max(xs[i]) < self.store.min(ys[i]):
            return self.entail()
        if i != self.first:
            self.store.set(cython.address(self.first), i)
        if j != self.horizon:
            self.store.set(cython.address(self.horizon), j)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def order(self, i: i32, gap: i32) -> cython.bint:
        """Enforces xs[i] + gap <= ys[i]."""
        x, y, hint = self.xs[i], self.ys[i], 2 * i + gap
        return self.store.set_max(x, self.store.max(y) - gap, hint) and self.store.set_min(
            y, self.store.min(x) + gap, hint
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        i, gap = hint >> 1, hint & 1
        for j in range(i):
            self.because_not_less(j, 0, when)
        if atom.op == FAIL:
            return
        self.store.because_ge(
            opposite(self.ys[i]) if is_opposite(atom.x) else self.xs[i], atom.value - gap
        )
        for j in range(i + 1, self.n if gap else 0):
            if self.store.min_at(self.xs[j], when) > self.store.max_at(self.ys[j], when):
                self.because_not_less(j, 1, when)
                break
            self.because_not_less(j, 0, when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_not_less(self, i: i32, gap: i32, when: i32) -> cython.void:
        high = self.store.max_at(self.ys[i], when)
        self.store.because_le(self.ys[i], high)
        self.store.because_ge(self.xs[i], high + gap)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        """The positions up to the one where xs is the greater."""
        count: i32 = 0
        for i in range(min(self.n, self.arity // 2)):
            views[count], views[count + 1] = self.xs[i], self.ys[i]
            count += 2
            if self.store.min(self.xs[i]) > self.store.max(self.ys[i]):
                break
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        i = hint >> 1
        self.explain(at_least(x, -HUGE_INT), hint, self.store.n_events)
        rules.add_difference(opposite(self.ys[i]) if is_opposite(x) else self.xs[i], hint & 1)

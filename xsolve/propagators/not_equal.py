"""condition => sum of a[i] * x[i] != constant, on distinct plain variables.

Domain consistent: it acts once a single variable is free. O(n) per run.
"""

import cython
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_FIXED, Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, negation, p_i32, p_i64

from xsolve.flat import atoms as flat


@cython.final
@cython.cclass
class NotEqual(Propagator):
    n: i32
    xs: p_i32
    coefficients: p_i64
    constant: i64
    condition: Atom

    def __init__(
        self, store: Store, terms: dict[flat.View, int], constant: i64, condition: flat.Atom
    ) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.n = len(terms)
        self.xs = store.arena.copy_i32(terms)
        self.coefficients = store.arena.copy_i64(terms.values())
        self.constant = constant
        self.condition = self.watch_condition(condition)
        for i in range(self.n):
            self.watch(self.xs[i], ON_FIXED, NO_INDEX)
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        rest = self.constant
        free: i32 = -1
        for i in range(self.n):
            if self.store.is_fixed(self.xs[i]):
                rest -= self.coefficients[i] * self.store.min(self.xs[i])
            elif free >= 0:
                return True
            else:
                free = i
        if free < 0:
            return rest != 0 or self.store.enforce(negation(self.condition), self.n)
        if not self.store.is_true(self.condition):
            return True
        a = self.coefficients[free]
        if a == 1 or a == -1:
            return self.store.remove(self.xs[free], a * rest, free)
        return rest % a != 0 or self.store.remove(self.xs[free], rest // a, free)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if hint < self.n:
            self.store.because(self.condition)
        for i in range(self.n):
            if i != hint:
                self.store.because_eq(self.xs[i], self.store.min(self.xs[i]))

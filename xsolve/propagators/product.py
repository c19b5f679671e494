"""x * y = z on views. Bounds consistent over the reals once the signs are known, O(1).

Source: Schulte and Stuckey, "When Do Bounds and Domain Propagation Lead to the Same Search Space?"
"""

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, Store
from cython.cimports.xsolve.engine.types import (
    ceil_div,
    floor_div,
    i32,
    i64,
    i128,
    opposite,
    opposite_if,
    plain,
    saturate,
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def times(a: i64, b: i64) -> i64:
    """A product that is beyond every domain stays just beyond."""
    return saturate(cython.cast(i128, a) * b)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def floor_sqrt(n: i64) -> i64:
    root = cython.cast(i64, sqrt(n))
    while root * root > n:
        root -= 1
    while (root + 1) * (root + 1) <= n:
        root += 1
    return root


@cython.final
@cython.cclass
class Product(Propagator):
    x: i32
    y: i32
    z: i32

    def __init__(self, store: Store, x: i32, y: i32, z: i32) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.x, self.y, self.z = x, y, z
        for view in (x, y, z):
            self.watch(view, ON_BOUNDS, NO_INDEX)
        self.cost, self.stateless = 12, True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        # Turns each factor whose sign is known into a view that is not negative.
        x: i32 = opposite_if(self.x, self.store.min(self.x) < 0)
        y: i32 = opposite_if(self.y, self.store.min(self.y) < 0)
        z: i32 = opposite_if(self.z, (x == self.x) != (y == self.y))
        if self.store.min(x) < 0 or self.store.min(y) < 0:
            return self.filter_mixed(x, y, z)
        return (
            self.deduce(z, times(self.store.min(x), self.store.min(y)), x, y, x, y)
            and self.deduce(
                opposite(z),
                -times(self.store.max(x), self.store.max(y)),
                opposite(x),
                opposite(y),
                x,
                y,
            )
            and self.filter_factor(x, y, z)
            and (x == y or self.filter_factor(y, x, z))
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter_factor(self, x: i32, y: i32, z: i32) -> cython.bint:
        low, high = self.store.min(z), self.store.max(z)
        if x == y:
            return self.deduce(opposite(x), -floor_sqrt(high), opposite(z), opposite(z), x, x) and (
                low == 0 or self.deduce(x, floor_sqrt(low - 1) + 1, z, z, x, x)
            )
        if low > 0 and not self.deduce(
            x, ceil_div(low, max(1, self.store.max(y))), z, opposite(y), x, y
        ):
            return False
        return self.store.min(y) == 0 or self.deduce(
            opposite(x), -(high // self.store.min(y)), opposite(z), y, x, y
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def deduce(self, target: i32, v: i64, a: i32, b: i32, x: i32, y: i32) -> cython.bint:
        """target >= v, from the minima of a and b, and from x, y >= 0."""
        if v <= self.store.min(target):
            return True
        hint: i32 = 0
        if self.store.learning:
            self.store.because_ge(a, self.store.min(a))
            self.store.because_ge(b, self.store.min(b))
            self.store.because_ge(x, 0)
            self.store.because_ge(y, 0)
            hint = self.store.keep_reason()
        return self.store.set_min(target, v, hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter_mixed(self, x: i32, y: i32, z: i32) -> cython.bint:
        a, b, c, d = self.store.min(x), self.store.max(x), self.store.min(y), self.store.max(y)
        ac, ad, bc, bd = times(a, c), times(a, d), times(b, c), times(b, d)
        if not (
            self.store.set_min(z, min(ac, ad, bc, bd), 0)
            and self.store.set_max(z, max(ac, ad, bc, bd), 0)
        ):
            return False
        return self.divide(x, y, z) and self.divide(y, x, z)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def divide(self, x: i32, y: i32, z: i32) -> cython.bint:
        low, high = self.store.min(z), self.store.max(z)
        c, d = self.store.min(y), self.store.max(y)
        if c > 0:
            return self.store.set_min(
                x, min(ceil_div(low, c), ceil_div(low, d)), 0
            ) and self.store.set_max(x, max(floor_div(high, c), floor_div(high, d)), 0)
        if low <= 0 <= high:
            return True
        largest = max(high, -low)
        return (
            self.store.remove(plain(x), 0, 0)
            and self.store.set_min(x, -largest, 0)
            and self.store.set_max(x, largest, 0)
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        """With a and b not negative, min(b) * a <= z <= max(b) * a."""
        a: i32 = opposite_if(self.x, self.store.min(self.x) < 0)
        b: i32 = opposite_if(self.y, self.store.min(self.y) < 0)
        z: i32 = opposite_if(self.z, (a == self.x) != (b == self.y))
        if self.store.min(a) < 0 or self.store.min(b) < 0:
            return
        # The factor that stands still is the other one, or else the smaller.
        on_z: cython.bint = plain(x) == plain(z)
        if self.store.max(a) < self.store.max(b) if on_z else plain(x) != plain(a):
            a, b = b, a
        upper: cython.bint = x != z if on_z else x == a
        factor = self.store.max(b) if upper else self.store.min(b)
        if factor == 0:
            return
        self.store.because_ge(a, 0)
        self.store.because_ge(opposite_if(b, upper), -factor if upper else factor)
        rules.add_case(1 if on_z else factor, 0)
        if on_z:
            rules.add_term(factor, opposite_if(a, upper))
        else:
            rules.add_term(1, opposite_if(z, not upper))

"""condition => least <= sum of a[i] * x[i] <= most, modulo the factors that its free terms share.

Redundant beside the two inequalities; O(n) gcds a run. If the first free terms share a factor, the
others must leave room for a multiple of it. If all but one do, in an equation, that one's bounds
are rounded to its own residue (Granger, "Static Analysis of Arithmetical Congruences").
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    gcd,
    i32,
    i64,
    i128,
    negation,
    opposite_if,
    p_i32,
    p_i64,
    plain,
)
from cython.cimports.xsolve.propagators.backoff import BackingOff

from xsolve.flat import atoms as flat


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def modulo(a: i64, m: i64) -> i64:
    return a % m + (m if a % m < 0 else 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def inverse(a: i64, m: i64) -> i64:
    """Modulo m, which is coprime to a, by Euclid's algorithm."""
    u: i64 = 1
    v: i64 = 0
    while m != 0:
        u, v = v, u - a // m * v
        a, m = m, a % m
    return u


@cython.final
@cython.cclass
class Residue(BackingOff):
    n: i32
    xs: p_i32  # those likeliest to share a factor come first
    coefficients: p_i64  # positive
    least: i64
    most: i64
    condition: Atom
    # As last read: the least sum less the fixed terms, and the gcd of the free terms from i on.
    remainder: i64
    after: p_i64

    def __init__(
        self, store: Store, terms: dict[int, int], least: i64, most: i64, condition: flat.Atom
    ) -> None:
        BackingOff.__init__(self, store)
        self.n, self.least, self.most = len(terms), least, most
        self.xs = store.arena.copy_i32(terms)
        self.coefficients = store.arena.copy_i64(terms.values())
        self.after = store.arena.new_i64(self.n + 1)
        self.condition = self.watch_condition(condition)
        for i in range(self.n):
            self.watch(self.xs[i], ON_BOUNDS, NO_INDEX)
        self.stateless = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        if self.store.is_false(self.condition):
            return self.entail()
        self.cost += 8 * self.n
        self.read_terms()
        return self.check() and (not self.is_equation() or self.round_bounds())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_equation(self) -> cython.bint:
        return self.least == self.most and self.store.is_true(self.condition)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def read_terms(self) -> cython.void:
        self.remainder = self.least
        for i in range(self.n - 1, -1, -1):
            self.after[i] = self.after[i + 1]
            if self.store.is_fixed(self.xs[i]):
                self.remainder -= self.coefficients[i] * self.store.min(self.xs[i])
            elif self.after[i] != 1:
                self.after[i] = gcd(self.coefficients[i], self.after[i])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def check(self) -> cython.bint:
        """From the first free term on, for as long as they share a factor."""
        low, high = self.least, self.most  # what the terms not yet passed leave
        for i in range(self.n):
            low -= self.coefficients[i] * self.store.max(self.xs[i])
            high -= self.coefficients[i] * self.store.min(self.xs[i])
        factor: i64 = 0
        for i in range(self.n):
            if self.store.is_fixed(self.xs[i]):
                continue
            factor = gcd(self.coefficients[i], factor)
            if factor == 1:
                break
            low += self.coefficients[i] * self.store.max(self.xs[i])
            high += self.coefficients[i] * self.store.min(self.xs[i])
            if high - low < factor and modulo(-low, factor) > high - low:
                self.because_terms(factor, -1)
                return self.store.enforce(negation(self.condition), self.reason())
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def round_bounds(self) -> cython.bint:
        before: i64 = 0
        clock = self.store.clock
        for i in range(self.n):
            if self.store.is_fixed(self.xs[i]):
                continue
            shared = gcd(before, self.after[i + 1])
            if shared > 1 and not (self.round(i, False, shared) and self.round(i, True, shared)):
                return False
            if self.store.clock > clock:
                break  # what was read is stale, and the change brings another run
            before = gcd(self.coefficients[i], before)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def round(self, i: i32, flipped: cython.bint, shared: i64) -> cython.bint:
        x = opposite_if(self.xs[i], flipped)
        low, modulus = self.store.min(x), shared // self.after[0]
        step = modulo(self.residue(i, flipped, modulus) - low, modulus)
        if step == 0:
            return True
        self.because_terms(shared, i)
        self.store.because(self.condition)
        self.store.because_ge(x, low + step - modulus + 1)
        return self.store.set_min(x, min(low + step, HUGE_INT), self.reason())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def residue(self, i: i32, flipped: cython.bint, modulus: i64) -> i64:
        """Of a term's view or its opposite. The free terms' gcd divides the remainder."""
        a, wanted = self.coefficients[i] // self.after[0], self.remainder // self.after[0]
        return cython.cast(i128, -wanted if flipped else wanted) * inverse(a, modulus) % modulus

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_terms(self, factor: i64, other_than: i32) -> cython.void:
        """The bounds of the terms that a factor does not divide."""
        for i in range(self.n):
            if i != other_than and self.coefficients[i] % factor != 0:
                self.store.because_ge(self.xs[i], self.store.min(self.xs[i]))
                self.store.because_le(self.xs[i], self.store.max(self.xs[i]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self) -> i32:
        return self.store.keep_reason() if self.store.learning else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        self.read_terms()
        before: i64 = 0
        for i in range(self.n if self.is_equation() else 0):
            if self.store.is_fixed(self.xs[i]):
                continue
            shared = gcd(before, self.after[i + 1])
            if plain(self.xs[i]) == plain(x) and shared > 1 and self.remainder % self.after[0] == 0:
                modulus = shared // self.after[0]
                self.because_terms(shared, i)
                self.store.because(self.condition)
                rules.add_difference(x, 0)
                rules.add_congruence(modulus, self.residue(i, x != self.xs[i], modulus))
            before = gcd(self.coefficients[i], before)

"""condition => x = y + offset, where x is plain and y is any view.

Domain consistent unless a domain is wide. O(d / 64) for dense bitsets, else O(d).
"""

import cython
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import (
    EQ,
    GE,
    Atom,
    i32,
    i64,
    is_opposite,
    lowest_bit,
    negation,
    opposite,
    opposite_if,
    plain,
    u64,
)

from xsolve.flat import atoms as flat

ON_X = cython.declare(i32, 0)
ON_Y = cython.declare(i32, 1)
REFUTED = cython.declare(i32, 2)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def mirrored(word: u64) -> u64:
    """The bits in the opposite order: swaps halves, then their halves, and so on."""
    mask: u64 = ~cython.cast(u64, 0)
    width: i32 = 32
    while width:
        mask ^= mask << width
        word = (word >> width & mask) | (word << width & ~mask)
        width >>= 1
    return word


@cython.final
@cython.cclass
class Equal(Propagator):
    x: i32
    y: i32
    offset: i64
    condition: Atom
    by_value: cython.bint
    dense: cython.bint  # ranks are values less the first, on both sides
    one_word: cython.bint  # y's word, shifted by `shift`, lines up with x's
    shift: i32

    def __init__(self, store: Store, x: i32, y: i32, offset: i64, condition: flat.Atom) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.x, self.y, self.offset = x, y, offset
        self.condition = self.watch_condition(condition)
        self.by_value = not store.is_wide(x) and not store.is_wide(y)
        self.watch(x, ON_DOMAIN if self.by_value else ON_BOUNDS, NO_INDEX)
        self.watch(y, ON_DOMAIN if self.by_value else ON_BOUNDS, NO_INDEX)
        left, right = store.variable(x).layout, store.variable(y).layout
        self.dense = left.values == cython.NULL and right.values == cython.NULL
        shift = right.first + offset - left.first
        if (
            self.by_value
            and not is_opposite(y)
            and max(left.count, right.count, abs(shift) + 1) <= 64
        ):
            self.one_word = self.dense
            self.shift = shift
        self.idempotent, self.stateless = self.by_value, True
        self.cost = 4 if self.one_word else 12

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def partner(self, v: i64, side: i32) -> i64:
        """The value of the other plain variable that goes with value v of this side's."""
        if is_opposite(self.y):
            return self.offset - v
        return v - self.offset if side == ON_X else v + self.offset

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def y_as_x(self) -> u64:
        word = self.store.words(self.y)[0]
        return word << self.shift if self.shift >= 0 else word >> -self.shift

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def can_meet(self) -> cython.bint:
        x, y = self.x, self.y
        if self.one_word:
            return self.store.words(x)[0] & self.y_as_x() != 0
        if self.store.is_fixed(x):
            return self.store.contains(plain(y), self.partner(self.store.min(x), ON_X))
        if self.store.is_fixed(y):
            return self.store.contains(x, self.store.min(y) + self.offset)
        high = min(self.store.max(x), self.store.max(y) + self.offset)
        v = self.store.next(x, self.store.min(y) + self.offset - 1)
        while (
            self.by_value and v <= high and not self.store.contains(plain(y), self.partner(v, ON_X))
        ):
            v = self.store.next(x, v)
        return v <= high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        x, y, offset = self.x, self.y, self.offset
        if not self.store.is_true(self.condition):
            if self.store.is_false(self.condition):
                return self.entail()
            return self.can_meet() or self.store.enforce(negation(self.condition), REFUTED)
        if self.store.is_fixed(x):
            return self.store.assign(plain(y), self.partner(self.store.min(x), ON_X), ON_Y)
        if self.store.is_fixed(y):
            return self.store.assign(x, self.store.min(y) + offset, ON_X)
        if not (
            self.store.set_min(x, self.store.min(y) + offset, ON_X)
            and self.store.set_max(x, self.store.max(y) + offset, ON_X)
            and self.store.set_min(y, self.store.min(x) - offset, ON_Y)
            and self.store.set_max(y, self.store.max(x) - offset, ON_Y)
        ):
            return False
        if self.one_word:
            if not self.store.keep_bits(x, 0, self.y_as_x(), ON_X):
                return False
            word: u64 = self.store.words(x)[0]
            word = word >> self.shift if self.shift >= 0 else word << -self.shift
            return self.store.keep_bits(y, 0, word, ON_Y)
        return not self.by_value or (
            self.revise(x, plain(y), ON_X) and self.revise(plain(y), x, ON_Y)
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def partners(self, other: i32, first: i64) -> u64:
        """The bits of 64 values of a dense bitset, from `first` up, or down if y is an opposite."""
        rank: i64 = first - self.store.value(other, 0) - (63 if is_opposite(self.y) else 0)
        word: u64 = 0
        for w in range(max(rank >> 6, 0), min((rank + 63) >> 6, self.store.last_word(other)) + 1):
            part, shift = self.store.words(other)[w], 64 * w - rank
            word |= part << shift if shift >= 0 else part >> -shift
        return mirrored(word) if is_opposite(self.y) else word

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def revise(self, x: i32, other: i32, side: i32) -> cython.bint:
        span = self.store.max(other) - self.store.min(other) + 1
        if self.store.size(other) == span > self.store.max(x) - self.store.min(x):
            low = self.partner(self.store.min(x), side)
            high = self.partner(self.store.max(x), side)
            if self.store.contains(other, low) and self.store.contains(other, high):
                return True
        for w in range(self.store.first_word(x), self.store.last_word(x) + 1):
            word: u64 = self.store.words(x)[w]
            if self.dense:
                word &= ~self.partners(other, self.partner(self.store.value(x, 64 * w), side))
            while word:
                v = self.store.value(x, 64 * w + lowest_bit(word))
                word &= word - 1
                supported = self.store.contains(other, self.partner(v, side))
                if not supported and not self.store.remove(x, v, side):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if hint == REFUTED:
            self.explain_disjoint(when)
            return
        self.store.because(self.condition)
        other: i32 = self.y if hint == ON_X else self.x
        if atom.op != GE:
            self.store.because(Atom(plain(other), atom.op, self.partner(atom.value, hint)))
            return
        offset = -self.offset if hint == ON_X else self.offset
        if atom.x == (self.x if hint == ON_X else self.y):
            self.store.because_ge(other, atom.value + offset)
        else:
            self.store.because_ge(opposite(other), atom.value - offset)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_disjoint(self, when: i32) -> cython.void:
        x, y = self.x, self.y
        low, high = self.store.min_at(x, when), self.store.max_at(x, when)
        y_low = self.store.min_at(y, when) + self.offset
        y_high = self.store.max_at(y, when) + self.offset
        if low == high and self.store.position(Atom(x, EQ, low)) < when:
            self.store.because_eq(x, low)
            self.store.because_ne(plain(y), self.partner(low, ON_X))
            return
        if y_low == y_high:
            self.store.because_eq(plain(y), self.partner(y_low, ON_X))
            self.store.because_ne(x, y_low)
            return
        if low >= y_low:
            low = min(low, y_high + 1)
            self.store.because_ge(x, low)
        else:
            low = min(y_low, high + 1)
            self.store.because_ge(y, low - self.offset)
        if high <= y_high:
            self.store.because_le(x, max(high, low - 1))
        else:
            self.store.because_le(y, max(y_high, low - 1) - self.offset)
        high = min(high, y_high)
        if not self.by_value:
            self.store.because_holes(x, low, high)
        elif low <= high:
            for r in range(self.store.rank(x, low), self.store.rank(x, high) + 1):
                v = self.store.value(x, r)
                if v <= high and self.store.contained_at(x, v, when):
                    self.store.because_ne(plain(y), self.partner(v, ON_X))
                elif v <= high:
                    self.store.because_ne(x, v)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        if hint == REFUTED:
            return
        self.store.because(self.condition)
        own, other, offset = self.x, self.y, self.offset
        if hint == ON_Y:
            own, other, offset = other, own, -offset
        rules.add_difference(opposite_if(other, x != own), offset if x == own else -offset)

"""condition => x is in a set, for a bitset domain. Domain consistent, O(words)."""

from collections.abc import Sequence
from itertools import pairwise

import cython
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import (
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    negation,
    p_u64,
    u64,
)

from xsolve.flat import atoms as flat

REMOVED = cython.declare(i32, 0)
REFUTED = cython.declare(i32, 1)

#: Sorted inclusive ranges, whose ends are in the domain.
Ranges = Sequence[tuple[int, int]]


def confine(store: Store, x: i32, ranges: Ranges) -> None:
    """At the root: removes every other value, with no propagator."""
    store.set_min(x, ranges[0][0], REMOVED)
    store.set_max(x, ranges[len(ranges) - 1][1], REMOVED)
    for (_, end), (start, _) in pairwise(ranges):
        v: i64 = store.next(x, end)
        while v < start:
            store.remove(x, v, REMOVED)
            v = store.next(x, v)


@cython.final
@cython.cclass
class Member(Propagator):
    x: i32
    mask: p_u64  # the set, by rank
    condition: Atom

    def __init__(self, store: Store, x: i32, ranges: Ranges, condition: flat.Atom) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.x = x
        self.mask = store.arena.new_u64((store.n_ranks(x) + 63) >> 6)
        for low, high in ranges:
            for rank in range(store.rank(x, low), store.rank(x, high) + 1):
                self.mask[rank >> 6] |= bit(rank)
        self.condition = self.watch_condition(condition)
        self.watch(x, ON_DOMAIN, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        x = self.x
        first, last = self.store.first_word(x), self.store.last_word(x)
        if self.store.is_true(self.condition):
            for w in range(first, last + 1):
                if not self.store.keep_bits(x, w, self.mask[w], REMOVED):
                    return False
            return self.entail()
        for w in range(first, last + 1):
            if self.store.words(x)[w] & self.mask[w]:
                return True
        return self.store.enforce(negation(self.condition), REFUTED) and self.entail()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if hint == REMOVED:
            self.store.because(self.condition)
            return
        for w in range((self.store.n_ranks(self.x) + 63) >> 6):
            word: u64 = self.mask[w]
            while word:
                self.store.because_ne(self.x, self.store.value(self.x, 64 * w + lowest_bit(word)))
                word &= word - 1

"""Two distinct variables take an allowed pair of values.

Domain consistent, O(d * d / 64). Lecoutre and Vion, "Enforcing Arc Consistency using Bitwise
Operations". Only the words that are not zero are stored, so a function takes linear space.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ROOT, Store
from cython.cimports.xsolve.engine.types import (
    NE,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    p_i32,
    p_u64,
    popcount,
    u64,
)
from cython.cimports.xsolve.propagators.bitsets import (
    Span,
    changed_since,
    condense,
    data_of,
    domain_word,
    excluded_ranks,
    in_span,
    keep_only,
    n_words,
    removal,
    set_bit,
    was_fixed,
)

# The partners of each rank of one variable, among the ranks of the other. Those of rank r are the
# entries starts[r] to starts[r + 1] - 1; if the other has one word, that is entry r alone.
Partners = cython.struct(
    starts=p_i32,
    words=p_i32,  # by entry: a word of the other variable
    bits=p_u64,  # by entry: the partners in that word
    length=i64,  # the mean number of entries of a rank, rounded up
    conflicts=i64,  # no rank that has a partner conflicts with more ranks that have one
)


@cython.final
@cython.cclass
class Pairs:
    """The allowed pairs, from each side. All constraints on one table share them."""

    sides: Partners[2]  # type: ignore[valid-type]
    arena: Arena  # owns them, so that any number of networks may share them
    scratch: p_u64  # over the ranks of either side
    n_ranks: i64  # of the larger side
    one_word: cython.bint

    def __init__(self, arena: Arena, ranks: Any, sizes: list[int], positive: bool) -> None:
        """`ranks` has a row per pair, with -1 for a star."""
        self.arena, ranks = arena, np.ascontiguousarray(ranks, np.int32)
        matrices = [_matrix(ranks, side, sizes[side], sizes[1 - side], positive) for side in (0, 1)]
        for side in range(2):
            self.compress(self.sides + side, matrices[side], matrices[1 - side])
        self.n_ranks, self.one_word = max(sizes), max(sizes) <= 64

    def with_scratch(self, store: Store) -> Any:
        """The same pairs, with the scratch space that the propagators of one network need."""
        copy: Pairs = Pairs.__new__(Pairs)
        copy.arena, copy.sides, copy.one_word = self.arena, self.sides, self.one_word
        copy.scratch = store.arena.new_u64(n_words(self.n_ranks))
        return copy

    @cython.cfunc
    def compress(self, side: cython.pointer[Partners], matrix: Any, opposite: Any) -> object:
        rows = cython.cast(p_u64, data_of(matrix))
        height: i64 = matrix.shape[0]
        width: i64 = matrix.shape[1]
        count: i64 = height if width == 1 else np.count_nonzero(matrix)
        n_partners: i64 = np.count_nonzero(opposite.any(axis=1))
        side.starts = self.arena.new_i32(height + 1)
        side.words, side.bits = self.arena.new_i32(count), self.arena.new_u64(count)
        side.length = (count + height - 1) // height
        entry: i32 = 0
        for r in range(height):
            partners: i64 = 0
            for w in range(width):
                if rows[r * width + w] or width == 1:
                    side.words[entry], side.bits[entry] = w, rows[r * width + w]
                    partners += popcount(side.bits[entry])
                    entry += 1
            side.starts[r + 1] = entry
            if partners:
                side.conflicts = max(side.conflicts, n_partners - partners)
        return None


def _matrix(ranks: Any, side: i32, height: i32, n_others: i32, positive: cython.bint) -> Any:
    """For each rank of one side, its partners as a bitset."""
    width: i64 = n_words(n_others)
    matrix = np.zeros((height, width), np.uint64)
    rows, pairs = cython.cast(p_u64, data_of(matrix)), cython.cast(p_i32, data_of(ranks))
    for k in range(len(ranks)):
        own, other = pairs[2 * k + side], pairs[2 * k + 1 - side]
        for r in range(max(own, 0), own + 1 if own >= 0 else height):
            if other >= 0:
                set_bit(rows + r * width, other)
            else:
                memset(rows + r * width, 255, 8 * width)
    if not positive:
        np.invert(matrix, out=matrix)
    if n_others & 63 and (not positive or ranks.min() < 0):
        for r in range(height):
            rows[(r + 1) * width - 1] &= bit(n_others) - 1
    return matrix


@cython.final
@cython.cclass
class BinaryTable(Propagator):
    pairs: Pairs
    views: i32[2]
    clock: i64  # of the last run; -1 before the first
    # By side, unless both have one word:
    residues: p_i32[2]  # by rank: which of its entries last held a support
    seen: p_u64[2]  # reversible: the domain when the other side was last revised

    def __init__(self, store: Store, views: list[int], pairs: Pairs) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.pairs = pairs
        self.clock = -1
        for side in range(2):
            x: i32 = views[side]
            self.views[side] = x
            self.watch(x, ON_DOMAIN, NO_INDEX)
            self.cost += 1 + store.size(x) // 8
            if not pairs.one_word:
                self.residues[side] = store.arena.new_i32(store.n_ranks(x))
                self.seen[side] = store.arena.new_u64(n_words(store.n_ranks(x)))
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        x, y = self.views[0], self.views[1]
        x_changed = changed_since(self.store, x, self.clock)
        if changed_since(self.store, y, self.clock) and not self.revise(0):
            return False
        if x_changed and not self.revise(1):
            return False
        self.clock = self.store.clock
        return (self.store.size(x) > 1 and self.store.size(y) > 1) or self.entail()

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def revise(self, side: i32) -> cython.bint:
        x, y = self.views[side], self.views[1 - side]
        own, other = self.pairs.sides + side, self.pairs.sides + 1 - side
        if self.store.size(y) > own.conflicts and self.clock >= 0:
            return True
        if not self.pairs.one_word:
            return self.revise_words(side)
        domain: u64 = self.store.words(x)[0]
        available: u64 = self.store.words(y)[0]
        kept: u64 = 0
        if self.store.size(y) <= self.store.size(x):
            while available:
                kept |= other.bits[lowest_bit(available)]
                available &= available - 1
        else:
            word: u64 = domain
            while word:
                r = lowest_bit(word)
                kept |= cython.cast(u64, own.bits[r] & available != 0) << r
                word &= word - 1
        return not domain & ~kept or keep_only(self.store, x, cython.address(kept), side)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def revise_words(self, side: i32) -> cython.bint:
        x, y = self.views[side], self.views[1 - side]
        other, ranks, seen = self.pairs.sides + 1 - side, self.pairs.scratch, self.seen[1 - side]
        first, last = self.store.first_word(x), self.store.last_word(x)
        # `ranks` gathers the partners of the values left, if those are few; else it gathers the
        # ranks in doubt, which are the partners of the values removed, or all.
        few: cython.bint = self.store.size(y) * other.length <= self.store.size(x)
        budget = self.store.size(x) if self.clock >= 0 else 0
        memset(ranks + first, 0, 8 * (last - first + 1))
        for w in range(n_words(self.store.n_ranks(y))):
            now: u64 = domain_word(self.store, y, w)
            word: u64 = now if few else seen[w] & ~now
            while word and (few or budget > 0):
                add_partners(other, 64 * w + lowest_bit(word), ranks)
                budget -= other.length
                word &= word - 1
            if now != seen[w]:
                self.store.set_word(seen + w, now)
        if not few:
            for w in range(first, last + 1):
                doubtful: u64 = self.store.words(x)[w]
                if budget > 0:
                    doubtful &= ranks[w]
                ranks[w] = ~self.unsupported(side, w, doubtful)
        return keep_only(self.store, x, ranks, side)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def unsupported(self, side: i32, w: i32, doubtful: u64) -> u64:
        """Those of the given ranks of word w that have no partner left."""
        y, own, residues = self.views[1 - side], self.pairs.sides + side, self.residues[side]
        words, first, last = self.store.words(y), self.store.first_word(y), self.store.last_word(y)
        lost: u64 = 0
        while doubtful:
            r = 64 * w + lowest_bit(doubtful)
            doubtful &= doubtful - 1
            start, end = own.starts[r], own.starts[r + 1]
            entry = start + residues[r]
            for _ in range(end - start):
                if first <= own.words[entry] <= last and own.bits[entry] & words[own.words[entry]]:
                    residues[r] = entry - start
                    break
                entry = entry + 1 if entry + 1 < end else start
            else:
                lost |= bit(r)
        return lost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        x, y = self.views[hint], self.views[1 - hint]
        own = self.pairs.sides + hint
        span = excluded_ranks(self.store, x, atom)
        if was_fixed(self.store, y, when) and (atom.op != NE or has_several(own, span.low)):
            self.explain_by_assignment(hint, span, when)
            return
        # The partners of the excluded values were gone, unless the value itself was.
        partners, count = self.pairs.scratch, n_words(self.store.n_ranks(y))
        memset(partners, 0, 8 * count)
        start = self.store.n_reason
        for r in range(span.low, span.high + 1):
            if r == span.spared or own.starts[r] == own.starts[r + 1]:
                continue
            position = removal(self.store, x, self.store.value(x, r))
            if position == ROOT:
                continue
            if position >= when or self.store.events[position].cause == self.id:
                add_partners(own, r, partners)
            elif not has_all_partners(own, r, partners):
                self.store.because_ne(x, self.store.value(x, r))
        condense(self.store, start, when)
        start = self.store.n_reason
        for w in range(count):
            word: u64 = partners[w]
            while word:
                self.store.because_ne(y, self.store.value(y, 64 * w + lowest_bit(word)))
                word &= word - 1
        condense(self.store, start, when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_by_assignment(self, side: i32, span: Span, when: i32) -> cython.void:
        """The other variable was fixed, and its partners among the excluded ranks were gone."""
        x, y, other = self.views[side], self.views[1 - side], self.pairs.sides + 1 - side
        self.store.because_eq(y, self.store.min(y))
        if span.low == span.high and self.store.contained_at(
            x, self.store.value(x, span.low), when
        ):
            return
        start, rank = self.store.n_reason, self.store.rank(y, self.store.min(y))
        for entry in range(other.starts[rank], other.starts[rank + 1]):
            word: u64 = other.bits[entry]
            while word:
                r = 64 * other.words[entry] + lowest_bit(word)
                word &= word - 1
                if in_span(span, r):
                    self.store.because_ne(x, self.store.value(x, r))
        condense(self.store, start, when)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def add_partners(side: cython.pointer[Partners], rank: i32, ranks: p_u64) -> cython.void:
    for entry in range(side.starts[rank], side.starts[rank + 1]):
        ranks[side.words[entry]] |= side.bits[entry]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def has_all_partners(side: cython.pointer[Partners], rank: i32, ranks: p_u64) -> cython.bint:
    for entry in range(side.starts[rank], side.starts[rank + 1]):
        if side.bits[entry] & ~ranks[side.words[entry]]:
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def has_several(side: cython.pointer[Partners], rank: i32) -> cython.bint:
    start, end = side.starts[rank], side.starts[rank + 1]
    return end - start > 1 or (end > start and side.bits[start] & (side.bits[start] - 1) != 0)

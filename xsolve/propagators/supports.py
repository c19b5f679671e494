"""The tuples of a table, indexed by value. All constraints on one table share them.

An explanation rules out each tuple that contradicts the atom, by the first event that did so
(Gange, Stuckey and Szymanek, "MDD propagators with explanation"); a second pass then drops the
atoms that the others make redundant. Both passes work on 64 tuples at a time.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.store import ROOT, Store
from cython.cimports.xsolve.engine.types import (
    EQ,
    FAIL,
    NE,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    p_i32,
    p_i64,
    p_u64,
    u64,
)
from cython.cimports.xsolve.propagators.bitsets import (
    NEVER,
    condense,
    data_of,
    excluded_ranks,
    has_bit,
    n_words,
    removal,
    set_bit,
)
from cython.cimports.xsolve.propagators.supports import Citation, Column, Rows

from xsolve.flat.atoms import View
from xsolve.model.constraints import STAR

#: A column with more ranks has lists of rows; so has one whose bitsets would take more words than
#: both MAX_WORDS and two per row.
MAX_RANKS = 256
MAX_WORDS = 1 << 20


def rank_rows(store: Store, views: list[View], tuples: Any) -> Any:
    """The tuples as ranks (-1 for a star), with a column per distinct view, in order.

    A tuple is dropped if a bitset has no place for its value, or it gives a view two values.
    """
    distinct = {x: place for place, x in enumerate(dict.fromkeys(views))}
    result = np.full((len(tuples), len(distinct)), -1, np.int32)
    tuples = np.ascontiguousarray(tuples, np.int64)
    columns = np.array([views, [distinct[x] for x in views]], np.int32)
    arity: i32 = len(views)
    width: i32 = len(distinct)
    scope = cython.cast(p_i32, data_of(columns))
    values = cython.cast(p_i64, data_of(tuples))
    ranks = cython.cast(p_i32, data_of(result))
    star: i64 = STAR
    count: i64 = 0
    for row in range(len(tuples)):
        for c in range(arity):
            x, cell, v = scope[c], ranks + count * width + scope[arity + c], values[row * arity + c]
            if v == star:
                continue
            fits: cython.bint = store.value(x, 0) <= v <= store.value(x, store.n_ranks(x) - 1)
            rank: i32 = store.rank(x, v) if fits else 0
            if store.value(x, rank) != v or 0 <= cell[0] != rank:
                memset(ranks + count * width, 255, 4 * width)
                break
            cell[0] = rank
        else:
            count += 1
    return result if count == len(result) else result[:count].copy()


class Supports:
    """The fields are in supports.pxd."""

    def __init__(self, arena: Arena, ranks: Any, sizes: list[int]) -> None:
        """`ranks` has a row per tuple; `sizes` is the number of ranks of each column."""
        self.arena = arena
        self.n_rows, self.arity = ranks.shape
        self.n_words = n_words(self.n_rows)
        self.cells = cython.cast(p_i32, arena.share(np.ascontiguousarray(ranks, np.int32)))
        self.all_rows = arena.new_u64(self.n_words)
        self.all_words = arena.new_i32(self.n_words)
        for row in range(self.n_rows):
            set_bit(self.all_rows, row)
            self.all_words[row >> 6] = row >> 6
        memory = arena.zeros(self.arity * cython.sizeof(Column))
        self.columns = cython.cast(cython.pointer[Column], memory)
        for c in range(self.arity):
            self.columns[c].n_ranks = sizes[c]
            self.index_column(c)

    def with_scratch(self, store: Store) -> Any:
        """The same index, with the scratch space that the propagators of one network need."""
        arena, sizes = store.arena, [self.columns[c].n_ranks for c in range(self.arity)]
        copy: Supports = Supports.__new__(Supports)
        copy.arena, copy.cells, copy.columns = self.arena, self.cells, self.columns
        copy.n_rows, copy.n_words, copy.arity = self.n_rows, self.n_words, self.arity
        copy.all_rows, copy.all_words = self.all_rows, self.all_words
        copy.mask = arena.new_u64(self.n_words)
        copy.ranks = arena.new_u64(n_words(max(sizes)))
        copy.active = arena.new_i32(self.n_words)
        copy.heads = arena.new_i32(self.arity)
        memory = arena.zeros(min(self.n_rows, sum(sizes)) * cython.sizeof(Citation))
        copy.citations = cython.cast(cython.pointer[Citation], memory)
        memory = arena.zeros(self.n_rows * cython.sizeof(Rows))
        copy.owned = cython.cast(cython.pointer[Rows], memory)
        return copy

    def index_column(self, c: i32) -> cython.int:
        column = self.columns + c
        size: i64 = cython.cast(i64, column.n_ranks) * self.n_words
        if self.n_words == 1 or (
            column.n_ranks <= MAX_RANKS and (size <= MAX_WORDS or size // 2 <= self.n_rows)
        ):
            column.bitsets = self.arena.new_u64(size)
        else:
            column.starts = self.arena.new_i32(column.n_ranks + 1)
            column.rows = self.arena.new_i32(self.n_rows)
        for row in range(self.n_rows):
            rank = self.cell(row, c)
            if rank < 0:
                if column.stars == cython.NULL:
                    column.stars = self.arena.new_u64(self.n_words)
                set_bit(column.stars, row)
            elif column.bitsets != cython.NULL:
                set_bit(self.bitset(c, rank), row)
            else:
                column.starts[rank] += 1
        if column.bitsets == cython.NULL:
            for rank in range(column.n_ranks):
                column.starts[rank + 1] += column.starts[rank]
            for row in range(self.n_rows - 1, -1, -1):
                rank = self.cell(row, c)
                if rank >= 0:
                    column.starts[rank] -= 1
                    column.rows[column.starts[rank]] = row
        return 0

    def explain(
        self, store: Store, scope: p_i32, valid: p_u64, c: i32, atom: Atom, when: i32
    ) -> i64:
        """Explains an atom on column c, and returns the work that it took.

        The rows that `valid` lacks were invalid at the root.
        """
        n_active = self.select_rows(store, scope[c], valid, c, atom)
        n_citations: i32 = 0
        n_owned: i32 = 0
        for k in range(n_active):
            w = self.active[k]
            while self.mask[w]:
                citation = self.earliest_cause(store, scope, 64 * w + lowest_bit(self.mask[w]))
                citation.owned = n_owned
                n_owned = self.claim(citation, self.active + k, n_active - k)
                self.citations[n_citations] = citation
                n_citations += 1
        self.drop_redundant(n_citations, n_owned, n_active)
        for c in range(self.arity):
            x, start, j = scope[c], store.n_reason, self.heads[c]
            while j >= 0 and not self.citations[j].assigned:
                store.because(Atom(x, NE, store.value(x, self.citations[j].rank)))
                j = self.citations[j].next
            if j < 0:
                condense(store, start, when)
            else:
                store.n_reason = start
                store.because(Atom(x, EQ, store.min(x)))
        return self.n_words + cython.cast(i64, n_citations) * (4 * self.arity + n_active // 2)

    def select_rows(self, store: Store, x: i32, valid: p_u64, c: i32, atom: Atom) -> i32:
        """Puts in the mask the rows that contradict the atom; returns how many words are active."""
        memset(self.mask, 255 if atom.op == FAIL else 0, 8 * self.n_words)
        if atom.op != FAIL:
            span = excluded_ranks(store, x, atom)
            for rank in range(span.low, span.high + 1):
                if rank != span.spared:
                    self.add_rows(c, rank, self.all_words, self.n_words)
        stars = self.columns[c].stars
        count: i32 = 0
        for w in range(self.n_words):
            if stars != cython.NULL:
                self.mask[w] |= stars[w]
            self.mask[w] &= valid[w]
            self.active[count] = w
            count += self.mask[w] != 0
        return count

    def earliest_cause(self, store: Store, scope: p_i32, row: i32) -> Citation:
        cause = Citation(0, 0, False, 0, -1)
        earliest: i32 = NEVER
        for c in range(self.arity):
            rank = self.cell(row, c)
            if rank >= 0:
                position = removal(store, scope[c], store.value(scope[c], rank))
                if position < earliest:
                    earliest, cause.column, cause.rank = position, c, rank
        x = scope[cause.column]
        if store.is_fixed(x) and ROOT < earliest == store.variable(x).fixed_at:
            cause.assigned = self.columns[cause.column].bitsets != cython.NULL
            if cause.assigned:
                cause.rank = store.rank(x, store.min(x))
        return cause

    def ruled_out(self, citation: Citation, w: i32) -> u64:
        """The rows of word w that a citation rules out, in a column with bitsets."""
        word: u64 = self.bitset(citation.column, citation.rank)[w]
        if not citation.assigned:
            return word
        stars = self.columns[citation.column].stars
        return ~word if stars == cython.NULL else ~(word | stars[w])

    def claim(self, citation: Citation, words: p_i32, count: i32) -> i32:
        """Moves the rows that it rules out from the mask to `owned`, whose new end it returns."""
        column = self.columns + citation.column
        end = citation.owned
        if column.bitsets != cython.NULL:
            for k in range(count):
                bits: u64 = self.mask[words[k]] & self.ruled_out(citation, words[k])
                if bits:
                    self.mask[words[k]] ^= bits
                    self.owned[end] = Rows(bits, words[k])
                    end += 1
            return end
        for k in range(column.starts[citation.rank], column.starts[citation.rank + 1]):
            row = column.rows[k]
            if has_bit(self.mask, row):
                self.mask[row >> 6] ^= bit(row)
                self.owned[end] = Rows(bit(row), row >> 6)
                end += 1
        return end

    def drop_redundant(self, n_citations: i32, n_owned: i32, n_active: i32) -> cython.void:
        """Chains by column the citations that own a row which no later one, if kept, rules out.

        The mask, empty by now, collects the rows that the kept ones rule out.
        """
        for c in range(self.arity):
            self.heads[c] = -1
        for j in range(n_citations - 1, -1, -1):
            citation = self.citations[j]
            k = citation.owned
            while k < n_owned and not self.owned[k].bits & ~self.mask[self.owned[k].word]:
                k += 1
            if k < n_owned:
                self.citations[j].next = self.heads[citation.column]
                self.heads[citation.column] = j
                if citation.assigned:
                    for k in range(n_active):
                        self.mask[self.active[k]] |= self.ruled_out(citation, self.active[k])
                else:
                    self.add_rows(citation.column, citation.rank, self.active, n_active)
            n_owned = citation.owned

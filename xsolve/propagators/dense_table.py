"""The variables, all distinct and with at most 64 values between them, match a tuple of a table.

Domain consistent, in O(values * tuples / 64). It has Compact-Table's bitsets (Demeulenaere et al.,
"Compact-Table: Efficiently Filtering Table Constraints with Reversible Sparse Bit-Sets"), but finds
the valid tuples afresh at each call, in vector instructions and with no test per value. On a short
table that costs less than the mispredicted branches of an incremental update.
"""

from typing import Any

import cython
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import Atom, bit, i32, p_i32, p_u64, popcount, u64
from cython.cimports.xsolve.propagators.bitsets import keep_only, n_words
from cython.cimports.xsolve.propagators.supports import Supports
from cython.cimports.xsolve.propagators.sweep import sweep

#: Of all the bitsets together. Past it, a sweep costs more than Compact-Table's update.
MAX_WORDS = 1024


def is_dense(n_rows: int, sizes: list[int]) -> bool:
    """Whether a table suits DenseTable, given the number of ranks of each column."""
    words = n_words(n_rows)
    return sum(sizes) <= 64 and words <= 64 and words * sum(sizes) <= MAX_WORDS


@cython.final
@cython.cclass
class Grid:
    """A table's bitsets, word by word. The ranks of all its columns, end to end, are *places*."""

    table: Supports
    offsets: p_i32  # by column: its first place
    width: i32  # the number of places, rounded up to whole vectors
    naming: p_u64  # by word and place: the rows that have this value
    allowing: p_u64  # those and the rows that have a star instead

    def __init__(self, arena: Arena, ranks: Any, sizes: list[int]) -> None:
        table = self.table = Supports(arena, ranks, sizes)
        self.offsets = arena.new_i32(table.arity)
        self.width = (sum(sizes) + 3) & ~3
        self.naming = self.allowing = arena.new_u64(table.n_words * self.width)
        if ranks.min() < 0:
            self.allowing = arena.new_u64(table.n_words * self.width)
        for c in range(table.arity):
            self.offsets[c] = sum(sizes[:c])
            stars = table.columns[c].stars
            for rank in range(table.columns[c].n_ranks):
                for w in range(table.n_words):
                    cell = w * self.width + self.offsets[c] + rank
                    self.naming[cell] = self.allowing[cell] = table.bitset(c, rank)[w]
                    if stars != cython.NULL:
                        self.allowing[cell] |= stars[w]

    def with_scratch(self, store: Store) -> Any:
        """The same bitsets, with the scratch space that the propagators of one network need."""
        copy: Grid = Grid.__new__(Grid)
        copy.table, copy.offsets = self.table.with_scratch(store), self.offsets
        copy.width, copy.naming, copy.allowing = self.width, self.naming, self.allowing
        return copy


@cython.final
@cython.cclass
class DenseTable(Propagator):
    grid: Grid
    domains: cython.pointer[p_u64]  # by column: the one word of its bitset
    live: u64  # reversible: the words that have a valid row
    valid_at_root: p_u64

    def __init__(self, store: Store, views: list[int], grid: Grid) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.grid = grid
        self.valid_at_root = store.arena.new_u64(grid.table.n_words)
        for w in range(grid.table.n_words):
            self.live |= bit(w)
        self.domains = cython.cast(cython.pointer[p_u64], store.arena.new_u64(len(views)))
        for c, x in enumerate(views):
            self.domains[c] = store.words(x)
            self.watch(x, ON_DOMAIN, NO_INDEX)
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        offsets, domains = self.grid.offsets, self.domains
        present: u64 = 0
        for c in range(self.arity):
            present |= domains[c][0] << offsets[c]
        live: u64 = self.live
        # The engine charges the cost before a run, so each run pays for the one before.
        self.cost = 2 * self.arity + popcount(live) * self.grid.width // 16
        supported: u64 = sweep(
            self.grid.naming,
            self.grid.allowing,
            self.grid.table.all_rows,
            self.grid.width,
            ~present,
            cython.address(live),
            self.grid.table.mask if self.store.level else self.valid_at_root,
        )
        if live == 0:
            return self.store.fail(0)
        self.store.set_word(cython.address(self.live), live)
        if present & ~supported:
            for c in range(self.arity):
                kept: u64 = supported >> offsets[c]
                if domains[c][0] & ~kept and not keep_only(
                    self.store, self.scope[c], cython.address(kept), c
                ):
                    return False
        n_free: i32 = 0
        for c in range(self.arity):
            n_free += domains[c][0] & (domains[c][0] - 1) != 0
        return n_free > 1 or self.entail()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        work = self.grid.table.explain(self.store, self.scope, self.valid_at_root, hint, atom, when)
        self.cost = min(self.cost + work, 1 << 30)

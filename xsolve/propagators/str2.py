"""The variables, all distinct, match a tuple of a table, which may have stars.

Domain consistent, O(valid tuples * arity). Lecoutre, "STR2: optimized simple tabular reduction
for table constraints".
"""

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, p_i32, p_u64
from cython.cimports.xsolve.propagators.bitsets import (
    changed_since,
    domain_word,
    has_bit,
    keep_only,
    n_words,
    set_bit,
)
from cython.cimports.xsolve.propagators.supports import Supports

Slot = cython.struct(column=i32, missing=i64, ranks=p_u64)


@cython.final
@cython.cclass
class Str2(Propagator):
    table: Supports
    rows: p_i32  # a permutation: the valid rows come first
    limit: i64  # reversible: how many those are
    clock: i64  # of the last run; -1 before the first
    changed: cython.pointer[Slot]  # the columns to check, with their domains
    unsupported: cython.pointer[Slot]  # those that lack supports, with the ranks found so far
    n_changed: i32
    n_unsupported: i32
    scratch: p_u64

    def __init__(self, store: Store, views: list[int], table: Supports) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.table = table
        self.rows = store.arena.copy_i32(np.arange(table.n_rows))
        self.limit = table.n_rows
        self.clock = -1
        memory = store.arena.zeros(2 * table.arity * cython.sizeof(Slot))
        self.changed = cython.cast(cython.pointer[Slot], memory)
        self.unsupported = self.changed + table.arity
        self.scratch = store.arena.new_u64(2 * sum([n_words(store.n_ranks(x)) for x in views]))
        for x in views:
            self.watch(x, ON_DOMAIN, NO_INDEX)
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        self.choose_columns()
        rows, limit = self.rows, self.limit
        self.cost = self.arity + limit * (1 + self.n_changed)
        for k in range(limit - 1, -1, -1):
            if self.is_valid(rows[k]):
                self.collect(rows[k])
            else:
                limit -= 1
                rows[k], rows[limit] = rows[limit], rows[k]
        if limit == 0:
            return self.store.fail(0)
        if limit != self.limit:
            self.store.set(cython.address(self.limit), limit)
        for j in range(self.n_unsupported):
            slot = self.unsupported[j]
            if not keep_only(self.store, self.scope[slot.column], slot.ranks, slot.column):
                return False
        self.clock = self.store.clock
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose_columns(self) -> cython.void:
        self.n_changed = self.n_unsupported = 0
        free = self.scratch
        for c in range(self.arity):
            x = self.scope[c]
            count = n_words(self.store.n_ranks(x))
            if changed_since(self.store, x, self.clock):
                for w in range(count):
                    free[w] = domain_word(self.store, x, w)
                self.changed[self.n_changed] = Slot(c, 0, free)
                self.n_changed += 1
                free += count
            if self.store.size(x) > 1:
                memset(free, 0, 8 * count)
                self.unsupported[self.n_unsupported] = Slot(c, self.store.size(x), free)
                self.n_unsupported += 1
                free += count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_valid(self, row: i32) -> cython.bint:
        for j in range(self.n_changed):
            rank = self.table.cell(row, self.changed[j].column)
            if rank >= 0 and not has_bit(self.changed[j].ranks, rank):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def collect(self, row: i32) -> cython.void:
        for j in range(self.n_unsupported - 1, -1, -1):
            slot = self.unsupported + j
            rank = self.table.cell(row, slot.column)
            if rank >= 0 and not has_bit(slot.ranks, rank):
                set_bit(slot.ranks, rank)
                slot.missing -= 1
            if rank < 0 or slot.missing == 0:
                self.n_unsupported -= 1
                slot[0] = self.unsupported[self.n_unsupported]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        self.table.explain(self.store, self.scope, self.table.all_rows, hint, atom, when)

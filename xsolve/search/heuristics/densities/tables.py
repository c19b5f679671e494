"""Densities of a table, from its valid rows. Exact unless rows overlap; O(valid rows * arity)."""

import cython
import numpy as np
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64
from cython.cimports.xsolve.search.heuristics.densities.counter import Counter, Tally

from xsolve.flat.constraints import Table
from xsolve.model import constraints

STAR = cython.declare(i64, constraints.STAR)
MANY = cython.declare(cython.double, 1e200)  # where a number of tuples is capped


@cython.final
@cython.cclass
class TableCounter(Counter):
    cells: p_i64
    positive: cython.bint
    rows: p_i32  # the valid ones first
    n_valid: i64  # reversible

    def __init__(self, store: Store, table: Table) -> None:
        Counter.__init__(self, store, table.scope)
        self.cells = cython.cast(p_i64, store.arena.share(np.ascontiguousarray(table.tuples)))
        self.positive, self.n_valid = table.positive, len(table.tuples)
        self.rows = store.arena.copy_i32(np.arange(self.n_valid))
        self.room = self.arity  # by slot: the tuples that stars give to each of its values

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count(self, tally: Tally) -> i64:
        effort = self.n_valid * self.arity
        self.drop_invalid_rows()
        everything: cython.double = 1
        for slot in range(self.arity):
            tally.scratch[slot] = 0
            everything = min(everything * tally.size(slot), MANY)
        for k in range(self.n_valid):
            self.add_row(tally, self.cells + cython.cast(i64, self.rows[k]) * self.arity)
        for slot in range(self.arity):
            for place in range(tally.starts[slot], tally.starts[slot + 1]):
                matches = tally.weights[place] + tally.scratch[slot]
                others = max(everything / tally.size(slot) - matches, 0)
                tally.weights[place] = matches if self.positive else others
        return effort + 2 * self.n_valid * self.arity

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def drop_invalid_rows(self) -> cython.void:
        size = self.n_valid
        for k in range(size - 1, -1, -1):
            row = self.cells + cython.cast(i64, self.rows[k]) * self.arity
            for slot in range(self.arity):
                if row[slot] != STAR and not self.store.contains(self.scope[slot], row[slot]):
                    size -= 1
                    self.rows[k], self.rows[size] = self.rows[size], self.rows[k]
                    break
        self.store.set(cython.address(self.n_valid), size)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_row(self, tally: Tally, row: p_i64) -> cython.void:
        tuples: cython.double = 1
        slot: i32
        for slot in range(self.arity):
            if row[slot] == STAR:
                tuples = min(tuples * tally.size(slot), MANY)
        for slot in range(self.arity):
            if row[slot] == STAR:
                tally.scratch[slot] += tuples / tally.size(slot)
            else:
                tally.weights[tally.place(slot, row[slot])] += tuples

"""Densities of cardinality, estimated by proportional fitting. Linear in the domains' sizes.

Each variable draws a value with odds that all of them share. Each round scales a value's odds so
that its expected occurrences lie within their bounds. Exact if the occurrences are fixed and the
free variables have one domain.
"""

import cython
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i64
from cython.cimports.xsolve.search.heuristics.densities.counter import Counter, Tally

from xsolve.flat.constraints import Cardinality

ROUNDS = cython.declare(i32, 4)

#: `rate` is the expected occurrences among the free variables, over the odds.
Column = cython.struct(odds=cython.double, rate=cython.double, taken=cython.double)


@cython.final
@cython.cclass
class CardinalityCounter(Counter):
    low: i64  # the value of the first column
    n_columns: i64
    listed: p_i64  # by variable of occurrences: its column

    def __init__(self, store: Store, c: Cardinality) -> None:
        ends = [v for x in c.xs for v in store.bounds(x)]
        low, high = min(ends), max(ends)
        counts = {v - low: x for v, x in zip(c.values, c.counts, strict=True) if low <= v <= high}
        Counter.__init__(self, store, c.xs, list(counts.values()))
        self.low, self.n_columns = low, min(high - low + 1, 1 << 60)
        self.room, self.listed = 3 * self.n_columns, store.arena.copy_i64(list(counts))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count(self, tally: Tally) -> i64:
        columns = cython.cast(cython.pointer[Column], tally.scratch)
        n_places = tally.starts[self.n_counted]
        for k in range(self.n_columns):
            columns[k] = Column(1, 0, 0)
        for slot in range(self.n_counted):
            if tally.size(slot) == 1:
                columns[tally.values[tally.starts[slot]] - self.low].taken += 1
        for _ in range(ROUNDS):
            self.add_rates(tally, columns)
            for slot in range(self.n_counted, self.arity):
                column = columns + self.listed[slot - self.n_counted]
                least = self.store.min(self.scope[slot]) - column.taken
                most = self.store.max(self.scope[slot]) - column.taken
                if column.rate > 0:
                    column.odds = max(min(max(column.rate, least), most), 0) / column.rate
                column.rate = 0
        for place in range(n_places):
            tally.weights[place] = columns[tally.values[place] - self.low].odds
        return ROUNDS * n_places + self.n_columns

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_rates(self, tally: Tally, columns: cython.pointer[Column]) -> cython.void:
        for slot in range(self.n_counted):
            total: cython.double = 0
            for place in range(tally.starts[slot], tally.starts[slot + 1]):
                total += columns[tally.values[place] - self.low].odds
            if tally.size(slot) > 1 and total > 0:
                for place in range(tally.starts[slot], tally.starts[slot + 1]):
                    columns[tally.values[place] - self.low].rate += 1 / total

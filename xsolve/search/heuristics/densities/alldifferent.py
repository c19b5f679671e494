"""Densities of allDifferent, estimated in time linear in the sizes of the domains.

By the Bregman-Minc bound, there are at most F(d1) * ... * F(dn) solutions, where F(d) = d!^(1/d).
Taking a value multiplies the bound by F(d - 1) / F(d) for each other entry that had it. Source:
Pesant, Quimper and Zanarini, "Counting-Based Search: Branching Heuristics for Constraint
Satisfaction Problems".
"""

import cython
from cython.cimports.libc.math import exp, lgamma
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i64
from cython.cimports.xsolve.search.heuristics.densities.counter import Counter, Tally

from xsolve.flat.constraints import AllDifferent


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def shrinkage(d: i32) -> cython.double:
    """F(d - 1) / F(d)."""
    return exp(lgamma(d) / (d - 1) - lgamma(d + 1) / d) if d > 1 else 0


@cython.final
@cython.cclass
class AllDifferentCounter(Counter):
    shifts: p_i64  # by slot: from a value of its variable to a place in the scratch
    excepted: p_i64  # such places
    n_excepted: i32

    def __init__(self, store: Store, c: AllDifferent) -> None:
        Counter.__init__(self, store, c.xs)
        ends = [v + k for x, k in zip(c.xs, c.offsets, strict=True) for v in store.bounds(x)]
        low, high = min(ends), max(ends)
        self.room = min(high - low + 1, 1 << 62)
        self.shifts = store.arena.copy_i64([offset - low for offset in c.offsets])
        excepted = [v - low for v in c.excepted if low <= v <= high]
        self.excepted, self.n_excepted = store.arena.copy_i64(excepted), len(excepted)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count(self, tally: Tally) -> i64:
        # A free entry's own factor is in the product of each of its values, and so cancels.
        products = tally.scratch
        for slot in range(self.arity):
            for place in range(tally.starts[slot], tally.starts[slot + 1]):
                products[tally.values[place] + self.shifts[slot]] = 1
        for slot in range(self.arity):
            factor = shrinkage(tally.size(slot))
            for place in range(tally.starts[slot], tally.starts[slot + 1]):
                products[tally.values[place] + self.shifts[slot]] *= factor
        for slot in range(self.arity):
            for k in range(self.n_excepted):
                products[self.excepted[k]] = shrinkage(tally.size(slot))
            for place in range(tally.starts[slot], tally.starts[slot + 1]):
                tally.weights[place] = products[tally.values[place] + self.shifts[slot]]
        return tally.starts[self.arity] + 8 * self.arity

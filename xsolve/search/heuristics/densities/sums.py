"""Densities of a linear equation or inequality.

Exact, by counting over the partial sums, while slack * values is small. Otherwise the other terms
are taken to add up to a normal variable. Source: Pesant, Quimper and Zanarini, "Counting-Based
Search: Branching Heuristics for Constraint Satisfaction Problems".
"""

import cython
from cython.cimports.libc.math import erfc, exp, sqrt
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i64
from cython.cimports.xsolve.search.heuristics.densities.counter import Counter, Tally, normalise

from xsolve.flat.rows import Comparison, Linear

MAX_EXACT = cython.declare(i64, 1 << 15)


@cython.final
@cython.cclass
class SumCounter(Counter):
    coefficients: p_i64
    constant: i64
    equation: cython.bint

    def __init__(self, store: Store, row: Linear) -> None:
        Counter.__init__(self, store, list(row.terms))
        self.coefficients = store.arena.copy_i64(list(row.terms.values()))
        self.constant, self.equation = row.constant, row.op == Comparison.EQ
        self.room = 3 * MAX_EXACT

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count(self, tally: Tally) -> i64:
        slack = self.constant
        n_values: i64 = 0  # of the free variables
        for slot in range(self.arity):
            slack -= self.least(tally, slot)
            n_values += tally.size(slot) if tally.size(slot) > 1 else 0
        if slack < 0 or n_values == 0:
            return self.arity
        if slack < MAX_EXACT // n_values:
            self.count_exactly(tally, slack + 1)
            return self.arity + (slack + 1) * n_values // 2
        self.estimate(tally, slack)
        return self.arity + 4 * n_values

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def least(self, tally: Tally, slot: i32) -> i64:
        a = self.coefficients[slot]
        return a * tally.values[tally.starts[slot] if a > 0 else tally.starts[slot + 1] - 1]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def excess(self, tally: Tally, slot: i32, place: i32) -> i64:
        """Of a term over its least value."""
        return self.coefficients[slot] * tally.values[place] - self.least(tally, slot)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_exactly(self, tally: Tally, n: i64) -> cython.void:
        """A layer for each free variable, by the total excess before it, which is below n."""
        into = tally.scratch  # the ways to get there
        for s in range(n):
            into[s] = s == 0
        for slot in range(self.arity):
            if tally.size(slot) > 1:
                for s in range(n):
                    into[n + s] = 0
                for place in range(tally.starts[slot], tally.starts[slot + 1]):
                    step = self.excess(tally, slot, place)
                    for s in range(n - step):
                        into[n + s + step] += into[s]
                into += n
                normalise(into, n)
        onward, before = into, into + n  # the ways to finish
        for s in range(n):
            onward[s] = s == n - 1 or not self.equation
        for slot in range(self.arity - 1, -1, -1):
            if tally.size(slot) > 1:
                into -= n
                for s in range(n):
                    before[s] = 0
                for place in range(tally.starts[slot], tally.starts[slot + 1]):
                    step = self.excess(tally, slot, place)
                    ways: cython.double = 0
                    for s in range(n - step):
                        before[s] += onward[s + step]
                        ways += into[s] * onward[s + step]
                    tally.weights[place] = ways
                normalise(before, n)
                onward, before = before, onward

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def estimate(self, tally: Tally, slack: i64) -> cython.void:
        mean: cython.double = 0
        variance: cython.double = 0
        for slot in range(self.arity):
            own_mean, own_variance = self.moments(tally, slot)
            mean += own_mean
            variance += own_variance
        for slot in range(self.arity):
            own_mean, own_variance = self.moments(tally, slot)
            spread = sqrt(2 * max(variance - own_variance, 0.1))
            for place in range(tally.starts[slot], tally.starts[slot + 1]):
                z = (slack - self.excess(tally, slot, place) - (mean - own_mean)) / spread
                tally.weights[place] = exp(-z * z) if self.equation else erfc(-z - 0.5 / spread)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def moments(self, tally: Tally, slot: i32) -> tuple[cython.double, cython.double]:
        """The mean and the variance of a term's excess."""
        mean: cython.double = 0
        squares: cython.double = 0
        for place in range(tally.starts[slot], tally.starts[slot + 1]):
            excess: cython.double = self.excess(tally, slot, place)
            mean += excess / tally.size(slot)
            squares += excess * excess / tally.size(slot)
        return mean, squares - mean * mean

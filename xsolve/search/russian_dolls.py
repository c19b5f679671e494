"""Minimises a sum of costs on single variables and on pairs, by Russian doll search.

The *doll* k is the problem on the variables from k on. The dolls are solved from the smallest up,
each by branch and bound in the order of the variables. A node's bound is the cost so far, plus the
least that each later variable must pay to those assigned, plus the optimum of the later ones' doll.
Source: Verfaillie, Lemaître and Schiex, "Russian Doll Search for Solving Constraint Optimization
Problems".
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32, p_i64


@cython.final
@cython.cclass
class RussianDolls:
    arena: Arena
    n: i32
    width: i32  # values of each variable
    unary: p_i64  # by variable and value
    binary: p_i64  # by variable, value, later variable and its value
    optima: p_i64  # by doll, and 0 after the last

    #: The doll that is being solved, or -1 once all are.
    doll = cython.declare(i32, visibility="readonly")
    #: The least cost that it is known to have.
    best: i64
    best_values: p_i32
    effort = cython.declare(i64, visibility="readonly")

    # The branch, by depth: the variable of that number is the next to get a value.
    depth: i32
    values: p_i32
    paid: p_i64  # by the variables before it
    later: p_i64  # the least that those after it must pay to those before it
    owed: p_i64  # by depth, variable and value: what that would pay to those before the depth
    untried: p_i64  # by depth and value: its cost, or HUGE_INT once it was tried

    def __init__(self, unary: Any, binary: Any) -> None:
        """No cost is negative, and all together stay below 2^61."""
        self.arena = arena = Arena()
        self.n, self.width = unary.shape
        cells = unary.size
        self.unary, self.binary = arena.copy_i64(unary.ravel()), arena.copy_i64(binary.ravel())
        self.optima, self.paid = arena.new_i64(self.n + 1), arena.new_i64(self.n + 1)
        self.later, self.untried = arena.new_i64(self.n + 1), arena.new_i64(cells)
        self.values, self.best_values = arena.new_i32(self.n), arena.new_i32(self.n)
        self.owed = arena.new_i64((self.n + 1) * cells)
        self.doll = self.n
        self.begin_doll()

    @property
    def bound(self) -> int:
        """The optimum of the largest doll that is solved."""
        return int(self.optima[self.doll + 1])

    def solution(self) -> Any:
        """Once all the dolls are solved."""
        return np.array([self.best_values[i] for i in range(self.n)], np.int64)

    def run(self, limit: i64, effort: i64) -> bool:
        """Returns whether it is done: all dolls are solved, or `bound` has reached the limit.

        The limit may fall from one call to the next, and never rises.
        """
        end = self.effort + effort
        with cython.nogil:
            while self.doll >= 0 and self.optima[self.doll + 1] < limit and self.effort < end:
                if self.depth >= self.doll and self.best > self.optima[self.doll + 1]:
                    self.step(min(self.best, limit))
                else:
                    self.optima[self.doll] = min(self.best, limit)
                    self.begin_doll()
        return self.doll < 0 or self.optima[self.doll + 1] >= limit

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin_doll(self) -> cython.void:
        """Its first solution is the best of the doll before, with the best value for one more."""
        self.doll -= 1
        k, width, cells = self.doll, self.width, self.n * self.width
        if k < 0:
            return
        self.best = HUGE_INT
        for v in range(width):
            cost = self.optima[k + 1] + self.unary[k * width + v]
            for j in range(k + 1, self.n):
                cost += self.binary[(k * width + v) * cells + j * width + self.best_values[j]]
            if cost < self.best:
                self.best, self.best_values[k] = cost, v
        for cell in range(cells):
            self.owed[k * cells + cell] = 0
        self.paid[k] = self.later[k] = 0
        self.enter(k)
        self.effort += cells

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, k: i32) -> cython.void:
        self.depth = k
        owed = self.owed + k * self.n * self.width
        for cell in range(k * self.width, (k + 1) * self.width):
            self.untried[cell] = self.unary[cell] + owed[cell]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, limit: i64) -> cython.void:
        """Tries the cheapest value that is left at this depth, or backtracks."""
        k, width, cells = self.depth, self.width, self.n * self.width
        untried = self.untried + k * width
        v: i32 = 0
        for other in range(1, width):
            v = other if untried[other] < untried[v] else v
        paid = self.paid[k] + untried[v]
        room = limit - self.optima[k + 1] - paid
        self.effort += 1 + width // 3
        if untried[v] == HUGE_INT or self.later[k] >= room:
            self.depth -= 1
            return
        untried[v], self.values[k] = HUGE_INT, v
        if k + 1 == self.n:
            self.best = paid
            for i in range(self.doll, self.n):
                self.best_values[i] = self.values[i]
            return
        costs = self.binary + (k * width + v) * cells
        before, after = self.owed + k * cells, self.owed + (k + 1) * cells
        total: i64 = 0
        least: i64 = 0
        for j in range(self.n - 1, k, -1):
            least = HUGE_INT
            for cell in range(j * width, (j + 1) * width):
                after[cell] = before[cell] + costs[cell]
                least = min(least, after[cell])
            total += least
        self.effort += (self.n - k) * (width + 1) // 8
        if total < room:
            self.paid[k + 1], self.later[k + 1] = paid, total - least
            self.enter(k + 1)

"""What the searches on orders share: the best order, and the way to and from the flat model.

An order is a *point*, an array of n numbers. Costs are floating-point and leave out constants. They
only guide the search: a network checks each proposal and finds its true cost.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import i32, i64, p_i32
from cython.cimports.xsolve.propagators.bitsets import data_of

from xsolve.flat.atoms import Integers, View


class OrderSearch:
    def __init__(self, n: int, seed: int) -> None:
        self.arena, self.n, self.seed = Arena(), n, seed % 2**64
        self.point_array, self.best_array = np.zeros((2, n), np.int32)
        self.point = cython.cast(p_i32, self.arena.share(self.point_array))
        self.best = cython.cast(p_i32, self.arena.share(self.best_array))
        self.best_cost, self.incumbent = INFINITY, None

    # What a subclass defines

    def step(self) -> cython.void:
        """A short piece of search. It adds to `effort`, and calls `record` on feasible points."""
        self.effort += 1

    def price(self, point: p_i32) -> cython.double:
        """Infinite if the point is infeasible. It may be called between any two steps."""
        return INFINITY

    def point_of(self, solution: Integers) -> Any:
        """None if the solution does not state an order."""
        raise NotImplementedError

    def proposals(self, point: Any) -> list[dict[View, int]]:
        """Different ways to state the point, in an order that is the same for all points."""
        raise NotImplementedError

    # What a member calls

    def advance(self, effort: i64) -> int:
        """Returns the effort that it took. It stops early at its first feasible point."""
        start: i64 = self.effort
        had_none: cython.bint = self.best_cost == INFINITY
        with cython.nogil:
            while self.effort - start < effort and not (had_none and self.is_new):
                self.step()
        return self.effort - start

    def adopt(self, solution: Integers) -> bool:
        """Of the best solution that anyone has, by variable. False if it seems infeasible."""
        if (point := self.point_of(solution)) is None:
            return False
        self.incumbent = np.ascontiguousarray(point, np.int32)
        return self._consider_incumbent()

    def take(self) -> list[dict[View, int]]:
        """The proposals for its best point, if that is new."""
        is_new, self.is_new = self.is_new, False
        return self.proposals(self.best_array) if is_new else []

    def retract(self) -> None:
        """Its best point has turned out to be no better solution."""
        self.best_cost = INFINITY
        if self.incumbent is not None:
            self._consider_incumbent()

    def _consider_incumbent(self) -> bool:
        cost: cython.double = self.price(cython.cast(p_i32, data_of(self.incumbent)))
        if cost < self.best_cost:
            self.best_array[:], self.best_cost, self.is_new = self.incumbent, cost, False
        return cost < INFINITY

    # What a subclass uses

    def record(self, cost: cython.double) -> cython.void:
        if cost < self.best_cost:
            self.copy(self.point, self.best)
            self.best_cost, self.is_new = cost, True

    def copy(self, source: p_i32, target: p_i32) -> cython.void:
        memcpy(target, source, self.n * cython.sizeof(i32))

    def shuffle(self, items: p_i32, count: i32) -> cython.void:
        for k in range(1, count):
            other = self.random(k + 1)
            items[k], items[other] = items[other], items[k]

    def copy_doubles(self, values: Any) -> cython.p_double:
        cells = np.append(np.asarray(values, float).ravel(), 0.0)  # never empty
        return cython.cast(cython.p_double, self.arena.share(cells))

"""Iterated greedy on a sequence that drives a recurrence of times.

It takes a few items out, puts each back at its best position, and then moves each item in turn to
its best position until none gains. Source: Ruiz and Stützle, "A Simple and Effective Iterated
Greedy Algorithm for the Permutation Flowshop Scheduling Problem". If the cost is one time, heads
and tails price all the positions of an item in one pass, as in Taillard, "Some Efficient Heuristic
Methods for the Flow Shop Sequencing Problem". Otherwise each is priced from that position on.

A point is the item at each position. `sequence_tables.py` describes the tables.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.local.orders.search import OrderSearch
from cython.cimports.xsolve.propagators.bitsets import data_of

from xsolve.flat.atoms import Integers, View
from xsolve.local.orders.sequence_tables import SequenceTables
from xsolve.structure.orders.recurrences import Recurrence

#: It takes out from 2 to this many items.
MAX_REMOVED = cython.declare(i32, 5)
#: The temperature, as a part of the mean rise from one local optimum to the next.
HEAT = cython.declare(cython.double, 0.3)

Arc = cython.struct(source=i32, target=i32, row=i32, column=i32, table=i64, carry=i64)


@cython.final
@cython.cclass
class Staged:
    start: p_i32
    arcs: cython.pointer[Arc]


@cython.final
@cython.cclass
class IteratedGreedy(OrderSearch):
    order: object
    items: object
    cells: p_i64
    forward: Staged
    terms: Staged
    #: The cost cannot fall from one position to the next, so a sum may be given up early.
    is_monotone: cython.bint
    has_tails: cython.bint
    backward: cython.pointer[Arc]
    n_backward: i32
    middle: Staged
    crossing: Staged
    heads: p_i64
    tails: p_i64
    #: By position, with a last cell that is 0: its item, and that times the width of a table.
    columns: p_i32
    rows: p_i32

    #: The items that are still to be put back, and then those that are still to be moved.
    waiting: p_i32
    n_blanks: i32
    n_unmoved: i32
    turn: i32
    cost: cython.double  # of the point, with its violation priced
    violation: cython.double
    weight: cython.double
    current: p_i32
    current_cost: cython.double
    current_violation: cython.double
    mean_rise: cython.double

    def __init__(self, order: Recurrence, seed: int) -> None:
        tables, n = SequenceTables(order), len(order.keys)
        OrderSearch.__init__(self, n, seed)
        arena, self.order, self.items = self.arena, order, tables.items
        self.cells = arena.copy_i64(tables.cells)
        self.forward, self.terms = self.share(tables.forward), self.share(tables.terms)
        self.is_monotone = all(weight.table.min() >= 0 for _, weight in order.costs)
        self.heads, self.tails = arena.new_i64(len(order.arcs)), arena.new_i64(len(order.arcs))
        if tails := tables.tails:
            self.has_tails, self.n_backward = True, len(tails.backward)
            self.backward = cython.cast(cython.pointer[Arc], arena.share(tails.backward))
            self.middle, self.crossing = self.share(tails.middle), self.share(tails.crossing)
        self.columns, self.rows = arena.new_i32(n + 1), arena.new_i32(n + 1)
        self.current, self.current_cost, self.weight = arena.new_i32(n), INFINITY, 10
        # As Nawaz, Enscore and Ham do, it begins by inserting the largest item first.
        self.waiting = arena.copy_i32(np.argsort(tables.sizes, kind="stable"))
        self.point_array[:] = self.n_blanks = n

    @cython.cfunc
    def share(self, staged: Any) -> Staged:
        shared = Staged()
        shared.start = self.arena.copy_i32(staged.start)
        shared.arcs = cython.cast(cython.pointer[Arc], self.arena.share(staged.arcs))
        return shared

    def point_of(self, solution: Integers) -> Any:
        order: Any = self.order
        items = order.items_in(solution)
        is_valid = np.array_equal(np.sort(items), np.asarray(self.items))
        return np.searchsorted(np.asarray(self.items), items) if is_valid else None

    def proposals(self, point: Any) -> list[dict[View, int]]:
        """With its times, and else with a network to find them."""
        order: Any = self.order
        values = np.asarray(self.items)[point] + order.first
        keys = dict(zip(order.keys, values.tolist(), strict=True))
        self.price(cython.cast(p_i32, data_of(point)))
        times = {}
        for x, time in order.times.items():
            times[x] = self.heads[cython.cast(i32, time)]
        return [keys | times, keys]

    # Prices

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def place(self, position: i32, item: i32) -> cython.void:
        self.columns[position], self.rows[position] = item, item * (self.n + 1)

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def read(self, arc: cython.pointer[Arc]) -> i64:
        return self.cells[arc.table + self.rows[arc.row] + self.columns[arc.column]]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def relax(self, arcs: cython.pointer[Arc], begin: i32, end: i32, times: p_i64) -> cython.void:
        cells, rows, columns = self.cells, self.rows, self.columns
        longest: i64 = 0
        for a in range(begin, end):
            arc = arcs + a
            length = times[arc.source] + cells[arc.table + rows[arc.row] + columns[arc.column]]
            longest = times[arc.target] = max(longest + arc.carry, length)
        self.effort += 1 + 3 * (end - begin) // 4

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def run_stage(self, position: i32) -> cython.double:
        """Sets the stage's times, adds to the violation, and returns the price of its terms."""
        start = self.forward.start
        self.relax(self.forward.arcs, start[position], start[position + 1], self.heads)
        cost: cython.double = 0
        for t in range(self.terms.start[position], self.terms.start[position + 1]):
            term = self.terms.arcs + t
            amount = cython.cast(cython.double, self.heads[term.source]) * self.read(term)
            self.violation += amount * term.target
            cost += amount * self.weight if term.target else amount
            self.effort += 1
        return cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self, point: p_i32) -> cython.double:
        """With the violation priced."""
        cost: cython.double = 0
        self.violation = 0
        for position in range(self.n):
            self.place(position, point[position])
            cost += self.run_stage(position)
        return cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def price(self, point: p_i32) -> cython.double:
        cost = self.evaluate(point)
        return INFINITY if self.violation else cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def longest_path(self, position: i32) -> cython.double:
        """Given the heads before the position, and the tails after it."""
        start = self.middle.start
        self.relax(self.middle.arcs, start[position], start[position + 1], self.heads)
        start, longest = self.crossing.start, -HUGE_INT
        for a in range(start[position], start[position + 1]):
            arc = self.crossing.arcs + a
            longest = max(longest, self.heads[arc.source] + self.read(arc) + self.tails[arc.target])
        self.effort += start[position + 1] - start[position]
        return longest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def insert_best(self, first: i32) -> cython.double:
        """Moves the item that follows the blanks to its best position. Returns the new price."""
        point, n, item = self.point, self.n, self.point[first]
        for position in range(n):
            self.place(position, point[position])
        if self.has_tails:
            self.relax(self.backward, 0, self.n_backward, self.tails)
        before: cython.double = 0
        for position in range(first):
            before += self.run_stage(position)
        least, chosen = INFINITY, first
        n_tied: i32 = 0
        for position in range(first, n):
            cost: cython.double = self.longest_path(position) if self.has_tails else before
            for later in range(n if self.has_tails else position, n):
                cost += self.run_stage(later)
                if cost > least and self.is_monotone:
                    break
            n_tied = 1 if cost < least else n_tied + 1 if cost == least else n_tied
            if cost <= least and self.random(n_tied) == 0:
                least, chosen = cost, position
            if position + 1 < n:
                self.place(position, point[position + 1])
                self.place(position + 1, item)
                before += self.run_stage(position)
        for position in range(first, chosen):
            point[position] = point[position + 1]
        point[chosen] = item
        self.moves += n - first
        self.effort += 4 * n
        return least

    # Search

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bring_forward(self, item: i32, first: i32) -> cython.void:
        point, position = self.point, first
        while point[position] != item:
            position += 1
        while position > first:
            point[position] = point[position - 1]
            position -= 1
        point[first] = item

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        """One insertion."""
        if self.n_blanks:
            self.n_blanks -= 1
            self.point[self.n_blanks] = self.waiting[self.n_blanks]
            self.cost = self.insert_best(self.n_blanks)
            if self.n_blanks == 0:
                self.copy(self.point, self.waiting)
                self.shuffle(self.waiting, self.n)
                self.note_gain()
        elif self.n_unmoved:
            self.turn, self.n_unmoved = (self.turn + 1) % self.n, self.n_unmoved - 1
            self.bring_forward(self.waiting[self.turn], 0)
            if (cost := self.insert_best(0)) < self.cost:
                self.cost = cost
                self.note_gain()
        else:
            self.judge()
            self.n_blanks = min(2 + self.random(MAX_REMOVED - 1), self.n)
            for k in range(self.n_blanks):
                self.waiting[k] = self.point[k + self.random(self.n - k)]
                self.bring_forward(self.waiting[k], k)
                self.point[k] = self.n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def note_gain(self) -> cython.void:
        self.n_unmoved = self.n
        if self.cost < self.best_cost or not self.has_tails:
            self.record(self.price(self.point))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def judge(self) -> cython.void:
        """Goes on from this local optimum, from the last one, or from a better solution."""
        cost = self.evaluate(self.point)
        rise = cost - self.current_cost - self.weight * self.current_violation
        if rise > 0:
            self.mean_rise += (min(rise, 4 * self.mean_rise + 1) - self.mean_rise) / 20
        if self.accepts(rise, HEAT * self.mean_rise):
            self.copy(self.point, self.current)
            self.current_cost = cost - self.weight * self.violation
            self.current_violation = self.violation
        if self.best_cost < self.current_cost - 4 * self.mean_rise:
            self.copy(self.best, self.current)
            self.current_cost, self.current_violation = self.best_cost, 0
        self.weight = min(max(self.weight * (1.2 if self.current_violation else 0.98), 0.1), 1e9)
        self.copy(self.current, self.point)

"""Tabu search and simulated annealing on swaps, for a permutation with costs of pairs.

A table holds what each key would cost with each item, while the other keys keep theirs. It prices
a swap in constant time. Source: Taillard, "Robust Taboo Search for the Quadratic Assignment
Problem"; the restarts follow Misevičius, "An Implementation of the Iterated Tabu Search Algorithm
for the Quadratic Assignment Problem".

A point is the item of each key. Spare items belong to extra keys, which cost nothing.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, pow
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64
from cython.cimports.xsolve.local.orders.search import OrderSearch

from xsolve.flat.atoms import Integers, View
from xsolve.flat.rows import offsets
from xsolve.structure.orders.permutations import PairCosts

#: For each key: the moves after which tabu search restarts, unless it has improved meanwhile.
PATIENCE = cython.declare(i64, 50)
#: As parts of the number of keys: the greatest tenure, and the random swaps of a restart.
TENURE = cython.declare(cython.double, 0.4)
SHAKE = cython.declare(cython.double, 0.2)
#: Temperatures, as parts of the mean rise of a swap at a random point.
HOT = cython.declare(cython.double, 0.5)
COLD = cython.declare(cython.double, 0.01)
#: The passes over all swaps in the first annealing, and by what factor each has more than the last.
FIRST_PASSES = cython.declare(cython.double, 20)
GROWTH = cython.declare(cython.double, 1.6)
#: Tabu search is used if a key has a cost with at least this part of the others.
LEAST_DENSITY = 0.15

#: The cost weight * table[own item, other key's item].
Pair = cython.struct(other=i64, weight=cython.double, table=cython.p_double)


@cython.final
@cython.cclass
class SwapSearch(OrderSearch):
    order: object
    items: object
    #: By key and item. What breaks a restriction costs `forbidden`.
    own_costs: cython.p_double
    forbidden: cython.double
    pairs: cython.pointer[Pair]
    first_pair: p_i32
    #: The table of most pairs. A swap adds up their weights in `pending`, and applies them once.
    main_table: cython.p_double
    pending: cython.p_double
    change: cython.p_double

    cost: cython.double
    prices: cython.p_double  # by key and item
    present: cython.p_double  # by key: the price of its item
    #: By two keys: what their prices miss of their swap, since each takes the other to stay.
    corrections: cython.p_double

    uses_tabu: cython.bint
    tabu_until: p_i64  # by key and item
    episode_best: p_i32
    episode_cost: cython.double
    episode_end: i64
    passes: cython.double
    mean_rise: cython.double
    temperature: cython.double
    cooling: cython.double

    def __init__(self, order: PairCosts, seed: int) -> None:
        self.order, self.items = order, np.flatnonzero(order.allowed.any(axis=0))
        n = max(len(self.items), len(order.keys))
        self.items = np.resize(self.items, n)  # there are too few only if there is no solution
        OrderSearch.__init__(self, n, seed)
        self._add_costs(order, self.items)
        self.prices = self.copy_doubles(np.zeros(n * n))
        self.corrections = self.copy_doubles(np.zeros(n * n))
        self.pending, self.change = self.copy_doubles(np.zeros(n)), self.copy_doubles(np.zeros(n))
        self.present = self.copy_doubles(np.zeros(n))
        self.tabu_until, self.episode_best = self.arena.new_i64(n * n), self.arena.new_i32(n)
        self.uses_tabu = self.first_pair[n] >= LEAST_DENSITY * n * n
        self.point_array[:] = np.arange(n)
        self.shuffle(self.point, n)
        self.copy(self.point, self.episode_best)
        self.set_prices()
        rises = [abs(self.rise(k, (k + d) % n)) for k in range(n) for d in (1, n // 2)]
        self.mean_rise = np.mean([rise for rise in rises if rise < self.forbidden / 4] or [0]) + 0.1

    def _add_costs(self, order: PairCosts, items: Integers) -> None:
        n, cells = self.n, np.ix_(items, items)
        self.forbidden = 4.0 * order.magnitude + 4
        own = np.zeros((n, n))
        own[: len(order.keys)] = self.forbidden * ~order.allowed[:, items]
        pairs = []
        for weight, (keys, table) in order.costs:
            if len(keys) == 1:
                own[keys[0]] += float(weight) * table[items]
            else:
                pairs.append((keys, weight, table))
        broken: dict[int, Any] = {}
        for keys, table in order.allowed_pairs.items():
            if id(table) not in broken:
                broken[id(table)] = ~table & ~np.eye(len(table), dtype=bool)
            if broken[id(table)][cells].any():
                pairs.append((keys, self.forbidden, broken[id(table)]))
        # Each pair is listed under both its keys, and equal tables are kept once.
        numbers: dict[bytes, int] = {}
        known: dict[int, list[int]] = {}
        rows = []
        for (a, b), weight, table in pairs:
            if id(table) not in known:
                both = [each[cells].astype(float).tobytes() for each in (table, table.T)]
                known[id(table)] = [numbers.setdefault(each, len(numbers)) for each in both]
            rows += [(a, known[id(table)][0], b, weight), (b, known[id(table)][1], a, weight)]
        rows.sort()
        tables = self.copy_doubles(np.frombuffer(b"".join(numbers)))
        self.main_table = tables + cython.cast(
            i64, np.bincount([r[1] for r in rows]).argmax() * n * n
        )
        self.own_costs = self.copy_doubles(own)
        self.first_pair = self.arena.copy_i32(
            offsets(np.bincount([r[0] for r in rows], minlength=n))
        )
        size = len(rows) * cython.sizeof(Pair)
        self.pairs = cython.cast(cython.pointer[Pair], self.arena.zeros(size))
        place: i64
        number: i64
        for place, (_, number, other, weight) in enumerate(rows):
            self.pairs[place] = Pair(other, weight, tables + number * self.n * self.n)

    def point_of(self, solution: Integers) -> Any:
        order: Any = self.order
        places = {item: k for k, item in enumerate(np.asarray(self.items).tolist())}
        taken = [places.pop(item, -1) for item in order.items_in(solution).tolist()]
        return None if -1 in taken else [*taken, *places.values()]

    def proposals(self, point: Any) -> list[dict[View, int]]:
        order: Any = self.order
        values = np.asarray(self.items)[point] + order.first
        return [dict(zip(order.keys, values.tolist(), strict=False))]

    # Prices

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def price(self, point: p_i32) -> cython.double:
        cost = self.total(point)
        return cost if cost < self.forbidden / 2 else INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def total(self, point: p_i32) -> cython.double:
        n: i64 = self.n
        cost: cython.double = 0
        for key in range(n):
            cost += self.own_costs[key * n + point[key]]
            for p in range(self.first_pair[key], self.first_pair[key + 1]):
                pair = self.pairs + p
                cost += pair.weight * pair.table[point[key] * n + point[pair.other]] / 2
        return cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def set_prices(self) -> cython.void:
        n: i64 = self.n
        for cell in range(n * n):
            self.prices[cell] = self.own_costs[cell]
        for key in range(n):
            for p in range(self.first_pair[key], self.first_pair[key + 1]):
                pair = self.pairs + p
                _add(self.prices + pair.other * n, pair.weight, pair.table + self.point[key] * n, n)
        for key in range(n):
            self.set_corrections(key)
            self.present[key] = self.prices[key * n + self.point[key]]
        self.cost = self.total(self.point)
        self.effort += n * (n + self.first_pair[n]) // 4

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def set_corrections(self, key: i64) -> cython.void:
        n: i64 = self.n
        row, a = self.corrections + key * n, self.point[key]
        for p in range(self.first_pair[key], self.first_pair[key + 1]):
            row[self.pairs[p].other] = 0
        for p in range(self.first_pair[key], self.first_pair[key + 1]):
            pair = self.pairs + p
            table, b = pair.table, self.point[pair.other]
            crossed = table[a * n + b] + table[b * n + a] - table[a * n + a] - table[b * n + b]
            row[pair.other] += pair.weight * crossed
            self.corrections[pair.other * n + key] = row[pair.other]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def rise(self, a: i64, b: i64) -> cython.double:
        n: i64 = self.n
        swapped = self.prices[a * n + self.point[b]] + self.prices[b * n + self.point[a]]
        return swapped + self.corrections[a * n + b] - self.present[a] - self.present[b]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def swap(self, a: i32, b: i32) -> cython.void:
        n: i64 = self.n
        self.cost += self.rise(a, b)
        old, new = self.point[a], self.point[b]
        self.point[a], self.point[b] = new, old
        self.reprice(a, 1, old, new)
        self.reprice(b, -1, old, new)
        self.set_change(self.main_table, old, new)
        for key in range(n):
            if self.pending[key] != 0:
                _add(self.prices + key * n, self.pending[key], self.change, n)
                self.pending[key] = 0
                self.effort += n // 8
            self.present[key] = self.prices[key * n + self.point[key]]
        self.set_corrections(a)
        self.set_corrections(b)
        self.effort += n
        if self.cost < self.forbidden / 2:
            self.record(self.cost)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reprice(self, key: i32, sign: cython.double, old: i32, new: i32) -> cython.void:
        """The key's item has changed from old to new, or with sign -1 the other way."""
        n: i64 = self.n
        table = self.main_table
        for p in range(self.first_pair[key], self.first_pair[key + 1]):
            pair = self.pairs + p
            if pair.table == self.main_table:
                self.pending[pair.other] += sign * pair.weight
                continue
            if pair.table != table:
                table = pair.table
                self.set_change(table, old, new)
            _add(self.prices + pair.other * n, sign * pair.weight, self.change, n)
            self.effort += n // 4
        self.effort += 2 * (self.first_pair[key + 1] - self.first_pair[key])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def set_change(self, table: cython.p_double, old: i32, new: i32) -> cython.void:
        n: i64 = self.n
        for item in range(n):
            self.change[item] = table[new * n + item] - table[old * n + item]

    # Search

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        self.moves += 1
        if self.uses_tabu:
            if self.moves > self.episode_end:
                self.shake()
            self.take_best_swap()
        else:
            if self.moves > self.episode_end:
                self.reheat()
            self.anneal(self.moves % self.n)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take_best_swap(self) -> cython.void:
        """A swap is tabu if both keys would get back an item that they lately had."""
        n: i64 = self.n
        point, until, now = self.point, self.tabu_until, self.moves
        least: cython.double = INFINITY
        first, second = cython.cast(i64, 0), cython.cast(i64, 1)
        for a in range(n):
            for b in range(a + 1, n):
                rise = self.rise(a, b)
                if rise < least and (
                    min(until[a * n + point[b]], until[b * n + point[a]]) < now
                    or self.cost + rise < self.episode_cost
                ):
                    least, first, second = rise, a, b
        longest = 2 + cython.cast(i32, TENURE * n)
        until[first * n + point[first]] = now + 1 + self.random(longest)
        until[second * n + point[second]] = now + 1 + self.random(longest)
        self.swap(first, second)
        self.effort += n * n // 4
        if self.cost < self.episode_cost:
            self.copy(point, self.episode_best)
            self.episode_cost, self.episode_end = self.cost, now + PATIENCE * n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def shake(self) -> cython.void:
        point = self.point
        from_best: cython.bint = self.best_cost < INFINITY and self.random(4) == 0
        self.copy(self.best if from_best else self.episode_best, point)
        for _ in range(2 + self.random(1 + cython.cast(i32, 2 * SHAKE * self.n))):
            a, b = self.random(self.n), self.random(self.n)
            point[a], point[b] = point[b], point[a]
        self.set_prices()
        self.episode_cost = INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def anneal(self, a: i32) -> cython.void:
        for b in range(self.n):
            if a != b and self.accepts(self.rise(a, b), self.temperature):
                self.swap(a, b)
        self.temperature *= self.cooling
        self.effort += 3 * self.n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reheat(self) -> cython.void:
        if self.best_cost < INFINITY:
            self.copy(self.best, self.point)
            self.set_prices()
        self.passes = max(FIRST_PASSES, GROWTH * self.passes)
        self.episode_end = self.moves + cython.cast(i64, self.passes * self.n)
        self.temperature = HOT * self.mean_rise
        self.cooling = pow(COLD / HOT, 1 / (self.passes * self.n))


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _add(
    row: cython.p_double, weight: cython.double, other: cython.p_double, n: i64
) -> cython.void:
    # Two cells at a time, which the compiler turns into one vector operation.
    for k in range(0, n - 1, 2):
        row[k], row[k + 1] = row[k] + weight * other[k], row[k + 1] + weight * other[k + 1]
    if n & 1:
        row[n - 1] += weight * other[n - 1]

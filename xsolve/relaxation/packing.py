"""Rows for bins, however they are written: knapsack rows, each perhaps with a Boolean "is used".

The rows of many like bins say little more than that the total weight must fit. So the items get new
weights, the dual prices of the cutting-stock LP (Gilmore and Gomory, "A Linear Programming Approach
to the Cutting-Stock Problem"). A dynamic program finds the most that one bin holds of those, in
integers, so the new rows are valid whatever the prices.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers
from xsolve.flat.rows import offsets
from xsolve.parameters import PARAMETERS
from xsolve.relaxation.builder import Ranges
from xsolve.simplex.dual import OPTIMAL, Simplex
from xsolve.util.halting import polled

MIN_BINS = 3
MAX_ENTRIES = 100_000  # of the rows that are read
#: The weight of a whole bin, before rounding. Small numbers divide it, so simple prices stay exact.
UNIT = 720_720


class Bin(NamedTuple):
    """The columns, never negative, weigh at most the capacity, and nothing if the switch is off."""

    columns: list[int]
    weights: list[int]
    capacity: int
    #: A 0/1 column, or None.
    switch: int | None

    def row(self) -> tuple[dict[int, int], int]:
        terms = {j: weight for j, weight in zip(self.columns, self.weights, strict=True) if weight}
        if self.switch is None:
            return terms, self.capacity
        return terms | {self.switch: -self.capacity}, 0


def packing_rows(rows: Ranges, low: Integers, high: Integers) -> Ranges:
    """Rows that these constraints imply, over the same columns."""
    switches = _switches(rows, low, high)
    found: list[Bin] = []
    families: dict[int, list[Bin]] = defaultdict(list)
    for each in _bins(rows, low, high):
        if each.switch is None:
            common = set.intersection(*(switches[j] for j in each.columns))
            if common:
                each = each._replace(switch=min(common))
                found.append(each)
        if len(set(each.weights)) > 1:
            families[each.capacity].append(each)
    crowded = [bins for bins in families.values() if len(bins) >= MIN_BINS]
    demands = _demands(rows, len(low)) if crowded else []
    for bins in crowded:
        found += _reweighted(
            bins, high.tolist(), demands, PARAMETERS.packing_effort // len(crowded)
        )
    written = [each.row() for each in found]
    return Ranges.of(
        offsets([len(terms) for terms, _ in written]),
        np.array([j for terms, _ in written for j in terms], np.int32),
        np.array([a for terms, _ in written for a in terms.values()], np.int64),
        -UNBOUNDED,
        np.array([limit for _, limit in written], np.int64),
    )


def _switches(rows: Ranges, low: Integers, high: Integers) -> dict[int, set[int]]:
    """For each column, the 0/1 columns without which a row of two terms keeps it at 0."""
    pairs = rows.keep_rows(rows.sizes == 2)
    switches: dict[int, set[int]] = defaultdict(set)
    columns, coefficients = pairs.item.reshape(-1, 2), pairs.coefficient.reshape(-1, 2)
    for sign, side in (1, pairs.high), (-1, -pairs.low):
        for own in range(2):
            j, switch = columns[:, own], columns[:, 1 - own]
            chosen = (side == 0) & (sign * coefficients[:, own] > 0)
            chosen &= (
                (sign * coefficients[:, 1 - own] < 0) & (low[switch] == 0) & (high[switch] == 1)
            )
            for a, b in np.stack([j, switch], 1)[chosen][:MAX_ENTRIES].tolist():
                switches[a].add(b)
    return switches


def _bins(rows: Ranges, low: Integers, high: Integers) -> Iterator[Bin]:
    """The sides of rows in which all terms but at most one use up room."""
    for sign, sides in (1, rows.high), (-1, -rows.low):
        weights = sign * rows.coefficient
        n_items = rows.total((weights > 0) & (low[rows.item] == 0))
        n_others = rows.total(weights < 0)
        chosen = (sides < UNBOUNDED) & (n_items > 2) & (n_others <= 1)
        chosen &= n_items + n_others == rows.sizes
        chosen &= np.cumsum(chosen * rows.sizes) <= MAX_ENTRIES
        for r in polled(np.flatnonzero(chosen).tolist()):
            span = slice(rows.start[r], rows.start[r + 1])
            terms = dict(zip(rows.item[span].tolist(), weights[span].tolist(), strict=True))
            capacity, switch = int(sides[r]), None
            if n_others[r]:
                other = min(terms, key=terms.__getitem__)
                switch = other if capacity <= 0 and (low[other], high[other]) == (0, 1) else None
                capacity -= terms.pop(other) * int(high[other])
            if 0 < capacity < UNBOUNDED // 8:
                yield Bin(list(terms), list(terms.values()), capacity, switch)


def _demands(rows: Ranges, n: int) -> list[int]:
    """For each column, a guess at how many of its item all the bins must hold."""
    covering = rows.keep_rows(rows.total(rows.coefficient != 1) == 0)
    demands = np.ones(n, np.int64)
    np.maximum.at(demands, covering.item, covering.spread(covering.low))
    return list(demands.tolist())


def _reweighted(bins: list[Bin], high: list[int], demands: list[int], effort: int) -> list[Bin]:
    """The bins, all of one capacity, with weights that show them to need more room; or none."""
    supply: Counter[int] = Counter()
    demand: Counter[int] = Counter()
    for each in bins:
        own_supply: Counter[int] = Counter()
        own_demand: Counter[int] = Counter()
        for j, weight in zip(each.columns, each.weights, strict=True):
            own_supply[weight] += high[j]
            own_demand[weight] += demands[j]
        supply |= own_supply
        demand |= own_demand
    capacity = bins[0].capacity
    supply = Counter({w: min(count, capacity // w) for w, count in supply.items() if w <= capacity})
    total = sum(w * demand[w] for w in supply)
    # Bins that hold different items, or too few to take them all, make no packing problem.
    if (
        len(demand) > max(len(set(each.weights)) for each in bins)
        or total > 2 * len(bins) * capacity
    ):
        return []
    prices, most = _prices(supply, demand, capacity, effort)
    if not most or -(-sum(prices[w] * demand[w] for w in supply) // most) <= -(-total // capacity):
        return []
    return [
        Bin(each.columns, [prices.get(w, 0) for w in each.weights], most, each.switch)
        for each in bins
        if sum(high[j] for j in each.columns) < UNBOUNDED // (8 * UNIT)
    ]


def _prices(
    supply: dict[int, int], demand: dict[int, int], capacity: int, effort: int
) -> tuple[dict[int, int], int]:
    """A price for each weight, and the most that a bin can be worth; or 0 if that is too costly."""
    weights, n = list(supply), len(supply)
    lots = [(k, size) for k, weight in enumerate(weights) for size in _halves(supply[weight])]
    rounds = min(effort // (len(lots) * (capacity + 1500) + 1), 10 * n)
    if rounds < n:
        return {}, 0
    wanted = np.array([demand[weight] for weight in weights], float)
    simplex = Simplex(-wanted, np.zeros(n), np.ones(n), np.ones(n), rounds)
    best: tuple[float, dict[int, int], int] = 0, {}, 0
    for _ in polled(range(rounds)):
        if simplex.optimise(effort) != OPTIMAL:
            break
        prices = np.rint(UNIT * np.clip(simplex.solution(), 0, 1)).astype(np.int64).tolist()
        items = [(size * weights[k], size * prices[k]) for k, size in lots]
        most, taken = _best_filling(items, capacity)
        if most and (bins_needed := wanted @ prices / most) > best[0]:
            best = bins_needed, dict(zip(weights, prices, strict=True)), most
        if np.ceil(best[0] - 1e-6) >= wanted @ prices / UNIT - 1e-3:
            break
        pattern: Counter[int] = Counter()
        for place in taken:
            pattern[lots[place][0]] += lots[place][1]
        simplex.append(dict(pattern), -np.inf, 1)
    return best[1:]


def _halves(count: int) -> Iterator[int]:
    """A few numbers, whose subsets add up to every number from 0 to the count."""
    while count:
        yield count - count // 2
        count //= 2


def _best_filling(items: list[tuple[int, int]], capacity: int) -> tuple[int, list[int]]:
    """The greatest profit of a 0/1 knapsack of (weight, profit) pairs, and the items taken."""
    profits = np.zeros(capacity + 1, np.int64)
    gains = []
    for weight, profit in items:
        with_item = profits[: capacity + 1 - weight] + profit
        gains.append(with_item >= profits[weight:])
        np.maximum(profits[weight:], with_item, out=profits[weight:])
    taken, room = [], capacity
    for place in reversed(range(len(items))):
        weight = items[place][0]
        if weight <= room and gains[place][room - weight]:
            taken.append(place)
            room -= weight
    return int(profits[capacity]), taken

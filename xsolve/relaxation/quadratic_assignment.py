"""Gilmore and Lawler's bound on the costs of pairs, where some keys take distinct items.

Each key is charged half of its pairs' costs. For each item that it may take, that is at least what
the other keys would cost if they suited it alone. A linear assignment then adds up the charges.
Source: Lawler, "The Quadratic Assignment Problem".
"""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.structure.orders.permutations import PairCosts
from xsolve.util.halting import polled

#: The cost of an item that a key may not take. The other costs together stay far below it.
FORBIDDEN = 1 << 50


def pair_cost_bound(problem: PairCosts) -> int | None:
    """A bound on the sum of the objective's terms, or None if the numbers do not allow one."""
    usable = problem.allowed.any(axis=0)
    n, width = len(problem.keys), int(usable.sum())
    largest = sum(abs(weight) * int(np.abs(cost.table).max()) for weight, cost in problem.costs)
    if not n <= width <= 1000 or largest > FORBIDDEN >> 12:
        return None
    doubled, constant = np.zeros((n, width), np.int64), problem.offset
    # By matrix, whose rows are a key's items; by that key; and by the other key: the weight.
    weights: dict[bytes, dict[int, Counter[int]]] = defaultdict(lambda: defaultdict(Counter))
    for weight, (keys, table) in polled(problem.costs):
        table = table[np.ix_(*[usable] * len(keys))].astype(np.int64)
        if len(keys) == 2:
            np.fill_diagonal(table, 0)
            weights[table.tobytes()][keys[0]][keys[1]] += weight
            weights[table.T.tobytes()][keys[1]][keys[0]] += weight
        elif keys:
            doubled[keys[0]] += 2 * weight * table
        else:
            constant += weight * int(table)
    for matrix, by_key in polled(weights.items()):
        table = np.frombuffer(matrix, np.int64).reshape(width, width)
        ordered = np.sort(table[~np.eye(width, dtype=bool)].reshape(width, width - 1))
        for key, by_other in by_key.items():
            doubled[key] += _least_products(ordered, sorted(by_other.values(), reverse=True))
    least = _least_assignment(np.where(problem.allowed[:, usable], doubled, FORBIDDEN))
    return constant - (-least // 2) if least < FORBIDDEN // 2 else None


def _least_products(ordered: Integers, weights: list[int]) -> Integers:
    """For each rising row, the least sum of the falling weights times entries of their own."""
    positive, negative = [w for w in weights if w > 0], [w for w in weights if w < 0]
    zeros = [0] * (ordered.shape[1] - len(positive) - len(negative))
    return ordered @ np.array(positive + zeros + negative, np.int64)


def _least_assignment(costs: Integers) -> int:
    """Of the rows to distinct columns, by shortest augmenting paths (the Hungarian method)."""
    n, width = costs.shape
    row_price, column_price = np.zeros(n, np.int64), np.zeros(width + 1, np.int64)
    owner = np.full(width + 1, -1)  # the last column stands for the row that is being assigned
    for row in polled(range(n)):
        owner[width] = row
        column, reached = width, np.zeros(width + 1, bool)
        slack, previous = np.full(width, 1 << 62), np.zeros(width, int)
        while owner[column] >= 0:
            reached[column] = True
            reduced = costs[owner[column]] - row_price[owner[column]] - column_price[:width]
            closer = ~reached[:width] & (reduced < slack)
            slack[closer], previous[closer] = reduced[closer], column
            column = int(np.where(reached[:width], 1 << 62, slack).argmin())
            step = slack[column]
            row_price[owner[reached]] += step
            column_price[reached] -= step
            slack[~reached[:width]] -= step
        while column != width:
            owner[column], column = owner[previous[column]], previous[column]
    taken = np.flatnonzero(owner[:width] >= 0)
    return int(costs[owner[taken], taken].sum())

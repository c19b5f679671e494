"""The tables that ruin and recreate reads, made once from the routes.

Presolve may have added a constant to all the arcs that leave a node, or that enter it. So nothing
here relies on the cost of one arc, only on the differences between arcs.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import Integers, Mask
from xsolve.flat.rows import offsets
from xsolve.structure.orders.routes import Quantity, Routes

Floats = NDArray[np.float64]

MAX_NEIGHBOURS = 100
#: A node's neighbourhood reaches as far as this many nodes.
NEIGHBOURHOOD = 10
#: The weight of the steps of a quantity that the objective reads, beside that of the objective.
GUIDANCE = 0.3


def arc_costs(routes: Routes) -> tuple[Floats, float]:
    """With the price of an arc that is not allowed, which outweighs all the others."""
    forbidden = 1000.0 * (float(abs(routes.cost).max(axis=1).sum()) + len(routes))
    return np.where(routes.allowed, routes.cost, forbidden), forbidden


def guided(routes: Routes) -> Routes:
    """Routes whose arcs also cost a part of a quantity's steps, if their own costs say too little.

    Most arcs change neither a longest route nor the prizes, but short ones make room.
    """
    charged = [quantity for quantity in routes.quantities if quantity.charges]
    if charged and (charges := charged[0].charges):
        quantity, weight = charged[0], float(np.mean(charges.weights))
    elif routes.quantities and _spread(routes, routes.cost) == 0:
        quantity = max(routes.quantities, key=lambda each: _spread(routes, each.step))
        weight = max(_prize(routes), 1) / max(_spread(routes, quantity.step), 1)
    else:
        return routes
    step, inner = quantity.step.astype(float), ~quantity.is_depot
    step[np.ix_(inner, ~inner)] -= step[np.ix_(inner, ~inner)].min(axis=0)
    step[np.ix_(~inner, inner)] -= (
        step[np.ix_(~inner, inner)].min(axis=1, keepdims=True).clip(max=0)
    )
    step = np.where(routes.allowed, step.clip(0), 0)
    np.fill_diagonal(step, 0)
    return replace(routes, cost=routes.cost + GUIDANCE * weight * step)


def _extra_costs(routes: Routes, matrix: Integers) -> Floats:
    """By how much each arc to another node, depots aside, is dearer than the cheapest."""
    cost = np.where(routes.allowed & ~routes.is_depot, matrix, np.inf)
    np.fill_diagonal(cost, np.inf)
    least = cost.min(axis=1, keepdims=True)
    extra: Floats = cost - np.where(least < np.inf, least, 0)
    return extra


def _spread(routes: Routes, matrix: Integers) -> float:
    """The usual extra cost across a neighbourhood."""
    nearest = np.sort(_extra_costs(routes, matrix), axis=1)[:, :NEIGHBOURHOOD]
    return float(nearest.max(axis=1, where=nearest < np.inf, initial=0).mean())


def _prize(routes: Routes) -> float:
    """What it usually costs to leave out an optional node."""
    others = routes.allowed & ~np.eye(len(routes), dtype=bool)
    optional = routes.allowed.diagonal() & others.any(axis=1)
    least = routes.cost.min(axis=1, where=others, initial=routes.cost.max())
    return float((routes.cost.diagonal() - least)[optional].mean()) if optional.any() else 0


def capped(quantity: Quantity, caps: list[int]) -> Quantity:
    """The quantity, with the bounds that keep each term that it raises within its cap."""
    assert quantity.charges
    term, reach, depots = quantity.charges.term, quantity.charges.reach, quantity.is_depot
    excess = reach - np.array(caps)[term]
    step = np.where(depots, np.maximum(quantity.step, excess), quantity.step)
    high = np.clip(-np.median(excess, axis=1).astype(np.int64), quantity.low, quantity.high)
    return Quantity(quantity.low, high, step, depots)


def _inner_arcs(routes: Routes, quantity: Quantity) -> Mask:
    inner = ~quantity.is_depot
    return routes.allowed & np.outer(inner, inner) & ~np.eye(len(routes), dtype=bool)


def neighbourhoods(routes: Routes) -> tuple[Integers, float]:
    """Each node and its nearest; and the usual difference in cost within a neighbourhood."""
    extra = _extra_costs(routes, routes.cost)
    scale = max(_spread(routes, routes.cost), _prize(routes) / 2) or 1.0
    # Noise breaks the ties, or with no costs all nodes would have the same neighbours.
    noise = np.random.default_rng(0).random(extra.shape) * scale / 1000
    distance = np.minimum(extra, extra.T) + noise
    np.fill_diagonal(distance, -1)
    return np.argsort(distance, axis=1)[:, :MAX_NEIGHBOURS], scale


def units(routes: Routes) -> Floats:
    """For each quantity the size of a short step, and then 1 for the ties."""
    sizes = []
    for quantity in routes.quantities:
        steps = abs(quantity.step[_inner_arcs(routes, quantity)])
        sizes.append(max(float(np.quantile(steps, 0.25)), 1.0) if len(steps) else 1.0)
    return np.array([*sizes, 1.0])


def can_relieve(routes: Routes) -> Mask:
    """The nodes that reset or lower some quantity."""
    found = np.zeros(len(routes), bool)
    for quantity in routes.quantities:
        falls = (quantity.step < 0) & _inner_arcs(routes, quantity)
        # A fall that the bounds imply stands for an arc on which the quantity cannot bind.
        falls &= quantity.step > quantity.low - quantity.high[:, None]
        found |= quantity.is_depot | falls.any(axis=0) | falls.any(axis=1)
    return found


def rankings(routes: Routes) -> Integers:
    """Orders in which to insert nodes, as a rank for each. Depots always come first."""
    n, start = len(routes), int(np.argmax(routes.is_depot))
    remoteness = routes.cost[start] + routes.cost[:, start]
    keys = [np.zeros(n)] * 4 + [-remoteness] * 2 + [remoteness]
    for capacity in routes.capacities():
        keys += [-capacity.demands] * 4
    for quantity in routes.quantities:
        if len(np.unique(quantity.high)) > 2 < len(np.unique(quantity.low)):
            keys += [quantity.high - quantity.low, quantity.low, -quantity.high]
    ranks = np.array([np.unique(key, return_inverse=True)[1] for key in keys])
    return np.where(routes.is_depot, -1, ranks)


def ties(routes: Routes) -> tuple[Integers, Integers]:
    """Where each node's rows begin, and rows of (other node, quantity, sign, gap).

    A row says that sign * (the other's level - its own) >= gap, or for sign 0 that they differ.
    """
    rows = []
    for q, quantity in enumerate(routes.quantities):
        for a, b, gap in quantity.lags:
            rows += [(a, b, q, 1, gap), (b, a, q, -1, gap)]
        for a, b in quantity.apart:
            rows += [(a, b, q, 0, 0), (b, a, q, 0, 0)]
    table = np.array([*sorted(rows), (0,) * 5], np.int64)
    return offsets(np.bincount(table[:-1, 0], minlength=len(routes))), table[:, 1:]


def first_cycle(routes: Routes) -> list[int]:
    """The anchor and the depots that are required, each followed by one that may follow it."""
    is_required = ~routes.allowed.diagonal()
    cycle = [int(np.argmax(2 * is_required + routes.is_depot))]
    left = [i for i in np.flatnonzero(routes.is_depot & is_required).tolist() if i != cycle[0]]
    is_wrong = ~routes.allowed
    for quantity in routes.quantities:
        is_wrong |= quantity.step > 0
    while left:
        cycle.append(left.pop(int(np.argmin(is_wrong[cycle[-1], left]))))
    return cycle


def rearrangements(routes: Routes, tour: list[int]) -> list[list[int]]:
    """The tour, and those that a model may want instead in order to break symmetries: its routes
    sorted by their first nodes, either way, and the tour backwards."""
    starts = [k for k, node in enumerate(tour) if k == 0 or routes.is_depot[node]]
    stops = [tour[a + 1 : z] for a, z in zip(starts, [*starts[1:], len(tour)], strict=True)]
    depots = sorted(tour[k] for k in starts)

    def joined(ordered: list[list[int]]) -> list[int]:
        return list(chain(*([depot, *route] for depot, route in zip(depots, ordered, strict=True))))

    backwards = [tour[0], *tour[:0:-1]]
    return [tour, joined(stops), joined(sorted(stops)), joined(sorted(stops)[::-1]), backwards]

"""Routes as plain data: nodes on one cycle, a cost for each arc, and quantities along the way.

The routes of all the vehicles are joined into one cycle, in which each begins at a depot node. A
node that is left out is its own successor. Matrices are indexed by [node, successor].
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, Mask, View, variable_of
from xsolve.flat.constraints import Views


class Capacity(NamedTuple):
    """From one of these depots to the next, the demands add up to at most the limit."""

    is_depot: Mask
    #: By node: never negative, and 0 at a depot.
    demands: Integers
    limit: int


class Charges(NamedTuple):
    """A guess at how a quantity raises terms of the objective, such as the longest route.

    If the cycle takes the arc (i, j), term number term[i, j] is at least level[i] + reach[i, j].
    """

    #: -1 for an arc that raises none.
    term: Integers
    reach: Integers
    #: By term: its coefficient, which is positive, and its least value.
    weights: list[int]
    floors: list[int]


@dataclass(eq=False)
class Quantity:
    """A load, a time, a distance or a vehicle's number.

    Each node on the cycle can be given a *level* from `low` to `high`, so that on each arc (i, j)
    of the cycle, level[j] >= level[i] + step[i, j]. The level of a depot is 0, so a step from a
    depot is the least first level, and a step to one is the opposite of the greatest last level.
    """

    low: Integers
    high: Integers
    step: Integers
    is_depot: Mask
    #: By node, the view in which the model keeps the quantity, if it has one.
    views: dict[int, View] = field(default_factory=dict)
    #: (a, b, gap): the view of b is at least the view of a plus the gap.
    lags: list[tuple[int, int, int]] = field(default_factory=list)
    #: (a, b): the views of a and b differ, or without views their levels.
    apart: list[tuple[int, int]] = field(default_factory=list)
    charges: Charges | None = None

    def capacity(self, allowed: Mask) -> Capacity | None:
        """What the quantity implies as a load, if anything."""
        depots, others = self.is_depot, ~self.is_depot
        if not depots.any() or not others.any():
            return None
        far = 1 << 60
        step = np.where(allowed & ~np.eye(len(depots), dtype=bool), self.step, far)
        first = np.maximum(step[depots][:, others].min(axis=0), self.low[others])
        last = np.minimum(-step[others][:, depots].min(axis=1), self.high[others])
        found = []
        # A step holds the demand of the node that it leaves, or of the one that it enters.
        for leaves in (True, False):
            own = step[others][:, others].min(axis=int(leaves))
            own[own == far] = 0
            limit = int((last + own * leaves).max() - (first - own * (not leaves)).min())
            if own.min() >= 0 and own.any() and limit > 0:
                demands = np.zeros(len(depots), np.int64)
                demands[others] = own
                found.append(Capacity(depots, demands, limit))
        return max(found, key=lambda each: each.demands.sum() / each.limit, default=None)


@dataclass(eq=False)
class Routes:
    #: Every solution gives such a cycle, within `allowed` and the quantities. Otherwise the routes
    #: are a guess, which may guide a search but proves nothing.
    is_implied: bool
    #: The arcs that may be taken. The diagonal says which nodes may be left out.
    allowed: Mask
    #: The objective's terms, but for `other_terms`, add up to `offset` and the costs of the arcs.
    cost: Integers
    offset: int
    other_terms: dict[View, int]
    quantities: list[Quantity]
    #: The nodes at which routes seem to begin or end. This is always a guess.
    is_depot: Mask

    def __len__(self) -> int:
        return len(self.allowed)

    @property
    def explains_cost(self) -> bool:
        """Whether there is an objective, and arcs or charges account for all its terms."""
        charged = max((len(q.charges.weights) for q in self.quantities if q.charges), default=0)
        return charged == len(self.other_terms) and bool(charged or self.cost.any())

    def successors_in(self, solution: Sequence[int] | Integers) -> Integers:
        """The successor of each node, given a value for each variable of the flat model."""
        raise NotImplementedError

    def assignment(self, tour: Sequence[int]) -> dict[View, int] | None:
        """The values that state a cycle, given as a list of its nodes. None if none do."""
        raise NotImplementedError

    def capacities(self) -> Iterator[Capacity]:
        return filter(None, (quantity.capacity(self.allowed) for quantity in self.quantities))

    def tour_in(self, solution: Sequence[int] | Integers) -> list[int]:
        """The nodes of a solution's cycle, from the first depot. Shorter cycles are joined."""
        successors = self.successors_in(solution).tolist()
        tour: dict[int, None] = {}
        for node in np.argsort(~self.is_depot, kind="stable").tolist():
            while node not in tour and successors[node] != node:
                tour[node] = None
                node = successors[node]
        return list(tour)


@dataclass(eq=False)
class RoutesBySuccessor(Routes):
    #: The successor of node i is successors[i] - first.
    successors: Views
    first: int

    def successors_in(self, solution: Sequence[int] | Integers) -> Integers:
        return np.array([solution[variable_of(x)] for x in self.successors]) - self.first

    def assignment(self, tour: Sequence[int]) -> dict[View, int]:
        following = dict(zip(tour, [*tour[1:], *tour[:1]], strict=True))
        return {x: self.first + following.get(i, i) for i, x in enumerate(self.successors)}


@dataclass(eq=False)
class RoutesByPosition(Routes):
    """Node i is the value values[i], and a depot node for each row follows those.

    There is no depot if the last position leads back to the first.
    """

    #: For each route, the variables that hold its stops in order.
    rows: list[Views]
    values: list[int]
    #: The value of the positions after a route's last stop, if routes can be shorter than rows.
    filler: int | None

    def successors_in(self, solution: Sequence[int] | Integers) -> Integers:
        node_of = {value: node for node, value in enumerate(self.values)}
        tour = []
        for depot, row in enumerate(self.rows, len(self.values)):
            tour += [depot] if depot < len(self) else []
            tour += [node_of[v] for x in row if (v := solution[variable_of(x)]) in node_of]
        successors = np.arange(len(self))
        successors[tour] = np.roll(tour, -1)
        return successors

    def assignment(self, tour: Sequence[int]) -> dict[View, int] | None:
        if len(self) > len(self.values):
            start = tour.index(len(self.values))
            tour = [*tour[start:], *tour[:start]]
        stops: list[list[int]] = [[] for _ in self.rows]
        route = stops[0]
        for node in tour:
            if node < len(self.values):
                route.append(self.values[node])
            else:
                route = stops[node - len(self.values)]
        values: dict[View, int] = {}
        for row, route in zip(self.rows, stops, strict=True):
            if self.filler is not None:
                route += [self.filler] * (len(row) - len(route))
            if len(route) != len(row):
                return None
            values |= zip(row, route, strict=True)
        return values

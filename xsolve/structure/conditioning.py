"""Splits a cost function network into cases, in each of which all functions are on pairs.

A few *hubs*, the variables that most of the wider functions share, get each of their assignments
in turn. Source: Dechter, "Enhancement Schemes for Constraint Processing", on cutset conditioning.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.structure.cost_network import FORBIDDEN, CostNetwork, TooLargeError
from xsolve.util.halting import polled

MAX_CASES = 4096
MAX_PLACES = 1000  # variables that are not hubs, times the size of their largest domain
MAX_CELLS = 4_000_000  # of the matrices


class Case(NamedTuple):
    """No cost but the constant is negative, and no more can move to it by arc consistency."""

    #: The place of each hub's value.
    hubs: dict[int, int]
    #: The other variables, in an order for search.
    variables: list[int]
    constant: int
    #: By variable and place; and by variable, place, later variable and place.
    unary: Integers
    binary: Integers


def cases_of(network: CostNetwork) -> Cases | None:
    """None if they would be too many or too large."""
    try:
        return Cases(network)
    except TooLargeError:
        return None


class Cases:
    def __init__(self, network: CostNetwork) -> None:
        sizes = {
            x: size
            for f in network.functions
            for x, size in zip(f.scope, f.costs.shape, strict=True)
        }
        self.hubs = {x: sizes.pop(x) for x in _hubs(network, sizes)}
        self.variables = sorted(sizes)
        n, width = max(len(sizes), 1), max(sizes.values(), default=1)
        scopes = {tuple(x for x in f.scope if x in self.hubs) for f in network.functions} | {()}
        layers = sum(prod(map(self.hubs.__getitem__, scope)) for scope in scopes)
        if n * width > MAX_PLACES or layers * (n * width) ** 2 > MAX_CELLS:
            raise TooLargeError
        #: By some hubs, then by their places, two variables and their two places: a cost. That of
        #: a single variable is where it meets itself.
        self.matrices = {
            scope: np.zeros([*map(self.hubs.__getitem__, scope), n, n, width, width], np.int64)
            for scope in scopes
        }
        self.unused = (
            np.arange(width) >= np.array([sizes[x] for x in self.variables] or [1])[:, None]
        )
        self._fill(network, width)

    def _fill(self, network: CostNetwork, width: int) -> None:
        index = {x: i for i, x in enumerate(self.variables)}
        for scope, costs in polled(network.functions):
            hubs = [k for k, x in enumerate(scope) if x in self.hubs]
            others = [k for k, x in enumerate(scope) if x in index]
            matrix = self.matrices[tuple(scope[k] for k in hubs)]
            costs = costs.transpose(hubs + others)
            i, j = (index[scope[others[0]]], index[scope[others[-1]]]) if others else (0, 0)
            if len(others) == 2:
                matrix[..., i, j, : costs.shape[-2], : costs.shape[-1]] += costs
            elif others:
                matrix[..., i, i, : costs.shape[-1], 0] += costs
            else:
                matrix[..., 0, 0, :, 0] += costs[..., None]

    def __len__(self) -> int:
        return prod(self.hubs.values())

    def __iter__(self) -> Iterator[Case]:
        for places in product(*map(range, self.hubs.values())):
            hubs = dict(zip(self.hubs, places, strict=True))
            parts = (m[tuple(hubs[x] for x in scope)] for scope, m in self.matrices.items())
            yield self._case(hubs, np.minimum(sum(parts), FORBIDDEN))

    def _case(self, hubs: dict[int, int], pairs: Integers) -> Case:
        own = np.arange(len(pairs))
        unary = np.where(self.unused, FORBIDDEN, pairs[own, own, :, 0])
        pairs[own, own] = 0
        usable = ~(self.unused[:, None, :, None] | self.unused[None, :, None, :])
        for axis in (3, 2):
            least = np.where(usable, pairs, FORBIDDEN).min(axis, keepdims=True)
            pairs = np.where(usable, pairs - least, 0)
            unary += least.sum((1, 3) if axis == 3 else (0, 2))
        unary = np.minimum(unary, FORBIDDEN)
        least = unary.min(1, keepdims=True)
        pairs += pairs.transpose(1, 0, 3, 2)
        order = _order(pairs)
        variables = [self.variables[i] for i in order[: len(self.variables)]]
        binary = pairs[order][:, order].transpose(0, 2, 1, 3)
        return Case(hubs, variables, int(least.sum()), (unary - least)[order], binary)


def _hubs(network: CostNetwork, sizes: dict[int, int]) -> list[int]:
    hubs: list[int] = []
    wide = [set(scope) for scope, _ in network.functions]
    while wide := [scope for scope in wide if len(scope) > 2]:
        counts = Counter(x for scope in wide for x in scope)
        hubs.append(max(counts, key=lambda x: counts[x] / np.log(sizes[x])))
        if prod(sizes[x] for x in hubs) > MAX_CASES:
            raise TooLargeError
        wide = [scope - {hubs[-1]} for scope in wide]
    return hubs


def _order(pairs: Integers) -> list[int]:
    """Next comes the variable that is most tied to those before it.

    A pair ties its variables as far as its costs differ from the usual pair's. In a sparse network
    those are 0; in a complete one they tell no variable from another.
    """
    finite = np.where(pairs < FORBIDDEN // 2, pairs, 1)
    weights = finite.sum((2, 3)).astype(float)
    weights = np.abs(weights - np.median(weights))
    scores = weights.sum(1) / len(weights)
    order = []
    for _ in range(len(weights)):
        order.append(int(scores.argmax()))
        scores += weights[order[-1]]
        scores[order[-1]] = -np.inf
    return order

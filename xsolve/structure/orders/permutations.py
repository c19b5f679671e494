"""Variables that take distinct values, and the costs that depend on pairs of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, Mask, variable_of
from xsolve.flat.constraints import AllDifferent, Cardinality, Channel, Views
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import magnitude
from xsolve.model.domain import Domain
from xsolve.structure.orders.lookups import MAX_VALUE, Lookup, Lookups


class Distinct(NamedTuple):
    """Variables that share no value but the filler."""

    xs: Views
    filler: int | None = None


def distinct_lists(flat: FlatModel) -> Iterator[Distinct]:
    for c in flat.constraints:
        if isinstance(c, AllDifferent) and len(c.excepted) <= 1 and not any(c.offsets):
            yield Distinct(c.xs, *c.excepted)
        elif isinstance(c, Channel):
            yield Distinct(c.xs)
        elif isinstance(c, Cardinality):
            counts = zip(c.values, c.counts, strict=True)
            once = Domain.of(v for v, count in counts if flat.high[variable_of(count)] <= 1)
            if (others := values_of(flat, c.xs) - once).size <= 1:
                yield Distinct(c.xs, *others)


def values_of(flat: FlatModel, xs: Views) -> Domain:
    domains = {flat.domains[variable_of(x)] for x in xs}
    return Domain(span for domain in domains for span in domain.ranges)


def lookups_of(flat: FlatModel, distinct: Distinct) -> Lookups | None:
    """Its keys are the variables that are not fixed. None if their values are few or far apart."""
    fixed = {x for x in distinct.xs if flat.domains[variable_of(x)].size == 1}
    keys = tuple(x for x in distinct.xs if x not in fixed)
    values = values_of(flat, keys)
    if len(set(keys)) < max(len(keys), 3) or values.size < 3 or abs(values.min) > MAX_VALUE:
        return None
    if values.max - values.min >= 4 * len(distinct.xs):
        return None
    lookups = Lookups(flat, keys, values, max_keys=2)
    for value in values_of(flat, tuple(fixed)) & values:
        lookups.allowed[:, value - lookups.first] &= value == distinct.filler
    return lookups


@dataclass(eq=False)
class Permutation:
    """The keys take distinct values. *Item* v is the value `first + v`."""

    keys: Views
    first: int
    #: By key, the items that it may take; and by two keys, the pairs, where some are ruled out.
    allowed: Mask
    allowed_pairs: dict[tuple[int, ...], Mask]

    #: As for routes. A permutation is only recognised with its cost.
    explains_cost = True

    def __len__(self) -> int:
        return len(self.keys)

    def items_in(self, solution: Integers) -> Integers:
        return np.array([solution[variable_of(x)] for x in self.keys]) - self.first


@dataclass(eq=False)
class PairCosts(Permutation):
    """In every solution, the objective's terms add up to `offset` and the weighted lookups."""

    costs: list[tuple[int, Lookup]]
    offset: int
    #: No solution's lookups add up to more than this, or to less than its opposite.
    magnitude: int


def pair_costs(flat: FlatModel, lookups: Lookups) -> PairCosts | None:
    other_terms, total = lookups.split(flat.objective.terms if flat.objective else {})
    costs = [(weight, lookups.of[x]) for x, weight in total.terms.items()]
    if other_terms or not lookups.is_moderate(total) or all(len(c.keys) < 2 for _, c in costs):
        return None
    restrictions = lookups.keys, lookups.first, lookups.allowed, lookups.allowed_pairs
    return PairCosts(*restrictions, costs, total.constant, magnitude(lookups.bounds, total.terms))

"""Recognises an objective whose weights make it lexicographic, or nearly so."""

from __future__ import annotations

from collections import defaultdict
from math import gcd
from typing import NamedTuple

from xsolve.flat.atoms import View, variable_of
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Terms

#: One step of a rank must outweigh this share of the whole range of the lower ranks.
DOMINANCE = 0.5
#: The step of a rank must also be this many times that of the next. Otherwise the weights are just
#: the digits of one number, as in 4x + 2y + z.
LEAST_RATIO = 16
MAX_RANKS = 4


class Rank(NamedTuple):
    """Its share of the objective is the weight times the sum of the terms."""

    weight: int
    terms: Terms


@once_per_model
def ranks_of(flat: FlatModel) -> list[Rank]:
    """The objective's terms that are not fixed, split into ranks, the dominant one first."""
    by_size: dict[int, Terms] = defaultdict(dict)
    spans: dict[int, int] = defaultdict(int)
    for x, a in flat.objective.terms.items() if flat.objective else ():
        domain = flat.domains[variable_of(x)]
        if domain.size > 1:
            by_size[abs(a)][x] = a
            spans[abs(a)] += abs(a) * (domain.max - domain.min)
    sizes = sorted(by_size, reverse=True)
    ranks: list[Rank] = []
    terms: dict[View, int] = {}
    weight, below = 0, sum(spans.values())
    for size, following in zip(sizes, [*sizes[1:], 0], strict=False):
        terms |= by_size[size]
        weight, below = gcd(weight, size), below - spans[size]
        dominates = weight >= DOMINANCE * below and weight >= LEAST_RATIO * following
        if not following or (dominates and len(ranks) + 1 < MAX_RANKS):
            ranks.append(Rank(weight, {x: a // weight for x, a in terms.items()}))
            terms, weight = {}, 0
    return ranks


@once_per_model
def least_cost(flat: FlatModel) -> int:
    """The sum of the objective's terms, if each is at its best."""
    terms = flat.objective.terms if flat.objective else {}
    ends = {x: flat.low if a > 0 else flat.high for x, a in terms.items()}
    return sum(a * int(ends[x][variable_of(x)]) for x, a in terms.items())

"""Decompositions of the constraints that place tasks, boxes and items."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from xsolve.flatten.builder import Builder
from xsolve.flatten.decompositions.connectives import every, some, total
from xsolve.flatten.expressions import variable
from xsolve.flatten.registry import DECOMPOSITIONS
from xsolve.flatten.rewriting import meets
from xsolve.model.constraints import (
    BinLoads,
    BinPacking,
    Cumulative,
    NoOverlap,
)
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, call


@DECOMPOSITIONS.on(NoOverlap)
def _no_overlap(b: Builder, c: NoOverlap) -> Term:
    def escapes(i: int, j: int) -> Iterator[Term]:
        for origin, length, other in zip(c.origins[i], c.lengths[i], c.origins[j], strict=True):
            yield call("le", call("add", origin, length), other)
            if c.zero_ignored:
                yield call("eq", length, 0)

    pairs = combinations(range(len(c.origins)), 2)
    return every(some([*escapes(i, j), *escapes(j, i)]) for i, j in pairs)


@DECOMPOSITIONS.on(Cumulative)
def _cumulative(b: Builder, c: Cumulative) -> Term:
    """The load changes only at origins and ends, so it is enough to look there."""
    ends = [
        variable(b, call("add", origin, call("max", length, 0)))
        for origin, length in zip(c.origins, c.lengths, strict=True)
    ]
    tests: list[Term] = [meets(0, c.condition)]
    for time in (*c.origins, *ends):
        load = total(
            call("mul", height, call("and", call("le", origin, time), call("lt", time, end)))
            for origin, end, height in zip(c.origins, ends, c.heights, strict=True)
        )
        tests.append(meets(load, c.condition))
    return every(tests)


def _load(c: BinPacking | BinLoads, chosen: Term) -> Term:
    items = zip(c.bins, c.sizes, strict=True)
    return total(call("mul", size, call("eq", item, chosen)) for item, size in items)


@DECOMPOSITIONS.on(BinPacking)
def _bin_packing(b: Builder, c: BinPacking) -> Term:
    return every(meets(_load(c, item), c.condition) for item in c.bins)


@DECOMPOSITIONS.on(BinLoads)
def _bin_loads(b: Builder, c: BinLoads) -> Term:
    exists = Condition("in", Domain.between(c.start, c.start + len(c.conditions) - 1))
    tests = [meets(_load(c, k), condition) for k, condition in enumerate(c.conditions, c.start)]
    return every([*(meets(item, exists) for item in c.bins), *tests])

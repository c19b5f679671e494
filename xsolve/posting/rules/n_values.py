"""nValues."""

from __future__ import annotations

from collections import defaultdict

from xsolve.engine.atoms import EQ, Fact, negate
from xsolve.model.constraints import NValues
from xsolve.model.domain import Domain
from xsolve.model.terms import call
from xsolve.posting.builder import Builder
from xsolve.posting.counts import as_bounds, post_between
from xsolve.posting.distinct import all_values, post_distinct
from xsolve.posting.expressions import fact, linear_variable, views
from xsolve.posting.logic import any_of
from xsolve.posting.membership import membership
from xsolve.posting.registry import rule
from xsolve.propagators.n_values import AtLeastNValues, AtMostNValues

#: Up to so many (variable, value) pairs, each value gets a Boolean that says it is used.
MAX_PAIRS = 40_000
#: With more values than this, the variables are compared two by two.
MAX_VALUES = 1 << 16


@rule(NValues)
def post_n_values(b: Builder, c: NValues) -> None:
    xs = list(dict.fromkeys(views(b, c.terms)))
    entries = [(x, 0) for x in xs]
    values = all_values(b, entries)
    excepted = sorted(v for v in c.excepted if v in values)
    lower, upper = as_bounds(b, c.condition, len(xs))
    if lower and _least(b, lower) == len(xs):
        post_distinct(b, entries)
    if not 0 < values.size <= MAX_VALUES:
        post_between(b, _first_occurrences(b, xs, Domain.of(excepted)), lower, upper)
        return
    not_all_equal = lower and not upper and _is_constant(b, lower) and _least(b, lower) <= 2
    if not not_all_equal and sum(map(b.store.count, xs)) <= MAX_PAIRS:
        post_between(b, _used_values(b, xs, c.excepted), lower, upper)
    if lower:
        b.post(AtLeastNValues(b.store, xs, values, excepted, _view(b, lower)))
    if upper:
        b.post(AtMostNValues(b.store, xs, values, excepted, _view(b, upper)))


def _least(b: Builder, bound: tuple[int, int]) -> int:
    return b.store.bounds(bound[0])[0] + bound[1]


def _is_constant(b: Builder, bound: tuple[int, int]) -> bool:
    return b.store.count(bound[0]) == 1


def _view(b: Builder, bound: tuple[int, int]) -> int:
    if _is_constant(b, bound):
        return 2 * b.constant(_least(b, bound)).index
    return 2 * linear_variable(b, {bound[0]: 1}, bound[1]).index


def _used_values(b: Builder, xs: list[int], excepted: frozenset[int]) -> list[Fact]:
    takers: dict[int, list[Fact]] = defaultdict(list)
    for x in xs:
        for v in b.store.values(x):
            takers[v].append((x, EQ, v))
    return [any_of(b, facts) for v, facts in takers.items() if v not in excepted]


def _first_occurrences(b: Builder, xs: list[int], excepted: Domain) -> list[Fact]:
    """For each variable, the fact that it brings a new value."""
    variables = [b.variables[x >> 1] for x in xs]
    facts = []
    for i, x in enumerate(variables):
        repeats = [fact(b, call("eq", x, y)) for y in variables[:i]]
        facts.append(negate(any_of(b, [membership(b, x, excepted), *repeats])))
    return facts

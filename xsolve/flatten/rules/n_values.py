"""nValues."""

from __future__ import annotations

from collections import defaultdict

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import Atom, View, equals
from xsolve.flat.constraints import Views
from xsolve.flatten.builder import Builder, view
from xsolve.flatten.counts import as_bounds, require_between
from xsolve.flatten.expressions import linear_variable, reify, views
from xsolve.flatten.logic import any_of
from xsolve.flatten.membership import membership
from xsolve.flatten.registry import RULES
from xsolve.flatten.rules.alldifferent import require_distinct
from xsolve.model.constraints import NValues
from xsolve.model.domain import Domain
from xsolve.model.terms import call

#: Up to so many (variable, value) pairs, each value gets a Boolean that says it is used.
MAX_PAIRS = 40_000
#: With more values than this, the variables are compared two by two.
MAX_VALUES = 1 << 16
#: So they are with more than this, if there are fewer pairs than values.
FEW_VALUES = 512


@RULES.on(NValues)
def flatten_n_values(b: Builder, c: NValues) -> None:
    xs = tuple(dict.fromkeys(views(b, c.terms)))
    values = Domain(span for domain in set(map(b.domains.of, xs)) for span in domain.ranges)
    excepted = sorted(v for v in c.excepted if v in values)
    lower, upper = as_bounds(b, c.condition, len(xs))
    if lower and _least(b, lower) == len(xs):
        require_distinct(b, xs)
    by_pairs = not 0 < values.size <= min(MAX_VALUES, max(FEW_VALUES, len(xs) ** 2))
    not_all_equal = lower and not upper and _is_constant(b, lower) and _least(b, lower) <= 2
    if by_pairs:
        require_between(b, _first_occurrences(b, xs, Domain.of(excepted)), lower, upper)
    elif not not_all_equal and sum(map(b.domains.count, xs)) <= MAX_PAIRS:
        require_between(b, _used_values(b, xs, c.excepted), lower, upper)
    # Pairs do not see that many variables share few values.
    if lower and 0 < values.size <= MAX_VALUES:
        b.add(flat.NValues(xs, frozenset(excepted), _view(b, lower), at_most=False))
    if upper and not by_pairs:
        b.add(flat.NValues(xs, frozenset(excepted), _view(b, upper), at_most=True))


def _least(b: Builder, bound: tuple[View, int]) -> int:
    return b.domains.bounds(bound[0])[0] + bound[1]


def _is_constant(b: Builder, bound: tuple[View, int]) -> bool:
    return b.domains.count(bound[0]) == 1


def _view(b: Builder, bound: tuple[View, int]) -> View:
    if _is_constant(b, bound):
        return view(b.constant(_least(b, bound)))
    return view(linear_variable(b, {bound[0]: 1}, bound[1]))


def _used_values(b: Builder, xs: Views, excepted: frozenset[int]) -> list[Atom]:
    takers: dict[int, list[Atom]] = defaultdict(list)
    for x in xs:
        for v in b.domains.of(x):
            takers[v].append(equals(x, v))
    return [any_of(b, atoms) for v, atoms in takers.items() if v not in excepted]


def _first_occurrences(b: Builder, xs: Views, excepted: Domain) -> list[Atom]:
    """For each variable, the atom that it brings a new value."""
    variables = [b.var(x) for x in xs]
    atoms = []
    for i, x in enumerate(variables):
        repeats = [reify(b, call("eq", x, y)) for y in variables[:i]]
        atoms.append(~any_of(b, [membership(b, x, excepted), *repeats]))
    return atoms

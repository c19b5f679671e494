"""Turns a small expression into tuples, by evaluating it on its whole grid with numpy.

The members of a group mostly have one shape and the same domains, so they share one array.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from itertools import combinations, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xsolve.flatten.builder import Builder, SharedMemo, view
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.expressions import COMPARISONS
from xsolve.model.terms import Expr, Param, Term, Var

Grid = NDArray[np.int64]

#: Once this many cells have been evaluated, only tiny expressions are still tabulated.
BUDGET = 40_000_000
TINY = 256
#: What a cell counts for if it also becomes a row, or a value of a domain.
ROW_COST = 20

#: A shape and its domains.
Key = tuple[object, ...]
Result = TypeVar("Result")

_VALUES: SharedMemo[Domain, Grid] = SharedMemo()
_FUNCTIONS: SharedMemo[Key, tuple[Grid, Domain] | None] = SharedMemo()
_RELATIONS: SharedMemo[Key, tuple[Grid, bool] | None] = SharedMemo()


def grid_size(b: Builder, scope: list[Var]) -> int:
    return math.prod(b.domains.count(view(variable)) for variable in scope)


def function_table(b: Builder, term: Term, scope: list[Var]) -> tuple[Grid, Domain] | None:
    """A row (values of the scope, value of the term) per assignment, and the term's values."""

    def build(axes: list[Grid], values: Grid) -> tuple[Grid, Domain]:
        columns = np.broadcast_arrays(*axes, values)
        rows = np.stack([column.ravel() for column in columns], axis=1)
        return rows, Domain.of(values.ravel().tolist())

    return _tabulate(b, _FUNCTIONS.of(b), term, scope, build, ROW_COST)


def relation_table(b: Builder, term: Term, scope: list[Var]) -> tuple[Grid, bool] | None:
    """The supports (True) or the conflicts (False) of a constraint, whichever are fewer."""

    def build(axes: list[Grid], values: Grid) -> tuple[Grid, bool]:
        holds = values == 1
        positive = 2 * int(np.count_nonzero(holds)) <= holds.size
        ranks = np.nonzero(holds == positive)
        columns = [axis.ravel()[rank] for axis, rank in zip(axes, ranks, strict=True)]
        return np.stack(columns, axis=1), positive

    return _tabulate(b, _RELATIONS.of(b), term, scope, build, 1 if len(scope) > 1 else 4)


def _tabulate(
    b: Builder,
    known: dict[Key, Result | None],
    term: Term,
    scope: list[Var],
    build: Callable[[list[Grid], Grid], Result],
    cost_per_cell: int,
) -> Result | None:
    shape = _abstract(term, {variable: Param(i) for i, variable in enumerate(scope)})
    domains = [b.domain(variable) for variable in scope]
    key = (shape, *domains)
    if key not in known:
        sizes = [domain.size for domain in domains]
        b.tabulated += cost_per_cell * math.prod(sizes)
        if (b.tabulated > BUDGET and math.prod(sizes) > TINY) or len(scope) > 24:
            return None
        axes = list(np.ix_(*(_values(b, domain) for domain in domains)))
        try:
            known[key] = build(axes, np.broadcast_to(_evaluate(shape, axes), sizes))
        except OverflowError:
            known[key] = None
    return known[key]


def _values(b: Builder, domain: Domain) -> Grid:
    known = _VALUES.of(b)
    if domain not in known:
        known[domain] = np.fromiter(domain, np.int64)
    return known[domain]


def _abstract(term: Term, params: dict[Var, Param]) -> Term:
    if type(term) is Expr:
        return Expr(term.op, tuple([_abstract(arg, params) for arg in term.args]))
    return params[term] if type(term) is Var else term


def _evaluate(term: Term, axes: list[Grid]) -> Any:
    """Where a divisor is zero the value is arbitrary: flattening forbids those cells separately."""
    if type(term) is Param:
        return axes[term.index]
    if not isinstance(term, Expr):
        return np.array(term, np.int64)
    op, args = term
    if op == "in" or op == "notin":
        assert isinstance(args[1], Expr)
        value = _evaluate(args[0], axes)
        tests = (value == _evaluate(member, axes) for member in args[1].args)
        return (reduce(np.logical_or, tests, np.array(False)) == (op == "in")).astype(np.int64)
    operands = [_evaluate(arg, axes) for arg in args]
    if op in _GROWTH and _GROWTH[op]([int(np.abs(a).max()) for a in operands]) > MAX_MAGNITUDE:
        raise OverflowError
    return np.asarray(_OPERATORS[op](operands), np.int64)


def _divide(a: list[Any]) -> Any:
    return np.sign(a[0]) * np.sign(a[1]) * (np.abs(a[0]) // np.maximum(np.abs(a[1]), 1))


def _truths(a: list[Any]) -> Any:
    return sum((operand == 1).astype(np.int64) for operand in a)


def _all(tests: Any) -> Any:
    return reduce(np.logical_and, tests, True)


def _chained(op: str) -> Callable[[list[Any]], Any]:
    return lambda a: _all(COMPARISONS[op](x, y) for x, y in pairwise(a))


_GROWTH: dict[str, Callable[[list[int]], int]] = {
    "add": sum,
    "sub": sum,
    "dist": sum,
    "mul": lambda m: math.prod(max(1, factor) for factor in m),
    "sqr": lambda m: m[0] ** 2,
    "pow": lambda m: m[0] ** min(m[1], 64),
}

_OPERATORS: dict[str, Callable[[list[Any]], Any]] = {
    "neg": lambda a: -a[0],
    "abs": lambda a: np.abs(a[0]),
    "sqr": lambda a: a[0] * a[0],
    "add": sum,
    "sub": lambda a: a[0] - a[1],
    "mul": math.prod,
    "div": _divide,
    "mod": lambda a: a[0] - a[1] * _divide(a),
    "pow": lambda a: a[0] ** np.abs(a[1]) * ((a[1] >= 0) | (np.abs(a[0]) == 1)),
    "dist": lambda a: np.abs(a[0] - a[1]),
    "min": lambda a: reduce(np.minimum, a),
    "max": lambda a: reduce(np.maximum, a),
    **{op: _chained(op) for op in ("lt", "le", "ge", "gt", "eq")},
    "ne": lambda a: _all(x != y for x, y in combinations(a, 2)),
    "not": lambda a: a[0] != 1,
    "and": lambda a: _truths(a) == len(a),
    "or": lambda a: _truths(a) > 0,
    "xor": lambda a: _truths(a) % 2,
    "iff": lambda a: _truths(a) % len(a) == 0,
    "imp": lambda a: (a[0] != 1) | (a[1] == 1),
    "if": lambda a: np.where(a[0] == 1, a[1], a[2]),
}

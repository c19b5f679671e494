"""Tuples over variables: as domains or clauses where those say the same, else as a Table."""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import differs, equals
from xsolve.flat.constraints import Table
from xsolve.flatten.builder import Builder, SharedMemo, view
from xsolve.flatten.logic import all_of
from xsolve.flatten.membership import exclude, restrict
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.model.terms import Var

Tuples = NDArray[np.int64]
Point = tuple[int, ...]

#: Up to this many conflicts are a clause each.
FEW_CONFLICTS = 3
#: A table on up to so many variables of two values becomes clauses, if it needs only so many.
CLAUSAL_ARITY = 4
MAX_CLAUSES = 8

# Both are keyed by the id of the tuples, and hold them so that no other array takes that id.
_COLUMNS: SharedMemo[tuple[int, int], tuple[Domain | None, Tuples]] = SharedMemo()
_PRIMES: SharedMemo[tuple[object, ...], tuple[list[Point], Tuples]] = SharedMemo()


def require_table(b: Builder, scope: list[Var], tuples: Tuples, positive: bool) -> None:
    """The scope matches a row (if `positive`) or none. Variables may repeat."""
    few = 1 if positive or len(scope) == 2 else FEW_CONFLICTS
    if len(scope) == 1 and (values := column_values(b, tuples, 0)) is not None:
        (restrict if positive else exclude)(b, scope[0], values)
    elif len(tuples) <= few or len(scope) == 1:
        _require_row_by_row(b, scope, tuples, positive)
    elif (conflicts := _as_conflicts(b, scope, tuples, positive)) is not None:
        _forbid(b, scope, conflicts)
    elif all(_make_listable(b, x, tuples, c, positive) for c, x in enumerate(scope)):
        b.add(Table(tuple(map(view, scope)), tuples, positive))
    else:
        _require_row_by_row(b, scope, tuples, positive)


def _make_listable(b: Builder, x: Var, tuples: Tuples, c: int, positive: bool) -> bool:
    """Confines a wide variable to the values of its column, if the table does that."""
    if not b.domains.wide(view(x)):
        return True
    values = column_values(b, tuples, c) if positive else None
    if values is not None:
        restrict(b, x, values)
    return values is not None


def column_values(b: Builder, tuples: Tuples, c: int) -> Domain | None:
    """None if the column has a star."""
    known = _COLUMNS.of(b)
    if (id(tuples), c) not in known:
        values = set(tuples[:, c].tolist())
        known[id(tuples), c] = None if STAR in values else Domain.of(values), tuples
    return known[id(tuples), c][0]


def _require_row_by_row(b: Builder, scope: list[Var], tuples: Tuples, positive: bool) -> None:
    """As clauses, which take any domain."""
    if not positive:
        _forbid(b, scope, tuples.tolist())
        return
    matches = [
        [equals(view(x), value) for x, value in zip(scope, row, strict=True) if value != STAR]
        for row in tuples.tolist()
    ]
    if len(matches) == 1:
        for atom in matches[0]:
            b.clause([atom])
    else:
        b.clause([all_of(b, match) for match in matches])


def _forbid(b: Builder, scope: list[Var], conflicts: list[Point]) -> None:
    for row in conflicts:
        b.clause(differs(view(x), v) for x, v in zip(scope, row, strict=True) if v != STAR)


def _as_conflicts(
    b: Builder, scope: list[Var], tuples: Tuples, positive: bool
) -> list[Point] | None:
    """For a small table on variables with at most two values: a few conflicts that say the same."""
    if any(b.domains.count(view(x)) > 2 for x in scope):
        return None
    choices = tuple(tuple(b.domain(x)) for x in scope)
    if sum(len(values) > 1 for values in choices) > CLAUSAL_ARITY:
        return None
    known, key = _PRIMES.of(b), (id(tuples), positive, choices)
    if key not in known:
        stars = tuples == STAR
        points = product(*choices)
        conflicts = {p for p in points if (stars | (tuples == p)).all(axis=1).any() != positive}
        known[key] = _primes(conflicts, choices), tuples
    return known[key][0] if len(known[key][0]) <= MAX_CLAUSES else None


def _primes(level: set[Point], choices: tuple[Point, ...]) -> list[Point]:
    """The most general starred conflicts; unit propagation on them all is domain consistent."""
    free = [c for c, values in enumerate(choices) if len(values) > 1]
    primes: list[Point] = []
    while level:
        # Quine's method: two conflicts that differ in one place merge into one with a star there.
        merges = {
            (row, (*row[:c], STAR, *row[c + 1 :]))
            for row in level
            for c in free
            if row[c] != STAR and (*row[:c], sum(choices[c]) - row[c], *row[c + 1 :]) in level
        }
        primes += sorted(level - {row for row, _ in merges})
        level = {merged for _, merged in merges}
    return primes

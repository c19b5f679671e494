"""Inequalities `target >= source + gap` that a model implies, where the keys decide the gap."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    TRUE,
    Atom,
    View,
    equals,
    is_opposite,
    opposite,
    plain,
    signed,
    variable_of,
    variables_of,
)
from xsolve.flat.constraints import Maximum, Product, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRows, Comparison, Linears, Terms
from xsolve.model.constraints.tables import STAR
from xsolve.structure.orders.lookups import MAX_VALUE, NONE, STEP, Lookup, Lookups, constant

#: Stands for the number 0 as a source or a target. It indexes the last cell of an array by view.
ZERO = View(-1)


class Difference(NamedTuple):
    """target >= source + the sum of the gap's lookups. A gap of NONE says nothing."""

    source: View
    target: View
    gap: list[Lookup]
    #: The two sides are equal, and the converse is among the differences too.
    is_equation: bool = False
    #: The same, but only where the gap is not NONE.
    is_guarded_equation: bool = False

    def mirrored(self) -> Difference:
        """The same inequality, on the opposite views."""
        source, target = (x if x == ZERO else opposite(x) for x in (self.target, self.source))
        return self._replace(source=source, target=target)


def differences(
    flat: FlatModel, lookups: Lookups, rows: Linears, clauses: AtomRows
) -> Iterator[Difference]:
    """Of these rows and clauses, and of the model's maxima, products by 0 or 1, and binary tables.

    Each comes in one of its two mirrored forms.
    """
    unknown = rows.total(~lookups.is_known[variables_of(rows.view)])
    rows = rows.keep_rows((unknown > 0) & (unknown <= 2) & (rows.op != Comparison.NE))
    unknown = clauses.total(~lookups.is_known[variables_of(clauses.atoms["view"])])
    clauses = clauses.keep_rows((unknown == 1) & (clauses.sizes <= 2))
    lookups.spend(STEP * (len(rows) + len(clauses)))
    for terms, op, limit, guard, _ in rows:
        yield from _of_row(lookups, terms, limit, guard, op == Comparison.EQ)
    for atoms, _ in clauses:
        (x, operator, value), *excuse = sorted(
            atoms, key=lambda atom: bool(lookups.is_known[variable_of(atom.view)])
        )
        if operator in (GE, EQ):
            guard = ~excuse[0] if excuse else TRUE
            yield from _of_row(lookups, _terms(x, -1), -value, guard, operator == EQ)
    for c in flat.constraints:
        if isinstance(c, Maximum):
            for x in c.operands:
                if plain(x) != plain(c.result):
                    yield from _of_row(lookups, _terms(x, 1) | _terms(c.result, -1), 0)
        elif isinstance(c, Product):
            for switch, x in ((c.x, c.y), (c.y, c.x)):
                if switch in lookups.of and lookups.bounds(switch) == (0, 1) and x != c.z:
                    yield from _of_row(lookups, {x: 1, c.z: -1}, 0, equals(switch, 1), True)
                    yield from _of_row(lookups, {c.z: 1}, 0, equals(switch, 0), True)
        elif isinstance(c, Table) and c.positive and len(c.scope) == 2 == len(set(c.scope)):
            yield from _of_table(lookups, c)


def _terms(x: View, coefficient: int) -> Terms:
    return {plain(x): -coefficient if is_opposite(x) else coefficient}


def _of_row(
    lookups: Lookups, terms: Terms, limit: int, guard: Atom = TRUE, is_equation: bool = False
) -> Iterator[Difference]:
    """guard => the sum of the terms is at most the limit, or equal to it."""
    unknown, known = lookups.split(terms, -limit)
    if not unknown or not lookups.is_moderate(known):
        return
    if any(abs(a) != 1 or max(map(abs, lookups.bounds(x))) > MAX_VALUE for x, a in unknown.items()):
        return
    condition = None if guard == TRUE else lookups.truth(guard)
    if guard != TRUE and condition is None:
        return
    for sign in (1, -1) if is_equation else (1,):
        total = known.times(sign)
        whole = lookups.tabulate(total)
        if condition:
            whole = whole and lookups.combine("if", [condition, whole], _gap_if)
            if not whole:
                return
        # The views add up to at most -total. A plain one is the source, if there is one.
        views = sorted((signed(x, sign * a) for x, a in unknown.items()), key=is_opposite)
        if len(views) == 2:
            source, target = views[0], opposite(views[1])
        else:
            source, target = (ZERO, plain(views[0])) if is_opposite(views[0]) else (views[0], ZERO)
        gap = [whole] if whole else [constant(total.constant), *lookups.by_keys(total)]
        yield Difference(
            source, target, gap, is_equation and not condition, is_equation and bool(condition)
        )


def _gap_if(condition: np.ndarray, gap: np.ndarray) -> np.ndarray:
    return np.where(condition, gap, NONE)


def _of_table(lookups: Lookups, c: Table) -> Iterator[Difference]:
    """Flattening tabulates small expressions, such as `y = max(x, 7)`."""
    if any(lookups.is_known[variable_of(x)] for x in c.scope) or not len(c.tuples):
        return
    lookups.spend(len(c.tuples))
    if c.tuples.min() == STAR or abs(c.tuples).max() > MAX_VALUE:
        return
    for (source, target), (xs, ys) in ((c.scope, c.tuples.T), (c.scope[::-1], c.tuples.T[::-1])):
        yield from _of_row(lookups, {target: -1}, -int(ys.min()))
        # Only a gap that two rows attain is likely to be what the model means.
        if np.count_nonzero(ys - xs == (gap := int((ys - xs).min()))) > 1:
            yield from _of_row(lookups, {source: 1, target: -1}, -gap)

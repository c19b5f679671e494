"""Finds what clauses, tables, equations and counts say modulo 2, however they were written.

Each finder first gives the rows that are *about* parity. Given their variables, it then gives the
rows that merely *link* these to others, such as the definition of a sum.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from math import prod

import numpy as np

from xsolve.flat.atoms import (
    FALSE,
    NE,
    TRUE,
    Atom,
    AtomArray,
    Integers,
    Mask,
    View,
    are_true,
    at_least,
    is_opposite,
    negations,
    opposite,
    plain,
    unpack,
    variable_of,
    variables_of,
    view_of,
    views_of,
)
from xsolve.flat.constraints import AtMost, Table
from xsolve.flat.rows import AtomRows, Comparison, Linears
from xsolve.flatten.builder import Builder
from xsolve.flatten.tables import Tuples
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.util.halting import polled

#: An atom's being true, or a plain view's being odd.
Column = Atom | View

#: Clauses spell out a parity of up to so many atoms.
MAX_CLAUSAL = 5
#: More rows of one kind than this would not fit a matrix, and take long to list.
MAX_ROWS = 200_000
#: The same for rows with no auxiliary variable, whose elimination could have merged them.
MAX_DECLARED_ROWS = 11_000


@dataclass(eq=False)
class Row:
    """The number of its columns that hold is odd, or even."""

    odd: bool
    columns: set[Column] = field(default_factory=set)


class Finder:
    def __init__(self, b: Builder, clauses: AtomRows, linears: Linears, n_declared: int) -> None:
        self.b, self.clauses, self.n_declared = b, clauses, n_declared
        self.equations = linears.keep_rows((linears.op == Comparison.EQ) & are_true(linears.guard))
        self.has_one_parity = cache(_has_one_parity)

    def rows(self) -> list[Row]:
        slack = self._have_slack(self.equations)
        tables, counts = list(self._tables()), list(self._counts())
        rows = list(self._from_equations(slack))
        rows += [row for row in tables if len(row.columns) > 2]
        rows += [row for row, total in counts if self._skips(total)]
        for size in range(3, MAX_CLAUSAL + 1):
            rows += self._from_clauses(size)
        if not rows:
            return []
        short = [row for row in tables if len(row.columns) <= 2]
        short += self._from_clauses(2)
        columns = set().union(*(row.columns for row in rows))
        rows += [row for row in short if not columns.isdisjoint(row.columns)]
        numbers = {x for row in rows for x in row.columns if not isinstance(x, Atom)}
        rows += [row for row, total in counts if total in numbers]
        linked = self.equations.total(np.isin(self.equations.view, list(numbers))) > 0
        return rows + list(self._from_equations(linked & ~slack))

    def _row(self, odd: int, atoms: Iterable[Atom] = (), numbers: Iterable[View] = ()) -> Row:
        """The true atoms and the numbers add up to `odd`, modulo 2."""
        row, atoms = Row(bool(odd % 2)), list(atoms)
        for x in numbers:
            domain = self.b.domains.of(x)
            if domain.size > 2 and not self.has_one_parity(domain):
                row.columns ^= {x}
                continue
            row.odd ^= bool(domain.min % 2)
            if (domain.max - domain.min) % 2:
                atoms.append(at_least(x, domain.max))
        for atom in map(self.b.normal, atoms):
            if atom in (TRUE, FALSE):
                row.odd ^= atom == TRUE
            else:
                row.odd ^= _is_negative(atom)
                row.columns ^= {~atom if _is_negative(atom) else atom}
        return row

    def _skips(self, x: View) -> bool:
        """Whether a variable has several values, all odd or all even."""
        return self.b.domains.count(x) > 1 and self.has_one_parity(self.b.domains.of(x))

    def _have_slack(self, rows: Linears) -> Mask:
        """The equations in which a term moves in steps of 2 over a good part of the whole range."""
        views, places = np.unique(rows.view, return_inverse=True)
        bounds = map(self.b.domains.bounds, views.tolist())
        widths = np.array([high - low for low, high in bounds], np.float64)[places]
        skips = np.array([self._skips(x) for x in views.tolist()], bool)[places]
        sizes = np.abs(rows.coefficient)
        spans = sizes * widths
        wide = 8 * spans >= rows.spread(rows.total(spans))
        return rows.total(wide & (sizes == np.where(skips, 1, 2))) > 0

    def _from_equations(self, chosen: Mask) -> Iterator[Row]:
        if chosen.sum() <= MAX_ROWS:
            for terms, _, constant, _, _ in polled(self.equations.keep_rows(chosen)):
                yield self._row(constant, numbers=[x for x, a in terms.items() if a % 2])

    def _counts(self) -> Iterator[tuple[Row, View]]:
        """Two bounds in a row may say that a variable counts the true atoms."""
        for most, least in pairwise(self.b.constraints):
            if (
                isinstance(most, AtMost)
                and isinstance(least, AtMost)
                and self.b.domains.count(most.limit) > 1
                and least.limit == opposite(most.limit)
                and least.offset == len(most.atoms) - most.offset
                and least.atoms == tuple(self.b.normal(~atom) for atom in most.atoms)
            ):
                yield self._row(most.offset, most.atoms, [plain(most.limit)]), plain(most.limit)

    def _tables(self) -> Iterator[Row]:
        known: dict[int, tuple[int, list[Domain]] | None] = {}
        for c in polled(self.b.constraints):
            if not isinstance(c, Table):
                continue
            if id(c.tuples) not in known:
                known[id(c.tuples)] = _as_parity(c.tuples)
            if found := known[id(c.tuples)]:
                odd, values = found
                if c.positive:
                    yield self._row(odd, numbers=c.scope)
                elif not any(
                    self.b.domains.of(x) - d for x, d in zip(c.scope, values, strict=True)
                ):
                    yield self._row(1 - odd, numbers=c.scope)

    def _from_clauses(self, size: int) -> Iterator[Row]:
        """A parity takes a clause for each way to negate an odd (or even) number of its atoms."""
        clauses, needed = self.clauses.keep_rows(self.clauses.sizes == size), 1 << (size - 1)
        atoms = clauses.atoms.reshape(-1, size)
        negated = (atoms["op"] == NE) | (atoms["view"] != views_of(variables_of(atoms["view"])))
        atoms = np.where(negated, negations(clauses.atoms).reshape(-1, size), atoms)
        codes, odd = _hashes(atoms), negated.sum(axis=1) % 2
        _, kinds, counts = np.unique(
            2 * codes.sum(axis=1) + odd, return_inverse=True, return_counts=True
        )
        likely = np.flatnonzero(counts[kinds] >= needed)
        declared = (atoms["view"][likely] < view_of(self.n_declared)).all(axis=1)
        if not 0 < len(likely) <= MAX_ROWS or declared.sum() > needed * MAX_DECLARED_ROWS:
            return
        # The hashes only chose these. Each is now compared with the first of its kind.
        likely = likely[np.argsort(kinds[likely], kind="stable")]
        order = np.argsort(codes[likely], axis=1)
        atoms, negated = (np.take_along_axis(a[likely], order, 1) for a in (atoms, negated))
        _, firsts, kinds = np.unique(kinds[likely], return_index=True, return_inverse=True)
        alike = (atoms == atoms[firsts[kinds]]).all(axis=1)
        ways = np.zeros((len(firsts), 1 << size), bool)
        ways[kinds[alike], negated[alike] @ (1 << np.arange(size))] = True
        for first in polled(firsts[ways.sum(axis=1) == needed].tolist()):
            yield self._row(1 - int(odd[likely[first]]), unpack(atoms[first]))


def variable_in(column: Column) -> int:
    return variable_of(column.view if isinstance(column, Atom) else column)


def _is_negative(atom: Atom) -> bool:
    """True of just one of an atom and its negation."""
    return atom.op == NE or is_opposite(atom.view)


def _has_one_parity(domain: Domain) -> bool:
    return all(low == high and (low - domain.min) % 2 == 0 for low, high in domain.ranges)


def _hashes(atoms: AtomArray) -> Integers:
    mixed = (atoms["value"] * 0x2545F4914F6CDD1D + atoms["view"] + 1) * 0x5851F42D4C957F2D
    return mixed ^ (mixed >> 29) ^ atoms["op"]


def _as_parity(tuples: Tuples) -> tuple[int, list[Domain]] | None:
    """If these are all the tuples over their columns' values whose sums have one parity: both."""
    for rows in (tuples[:16], tuples):
        odd = rows.sum(axis=1) % 2
        if (odd != odd[0]).any():
            return None
    if (tuples == STAR).any():
        return None
    columns = [np.unique(column) for column in tuples.T]
    even_less_odd = prod(len(values) - 2 * int((values % 2).sum()) for values in columns)
    count = (prod(map(len, columns)) + (-even_less_odd if odd[0] else even_less_odd)) // 2
    if len(tuples) < count or len(np.unique(tuples, axis=0)) < count:
        return None
    return int(odd[0]), [Domain.of(values.tolist()) for values in columns]

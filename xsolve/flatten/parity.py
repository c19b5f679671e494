"""Gathers the rows modulo 2 that share variables into systems, for Gaussian elimination."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from xsolve.flat.atoms import Atom, View
from xsolve.flat.constraints import Parity
from xsolve.flatten.builder import Builder, view
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.linear import relation, require_linear
from xsolve.flatten.logic import PARITIES
from xsolve.flatten.parity_rows import Column, Finder, Row, variable_in
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.util.halting import polled

#: Bounds rows * rows * columns, which is 64 times the word operations of a first elimination.
MAX_ELIMINATION = 1 << 40


def gather_parities(b: Builder, n_declared: int) -> None:
    """The constraints that the rows came from stay, so a system is redundant."""
    rows = Finder(b, b.clauses.table(), b.linears.table(), n_declared).rows()
    partial = set(PARITIES.of(b).values())
    for system in _components(rows):
        holders = _holders(system)
        if sum(map(len, holders.values())) < len(system) + len(holders):
            continue  # With no cycle, the rows one by one deduce as much.
        inner = [
            column
            for column in holders
            if (
                column in partial if isinstance(column, Atom) else variable_in(column) >= n_declared
            )
        ]
        _eliminate(inner, holders)
        _add_system(b, system)


def _ordered(columns: set[Column]) -> list[Column]:
    return sorted(columns, key=lambda column: column if isinstance(column, Atom) else (column,))


def _holders(rows: list[Row]) -> dict[Column, list[Row]]:
    holders = defaultdict(list)
    for row in rows:
        for column in _ordered(row.columns):
            holders[column].append(row)
    return holders


def _components(rows: list[Row]) -> Iterator[list[Row]]:
    holders = _holders(rows)
    seen: set[Row] = set()
    for first in polled(rows):
        component = [] if first in seen else [first]
        seen.add(first)
        for row in component:
            for column in _ordered(row.columns):
                fresh = [other for other in holders.pop(column, ()) if other not in seen]
                seen.update(fresh)
                component += fresh
        if component:
            yield component


def _eliminate(columns: list[Column], holders: dict[Column, list[Row]]) -> None:
    """Adds up the two rows of a partial result. A row with an unknown number says nothing."""
    for column in polled(columns):
        if not 0 < len(holders[column]) <= 2:
            continue
        shorter, *longer = sorted(holders[column], key=lambda row: len(row.columns))
        if not longer and isinstance(column, Atom):
            continue
        for each in shorter.columns:
            holders[each].remove(shorter)
            for row in longer:
                (holders[each].remove if each in row.columns else holders[each].append)(row)
        for row in longer:
            row.columns ^= shorter.columns
            row.odd ^= shorter.odd
        shorter.columns, shorter.odd = set(), False


def _add_system(b: Builder, rows: list[Row]) -> None:
    if any(row.odd and not row.columns for row in rows):
        raise InconsistentError
    rows = [row for row in rows if row.columns]
    places = {column: place for place, column in enumerate(_holders(rows))}
    numbers = [x for x in places if not isinstance(x, Atom)]
    if not 0 < len(rows) ** 2 * len(places) <= MAX_ELIMINATION:
        return
    if any(4 * abs(end) > MAX_MAGNITUDE for x in numbers for end in b.domains.bounds(x)):
        return
    atoms = tuple(each if isinstance(each, Atom) else _being_odd(b, each) for each in places)
    members = tuple(tuple(sorted(places[column] for column in row.columns)) for row in rows)
    b.add(Parity(atoms, members, tuple(row.odd for row in rows)))


def _being_odd(b: Builder, x: View) -> Atom:
    low, high = b.domains.bounds(x)
    half, odd = b.new_var(Domain.between(low // 2, high // 2)), b.new_atom()
    require_linear(b, relation({x: 1, view(half): -2, odd.view: -1}, "eq", 0))
    return odd

"""Finds the lists of atoms of which each solution makes a known number true."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    AtomArray,
    View,
    are_true,
    atom_array,
    is_opposite,
    opposites,
    pack,
    variable_of,
)
from xsolve.flat.constraints import AllDifferent, Cardinality, Channel
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, concatenate
from xsolve.model.domain import Domain
from xsolve.presolve.alike import alike_rows
from xsolve.presolve.definitions import exact_counts
from xsolve.presolve.domains import Domains
from xsolve.util.halting import polled


class Exactly(NamedTuple):
    number: int
    atoms: AtomArray


def cardinalities(model: FlatModel, domains: Domains) -> Iterator[Exactly]:
    yield from _exactly_ones(model, domains)
    for c in polled(model.constraints):
        if isinstance(c, AllDifferent) and not c.excepted:
            yield from _permutation(model, c.xs, c.offsets)
        elif isinstance(c, Channel) and len(c.xs) == len(c.ys):
            yield from _permutation(model, c.xs, [0] * len(c.xs))
            yield from _permutation(model, c.ys, [0] * len(c.ys))
        elif isinstance(c, Cardinality):
            for value, count in zip(c.values, c.counts, strict=True):
                if (times := model.domains[variable_of(count)]).size == 1:
                    yield Exactly(times.min, atom_array(np.array(c.xs, np.int32), EQ, value))
    for _, c in exact_counts(model):
        if (limit := model.domains[variable_of(c.limit)]).size == 1:
            number = c.offset + (-limit.min if is_opposite(c.limit) else limit.min)
            yield Exactly(number, pack(c.atoms))
    yield from _unit_equations(model, domains)


def _exactly_ones(model: FlatModel, domains: Domains) -> Iterator[Exactly]:
    """The at-most-ones that are also clauses."""
    n = len(model.at_most_ones)
    if not n:
        return
    rows = concatenate([model.at_most_ones, model.clauses.keep_rows(model.clauses.sizes > 2)])
    for first, *_, last in alike_rows(rows, [domains.names(rows.atoms)]):
        if first < n <= last:
            yield Exactly(1, rows.atoms[rows.start[first] : rows.start[first + 1]])


def _permutation(model: FlatModel, xs: Sequence[View], offsets: Sequence[int]) -> Iterator[Exactly]:
    """Distinct entries that have no more values than there are entries take each value once."""
    entries = {(model.domains[variable_of(x)], k) for x, k in zip(xs, offsets, strict=True)}
    values = Domain((low + k, high + k) for domain, k in entries for low, high in domain.ranges)
    if values.size == len(xs):
        views, shifts = np.array(xs, np.int32), np.array(offsets, np.int64)
        for value in values:
            yield Exactly(1, atom_array(views, EQ, value - shifts))


def _unit_equations(model: FlatModel, domains: Domains) -> Iterator[Exactly]:
    """The equations whose every term has two consecutive values."""
    rows = model.linears
    least, greatest = rows.term_bounds(domains.low, domains.high)
    unit = rows.total(greatest - least != 1) == 0
    chosen = unit & (rows.op == Comparison.EQ) & are_true(rows.guard)
    atoms = atom_array(opposites(rows.view, rows.coefficient < 0), GE, greatest)
    numbers = rows.constant - rows.total(least)
    for r in np.flatnonzero(chosen).tolist():
        yield Exactly(int(numbers[r]), atoms[rows.start[r] : rows.start[r + 1]])

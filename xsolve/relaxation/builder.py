"""Collects rows over quantities, and turns them into a matrix over columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Atom, AtomArray, Integers, View, pack, variable_of
from xsolve.flat.constraints import Automaton
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Rows, concatenate, offsets
from xsolve.model.domain import Domain
from xsolve.relaxation.columns import Canon, hidden, numbered
from xsolve.relaxation.prospect import MAX_ENTRIES
from xsolve.structure.orders.routes import Capacity

#: A row whose terms and sides could add up to more is left out. Rewritten over columns, a row
#: grows at most threefold, so it stays exact in 64 bits.
MAX_MAGNITUDE = 1 << 60
MAX_HIDDEN = 20_000

Sum = list[tuple[Atom, int]]


class Step(NamedTuple):
    """The path that accepts the automaton's word takes this arc. If several paths do, any one."""

    automaton: Automaton
    position: int
    arc: tuple[int, int, int]


#: What a hidden column stands for: a step, or the conjunction of some atoms.
Meaning = Step | Sequence[Atom]


@dataclass(frozen=True, eq=False)
class Ranges(Rows):
    """low <= sum of coefficient * item <= high. A missing side is UNBOUNDED in magnitude."""

    BY_ENTRY = ("item", "coefficient")
    BY_ROW = ("origin", "low", "high")

    #: A quantity while the relaxation is built, and at last the number of a column.
    item: Any
    coefficient: Integers
    low: Integers
    high: Integers

    @staticmethod
    def of(start: Any, item: Any, coefficient: Any, low: Any, high: Any) -> Ranges:
        """A coefficient or a side may be one number for all."""
        rows = np.zeros(len(start) - 1, np.int64)
        entries = np.zeros(len(item), np.int64) + coefficient
        return Ranges(start, rows.astype(np.int32), item, entries, rows + low, rows + high)

    def shifted(self, amounts: Integers) -> Ranges:
        low = np.where(self.low > -UNBOUNDED, self.low + amounts, self.low)
        high = np.where(self.high < UNBOUNDED, self.high + amounts, self.high)
        return replace(self, low=low, high=high)


class Builder:
    def __init__(self, flat: FlatModel) -> None:
        self.flat, self.canon = flat, Canon(flat.domains)
        self.room = MAX_ENTRIES
        #: By hidden column.
        self.meanings: list[Meaning] = []
        #: By plain view: lists of (selector, value), of which the one true selector gives x.
        self.selections: dict[View, list[Sum]] = {}
        #: For each circuit, by node and node: the atom of the arc.
        self.circuits: list[AtomArray] = []
        #: Of the first circuit.
        self.capacities: list[Capacity] = []
        #: Pairs of plain views, each with more than two values: one, and its square.
        self.squares: list[tuple[View, View]] = []
        self._tables: list[Ranges] = []
        self._rows: list[tuple[Sum, int, int]] = []

    def domain(self, x: View) -> Domain:
        """Of a plain view."""
        return self.flat.domains[variable_of(x)]

    def bounds(self, x: View) -> tuple[int, int]:
        domain = self.domain(x)
        return (-domain.max, -domain.min) if x & 1 else (domain.min, domain.max)

    def affords(self, entries: int) -> bool:
        return entries <= self.room

    def new_hidden(self, meaning: Meaning) -> Atom:
        self.meanings.append(meaning)
        return hidden(len(self.meanings) - 1)

    def add(self, terms: Iterable[tuple[Atom, int]], low: int | None, high: int | None) -> None:
        """low <= sum of coefficient * quantity <= high. A quantity may repeat."""
        row = list(terms)
        self.room -= len(row)
        if max(abs(low or 0), abs(high or 0), *(abs(a) for _, a in row)) < MAX_MAGNITUDE:
            sides = -UNBOUNDED if low is None else low, UNBOUNDED if high is None else high
            self._rows.append((row, *sides))

    def add_table(self, table: Ranges) -> None:
        self._tables.append(self.over_columns(table))

    def over_columns(self, table: Ranges) -> Ranges:
        low, high = self.canon.bounds(table.item)
        sizes = np.abs(table.coefficient).astype(float) * np.maximum(np.maximum(-low, high), 1)
        sides = np.abs([table.low, table.high])
        sides[[table.low == -UNBOUNDED, table.high == UNBOUNDED]] = 0
        table = table.keep_rows(table.total(sizes) + sides.max(axis=0) < MAX_MAGNITUDE)
        column, factor, offset = self.canon.of(table.item)
        table = table.shifted(-table.total(table.coefficient * offset))
        table = replace(table, item=column, coefficient=table.coefficient * factor)
        return table.keep_entries(table.coefficient != 0)

    def rows(self) -> Ranges:
        """All that were added so far, over columns."""
        written, self._rows = self._rows, []
        terms = [term for row, _, _ in written for term in row]
        start = offsets([len(row) for row, _, _ in written])
        coefficients = np.array([a for _, a in terms], np.int64)
        sides = np.array([row[1:] for row in written], np.int64).reshape(-1, 2).T
        self.add_table(Ranges.of(start, pack(item for item, _ in terms), coefficients, *sides))
        self._tables = [concatenate(self._tables)]
        return self._tables[0]


def as_matrix(table: Ranges) -> tuple[AtomArray, Ranges]:
    """The columns, and the rows over their numbers, with each column at most once in a row."""
    columns, numbers = numbered(table.item)
    keys = table.spread(np.arange(len(table))) << 32 | numbers
    order = np.argsort(keys, kind="stable")
    first = np.diff(keys[order], prepend=-1) != 0
    sums = np.zeros(len(keys), np.int64)
    if len(keys):
        sums[first] = np.add.reduceat(table.coefficient[order], np.flatnonzero(first))
    return columns, replace(table, item=numbers[order], coefficient=sums).keep_entries(sums != 0)

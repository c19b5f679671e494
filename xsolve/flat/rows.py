"""The constraints that come by the million, as numpy columns.

Row r has the entries from `start[r]` up to `start[r + 1]`. A table is never changed in place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import (
    TRUE,
    Atom,
    AtomArray,
    Integers,
    Mask,
    View,
    pack,
    unpack,
    variables_of,
)

#: A coefficient, never 0, for each of some plain views.
Terms: TypeAlias = dict[View, int]
#: The origin of a constraint that comes from the objective, or from no single constraint.
NO_ORIGIN = -1

SomeRows = TypeVar("SomeRows", bound="Rows")


def extent(bounds: Callable[[View], tuple[int, int]], terms: Terms) -> tuple[int, int]:
    """The least and the greatest value of a sum, by the bounds of its variables."""
    least = greatest = 0
    for x, a in terms.items():
        low, high = bounds(x)
        least += a * (low if a > 0 else high)
        greatest += a * (high if a > 0 else low)
    return least, greatest


def magnitude(bounds: Callable[[View], tuple[int, int]], terms: Terms) -> int:
    """What no coefficient and no partial sum exceeds."""
    total = 0
    for x, a in terms.items():
        low, high = bounds(x)
        total += abs(a) * max(-low, high, 1)
    return total


@dataclass(frozen=True, eq=False)
class Rows:
    #: The names of the columns with one item for each entry, and for each row.
    BY_ENTRY: ClassVar[tuple[str, ...]]
    BY_ROW: ClassVar[tuple[str, ...]]

    start: NDArray[np.int64]
    #: The number of the instance's constraint that each row came from.
    origin: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.origin)

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.start)

    def spread(self, by_row: NDArray[Any]) -> NDArray[Any]:
        """For each entry, the item of its row."""
        return np.repeat(by_row, self.sizes)

    def reduce(self, operation: np.ufunc, by_entry: NDArray[Any], empty: int = 0) -> NDArray[Any]:
        """For each row, the operation over the items of its entries."""
        results = np.full(len(self), empty, np.result_type(by_entry, np.int64))
        filled = self.sizes > 0
        results[filled] = operation.reduceat(by_entry, self.start[:-1][filled], dtype=results.dtype)
        return results

    def total(self, by_entry: NDArray[Any]) -> NDArray[Any]:
        return self.reduce(np.add, by_entry)

    def slice(self: SomeRows, first: int, stop: int) -> SomeRows:
        """The rows from `first` up to `stop`, in the same memory."""
        start = self.start[first : stop + 1]
        columns = {name: getattr(self, name)[start[0] : start[-1]] for name in self.BY_ENTRY}
        columns |= {name: getattr(self, name)[first:stop] for name in self.BY_ROW}
        return replace(self, start=start - start[0], **columns)

    def keep_rows(self: SomeRows, kept: Mask) -> SomeRows:
        if kept.all():
            return self
        entries = self.spread(kept)
        columns = {name: getattr(self, name)[entries] for name in self.BY_ENTRY}
        columns |= {name: getattr(self, name)[kept] for name in self.BY_ROW}
        return replace(self, start=offsets(self.sizes[kept]), **columns)

    def take(self: SomeRows, rows: Integers) -> SomeRows:
        """The rows with these numbers, in that order."""
        start = offsets(self.sizes[rows])
        entries = np.arange(start[-1]) + np.repeat(self.start[rows] - start[:-1], self.sizes[rows])
        columns = {name: getattr(self, name)[entries] for name in self.BY_ENTRY}
        columns |= {name: getattr(self, name)[rows] for name in self.BY_ROW}
        return replace(self, start=start, **columns)

    def keep_entries(self: SomeRows, kept: Mask) -> SomeRows:
        if kept.all():
            return self
        columns = {name: getattr(self, name)[kept] for name in self.BY_ENTRY}
        return replace(self, start=offsets(self.total(kept)), **columns)


def concatenate(tables: Sequence[SomeRows]) -> SomeRows:
    """The rows of one or more tables of one kind, in order."""
    first, *others = [table for table in tables if len(table)] or tables[:1]
    if not others:
        return first
    names = first.BY_ENTRY + first.BY_ROW
    columns = {name: np.concatenate([getattr(t, name) for t in (first, *others)]) for name in names}
    return replace(first, start=offsets(np.concatenate([t.sizes for t in tables])), **columns)


def offsets(sizes: Integers | Sequence[int]) -> NDArray[np.int64]:
    """The `start` of rows of these sizes."""
    start = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=start[1:], dtype=np.int64)
    return start


class AtomRow(NamedTuple):
    atoms: Sequence[Atom]
    origin: int = NO_ORIGIN


@dataclass(frozen=True, eq=False)
class AtomRows(Rows):
    """Lists of atoms: clauses, or at-most-ones. A guard on a clause is one more of its atoms."""

    BY_ENTRY = ("atoms",)
    BY_ROW = ("origin",)

    atoms: AtomArray

    @staticmethod
    def of(rows: Sequence[AtomRow]) -> AtomRows:
        return AtomRows(
            offsets([len(row.atoms) for row in rows]),
            np.array([row.origin for row in rows], np.int32),
            pack(chain.from_iterable(row.atoms for row in rows)),
        )

    def __iter__(self) -> Iterator[AtomRow]:
        atoms = unpack(self.atoms)
        for (a, z), origin in zip(pairwise(self.start.tolist()), self.origin.tolist(), strict=True):
            yield AtomRow(atoms[a:z], origin)


class Comparison(IntEnum):
    LE = 0
    EQ = 1
    NE = 2


class Linear(NamedTuple):
    """guard => (sum of the terms) op constant."""

    terms: Terms
    op: Comparison
    constant: int
    guard: Atom = TRUE
    origin: int = NO_ORIGIN


@dataclass(frozen=True, eq=False)
class Linears(Rows):
    """Rows of `Linear`. No variable stands twice in a row.

    In each, |constant| + the sum of |coefficient| * max(1, |value|) is below 2^62 for all values
    of the domains. So its sums, and the difference of any two, are exact in 64 bits.
    """

    BY_ENTRY = ("view", "coefficient")
    BY_ROW = ("origin", "op", "constant", "guard")

    view: NDArray[np.int32]
    coefficient: NDArray[np.int64]
    op: NDArray[np.int8]
    constant: NDArray[np.int64]
    guard: AtomArray

    @staticmethod
    def of(rows: Sequence[Linear]) -> Linears:
        return Linears(
            offsets([len(row.terms) for row in rows]),
            np.array([row.origin for row in rows], np.int32),
            np.fromiter(chain.from_iterable(row.terms for row in rows), np.int32),
            np.fromiter(chain.from_iterable(row.terms.values() for row in rows), np.int64),
            np.array([row.op for row in rows], np.int8),
            np.array([row.constant for row in rows], np.int64),
            pack(row.guard for row in rows),
        )

    def __iter__(self) -> Iterator[Linear]:
        views, coefficients = self.view.tolist(), self.coefficient.tolist()
        ops = list(Comparison)
        columns = self.op.tolist(), self.constant.tolist(), unpack(self.guard), self.origin.tolist()
        spans = pairwise(self.start.tolist())
        for (a, z), op, constant, guard, origin in zip(spans, *columns, strict=True):
            terms = dict(zip(views[a:z], coefficients[a:z], strict=True))
            yield Linear(terms, ops[op], constant, guard, origin)

    def term_bounds(self, low: Integers, high: Integers) -> tuple[Integers, Integers]:
        """The least and the greatest value of each entry, given the variables' bounds."""
        variables = variables_of(self.view)
        ends = self.coefficient * low[variables], self.coefficient * high[variables]
        return np.minimum(*ends), np.maximum(*ends)

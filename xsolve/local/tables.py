"""Reads a table as a grid, with a cell for each combination of values, if that is small enough."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, View, variable_of
from xsolve.flat.constraints import Table
from xsolve.flat.model import FlatModel
from xsolve.local.functions import Grid
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain

MAX_CELLS = 1 << 20  # of one grid
MAX_TOTAL = 1 << 23
MAX_SPAN = 1 << 16  # of an axis
#: A table is read as a function only if it has a value for this share of the cells.
LEAST_COVER = 0.45


class Column(NamedTuple):
    """A column as a function of the others."""

    place: int
    grid: Grid
    values: Domain


class Grids:
    """Tables with the same tuples on like domains share their grids."""

    def __init__(self, flat: FlatModel) -> None:
        self.flat, self.room = flat, MAX_TOTAL
        self._columns: dict[tuple[object, ...], Column | None] = {}
        self._distances: dict[tuple[object, ...], Grid | None] = {}

    def function(self, c: Table) -> Column | None:
        """It tries the last variable to have been made, and the last column."""
        free = [k for k, x in enumerate(c.scope) if self.flat.domains[variable_of(x)].size > 1]
        if not c.positive or len(free) < 2 or len(c.tuples) > MAX_CELLS:
            return None
        for place in dict.fromkeys([max(free, key=c.scope.__getitem__), free[-1]]):
            axes = self._axes(c.scope[:place] + c.scope[place + 1 :])
            key = (id(c.tuples), place, *axes)
            if key not in self._columns:
                self._columns[key] = self._column(c.tuples, place, axes)
            if self._columns[key]:
                return self._columns[key]
        return None

    def distances(self, c: Table) -> Grid | None:
        """Each cell has the fewest variables to change in order to satisfy the table."""
        axes = self._axes(c.scope)
        key = (id(c.tuples), c.positive, *axes)
        if key not in self._distances:
            self._distances[key] = None
            if found := self._cells(c.tuples, axes):
                # Fixed variables get no dimension, since numpy allows only so many.
                shape = [axis.size for axis in axes if axis.size > 1] or [1]
                cells = np.full(shape, len(shape) * c.positive, np.int8)
                cells.flat[found[1]] = not c.positive
                for k in range(len(shape) * c.positive):
                    np.minimum(cells, cells.min(k, keepdims=True) + 1, out=cells)
                self._distances[key] = self._grid(axes, cells.astype(np.int64))
        return self._distances[key]

    def _axes(self, views: Sequence[View]) -> list[Domain]:
        """The initial domains are more often alike, so they serve if they are not much larger."""
        now = [self.flat.domains[variable_of(x)] for x in views]
        first = [self.flat.initial_domains[variable_of(x)] for x in views]
        return (
            [
                a if b.size <= a.size <= 1.5 * b.size and not b - a else b
                for a, b in zip(first, now, strict=True)
            ]
            if now != first
            else now
        )

    def _column(self, tuples: Integers, place: int, axes: list[Domain]) -> Column | None:
        found = self._cells(np.delete(tuples, place, 1), axes)
        size = prod(axis.size for axis in axes)
        if not found or len(found[0]) < LEAST_COVER * size:
            return None
        values = tuples[found[0], place]
        cells = np.full(size, STAR)
        cells[found[1]] = values
        if (
            (values == STAR).any()
            or np.abs(values).max() >> 60
            or (cells[found[1]] != values).any()
        ):
            return None
        if np.count_nonzero(cells != STAR) < LEAST_COVER * size:
            return None
        return Column(place, self._grid(axes, cells), Domain.of(np.unique(values).tolist()))

    def _grid(self, axes: list[Domain], cells: Integers) -> Grid:
        self.room -= cells.size + sum(axis.max - axis.min for axis in axes)
        return Grid([np.fromiter(axis, np.int64) for axis in axes], cells)

    def _cells(self, tuples: Integers, axes: list[Domain]) -> tuple[Integers, Integers] | None:
        """Each tuple's number with each cell that it matches; None if that is too many."""
        if prod(axis.size for axis in axes) > min(MAX_CELLS, self.room) or len(tuples) > MAX_CELLS:
            return None
        if not axes or any(axis.max - axis.min > MAX_SPAN for axis in axes):
            return None
        rows, cells = np.arange(len(tuples)), np.zeros(len(tuples), np.int64)
        for k, axis in enumerate(axes):
            values, column = np.fromiter(axis, np.int64), tuples[rows, k]
            ranks = np.minimum(np.searchsorted(values, column), axis.size - 1)
            known, starred = values[ranks] == column, column == STAR
            if starred.sum() * axis.size > 2 * MAX_CELLS:
                return None
            rows = np.concatenate([rows[known], np.repeat(rows[starred], axis.size)])
            spread = np.add.outer(cells[starred] * axis.size, np.arange(axis.size))
            cells = np.concatenate([cells[known] * axis.size + ranks[known], spread.ravel()])
        return rows, cells

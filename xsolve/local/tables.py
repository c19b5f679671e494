"""Reads a table as a grid, with a cell for each combination of values, if that is small enough; or
as a decision diagram, if that shows its last columns to be functions of the others."""

from __future__ import annotations

import weakref
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, View, variable_of, view_of
from xsolve.flat.constraints import AllDifferent, Automaton, Table
from xsolve.flatten.trie import TERMINAL, reduced_trie
from xsolve.local.builder import GraphBuilder
from xsolve.local.functions import Diagram, Grid, GridLookup
from xsolve.local.layout import MAX_EXACT
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain

MAX_CELLS = 1 << 20  # of one grid
MAX_TOTAL = 1 << 23
MAX_GAP_SPAN = 1 << 10
MAX_SPAN = 1 << 16  # of an axis
#: A table is read as a function only if it has a value for this share of the cells.
LEAST_COVER = 0.45
#: The same for a diagram, which is worth more since it gives several columns, or has no grid.
LEAST_DIAGRAM_COVER = 0.04
#: A variable with at least so many values may be chosen among at most so many supports.
LEAST_SELECTED, MAX_SUPPORTS = 12, 3
#: Of a diagram that is made from a table.
MAX_ARCS = 1 << 16


@dataclass(eq=False)
class Cells:
    """A number, or STAR, for each combination of the values of some axes."""

    axes: list[Domain]
    values: Integers
    #: The compiled forms that have been made of it.
    grid: Grid | None = None
    matrix: int | None = None

    @cached_property
    def n_holes(self) -> int:
        return int(np.count_nonzero(self.values == STAR))

    @cached_property
    def is_matrix(self) -> bool:
        """Whether one or two values can index it directly, and it has no hole off the diagonal."""
        if len(self.axes) > 2 or any(len(axis.ranges) > 1 for axis in self.axes):
            return False
        ends = [end for axis in self.axes for end in axis.ranges[0]]
        if max(map(abs, ends)) >> 30 or self.values.max() >= MAX_EXACT:
            return False
        rows, columns = np.divmod(np.flatnonzero(self.values == STAR), self.axes[-1].size)
        on_diagonal = rows + self.axes[0].min == columns + self.axes[-1].min
        return not self.n_holes or (len(self.axes) == 2 and bool(on_diagonal.all()))


class Outputs(NamedTuple):
    """The last columns as functions of the others."""

    diagram: Diagram
    #: For each of those columns, a matrix by what the diagram gives, and its values.
    matrices: list[int]
    values: list[Domain]


class Column(NamedTuple):
    """A column as a function of the others."""

    place: int
    cells: Cells
    values: Domain


class TableReader:
    """Tables with the same tuples on like domains share their grids."""

    def __init__(self, builder: GraphBuilder) -> None:
        # The builder owns this reader, and a cycle would keep the model alive.
        self.builder: GraphBuilder = weakref.proxy(builder)
        self.flat, self.room = builder.flat, MAX_TOTAL
        #: For each view, the numbers of the allDifferent constraints that keep it from the others.
        self._cliques: dict[View, set[int]] = defaultdict(set)
        for number, c in enumerate(self.flat.constraints):
            if isinstance(c, AllDifferent) and not c.excepted and len(set(c.offsets)) == 1:
                for x in c.xs:
                    self._cliques[x].add(number)
        self._supports: dict[tuple[object, ...], Column | None] = {}
        self._gaps: dict[Domain, int] = {}
        self._outputs: dict[tuple[object, ...], Outputs | None] = {}
        self._columns: dict[tuple[object, ...], Column | None] = {}
        self._distances: dict[tuple[object, ...], Cells | None] = {}

    def node(self, cells: Cells, inputs: Sequence[View]) -> int:
        """A node for the cell that the inputs select. A term is faster than a function."""
        apart = not self._cliques[inputs[0]].isdisjoint(self._cliques[inputs[-1]])
        if cells.is_matrix and len(set(inputs)) == len(inputs) and (apart or not cells.n_holes):
            if cells.matrix is None:
                filled = np.where(cells.values == STAR, cells.values.max(), cells.values)
                lows = cells.axes[0].min, cells.axes[-1].min
                cells.matrix = self.builder.matrix(filled.reshape(cells.axes[0].size, -1), lows)
            return self.builder.lookup(cells.matrix, *inputs)
        if cells.grid is None:
            cells.grid = Grid([np.fromiter(axis, np.int64) for axis in cells.axes], cells.values)
        return self.builder.function(GridLookup(cells.grid), inputs)

    def gap(self, i: int, domain: Domain) -> int | None:
        """A node for the distance from a variable to its domain, if that has a small span."""
        if domain.max - domain.min > MAX_GAP_SPAN or abs(domain.min) >> 30:
            return None
        if domain not in self._gaps:
            values, points = np.fromiter(domain, np.int64), np.arange(domain.min, domain.max + 1)
            above = np.searchsorted(values, points)
            gaps = np.minimum(values[above] - points, np.abs(points - values[above - 1]))
            self._gaps[domain] = self.builder.matrix(gaps[:, None], (domain.min, 0))
        return self.builder.lookup(self._gaps[domain], view_of(i))

    def outputs(self, c: Table | Automaton) -> Outputs | None:
        source = id(c.tuples) if isinstance(c, Table) else (id(c.arcs), c.start, c.finals)
        if (key := (source, len(c.scope))) not in self._outputs:
            self._outputs[key] = self._diagram_outputs(c)
        if not (found := self._outputs[key]):
            return None
        inputs = c.scope[: found.diagram.n_inputs]
        points = prod(self.flat.domains[variable_of(x)].size for x in inputs)
        return found if found.diagram.n_paths / LEAST_DIAGRAM_COVER >= points else None

    def _diagram_outputs(self, c: Table | Automaton) -> Outputs | None:
        arena = self.builder.arena
        if isinstance(c, Automaton):
            diagram = Diagram(
                arena, np.require(c.arcs, np.int64, ["C", "W"]), c.start, len(c.scope), c.finals
            )
        elif len(c.tuples) and (layers := reduced_trie(c.tuples, MAX_ARCS)):
            arcs = np.concatenate(layers[::-1])
            diagram = Diagram(arena, arcs, layers[0][0, 0], len(c.scope), [TERMINAL])
        else:
            return None
        if not diagram.n_inputs or np.abs(diagram.outputs, dtype=float).max() >= MAX_EXACT:
            return None
        matrices = [self.builder.matrix(row[:, None], (0, 0)) for row in diagram.outputs]
        return Outputs(diagram, matrices, list(map(Domain.of, diagram.outputs.tolist())))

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

    def supports(self, c: Table) -> Column | None:
        """For a binary table that leaves each value of the first variable only a few supports: the
        second variable, by the first and by the number of the support."""
        if not c.positive or len(set(c.scope)) != 2 or len(c.scope) != 2:
            return None
        xs, ys = (self.flat.domains[variable_of(x)] for x in c.scope)
        if len(c.tuples) > MAX_SUPPORTS * max(xs.size, MAX_GAP_SPAN) or ys.size < LEAST_SELECTED:
            return None
        if (key := (id(c.tuples), xs, ys)) not in self._supports:
            self._supports[key] = self._few_supports(c.tuples, xs, ys)
        return self._supports[key]

    def _few_supports(self, tuples: Integers, xs: Domain, ys: Domain) -> Column | None:
        if (tuples == STAR).any() or xs.max - xs.min > MAX_SPAN or xs.size > self.room:
            return None
        supports: dict[int, list[int]] = defaultdict(list)
        for a, b in np.unique(tuples, axis=0).tolist():
            if a in xs and b in ys:
                supports[a].append(b)
        most = max(map(len, supports.values()), default=0)
        if not 1 < most <= MAX_SUPPORTS or len(supports) < LEAST_COVER * xs.size:
            return None
        cells = np.array([(supports.get(a, [STAR]) * most)[:most] for a in xs])
        return Column(1, self._grid([xs, Domain.between(0, most - 1)], cells), ys)

    def distances(self, c: Table) -> Cells | None:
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

    def _grid(self, axes: list[Domain], cells: Integers) -> Cells:
        self.room -= cells.size + sum(axis.max - axis.min for axis in axes)
        return Cells(axes, cells.ravel())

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

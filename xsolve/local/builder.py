"""Collects the nodes and the terms of a graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.arena import Arena
from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    UNBOUNDED,
    Atom,
    AtomArray,
    Integers,
    View,
    are_opposite,
    is_opposite,
    variable_of,
    variables_of,
)
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import offsets
from xsolve.local.graph import ENTRY, INPUT, LINEAR, LOOKUP, PRODUCT, TALLY
from xsolve.local.layout import (
    MATRIX,
    MAX_EXACT,
    MAX_MAGNITUDE,
    NODE,
    TERM,
    Floats,
    Layout,
    Terms,
    UnsuitableError,
    edges_of,
    inline_sums,
    packed,
    slopes_of,
    unpacked,
)
from xsolve.model.domain import Domain
from xsolve.util.halting import poll

MAX_TALLY = 1 << 17
#: Steps to compute one function afresh. Nothing can interrupt that, not even the clock.
MAX_WORK = 1 << 26


class GraphBuilder:
    """The first nodes are the variables. Terms read views and atoms, of any node."""

    def __init__(self, flat: FlatModel) -> None:
        self.flat, self.arena = flat, Arena()
        self.low: list[int] = flat.low.tolist()
        self.high: list[int] = flat.high.tolist()
        if max(self.high) > MAX_MAGNITUDE or min(self.low) < -MAX_MAGNITUDE:
            raise UnsuitableError
        self.constants = list(self.low)
        self.functions: dict[int, Any] = {}
        self.sets: dict[int, Domain] = {}
        self.sizes = np.fromiter((domain.size for domain in flat.domains), np.int64)
        #: For each variable, the node that holds its value: its own, unless it is defined.
        self.node_of = np.arange(len(self.low))
        #: Nodes that stay within their bounds, though the ranges of their terms do not show it.
        self.never_clamped: list[Integers] = []
        #: Nodes whose bounds search will change.
        self.limited: list[int] = []
        self._tallies: list[range] = []
        self._terms: list[tuple[int, int, int, int, int]] = []  # target, view, op, value, factor
        self._blocks: list[tuple[Integers, Terms]] = []  # targets, and terms that read views
        #: For each matrix and each transpose: its row of MATRIX, and its least and greatest cell.
        self._matrices: list[tuple[int, int, tuple[int, int]]] = []
        self._cell_ranges: list[tuple[int, int]] = []
        self._kept: list[Integers] = []  # the cells
        self.one = self.node(1, 1, 1)

    def node(self, low: int = -UNBOUNDED, high: int = UNBOUNDED, constant: int = 0) -> int:
        self.low.append(low)
        self.high.append(high)
        self.constants.append(constant)
        return len(self.low) - 1

    def nodes(
        self, count: int, low: Any = -UNBOUNDED, high: Any = UNBOUNDED, constants: Any = 0
    ) -> Integers:
        for column, values in ((self.low, low), (self.high, high), (self.constants, constants)):
            column += values.tolist() if np.ndim(values) else [values] * count
        return np.arange(len(self.low) - count, len(self.low))

    def define(self, variables: Integers, constants: Integers) -> Integers:
        """New sums, which take the places of the variables."""
        bounds = self.flat.low[variables], self.flat.high[variables]
        nodes = self.node_of[variables] = self.nodes(len(variables), *bounds, constants)
        return nodes

    def bounds(self, x: View) -> tuple[int, int]:
        low, high = self.low[variable_of(x)], self.high[variable_of(x)]
        return (-high, -low) if is_opposite(x) else (low, high)

    def bound(self, node: int, low: int, high: int) -> int:
        self.low[node], self.high[node] = low, high
        return node

    def add(self, node: int, x: View, coefficient: int = 1) -> None:
        self._terms.append((node, x, LINEAR, 0, coefficient))

    def add_many(self, nodes: Any, views: Any, ops: Any, values: Any, coefficients: Any) -> None:
        targets, *columns = np.broadcast_arrays(nodes, views, ops, values, coefficients)
        terms = np.zeros(len(targets), TERM)
        terms["node"], terms["op"], terms["value"], terms["coefficient"] = columns
        self._blocks.append((targets.astype(np.int32), terms))

    def add_products(self, nodes: Any, x: Any, y: Any, z: Any, coefficients: Any) -> None:
        """The factors are distinct nodes, not views. `one` may stand for the last."""
        self.add_many(nodes, 2 * x, PRODUCT, packed(y, z), coefficients)

    def product(self, x: View, y: View) -> int:
        """Of two plain views of different nodes."""
        node = self.node()
        self._terms.append((node, x, PRODUCT, packed(variable_of(y), self.one), 1))
        return node

    def matrix(self, cells: Integers, lows: Sequence[int]) -> int:
        """The number of a new matrix, whose rows and columns count from `lows`."""
        cells = np.ascontiguousarray(cells, np.int64)
        self._kept.append(cells)
        width = cells.shape[1]
        strides = width, int(width > 1)
        offset = -strides[0] * lows[0] - strides[1] * lows[1]
        self._matrices += [(cells.ctypes.data, offset, each) for each in (strides, strides[::-1])]
        self._cell_ranges += [(int(cells.min()), int(cells.max()))] * 2
        return len(self._matrices) - 2

    def lookup(self, matrix: int, row: View, column: View | None = None) -> int:
        """By plain views of different nodes. A matrix with one column needs only the row."""
        node, second = self.node(), self.one if column is None else variable_of(column)
        self._terms.append((node, row, LOOKUP, packed(second, matrix), 1))
        return node

    def add_atoms(self, nodes: Any, atoms: AtomArray, coefficients: Any = 1) -> None:
        self.add_many(nodes, atoms["view"], atoms["op"], atoms["value"], coefficients)

    def sum(self, terms: Iterable[tuple[View, int]], constant: int = 0) -> int:
        node = self.node(constant=constant)
        self._terms += [(node, x, LINEAR, 0, coefficient) for x, coefficient in terms]
        return node

    def count(self, atoms: Sequence[Atom], coefficient: int = 1, constant: int = 0) -> int:
        node = self.node(constant=constant)
        self._terms += [(node, *atom, coefficient) for atom in atoms]
        return node

    def function(self, function: Any, inputs: Sequence[View]) -> int:
        node = self.node()
        self.functions[node] = function
        self._terms += [(node, x, INPUT, 0, 1) for x in inputs]
        return node

    def add_entries(self, node: int, entries: Sequence[View], positions: Sequence[int]) -> None:
        pairs = sorted(zip(positions, entries, strict=True))
        self._terms += [(node, x, ENTRY, position, 1) for position, x in pairs]

    def tally(
        self, xs: Sequence[View], amounts: Any = 1, shifts: Any = 0, also: Sequence[int] = ()
    ) -> tuple[range, int]:
        """A node for each value that some x + shift may take, and for the other values given.

        Each is the total amount of the xs with that value. Returns them, and the first value.
        """
        variables, shifts = variables_of(np.array(xs)), np.array(shifts, np.int64)
        least = min([int((self.flat.low[variables] + shifts).min()), *also])
        count = max([int((self.flat.high[variables] + shifts).max()), *also]) - least + 1
        if count > MAX_TALLY:
            raise UnsuitableError
        first = int(self.nodes(count)[0])
        self.add_many(first, xs, TALLY, first + (shifts - least), amounts)
        self._tallies.append(range(first, first + count))
        return self._tallies[-1], least

    def layout(self, defined: Integers) -> Layout:
        """`defined` has the defined variables, each after those that it reads."""
        count = len(self.low)
        nodes, constants = np.zeros(count, NODE), np.array(self.constants, np.int64)
        low, high = np.array(self.low, np.int64), np.array(self.high, np.int64)
        nodes["low"], nodes["high"] = low, high
        targets, terms = self._plain_terms(constants)
        least, greatest = self._term_ranges(terms, low, high)
        reach: Floats = np.abs(constants, dtype=float)
        reach += np.bincount(targets, np.maximum(-least, greatest), count)
        if reach.max() > 2 * MAX_MAGNITUDE:
            raise UnsuitableError
        nodes["slope"] = slopes_of(targets, terms, low, high)
        is_safe = (constants + np.bincount(targets, least, count) >= low) & (reach < MAX_EXACT)
        is_safe &= constants + np.bincount(targets, greatest, count) <= high
        for each in self.never_clamped:
            is_safe[each] = True
        is_safe[self.limited] = False
        del least, greatest
        poll()
        is_inlined, targets, terms = inline_sums(targets, terms, constants, is_safe, reach)
        order = np.argsort(targets, kind="stable")
        targets, terms = targets[order], terms[order]
        first = offsets(np.bincount(targets, minlength=count))
        nodes["terms"], nodes["end_terms"] = first[:-1], first[1:]
        for tally in self._tallies:
            for name in ("terms", "end_terms", "slope"):
                nodes[name][tally.start : tally.stop] = nodes[name][tally.start]
        poll()
        edges, products = edges_of(nodes, targets, terms, ~is_inlined[targets])
        return Layout(
            arena=self.arena,
            nodes=nodes,
            terms=terms,
            edges=edges,
            products=products,
            spans=self._spans(nodes),
            constants=constants,
            functions=self.functions,
            defined=self.node_of[defined],
            matrices=np.array(self._matrices, MATRIX),
            cells=self._kept,
            is_inlined=is_inlined,
        )

    def _plain_terms(self, constants: Integers) -> tuple[Integers, Terms]:
        """They read nodes, with neither opposite views nor NE: an atom is 1 minus its negation."""
        self.add_many(*np.array(self._terms, np.int64).reshape(-1, 5).T)
        self._blocks.insert(0, self._blocks.pop())  # a function's inputs keep their order
        targets, terms = map(np.concatenate, zip(*self._blocks, strict=True))
        self._terms, self._blocks = [], []
        views, ops = terms["node"], terms["op"]
        values, coefficients = terms["value"], terms["coefficient"]
        opposite = are_opposite(views)
        turned = opposite & (ops == GE)
        negated = turned | (ops == NE)
        np.add.at(constants, targets[negated], coefficients[negated])
        values[turned] = 1 - values[turned]
        coefficients[negated | opposite] *= -1
        ops[ops == NE] = EQ
        holder = np.concatenate([self.node_of, np.arange(len(self.node_of), len(constants))])
        terms["node"] = holder[variables_of(views)]
        seconds, thirds = unpacked(values[ops == PRODUCT])
        values[ops == PRODUCT] = packed(holder[seconds], holder[thirds])
        seconds, matrices = unpacked(values[ops == LOOKUP])
        values[ops == LOOKUP] = packed(holder[seconds], matrices)
        return targets, terms

    def _term_ranges(self, terms: Terms, low: Integers, high: Integers) -> tuple[Floats, Floats]:
        ops, bounds = terms["op"], np.array([low, high], float)
        ends = np.zeros((2, len(terms)))
        ends[1] = 1
        scaled = (ops == LINEAR) | (ops == PRODUCT)
        ends[:, scaled] = bounds[:, terms["node"][scaled]]
        products = np.flatnonzero(ops == PRODUCT)
        for factors in unpacked(terms["value"][products]):
            corners = (ends[:, None, products] * bounds[:, factors]).reshape(4, -1)
            ends[:, products] = corners.min(axis=0), corners.max(axis=0)
        matrices = unpacked(terms["value"][ops == LOOKUP])[1]
        ends[:, ops == LOOKUP] = np.array(self._cell_ranges).reshape(-1, 2)[matrices].T
        ends *= terms["coefficient"]
        return np.minimum(*ends), np.maximum(*ends)

    def _spans(self, nodes: NDArray[np.void]) -> Integers:
        spans: list[tuple[int, int, int]] = []
        places: dict[Domain, tuple[int, int]] = {}
        for domain in dict.fromkeys(self.sets.values()):
            places[domain] = len(spans), len(spans) + len(domain.ranges)
            before = 0
            for low, high in domain.ranges:
                spans.append((low, high, before))
                before += high - low + 1
        bounds = np.array([places[domain] for domain in self.sets.values()], int).reshape(-1, 2)
        nodes["spans"][list(self.sets)], nodes["end_spans"][list(self.sets)] = bounds.T
        return np.array(spans, np.int64)


def check_work(work: int) -> None:
    """Before a function is made whose time or memory is not linear in its inputs."""
    if work > MAX_WORK:
        raise UnsuitableError

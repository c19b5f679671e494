"""Collects the nodes and the terms of a graph, and lays them out in the arrays that it reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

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
from xsolve.model.domain import Domain

#: A term adds its coefficient to a sum if an atom holds, or else:
LINEAR = 4  # adds the coefficient times its source
TALLY = 5  # adds the coefficient to node number (the term's value + its source)
INPUT = 6  # is read by a function
ENTRY = 7  # the same, but only while the function's first input has the term's value

TERM = np.dtype([("node", "i4"), ("op", "i4"), ("value", "i8"), ("coefficient", "i8")])
NODE = np.dtype(
    [(name, "i8") for name in ("total", "value", "low", "high")]
    + [(name, "f8") for name in ("penalty", "weight", "slope")]
    + [("saved", "i8"), ("function", np.intp), ("next", "i4"), ("depth", "i4")]
    + [(name, "i4") for name in ("edges", "equal_edges", "bound_edges", "end_edges")]
    + [(name, "i4") for name in ("terms", "end_terms", "spans", "end_spans", "place")],
    align=True,
)

#: No value and no sum is larger, so that adding a few of them cannot overflow.
MAX_MAGNITUDE = 2**60
MAX_NODES = 1 << 21
MAX_SINGLE_TERMS = 1 << 21  # not added as arrays
MAX_TALLY = 1 << 17
#: Steps to compute the costly functions afresh. Nothing can interrupt that, not even the clock.
MAX_WORK = 1 << 26


class UnsuitableError(Exception):
    """The model is too large for local search, or its numbers are."""


class Layout(NamedTuple):
    arena: Arena  # owns the memory of the functions
    nodes: NDArray[np.void]
    terms: NDArray[np.void]  # by target
    edges: NDArray[np.void]  # the same, by source
    spans: Integers
    constants: Integers
    functions: dict[int, Any]
    #: The nodes of the defined variables, each after those that it reads.
    defined: list[int]


class Draft:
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
        #: The node that has taken the place of each defined variable.
        self.definitions: dict[int, int] = {}
        self.work = 0
        self._tallies: list[range] = []
        self._terms: list[tuple[int, int, int, int, int]] = []  # target, view, op, value, factor
        self._blocks: list[Integers] = []  # of such rows

    def node(self, low: int = -UNBOUNDED, high: int = UNBOUNDED, constant: int = 0) -> int:
        if len(self.low) >= MAX_NODES or len(self._terms) > MAX_SINGLE_TERMS:
            raise UnsuitableError
        self.low.append(low)
        self.high.append(high)
        self.constants.append(constant)
        return len(self.low) - 1

    def nodes(
        self, count: int, low: Any = -UNBOUNDED, high: Any = UNBOUNDED, constants: Any = 0
    ) -> Integers:
        first = len(self.low)
        if first + count > MAX_NODES:
            raise UnsuitableError
        self.low += np.broadcast_to(low, count).tolist()
        self.high += np.broadcast_to(high, count).tolist()
        self.constants += np.broadcast_to(constants, count).tolist()
        return np.arange(first, first + count)

    def charge(self, work: int) -> None:
        """Before a function is made whose time or memory is not linear in its inputs."""
        self.work += work
        if self.work > MAX_WORK:
            raise UnsuitableError

    def bounds(self, x: View) -> tuple[int, int]:
        low, high = self.low[variable_of(x)], self.high[variable_of(x)]
        return (-high, -low) if is_opposite(x) else (low, high)

    def bound(self, node: int, low: int, high: int) -> int:
        self.low[node], self.high[node] = low, high
        return node

    def add(self, node: int, x: View, coefficient: int = 1) -> None:
        self._terms.append((node, x, LINEAR, 0, coefficient))

    def add_many(self, nodes: Any, views: Any, ops: Any, values: Any, coefficients: Any) -> None:
        columns = np.broadcast_arrays(nodes, views, ops, values, coefficients)
        self._blocks.append(np.column_stack(columns).astype(np.int64))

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

    def layout(self) -> Layout:
        count = len(self.low)
        nodes, constants = np.zeros(count, NODE), np.array(self.constants, np.int64)
        nodes["low"], nodes["high"] = self.low, self.high
        targets, terms = self._plain_terms(constants)
        terms["node"] = self.node_of(count)[terms["node"]]
        first = offsets(np.bincount(targets, minlength=count))
        nodes["terms"], nodes["end_terms"] = first[:-1], first[1:]
        nodes["slope"] = _slopes(nodes, targets, terms, constants)
        for tally in self._tallies:
            for name in ("terms", "end_terms", "slope"):
                nodes[name][tally.start : tally.stop] = nodes[name][tally.start]
        edges = _edges(nodes, targets, terms)
        defined = list(self.definitions.values())
        spans = self._spans(nodes)
        return Layout(self.arena, nodes, terms, edges, spans, constants, self.functions, defined)

    def node_of(self, count: int) -> Integers:
        """For each of the first nodes, the one that holds its value."""
        nodes = np.arange(count)
        nodes[list(self.definitions)] = list(self.definitions.values())
        return nodes

    def _plain_terms(self, constants: Integers) -> tuple[Integers, NDArray[np.void]]:
        """By target, with neither opposite views nor NE: an atom is 1 minus its negation."""
        rows = np.concatenate([np.array(self._terms, np.int64).reshape(-1, 5), *self._blocks])
        targets, views, ops, values, coefficients = rows[np.argsort(rows[:, 0], kind="stable")].T
        opposite = are_opposite(views)
        negated = (ops == NE) | (opposite & (ops == GE))
        np.add.at(constants, targets[negated], coefficients[negated])
        terms = np.empty(len(rows), TERM)
        terms["node"], terms["op"] = variables_of(views), np.where(ops == NE, EQ, ops)
        terms["value"] = np.where(opposite & (ops == GE), 1 - values, values)
        terms["coefficient"] = np.where(negated | opposite, -coefficients, coefficients)
        return targets, terms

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


def _slopes(
    nodes: NDArray[np.void], targets: Integers, terms: NDArray[np.void], constants: Integers
) -> NDArray[np.float64]:
    """1 over what a typical move adds to each total, so that penalties are alike in size."""
    count, sources = len(nodes), terms["node"]
    low, high = nodes["low"].astype(float), nodes["high"].astype(float)
    sizes, linear = np.abs(terms["coefficient"]).astype(float), terms["op"] == LINEAR
    reach = sizes * np.where(linear, np.maximum(-low, high)[sources], 1)
    if (np.bincount(targets, reach, count) + np.abs(constants)).max() > 2 * MAX_MAGNITUDE:
        raise UnsuitableError
    steps = sizes * np.where(linear, np.sqrt(high - low)[sources], (high > low)[sources])
    moving = steps > 0
    logs = np.bincount(targets[moving], np.log(steps[moving]), count)
    return np.exp(-logs / np.maximum(np.bincount(targets[moving], minlength=count), 1))


def _edges(nodes: NDArray[np.void], targets: Integers, terms: NDArray[np.void]) -> NDArray[np.void]:
    """Also tells each node where its own are."""
    edges = terms.copy()
    edges["node"] = targets
    entries = terms["op"] == ENTRY
    edges["coefficient"][entries] = terms["node"][nodes["terms"][targets[entries]]]
    lists = 3 * terms["node"] + (terms["op"] == EQ) + 2 * (terms["op"] == GE)
    first = offsets(np.bincount(lists, minlength=3 * len(nodes)))
    for k, name in enumerate(("edges", "equal_edges", "bound_edges", "end_edges")):
        nodes[name] = first[k::3][: len(nodes)]
    return edges[np.lexsort((terms["value"], lists))]

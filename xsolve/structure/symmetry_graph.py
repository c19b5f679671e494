"""A graph whose automorphisms are symmetries of a flat model and of its objective.

It has a node for each variable and for each constraint. A variable whose values are only names, as
colours or bins are, also has a node for each value, so that a symmetry may permute those.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import (
    EQ,
    NE,
    TRUE,
    Atom,
    AtomArray,
    Integers,
    View,
    are_true,
    atom_array,
    equals,
    pack,
    variable_of,
    variables_of,
    view_of,
)
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linears
from xsolve.structure.automorphisms import ColouredGraph
from xsolve.util.halting import polled

MAX_VALUES = 128
#: An edge is written like an atom. With this operator it leads to a view, and has a coefficient.
TERM = 4
#: The lists of a constraint whose order means nothing.
UNORDERED = ((flat.AtMost, "atoms"), (flat.Maximum, "operands"))


class Choice(NamedTuple):
    """At most one of the atoms is true. A symmetry maps an atom as it maps its node."""

    nodes: list[int]
    atoms: list[Atom]


class SymmetryGraph(NamedTuple):
    graph: ColouredGraph
    #: The values of each variable that has nodes for them, and the at-most-ones on other variables.
    choices: list[Choice]


def count_edges(model: FlatModel) -> int:
    """About how many the graph has."""
    largest = min(max(domain.size for domain in set(model.domains)), MAX_VALUES)
    count = len(model.clauses.atoms) + len(model.at_most_ones.atoms) + len(model.linears.view)
    count += 2 * largest * int((model.linears.op == Comparison.NE).sum())
    for c in polled(model.constraints):
        count += len(list(c.views())) * (largest if isinstance(c, BY_VALUE) else 5)
    return count


def symmetry_graph(model: FlatModel, effort: int) -> SymmetryGraph:
    builder = _Builder(model)
    builder.add_rows()
    for c in polled(model.constraints):
        if isinstance(c, BY_VALUE) and builder.are_small(_entries(c)):
            builder.add_by_value(c)
        elif not isinstance(c, flat.Parity):  # the other constraints imply it
            builder.add_constraint(c)
    return builder.finish(effort)


BY_VALUE = (flat.AllDifferent, flat.NValues, flat.Cardinality, flat.BinPacking)


def _entries(c: Any) -> Sequence[View]:
    return c.items if isinstance(c, flat.BinPacking) else c.xs


class _Builder:
    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self.names: dict[Hashable, int] = {}
        #: By node. Those of the variables come first, and are filled in last.
        self.colours = [0] * len(model.domains)
        #: The edges from constraints to variables: tails, roles and atoms.
        self.blocks: list[tuple[Integers, Integers, AtomArray]] = []
        self.edges: list[tuple[int, int, Atom]] = []
        #: The edges between other nodes.
        self.links: list[tuple[int, int]] = []
        self.arrays: dict[int, int] = {}

    def name(self, *description: Hashable) -> int:
        return self.names.setdefault(description, len(self.names))

    def new_node(self, *description: Hashable) -> int:
        self.colours.append(self.name(*description))
        return len(self.colours) - 1

    def connect(self, node: int, role: Hashable, atoms: Iterable[Atom]) -> None:
        number = self.name(role)
        self.edges += [(node, number, atom) for atom in atoms]

    def are_small(self, xs: Iterable[View]) -> bool:
        return all(self.model.domains[variable_of(x)].size <= MAX_VALUES for x in xs)

    def add_rows(self) -> None:
        model = self.model
        for kind, rows in ("clause", model.clauses), ("at most one", model.at_most_ones):
            nodes = len(self.colours) + np.arange(len(rows))
            self.colours += [self.name(kind)] * len(rows)
            self._add_block(rows.spread(nodes), "entry", rows.atoms)
        sums = self._without_disequalities(model.linears)
        sides = zip(sums.op.tolist(), sums.constant.tolist(), strict=True)
        nodes = np.array([self.new_node("sum", *side) for side in sides], np.int64)
        self._add_block(sums.spread(nodes), "entry", atom_array(sums.view, TERM, sums.coefficient))
        guarded = ~are_true(sums.guard)
        self._add_block(nodes[guarded], "guard", sums.guard[guarded])

    def _add_block(self, tails: Integers, role: str, atoms: AtomArray) -> None:
        self.blocks.append((tails, np.full(len(tails), self.name(role)), atoms))

    def _without_disequalities(self, rows: Linears) -> Linears:
        """Adds the rows `x != y` value by value, and returns the others."""
        found = (rows.op == Comparison.NE) & (rows.sizes == 2) & (rows.constant == 0)
        found &= are_true(rows.guard) & (rows.total(rows.coefficient) == 0)
        for r in polled(np.flatnonzero(found).tolist()):
            pair = tuple(rows.view[rows.start[r] : rows.start[r + 1]].tolist())
            found[r] = self.are_small(pair)
            if found[r]:
                self.add_by_value(flat.AllDifferent(pair, (0, 0)))
        return rows.keep_rows(~found)

    def add_by_value(self, c: Any) -> None:
        """A node for each value, joined to the atoms that say that an entry takes it."""
        xs = _entries(c)
        takers: dict[int, list[Atom]] = defaultdict(list)
        for x, shift in zip(xs, getattr(c, "offsets", [0] * len(xs)), strict=True):
            for v in self.model.domains[variable_of(x)]:
                takers[v + shift].append(equals(x, v))
        if isinstance(c, flat.AllDifferent):
            for v in takers.keys() - c.excepted:
                self.connect(self.new_node("at most one"), "entry", takers[v])
        elif isinstance(c, flat.NValues):
            whole = self.new_node("values", c.at_most)
            self.connect(whole, "count", [Atom(c.count, TERM, 1)])
            for v in takers.keys() - c.excepted:
                self.links.append((whole, node := self.new_node("counted value")))
                self.connect(node, "entry", takers[v])
        else:
            is_packing = isinstance(c, flat.BinPacking)
            sizes = dict(zip(xs, c.sizes, strict=True)) if is_packing else {}
            totals = (
                enumerate(c.loads, c.start) if is_packing else zip(c.values, c.counts, strict=True)
            )
            for v, total in totals:
                self.connect(node := self.new_node("total"), "count", [Atom(total, TERM, 1)])
                for atom in takers[v]:
                    self.connect(node, ("size", sizes.get(atom.view, 1)), [atom])

    def add_constraint(self, c: flat.FlatConstraint) -> None:
        node, description = self.new_node(), [type(c).__name__]
        for field in fields(c)[1:]:  # all but the origin
            held, kind = getattr(c, field.name), str(field.type)
            if kind not in ("View", "Views", "Atom", "Atoms"):
                description.append(self._array_name(held) if isinstance(held, np.ndarray) else held)
                continue
            items = held if kind.endswith("s") else [held]
            atoms = [Atom(x, TERM, 1) for x in items] if "View" in kind else items
            if (type(c), field.name) in UNORDERED:
                self.connect(node, field.name, atoms)
                continue
            for place, atom in enumerate(atoms):
                self.connect(node, (field.name, place), [atom] * (atom != TRUE))
        self.colours[node] = self.name(*description)

    def _array_name(self, array: Integers) -> Any:
        if id(array) not in self.arrays:
            self.arrays[id(array)] = self.name(array.shape, array.tobytes())
        return self.arrays[id(array)]

    def finish(self, effort: int) -> SymmetryGraph:
        tails, roles = (np.array([edge[k] for edge in self.edges], np.int64) for k in (0, 1))
        self.blocks.append((tails, roles, pack(atom for _, _, atom in self.edges)))
        tails, roles, atoms = map(np.concatenate, zip(*self.blocks, strict=True))
        value_nodes = self._add_variables(atoms)
        heads, values = variables_of(atoms["view"]).astype(np.int64), atoms["value"].copy()
        named = np.flatnonzero(np.isin(heads, list(value_nodes)))
        for k, x, v in zip(
            named.tolist(), heads[named].tolist(), values[named].tolist(), strict=True
        ):
            if v in value_nodes[x]:  # or else the atom is constant
                heads[k], values[k] = value_nodes[x][v], 0
        labels = _ranks(np.stack([roles, atoms["op"], atoms["view"] & 1, values])) + 1
        links = np.array(self.links, np.int64).reshape(-1, 2).T
        tails, heads, labels = np.concatenate(
            [[tails, heads, labels], [*links, 0 * links[0]]], axis=1
        )
        choices = [
            Choice(list(nodes.values()), [equals(view_of(x), v) for v in nodes])
            for x, nodes in value_nodes.items()
        ]
        choices += self._boolean_choices(value_nodes)
        graph = ColouredGraph(np.array(self.colours), tails, heads, labels, effort)
        return SymmetryGraph(graph, choices)

    def _add_variables(self, atoms: AtomArray) -> dict[int, dict[int, int]]:
        """Colours them. Returns the node of each value, for those whose values are only names."""
        model = self.model
        costs = model.objective.terms if model.objective else {}
        by_value = (atoms["op"] == EQ) | (atoms["op"] == NE)
        only_named = set(variables_of(atoms["view"][by_value]).tolist())
        only_named -= {*variables_of(atoms["view"][~by_value]).tolist(), *map(variable_of, costs)}
        value_nodes = {}
        for x, domain in enumerate(polled(model.domains)):
            if x in only_named and 2 <= domain.size <= MAX_VALUES:
                self.colours[x] = self.name("named values")
                value_nodes[x] = {v: self.new_node("value") for v in domain}
                self.links += [(x, node) for node in value_nodes[x].values()]
            else:
                self.colours[x] = self.name("variable", domain, costs.get(view_of(x), 0))
        return value_nodes

    def _boolean_choices(self, value_nodes: dict[int, dict[int, int]]) -> Iterable[Choice]:
        for atoms, _ in polled(self.model.at_most_ones):
            nodes = [variable_of(atom.view) for atom in atoms]
            is_alike = len({(x & 1, op, value) for x, op, value in atoms}) == 1
            if is_alike and len(set(nodes)) == len(nodes) and value_nodes.keys().isdisjoint(nodes):
                yield Choice(nodes, list(atoms))


def _ranks(columns: Integers) -> Integers:
    """Small numbers, equal where the columns are."""
    order = np.lexsort(columns)
    ranks = np.zeros(len(order), np.int64)
    ranks[order[1:]] = np.cumsum(np.diff(columns[:, order]).any(axis=0))
    return ranks

"""The nodes of each kind of flat constraint. One that has no rule is left to the network."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import (
    TRUE,
    UNBOUNDED,
    Integers,
    View,
    at_least,
    differs,
    equals,
    is_opposite,
    opposite,
    variable_of,
    view_of,
)
from xsolve.flat.model import FlatModel
from xsolve.local import functions, violations
from xsolve.local.builder import MAX_TALLY, GraphBuilder, check_work
from xsolve.local.layout import MAX_EXACT, MAX_MAGNITUDE, UnsuitableError
from xsolve.local.tables import Column, Outputs, TableReader
from xsolve.model.domain import Domain
from xsolve.util.dispatch import Handlers
from xsolve.util.halting import polled

MAX_HORIZON = 1 << 20
MAX_VISITS = 1 << 24
WORK_PER_ARC = 16  # for its copy


class Group(NamedTuple):
    """See `moves.py`."""

    members: Sequence[int]
    #: Of a circuit: the number of its first node.
    start: int | None = None


class Result(NamedTuple):
    """Some views that must equal some nodes, which are computed from the inputs."""

    inputs: Sequence[View]
    nodes: dict[View, int]
    #: All that each node can be, where that is known.
    values: dict[View, Domain]


class Selector(NamedTuple):
    """A decision that is no variable: it says which support of variable x variable y takes."""

    node: int
    x: int
    y: int
    supports: dict[int, list[int]]

    def value(self, values: Integers) -> int:
        """In a solution."""
        supports = self.supports.get(int(values[self.x]), [])
        return supports.index(values[self.y]) if values[self.y] in supports else 0


class ConstraintBuilder(GraphBuilder):
    def __init__(self, model: FlatModel) -> None:
        super().__init__(model)
        self.tables = TableReader(self)
        self.groups: list[Group] = []
        self.results: list[Result] = []
        self.selectors: list[Selector] = []
        #: The views that they give values to.
        self.selected: set[View] = set()
        self.visits = np.zeros(0, np.int32)

    def forbid(self, node: int) -> None:
        """The node is a degree of violation."""
        self.bound(node, 0, 0)

    def equate(
        self,
        inputs: Sequence[View],
        pairs: Sequence[tuple[View, int]],
        values: Sequence[Domain] = (),
    ) -> None:
        """Each view equals its node. Later on, it is either defined by it or compared with it."""
        nodes: dict[View, int] = {}
        known = {x: each for (x, _), each in zip(pairs[::-1], values[::-1], strict=False)}
        for x, node in pairs:
            self.bound(node, *self.bounds(x))
            if is_opposite(x):
                x, node = opposite(x), self.sum([(view_of(node), -1)])
                self.bound(node, *self.bounds(x))
            if x in nodes:
                self.compare(x, node)
            elif self.low[node] < self.high[node]:
                nodes[x] = node
        if nodes:
            self.results.append(Result(inputs, nodes, known))

    def compare(self, x: View, node: int) -> None:
        self.forbid(self.sum([(x, 1), (view_of(node), -1)]))

    def group(self, xs: Sequence[View], start: int | None = None) -> None:
        self.groups.append(Group([variable_of(x) for x in xs], start))

    def constant(self, value: int) -> View:
        return view_of(self.node(value, value, value))

    def apart(self, xs: Sequence[View], lengths: Sequence[View]) -> None:
        """Segments of a line do not overlap, unless they are empty."""
        self.disjoint(xs, lengths, 1, True)

    def disjoint(
        self, origins: Sequence[View], lengths: Sequence[View], n_axes: int, zero_ignored: bool
    ) -> None:
        """As `flat.Boxes`."""
        count = len(origins) // n_axes
        check_work(2 * count * count)
        function = violations.Overlaps(self.arena, count, n_axes, zero_ignored)
        inputs = [x for side in zip(origins, lengths, strict=True) for x in side]
        self.forbid(self.function(function, inputs))


#: `handler(constraint, builder)` makes its nodes. Other constraints imply a Parity, and a Member
#: goes with the rows.
RULES = Handlers(flat.Parity, flat.Member)


@RULES.on(flat.Product)
def _product(c: flat.Product, b: ConstraintBuilder) -> None:
    magnitude = max(map(abs, b.bounds(c.x))) * max(map(abs, b.bounds(c.y)))
    if c.x != c.y and magnitude < MAX_EXACT:
        node = b.product(c.x, c.y)
    else:
        node = b.function(functions.Product(), [c.x, c.y])
    b.equate([c.x, c.y], [(c.z, node)])


@RULES.on(flat.Maximum)
def _maximum(c: flat.Maximum, b: ConstraintBuilder) -> None:
    b.equate(c.operands, [(c.result, b.function(functions.Maximum(), c.operands))])


def _pick(
    b: ConstraintBuilder, index: View, positions: Sequence[int], entries: Sequence[View]
) -> int:
    node = b.function(functions.Element(), [index])
    b.add_entries(node, entries, positions)
    return node


@RULES.on(flat.Element)
def _element(c: flat.Element, b: ConstraintBuilder) -> None:
    b.equate([c.index, *c.entries], [(c.value, _pick(b, c.index, c.positions, c.entries))])


@RULES.on(flat.Table)
def _table(c: flat.Table, b: ConstraintBuilder) -> None:
    outputs = b.tables.outputs(c) if c.positive and len(c.scope) > 2 else None
    if outputs and sum(values.size > 1 for values in outputs.values) > 1:
        _add_outputs(b, c.scope, outputs)
    elif column := b.tables.function(c):
        inputs = c.scope[: column.place] + c.scope[column.place + 1 :]
        node = b.tables.node(column.cells, inputs)
        b.equate(inputs, [(c.scope[column.place], node)], [column.values])
    elif b.selected.isdisjoint(c.scope) and (column := b.tables.supports(c)):
        _add_selector(b, c, column)
    elif cells := b.tables.distances(c):
        b.forbid(b.tables.node(cells, c.scope))
    elif outputs:
        _add_outputs(b, c.scope, outputs)
    else:
        check_work(c.tuples.size)
        tuples = np.ascontiguousarray(c.tuples)
        node = b.function(violations.TableDistance(b.arena, tuples), c.scope)
        b.bound(node, *((0, 0) if c.positive else (1, UNBOUNDED)))


def _add_selector(b: ConstraintBuilder, c: flat.Table, column: Column) -> None:
    """A change of either variable alone would nearly always break the table. So the second follows
    the first, and a new decision says to which support."""
    (x, y), (xs, numbers) = c.scope, column.cells.axes
    node = b.node(numbers.min, numbers.max)
    b.sets[node] = numbers
    b.selected.add(y)
    supports = dict(zip(xs, column.cells.values.reshape(xs.size, -1).tolist(), strict=True))
    b.selectors.append(Selector(node, variable_of(x), variable_of(y), supports))
    b.equate([x], [(y, b.tables.node(column.cells, [x, view_of(node)]))], [column.values])


def _add_outputs(b: ConstraintBuilder, scope: Sequence[View], outputs: Outputs) -> None:
    diagram, matrices, values = outputs
    inputs = scope[: diagram.n_inputs]
    column = b.bound(
        b.function(functions.DiagramLookup(diagram), inputs), 0, len(diagram.outputs[0]) - 1
    )
    nodes = [b.lookup(matrix, view_of(column)) for matrix in matrices]
    b.equate(inputs, list(zip(scope[diagram.n_inputs :], nodes, strict=True)), values)


@RULES.on(flat.Automaton)
def _automaton(c: flat.Automaton, b: ConstraintBuilder) -> None:
    if outputs := b.tables.outputs(c):
        return _add_outputs(b, c.scope, outputs)
    check_work(len(c.arcs) * (len(c.scope) + WORK_PER_ARC))
    ends = np.concatenate([[c.start], c.arcs[:, 0], c.arcs[:, 2]])
    states, numbers = np.unique(ends, return_inverse=True)
    arcs = c.arcs.astype(np.int64, order="C")
    arcs[:, 0], arcs[:, 2] = numbers[1:].reshape(2, -1)
    room = 4 * (len(states) * len(c.scope) + 1)
    if room > 4 * MAX_VISITS:
        raise UnsuitableError
    if room > len(b.visits):
        b.visits = np.zeros(room, np.int32)
    is_final = np.isin(states, list(c.finals))
    function = violations.AutomatonDistance(b.arena, arcs, numbers[0], is_final, b.visits)
    b.forbid(b.function(function, c.scope))


@RULES.on(flat.AtMost)
def _at_most(c: flat.AtMost, b: ConstraintBuilder) -> None:
    node = b.count(c.atoms)
    b.add(node, c.limit, -1)
    b.bound(node, -UNBOUNDED, c.offset)


def add_exact_count(c: flat.AtMost, b: ConstraintBuilder) -> None:
    views = [atom.view for atom in c.atoms]
    b.equate(views, [(c.limit, b.count(c.atoms, constant=-c.offset))])
    b.group(views)


@RULES.on(flat.AllDifferent)
def _all_different(c: flat.AllDifferent, b: ConstraintBuilder) -> None:
    if len(c.xs) < 2:
        return
    if len(set(c.offsets)) == 1:
        b.group(c.xs)
    entries = list(zip(c.xs, c.offsets, strict=True))
    shifted = {(b.flat.domains[variable_of(x)], offset) for x, offset in entries}
    values = Domain((low + k, high + k) for domain, k in shifted for low, high in domain.ranges)
    if max(-values.min, values.max) > MAX_MAGNITUDE:
        raise UnsuitableError
    if values.max - values.min >= min(MAX_TALLY, 1000 * len(c.xs)):
        sums = [view_of(b.sum([(x, 1)], offset)) for x, offset in entries]
        counted = [b.count([equals(x, v) for v in c.excepted], -1, 1) for x in sums]
        b.apart(sums, [view_of(node) for node in counted])
        return
    nodes, least = b.tally(c.xs, shifts=c.offsets)
    b.high[nodes.start : nodes.stop] = [1] * len(nodes)
    for value in c.excepted:
        if value in values:
            b.high[nodes[value - least]] = UNBOUNDED
    if values.size == len(c.xs) and not c.excepted:  # then a missing value says where to go
        for value in values:
            b.low[nodes[value - least]] = 1


@RULES.on(flat.DistinctLists)
def _distinct_lists(c: flat.DistinctLists, b: ConstraintBuilder) -> None:
    """Their hashes differ. That asks for slightly more."""
    size = max(max(map(abs, b.bounds(x))) for x in c.cells) + 1
    random = Random(0)
    factors = [
        random.randint(1, max(MAX_MAGNITUDE // size // c.length, 1)) for _ in range(c.length)
    ]
    hashes, counted = [], []
    for first in range(0, len(c.cells), c.length):
        cells = c.cells[first : first + c.length]
        hashes.append(view_of(b.sum(zip(cells, factors, strict=True))))
        misses = [b.count(list(map(differs, cells, excepted))) for excepted in c.excepted]
        counted.append(view_of(b.count([equals(view_of(node), 0) for node in misses], -1, 1)))
    b.apart(hashes, counted)


def _occurrences(b: ConstraintBuilder, xs: Sequence[View], values: Sequence[int]) -> list[int]:
    ends = [*values, *(end for x in set(xs) for end in b.bounds(x))]
    if not xs or max(ends) - min(ends) >= min(MAX_TALLY, 20 * len(xs) * len(values)):
        return [b.count([equals(x, value) for x in xs]) for value in polled(values)]
    nodes, least = b.tally(xs, also=values)
    return [nodes[value - least] for value in values]


@RULES.on(flat.Cardinality)
def _cardinality(c: flat.Cardinality, b: ConstraintBuilder) -> None:
    b.equate(c.xs, list(zip(c.counts, _occurrences(b, c.xs, c.values), strict=True)))
    b.group(c.xs)


@RULES.on(flat.NValues)
def _n_values(c: flat.NValues, b: ConstraintBuilder) -> None:
    domains = {b.flat.domains[variable_of(x)] for x in c.xs}
    values = [v for v in Domain(r for d in domains for r in d.ranges) if v not in c.excepted]
    node = b.count([at_least(view_of(node), 1) for node in _occurrences(b, c.xs, values)])
    b.add(node, c.count, -1)
    b.bound(node, *((-UNBOUNDED, 0) if c.at_most else (0, UNBOUNDED)))


@RULES.on(flat.Lex)
def _lex(c: flat.Lex, b: ConstraintBuilder) -> None:
    b.forbid(b.function(violations.LexViolation(c.strict), c.xs + c.ys))


@RULES.on(flat.Precedence)
def _precedence(c: flat.Precedence, b: ConstraintBuilder) -> None:
    b.forbid(b.function(violations.PrecedenceViolation(c.sooner, c.later), c.xs))


@RULES.on(flat.Channel)
def _channel(c: flat.Channel, b: ConstraintBuilder) -> None:
    _all_different(flat.AllDifferent(c.xs, (0,) * len(c.xs)), b)
    positions = range(c.y_start, c.y_start + len(c.ys))
    if len(c.xs) == len(c.ys) > 0 and set(c.xs).isdisjoint(c.ys):
        # In a permutation, the inverse is the total position of the xs that have a value.
        nodes, least = b.tally(c.xs, np.arange(1, len(c.xs) + 1), also=positions)
        inverse = [nodes[j - least] for j in positions]
        for node in inverse:
            b.constants[node] = c.x_start - 1
        b.equate(c.xs, list(zip(c.ys, inverse, strict=True)))
        return
    for i, x in enumerate(c.xs, c.x_start):
        b.bound(_pick(b, x, positions, c.ys), i, i)


@RULES.on(flat.Circuit)
def _circuit(c: flat.Circuit, b: ConstraintBuilder) -> None:
    b.forbid(b.function(violations.Subtours(b.arena, len(c.successors), c.start), c.successors))
    if abs(c.start) < 1 << 30:
        b.group(c.successors, c.start)


@RULES.on(flat.BinPacking)
def _bin_packing(c: flat.BinPacking, b: ConstraintBuilder) -> None:
    bins = range(c.start, c.start + len(c.loads))
    if not c.items:
        return b.equate([], [(load, b.node()) for load in c.loads])
    nodes, least = b.tally(c.items, c.sizes, also=bins)
    b.equate(c.items, [(load, nodes[k - least]) for k, load in zip(bins, c.loads, strict=True)])
    b.group(c.items)


@RULES.on(flat.Disjunctive)
def _disjunctive(c: flat.Disjunctive, b: ConstraintBuilder) -> None:
    if c.redundant:
        return
    lengths = []
    for length, present in zip(c.lengths, c.present, strict=True):
        if present != TRUE:
            length = view_of(b.function(functions.Product(), [length, view_of(b.count([present]))]))
        if b.bounds(length)[0] < 0:
            length = view_of(b.function(functions.Maximum(), [length, b.constant(0)]))
        lengths.append(length)
    b.apart(c.starts, lengths)


@RULES.on(flat.Cumulative)
def _cumulative(c: flat.Cumulative, b: ConstraintBuilder) -> None:
    tasks = list(zip(c.starts, c.lengths, c.heights, strict=True))
    origin = min((b.bounds(start)[0] for start in c.starts), default=0)
    end = max((b.bounds(s)[1] + max(b.bounds(n)[1], 0) for s, n, _ in tasks), default=0)
    load = sum(b.bounds(height)[1] for height in c.heights)
    if end - origin > MAX_HORIZON or load * (end - origin) > MAX_MAGNITUDE:
        raise UnsuitableError
    check_work(4 * (end - origin) + sum(max(b.bounds(length)[1], 0) for length in c.lengths))
    function = violations.Overloads(b.arena, len(tasks), origin, end - origin)
    b.forbid(b.function(function, [*(x for task in tasks for x in task), c.limit]))


@RULES.on(flat.Boxes)
def _boxes(c: flat.Boxes, b: ConstraintBuilder) -> None:
    b.disjoint(c.origins, c.lengths, c.n_axes, c.zero_ignored)

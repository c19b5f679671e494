"""Turns a flat model into what local search works on: a graph, its decisions and their groups."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, View, are_true, signed, variable_of, variables_of, view_of
from xsolve.flat.constraints import Maximum
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Terms, extent
from xsolve.local.definitions import choose_definitions
from xsolve.local.gates import find_gates
from xsolve.local.graph import Graph
from xsolve.local.rows import add_gap, add_rows, gate_inputs, solvable_entries
from xsolve.local.rules import RULES, ConstraintBuilder, Group, Selector, add_exact_count
from xsolve.model.domain import Domain
from xsolve.presolve.definitions import exact_counts
from xsolve.structure.ranks import ranks_of
from xsolve.util.halting import poll, polled


class Rank(NamedTuple):
    """A part of the cost. See `structure/ranks.py`."""

    node: int
    #: If it is a maximum, a node for each operand. To limit each says more than to limit it.
    operands: list[int]
    #: The view that it equals, if that is a decision.
    decision: View | None


class Landscape(NamedTuple):
    graph: Graph
    #: The variables that something reads or defines, and the node of each.
    variables: Integers
    nodes: Integers
    #: The nodes that moves change: some variables, each its own node, and then the selectors.
    decisions: Integers
    selectors: list[Selector]
    groups: list[Group]
    #: The node of the cost: the sum of the objective's terms.
    goal: int
    #: The parts of the cost, the dominant one first. Most objectives have only one, the goal.
    ranks: list[Rank]

    def point(self, values: Integers) -> Integers:
        """The values of the decisions, from those of the variables."""
        variables = self.decisions[: len(self.decisions) - len(self.selectors)]
        return np.array([*values[variables].tolist(), *(s.value(values) for s in self.selectors)])


def landscape_of(flat: FlatModel, seed: int) -> Landscape:
    """May raise UnsuitableError."""
    b = ConstraintBuilder(flat)
    counts = dict(exact_counts(flat))
    for place, c in enumerate(polled(flat.constraints)):
        if place in counts:
            add_exact_count(counts[place], b)
        elif place - 1 not in counts and type(c) in RULES:
            RULES[type(c)](c, b)
    defined = _define(b)
    goal, ranks = _add_objective(b)
    count = len(flat.domains)
    used = np.arange(count) >= flat.n_declared
    used[flat.primary] = True
    free = np.flatnonzero(used & (b.sizes > 1) & (b.node_of < count))
    b.sets |= {i: flat.domains[i] for i in free.tolist()}
    layout = b.layout(defined)
    is_read = (layout.nodes["edges"] < layout.nodes["end_edges"])[:count]
    decisions = free[is_read[free]]
    layout.nodes["end_spans"][:count][~is_read] = 0  # with no domain, no move changes it
    variables = np.sort(np.concatenate([decisions, defined]))
    groups = _groups(b, decisions)
    decisions = np.append(decisions, np.array([s.node for s in b.selectors], np.int64))
    graph, nodes = Graph(layout, seed), b.node_of[variables]
    return Landscape(graph, variables, nodes, decisions, b.selectors, groups, goal, ranks)


def _define(b: ConstraintBuilder) -> Integers:
    """Gives each defined variable its node, and adds the rows that are left as constraints.

    Returns the defined variables, each after those that it reads.
    """
    flat, n = b.flat, len(b.sizes)
    needs, solvable = find_gates(flat, b.sizes), solvable_entries(flat)
    # The candidates for defining variables: each result, a gate for each variable, and each row.
    first_gate, first_row = len(b.results), len(b.results) + n
    gates, read = gate_inputs(flat, needs)
    with_gate = np.flatnonzero(np.bincount(needs["variable"]))
    rows = flat.linears.spread(first_row + np.arange(len(flat.linears)))
    terms = variables_of(flat.linears.view)
    in_equation = flat.linears.spread(flat.linears.total(solvable) > 0)
    inputs = [
        _pairs([result.inputs for result in b.results]),
        (first_gate + gates, read),
        (rows[in_equation], terms[in_equation]),
    ]
    outputs = [
        _pairs([result.nodes for result in b.results]),
        (first_gate + with_gate, with_gate),
        (rows[solvable], terms[solvable]),
    ]
    is_equation = np.arange(first_row + len(flat.linears)) >= first_row
    defined, candidates = choose_definitions(
        b.sizes, tuple(np.hstack(inputs)), tuple(np.hstack(outputs)), is_equation
    )
    poll()
    chosen = np.full(n, -1)
    chosen[defined] = candidates
    by_gate, by_row = (chosen >= first_gate) & (chosen < first_row), chosen >= first_row
    solved = np.flatnonzero(by_row)
    add_rows(b, needs[by_gate[needs["variable"]]], chosen[solved] - first_row, solved)
    for i in polled(solved.tolist()):
        _forbid_holes(b, i, None)
    for k, result in enumerate(polled(b.results)):
        for x, node in result.nodes.items():
            if chosen[variable_of(x)] == k:
                b.node_of[variable_of(x)] = node
                _forbid_holes(b, variable_of(x), result.values.get(x))
            else:
                b.compare(x, node)
    return defined


def _pairs(lists: list[Collection[View]]) -> tuple[Integers, Integers]:
    """For each view in any of the lists, the list's number and the view's variable."""
    numbers = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    return numbers, variables_of(np.fromiter(chain.from_iterable(lists), np.int64))


def _forbid_holes(b: ConstraintBuilder, i: int, values: Domain | None) -> None:
    """For a defined variable. `values` are all that its definition can give, if they are known."""
    domain = b.flat.domains[i]
    if len(domain.ranges) > 1 and not (values and _fits(values, domain)):
        b.forbid(b.tables.gap(i, domain) or add_gap(b, i, domain))


@lru_cache(maxsize=1024)
def _fits(values: Domain, domain: Domain) -> bool:
    """Whether none of the values is in a hole of the domain."""
    return values == domain or not values & domain.complement(domain.min, domain.max)


def _add_objective(b: ConstraintBuilder) -> tuple[int, list[Rank]]:
    levels, terms = ranks_of(b.flat), b.flat.objective.terms if b.flat.objective else {}
    if len(levels) < 2:
        rank = _add_rank(b, terms)
        return rank.node, [rank]
    ranks = [_add_rank(b, level.terms) for level in levels]
    for rank, level in zip(ranks, levels, strict=True):
        b.bound(rank.node, *extent(b.bounds, level.terms))
    weights = {view_of(r.node): level.weight for r, level in zip(ranks, levels, strict=True)}
    fixed = {x: a for x, a in terms.items() if b.sizes[variable_of(x)] == 1}
    return b.sum((weights | fixed).items()), ranks


def _add_rank(b: ConstraintBuilder, terms: Terms) -> Rank:
    node = b.sum(terms.items())
    b.limited.append(node)
    if list(map(abs, terms.values())) != [1]:
        return Rank(node, [], None)
    cost = signed(*next(iter(terms.items())))
    maxima = (c for c in b.flat.constraints if isinstance(c, Maximum) and c.result == cost)
    operands = [b.sum([(x, 1)]) for c in islice(maxima, 1) for x in c.operands]
    i = variable_of(cost)
    is_decision = b.node_of[i] == i and b.sizes[i] > 1
    return Rank(node, operands, cost if is_decision else None)


def _groups(b: ConstraintBuilder, decisions: Integers) -> list[Group]:
    """A decision that is in no constraint's group goes with those that began with its domain."""
    free, groups = set(decisions.tolist()), {}
    for members, start in polled([*b.groups, *_row_groups(b.flat, decisions)]):
        if start is not None and (b.node_of[list(members)] == members).all():
            groups[frozenset(free.intersection(members))] = Group(members, start)
        elif len(kept := [i for i in dict.fromkeys(members) if i in free]) > 1:
            groups.setdefault(frozenset(kept), Group(kept))
    alike = defaultdict(list)
    for i in sorted(free.difference(*groups)):
        alike[b.flat.initial_domains[i]].append(i)
    return [*groups.values(), *(Group(each) for each in alike.values() if len(each) > 1)]


def _row_groups(flat: FlatModel, decisions: Integers) -> Iterator[Group]:
    """The at-most-ones, and the equations whose coefficients are all the same."""
    rows = flat.linears
    even = rows.reduce(np.minimum, rows.coefficient) == rows.reduce(np.maximum, rows.coefficient)
    rows = rows.keep_rows(even & (rows.op == Comparison.EQ) & are_true(rows.guard))
    for table, views in ((rows, rows.view), (flat.at_most_ones, flat.at_most_ones.atoms["view"])):
        variables, start = variables_of(views).tolist(), table.start.tolist()
        useful = np.flatnonzero(table.total(np.isin(variables_of(views), decisions)) > 1)
        yield from (Group(variables[start[r] : start[r + 1]]) for r in useful.tolist())

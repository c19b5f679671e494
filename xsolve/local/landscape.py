"""Turns a flat model into what local search works on: a graph, its decisions and their groups."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, are_true, signed, variable_of, variables_of
from xsolve.flat.constraints import Maximum
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.local.definitions import Candidate, choose_definitions
from xsolve.local.gates import find_gates
from xsolve.local.graph import Graph
from xsolve.local.rows import add_gap, add_rows, equations
from xsolve.local.rules import Builder, Group, add_constraint, add_exact_count
from xsolve.model.domain import Domain
from xsolve.presolve.definitions import exact_counts
from xsolve.util.halting import polled


class Landscape(NamedTuple):
    graph: Graph
    #: The variables that something reads or defines, and the node of each.
    variables: Integers
    nodes: Integers
    #: Those that moves change. Each is its own node.
    decisions: Integers
    groups: list[Group]
    #: The node of the cost: the sum of the objective's terms.
    goal: int
    #: Nodes whose greatest is the cost. To limit each says more than to limit the goal.
    parts: list[int]


def landscape_of(flat: FlatModel, seed: int) -> Landscape:
    """May raise UnsuitableError."""
    b = Builder(flat)
    counts = dict(exact_counts(flat))
    for place, c in enumerate(polled(flat.constraints)):
        if place in counts:
            add_exact_count(counts[place], b)
        elif place - 1 not in counts:
            add_constraint(c, b)
    _define(b)
    goal, parts = _add_objective(b)
    count = len(flat.domains)
    free = [i for i in np.flatnonzero(flat.low < flat.high).tolist() if i not in b.definitions]
    b.sets |= {i: flat.domains[i] for i in free}
    layout = b.layout()
    is_read = (layout.nodes["edges"] < layout.nodes["end_edges"])[:count]
    decisions = np.array([i for i in free if is_read[i]], np.int64)
    layout.nodes["end_spans"][:count][~is_read] = 0  # with no domain, no move changes it
    variables = np.union1d(decisions, np.array(list(b.definitions), np.int64))
    groups = _groups(b, decisions.tolist())
    nodes = b.node_of(count)[variables]
    return Landscape(Graph(layout, seed), variables, nodes, decisions, groups, goal, parts)


def _define(b: Builder) -> None:
    """Gives each defined variable its node, and adds the rows that are left as constraints."""
    flat = b.flat
    gates, rows = find_gates(flat), equations(flat)
    candidates = [
        Candidate([variable_of(x) for x in r.inputs], [variable_of(x) for x in r.nodes])
        for r in b.results
    ]
    candidates += [Candidate(list(gate.inputs()), [gate.variable]) for gate in gates]
    chosen = choose_definitions(flat, [*candidates, *rows.values()])
    row_of = dict(enumerate(rows, len(candidates)))
    gates = [gate for k, gate in enumerate(gates, len(b.results)) if chosen.get(gate.variable) == k]
    nodes = add_rows(b, gates, {row_of[k]: i for i, k in chosen.items() if k in row_of})
    fitting = {gate.variable for gate in gates}
    for k, result in enumerate(polled(b.results)):
        for x, node in result.nodes.items():
            if chosen.get(variable_of(x)) != k:
                b.compare(x, node)
                continue
            nodes[variable_of(x)] = node
            if result.values and _fits(result.values, flat.domains[variable_of(x)]):
                fitting.add(variable_of(x))
    for i in polled(chosen):
        b.definitions[i] = b.bound(nodes[i], b.low[i], b.high[i])
        if len(flat.domains[i].ranges) > 1 and i not in fitting:
            b.forbid(add_gap(b, i, flat.domains[i]))


def _fits(values: Domain, domain: Domain) -> bool:
    """Whether none of the values is in a hole of the domain."""
    return values == domain or not values & domain.complement(domain.min, domain.max)


def _add_objective(b: Builder) -> tuple[int, list[int]]:
    terms = b.flat.objective.terms if b.flat.objective else {}
    goal = b.sum(terms.items())
    if list(map(abs, terms.values())) == [1]:
        cost = signed(*next(iter(terms.items())))
        for c in b.flat.constraints:
            if isinstance(c, Maximum) and c.result == cost:
                return goal, [goal, *(b.sum([(x, 1)]) for x in c.operands)]
    return goal, [goal]


def _groups(b: Builder, decisions: list[int]) -> list[Group]:
    """A decision that is in no constraint's group goes with those that began with its domain."""
    free, groups = set(decisions), {}
    for members, start in polled([*b.groups, *_row_groups(b.flat)]):
        if start is not None and b.definitions.keys().isdisjoint(members):
            groups[frozenset(free.intersection(members))] = Group(members, start)
        elif len(kept := [i for i in dict.fromkeys(members) if i in free]) > 1:
            groups.setdefault(frozenset(kept), Group(kept))
    alike = defaultdict(list)
    for i in sorted(free.difference(*groups)):
        alike[b.flat.initial_domains[i]].append(i)
    return [*groups.values(), *(Group(each) for each in alike.values() if len(each) > 1)]


def _row_groups(flat: FlatModel) -> Iterator[Group]:
    """The at-most-ones, and the equations whose coefficients are all the same."""
    rows = flat.linears
    even = rows.reduce(np.minimum, rows.coefficient) == rows.reduce(np.maximum, rows.coefficient)
    rows = rows.keep_rows(even & (rows.op == Comparison.EQ) & are_true(rows.guard))
    for table, views in ((rows, rows.view), (flat.at_most_ones, flat.at_most_ones.atoms["view"])):
        variables, start = variables_of(views).tolist(), table.start.tolist()
        yield from (Group(variables[start[r] : start[r + 1]]) for r in range(len(table)))

"""Bounds the sum of the gaps between all pairs of n loads, whose total does not divide evenly.

If the total leaves the remainder r by n, the loads are at best r of one size and n - r of the next,
so their gaps add up to at least r(n - r). No linear relaxation sees that, since it makes all loads
equal. The sum becomes a variable with that minimum, so that the bound reaches the objective.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from xsolve.flat.atoms import (
    View,
    are_true,
    is_opposite,
    opposite,
    plain,
    signed,
    variable_of,
    view_of,
)
from xsolve.flat.constraints import Maximum, Product, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear, Linears, Terms, concatenate
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.presolve.implied_total import implied_total
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.substitution import is_large, with_terms
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.util.halting import polled

MAX_MAGNITUDE = 1 << 40

#: For each view, pairs of plain views (x, y) such that it is at least x - y.
Differences = dict[View, set[tuple[View, View]]]


@rule("gaps", Keeps.EVERY_SOLUTION)
def bound_gaps(model: FlatModel, task: Task) -> FlatModel:
    if not model.objective:
        return model
    place, terms = _cost_terms(model)
    costly = {x for x, a in terms.items() if a > 0 and model.domains[variable_of(x)].size > 2}
    steps = INTERPRETED * (int((model.linears.sizes == 3).sum()) + len(model.constraints) // 5)
    if len(costly) < 3 or not task.affords(steps):
        return model
    for loads, gaps in _complete_graphs(costly, _differences(model, costly)):
        if is_large(terms | dict.fromkeys(loads, 1), task.domains(model), MAX_MAGNITUDE):
            break
        total = implied_total(model, task, loads)
        remainder = 0 if total is None else total % len(loads)
        least = remainder * (len(loads) - remainder)
        sums = [x for x, a in terms.items() if a == -1] if len(terms) == len(gaps) + 1 else []
        known = sum(model.domains[variable_of(x)].min for x in sums or gaps)
        if least > max(known, 0):
            return _with_sum(model, place, terms, gaps, least)
    return model


def _cost_terms(model: FlatModel) -> tuple[int | None, Terms]:
    """The objective's terms; or if it has only one, the row that bounds it, with its place."""
    assert model.objective
    rows, terms = model.linears, model.objective.terms
    if len(terms) == 1:
        [(x, a)] = terms.items()
        holds_cost = rows.total(rows.view == x) > 0
        for r in np.flatnonzero(holds_cost & (rows.sizes > 3))[:1].tolist():
            [row] = rows.slice(r, r + 1)
            sign = -1 if row.terms[x] * a > 0 else 1
            return r, {y: sign * b for y, b in row.terms.items()}
    return None, terms


def _differences(model: FlatModel, wanted: set[View]) -> Differences:
    found: Differences = defaultdict(set)
    rows = model.linears
    unit = (rows.sizes == 3) & (rows.total(np.abs(rows.coefficient) != 1) == 0)
    unit &= (rows.constant == 0) & (rows.op != Comparison.NE) & are_true(rows.guard)
    for row in polled(rows.keep_rows(unit)):
        for sign in (1, -1) if row.op == Comparison.EQ else (1,):
            for own, x, y in permutations(signed(x, sign * a) for x, a in row.terms.items()):
                if is_opposite(y) and not is_opposite(x):
                    found[opposite(own)].add((x, plain(y)))
    exceeds: dict[tuple[int, int], bool] = {}
    for c in polled(model.constraints):
        if isinstance(c, Maximum) and c.result in wanted:
            found[c.result].update(*(found[x] for x in c.operands if x != c.result))
        elif isinstance(c, Product) and c.x == c.y and c.z in wanted:
            found[c.z] |= found[c.x] | found[opposite(c.x)]
        elif isinstance(c, Table) and c.positive and len(c.scope) in (2, 3):
            for k in (k for k, x in enumerate(c.scope) if x in wanted):
                if (id(c.tuples), k) not in exceeds:
                    exceeds[id(c.tuples), k] = _is_gap(c, k)
                own, *other = c.scope[:k] + c.scope[k + 1 :]
                if exceeds[id(c.tuples), k]:
                    pairs = set(permutations([own, *other], 2)) or found[own] | found[opposite(own)]
                    found[c.scope[k]] |= pairs
    return found


def _is_gap(c: Table, k: int) -> bool:
    """Whether column k is at least the distance between the others, or from the other one to 0."""
    if (c.tuples == STAR).any():
        return False
    first, *second = np.delete(c.tuples, k, axis=1).T
    return bool((c.tuples[:, k] >= np.abs(first - sum(second))).all())


def _complete_graphs(
    costly: set[View], differences: Differences
) -> Iterator[tuple[list[View], list[View]]]:
    """Three loads or more, with a gap of its own for each pair of them."""
    graph: dict[View, dict[View, View]] = defaultdict(dict)
    for gap in sorted(costly):
        pairs = differences[gap]
        for x, y in sorted((x, y) for x, y in pairs if x < y and (y, x) in pairs)[:1]:
            graph[x][y] = graph[y][x] = gap
    for first, others in graph.items():
        loads = [first, *others]
        is_first = len(others) > 1 and first < min(others)
        if is_first and all(graph[x].keys() | {x} == set(loads) for x in others):
            yield loads, [graph[x][y] for x in loads for y in loads if x < y]


def _with_sum(
    model: FlatModel, place: int | None, terms: Terms, gaps: list[View], least: int
) -> FlatModel:
    assert model.objective
    most = sum(model.domains[variable_of(gap)].max for gap in gaps)
    domain, total = Domain.between(least, max(most, least)), view_of(len(model.domains))
    weight = min(terms[gap] for gap in gaps)
    rewritten = terms | {gap: terms[gap] - weight for gap in gaps} | {total: weight}
    rows = [Linear(dict.fromkeys(gaps, 1) | {total: -1}, Comparison.EQ, 0)]
    objective, kept = model.objective, np.arange(len(model.linears)) != place
    if place is None:
        objective = with_terms(objective, rewritten, 0)
    else:
        [row] = model.linears.slice(place, place + 1)
        sign = 1 if row.terms == terms else -1
        rows.append(row._replace(terms={x: sign * a for x, a in rewritten.items() if a}))
    return replace(
        model,
        domains=[*model.domains, domain],
        initial_domains=[*model.initial_domains, domain],
        linears=concatenate([model.linears.keep_rows(kept), Linears.of(rows)]),
        objective=objective,
    )

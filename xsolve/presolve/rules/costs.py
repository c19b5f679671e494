"""Rewrites the objective as a cost for the value of each variable, and shifts those costs.

Terms that speak of one variable are added up, and where a known number of some atoms are true,
what they must cost moves to the constant. The new objective equals the old in every solution. It
is kept if its least value is notably higher, which makes bounds prune and cores count.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import gcd

import numpy as np

from xsolve.flat.atoms import AtomArray, Mask, pack, variable_of, variables_of, view_of
from xsolve.flat.constraints import Table
from xsolve.flat.model import FlatModel, Objective
from xsolve.flat.rows import Terms
from xsolve.model.domain import Domain
from xsolve.presolve.cardinalities import Exactly, cardinalities
from xsolve.presolve.cost_parts import CostParts, cost_parts
from xsolve.presolve.domains import Domains
from xsolve.presolve.equivalences import meanings_of_booleans
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.substitution import is_large, through_meanings, with_terms
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.presolve.unary_costs import MAX_COST, UnaryCosts
from xsolve.util.halting import polled

#: Of a variable that gets a cost for each of its values.
MAX_VALUES = 256
PASSES = 3
#: The least rise of the objective's minimum that is worth a new objective, as a share of its span.
NOTABLE_RISE = 0.001


@rule("costs", Keeps.EVERY_SOLUTION)
def shift_costs(model: FlatModel, task: Task) -> FlatModel:
    objective, domains = model.objective, task.domains(model)
    if not objective or objective.bounding is not None or not objective.terms:
        return model
    if is_large(objective.terms, domains, MAX_COST):
        return model
    if not task.affords(INTERPRETED * len(objective.terms)):
        return model
    small = domains.size <= MAX_VALUES
    parts = cost_parts(model, task, objective.terms, small)
    if _is_large(parts, domains) or not (costs := _shifted(model, task, parts, small)):
        return model
    wide = {x: a for x, a in parts.terms.items() if not small[variable_of(x)]}
    least, greatest = _extent(objective.terms, domains)
    rise = parts.constant + costs.constant + _extent(wide, domains)[0] - least
    if rise <= NOTABLE_RISE * (greatest - least):
        return model
    shifted = _with_costs(model, objective, costs, wide, parts.constant + costs.constant)
    assert shifted.objective
    return model if is_large(shifted.objective.terms, task.domains(shifted)) else shifted


def _is_large(parts: CostParts, domains: Domains) -> bool:
    looked_up = {view_of(lookup.variable): a for lookup, a in parts.tables}
    room = MAX_COST - sum(abs(weight) for _, weight in parts.atoms)
    return is_large(parts.terms | looked_up, domains, room)


def _extent(terms: Terms, domains: Domains) -> tuple[int, int]:
    variables, a = list(map(variable_of, terms)), np.array(list(terms.values()), np.int64)
    ends = a * domains.low[variables], a * domains.high[variables]
    return int(np.minimum(*ends).sum()), int(np.maximum(*ends).sum())


def _shifted(model: FlatModel, task: Task, parts: CostParts, small: Mask) -> UnaryCosts | None:
    """All the parts but the terms of large variables. None if there are none, or too many."""
    domains = task.domains(model)
    is_literal, meanings = meanings_of_booleans(model, domains, MAX_VALUES)

    def meant(atoms: AtomArray) -> AtomArray:
        chosen, atoms = is_literal[variables_of(atoms["view"])], atoms.copy()
        if chosen.any():
            atoms[chosen] = through_meanings(domains, meanings, atoms[chosen])
        return atoms

    terms = np.array(list(parts.terms.items()), np.int64).reshape(-1, 2)
    xs, coefficients = variables_of(terms[:, 0]), terms[:, 1]
    literal, plain = is_literal[xs], small[xs] & ~is_literal[xs]
    low, high = domains.low[xs[literal]], domains.high[xs[literal]]
    atoms = np.concatenate([meanings[xs[literal]], meant(pack(a for a, _ in parts.atoms))])
    weights = [*(coefficients[literal] * (high - low)).tolist(), *(w for _, w in parts.atoms)]
    costly = np.zeros_like(small)
    costly[xs[plain]] = costly[variables_of(atoms["view"])] = True
    costly[[lookup.key for lookup, _ in parts.tables]] = True
    if not costly.any():
        return None
    groups = [Exactly(n, meant(members)) for n, members in _groups(model, task, small)]
    groups = [group for group in groups if costly[variables_of(group.atoms["view"])].any()]
    for group in groups:
        costly[variables_of(group.atoms["view"])] = True
    variables = np.flatnonzero(costly)
    # A constant atom is on the first variable, whatever its size.
    if not small[variables].all():
        return None
    width = int(domains.size[variables].max())
    cells = width * (len(variables) + len(atoms) + sum(len(group.atoms) for group in groups))
    if not task.affords(cells):
        return None
    costs = UnaryCosts(model, variables, width)
    costs.add_terms(xs[plain], coefficients[plain])
    costs.add_atoms(atoms, np.array(weights, np.int64))
    costs.constant += int(coefficients[literal] @ low)
    for lookup, coefficient in parts.tables:
        costs.add_table(lookup.key, lookup.table, coefficient)
    for _ in range(PASSES):
        if not sum(map(costs.shift, polled(groups))):
            break
    costs.normalize()
    return costs


def _groups(model: FlatModel, task: Task, small: Mask) -> Iterator[Exactly]:
    for group in cardinalities(model, task.domains(model)):
        if not task.affords(20 * INTERPRETED + len(group.atoms)):
            return
        if 0 < group.number < len(group.atoms) and small[variables_of(group.atoms["view"])].all():
            yield group


def _with_costs(
    model: FlatModel, objective: Objective, costs: UnaryCosts, terms: Terms, constant: int
) -> FlatModel:
    """A cost that is not linear in its variable gets a variable of its own, and a table."""
    domains: list[Domain] = []
    tables: list[Table] = []
    shared: dict[tuple[tuple[int, int], ...], tuple[Table, Domain]] = {}
    for x, function in polled(costs.functions()):
        (first, at_first), *_, (last, at_last) = function.items()
        slope = (at_last - at_first) // (last - first)
        if all(cost == at_first + slope * (v - first) for v, cost in function.items()):
            terms[view_of(x)] = slope
            constant += at_first - slope * first
            continue
        unit = gcd(*function.values())
        pairs = tuple((v, cost // unit) for v, cost in function.items())
        if pairs not in shared:
            table = Table((), np.array(pairs, np.int64), True)
            shared[pairs] = table, Domain.of(level for _, level in pairs)
        table, domain = shared[pairs]
        level = view_of(len(model.domains) + len(domains))
        terms[level] = unit
        domains.append(domain)
        tables.append(replace(table, scope=(view_of(x), level)))
    return replace(
        model,
        domains=model.domains + domains,
        initial_domains=model.initial_domains + domains,
        constraints=model.constraints + tables,
        objective=with_terms(objective, terms, constant),
    )

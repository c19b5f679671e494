"""Reads the objective through whatever defines its variables."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from xsolve.flat.atoms import Atom, Integers, Mask, variable_of, view_of
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Terms
from xsolve.posting.objective import Definitions
from xsolve.presolve.definitions import Lookup, exact_counts, lookups
from xsolve.presolve.task import Task
from xsolve.util.halting import polled


@dataclass
class CostParts:
    """In each solution, these add up to the objective's sum of terms."""

    terms: Terms
    constant: int = 0
    #: Each with its weight.
    atoms: list[tuple[Atom, int]] = field(default_factory=list)
    tables: list[tuple[Lookup, int]] = field(default_factory=list)


def cost_parts(model: FlatModel, task: Task, terms: Terms, small: Mask) -> CostParts:
    """Atoms and tables are on `small` variables.

    A variable that some other constraint reads stays a term: a bound on the cost should reach it.
    """
    parts, uses = CostParts(dict(terms)), task.usage(model).total
    _expand_equations(parts, model, uses)
    in_terms = np.zeros(len(uses), bool)
    in_terms[list(map(variable_of, parts.terms))] = True
    for _, c in exact_counts(model) if (in_terms & (uses == 2)).any() else ():
        is_total = c.limit in parts.terms and uses[variable_of(c.limit)] == 2
        if is_total and all(small[variable_of(atom.view)] for atom in c.atoms):
            weight = parts.terms.pop(c.limit)
            parts.atoms += [(atom, weight) for atom in c.atoms]
            parts.constant -= weight * c.offset
    for lookup in lookups(model, task, in_terms & (uses == 1)):
        if small[lookup.key]:
            parts.tables.append((lookup, parts.terms.pop(view_of(lookup.variable))))
    return parts


def _expand_equations(parts: CostParts, model: FlatModel, uses: Integers) -> None:
    """It discounts the uses in the equations that it goes through."""
    definitions, terms = Definitions(model), parts.terms
    pending = list(terms)
    for x in polled(pending):
        if uses[variable_of(x)] != 1 or model.domains[variable_of(x)].size <= 2:
            continue
        equation, total = definitions.get(x)
        if abs(equation.get(x, 0)) == 1:
            factor = terms[x] * equation[x]
            parts.constant += factor * total
            for y, a in equation.items():
                terms[y] = terms.get(y, 0) - factor * a
                uses[variable_of(y)] -= 1
            pending += equation
    parts.terms = {x: a for x, a in terms.items() if a}

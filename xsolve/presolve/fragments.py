"""Fragments: the small models that are left when most variables of a model are fixed.

Building one takes time in proportion to the constraints on its free variables.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    TRUE,
    AtomArray,
    Integers,
    Mask,
    are_true,
    variable_of,
    variables_of,
    views_of,
)
from xsolve.flat.model import FlatModel, Objective
from xsolve.flat.renumbering import mentioned_variables, renumbered
from xsolve.flat.rows import concatenate
from xsolve.flatten.linear_rows import simplify
from xsolve.model.domain import Domain
from xsolve.presolve.postsolve import holds
from xsolve.structure.incidence import first_numbers


class Fragment(NamedTuple):
    #: Its objective is the sum of the whole model's terms on some of the free variables.
    model: FlatModel
    #: The number of each of its variables in the whole model.
    variables: Integers
    #: By variable of the fragment. The others are constants.
    is_free: Mask

    def cost(self, values: Integers) -> int:
        """Given values of its own variables."""
        terms = self.model.objective.terms if self.model.objective else {}
        return sum(a * int(values[x >> 1]) for x, a in terms.items())

    def write(self, values: Integers, whole: Integers) -> None:
        """Copies the values of its free variables into a solution of the whole model."""
        whole[self.variables[self.is_free]] = values[self.is_free]


class Cutter:
    """Cuts fragments out of a model, around values that its user may change between two cuts."""

    def __init__(self, model: FlatModel) -> None:
        self.model, self.first = model, first_numbers(model)
        #: By variable: its coefficient in the objective.
        self.weights = np.zeros(len(model.domains), np.int64)
        terms = model.objective.terms if model.objective else {}
        self.weights[list(map(variable_of, terms))] = list(terms.values())
        self.values = model.low.copy()
        #: Equal to `values`, except during a cut.
        self._high = self.values.copy()

    def assign(self, variables: Integers | slice, values: Integers) -> None:
        self.values[variables] = self._high[variables] = values

    def cut(self, free: Integers, constraints: Integers, costed: Integers) -> Fragment:
        """Given in increasing order the free variables, the constraints to keep, and the variables
        whose terms of the objective count."""
        before = self.values[free]
        self.values[free], self._high[free] = self.model.low[free], self.model.high[free]
        try:
            part = self._reduced(constraints)
        finally:
            self.assign(free, before)
        costed = costed[self.weights[costed] != 0]
        own = dict(zip(views_of(costed).tolist(), self.weights[costed].tolist(), strict=True))
        objective = Objective(own, 1, 0, False, ()) if own else None
        # Search fixes only primary and auxiliary variables, and here it must fix them all.
        primary = free[free < part.n_declared].tolist()
        part = replace(part, objective=objective, primary=primary, tasks=[])
        variables = mentioned_variables(part, free)
        model, is_free = renumbered(part, variables), np.zeros(len(variables), bool)
        is_free[np.searchsorted(variables, free)] = True
        fixed = np.flatnonzero(~is_free)
        for i, value in zip(fixed.tolist(), self.values[variables[fixed]].tolist(), strict=True):
            model.domains[i] = Domain.between(value, value)
        return Fragment(model, variables, is_free)

    def _reduced(self, constraints: Integers) -> FlatModel:
        """Those constraints, less what the fixed variables settle in the rows."""
        model, first = self.model, self.first
        by_kind = np.split(constraints, np.searchsorted(constraints, first[1:4]))
        clauses = model.clauses.take(by_kind[0])
        true, false = self._truth(clauses.atoms)
        clauses = clauses.keep_entries(~false).keep_rows(clauses.total(true) == 0)
        at_most_ones = model.at_most_ones.take(by_kind[1] - first[1])
        at_most_ones = at_most_ones.keep_entries(~self._truth(at_most_ones.atoms)[1])
        linears = model.linears.take(by_kind[2] - first[2])
        true, false = self._truth(linears.guard)
        linears.guard[true] = TRUE
        linears, implied = simplify(linears.keep_rows(~false), self.values, self._high)
        return replace(
            model,
            clauses=concatenate([clauses, implied]),
            at_most_ones=at_most_ones.keep_rows(at_most_ones.sizes > 1),
            linears=linears,
            constraints=[model.constraints[k] for k in (by_kind[3] - first[3]).tolist()],
        )

    def _truth(self, atoms: AtomArray) -> tuple[Mask, Mask]:
        """Which atoms the fixed variables make true, and which false."""
        variables = variables_of(atoms["view"])
        values = self.values[variables]
        fixed, held = (values == self._high[variables]) | are_true(atoms), holds(atoms, values)
        return fixed & held, fixed & ~held

"""What the rules of one presolve share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import Mask, variable_of
from xsolve.flat.constraints import FlatConstraint
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.presolve.domains import Domains, with_domains
from xsolve.presolve.postsolve import Postsolve, Step
from xsolve.presolve.usage import Occurrences, Usage

#: Effort is counted in *steps*: one entry of a row that one rule goes through, with numpy.
BUDGET = 30_000_000
#: The steps that an item costs when a loop in Python goes through it.
INTERPRETED = 50

#: Partial assignments that a table forbids, as pairs (column, value).
Nogoods = list[list[tuple[int, int]]]


class Task:
    """No rule removes a `frozen` variable, and each assignment to them keeps its best cost."""

    def __init__(self, frozen: Iterable[int] = ()) -> None:
        self._frozen = list(frozen)
        self.postsolve = Postsolve()
        self.effort = 0
        #: How many variables had a choice of values when probing last ended.
        self.probed: int | None = None
        #: The engine's effort in all probing so far.
        self.probing_effort = 0
        #: By a small table's tuples, sign and domains: its clauses, if they are to replace it.
        self.unfolded: dict[tuple[object, ...], Nogoods | None] = {}
        #: The size of an intersection, with its two sets, by their ids.
        self._common: dict[tuple[int, int], tuple[int, Domain, Domain]] = {}
        self._domains: tuple[list[Domain], Domains] | None = None
        self._occurrences: tuple[list[FlatConstraint], Occurrences] | None = None

    def affords(self, steps: int) -> bool:
        """Whether the budget has so many steps left, which are then spent."""
        if self.effort + steps > BUDGET:
            return False
        self.effort += steps
        return True

    def domains(self, model: FlatModel) -> Domains:
        if not self._domains or self._domains[0] is not model.domains:
            self._domains = model.domains, Domains(model.domains)
        return self._domains[1]

    def count_common(self, one: Domain, other: Domain) -> int:
        if (key := (id(one), id(other))) not in self._common:
            self._common[key] = (one & other).size, one, other
        return self._common[key][0]

    def occurrences(self, model: FlatModel) -> Occurrences:
        if not self._occurrences or self._occurrences[0] is not model.constraints:
            self._occurrences = model.constraints, Occurrences.of(model.constraints)
        return self._occurrences[1]

    def usage(self, model: FlatModel) -> Usage:
        return Usage.of(model, self.occurrences(model))

    def frozen(self, model: FlatModel) -> Mask:
        """The caller's, and the bound on the cost, which must stay as free as it is."""
        frozen = np.zeros(len(model.domains), bool)
        frozen[self._frozen] = True
        if model.objective and model.objective.bounding is not None:
            frozen[variable_of(model.objective.bounding)] = True
        return frozen

    def free(self, model: FlatModel) -> Mask:
        """The variables that search has to fix: not those that the instance never uses."""
        used = np.arange(len(model.domains)) >= model.n_declared
        used[model.primary] = True
        return used & (self.domains(model).size > 1)

    def removable(self, model: FlatModel) -> Mask:
        """The variables that are not fixed, frozen or in the objective."""
        removable = (self.domains(model).size > 1) & ~self.frozen(model)
        if model.objective:
            removable[list(map(variable_of, model.objective.terms))] = False
        return removable

    def remove(self, model: FlatModel, step: Step) -> FlatModel:
        """Leaves the step's variables, which no constraint mentions any more, to postsolve."""
        self.postsolve.steps.append(step)
        lows = self.domains(model).low[step.variables].tolist()
        singles = {low: Domain.between(low, low) for low in set(lows)}
        gone = dict(zip(step.variables.tolist(), map(singles.__getitem__, lows), strict=True))
        return replace(
            with_domains(model, gone),
            primary=[x for x in model.primary if x not in gone],
            tasks=[x for x in model.tasks if x not in gone],
        )

"""A whole flat model: domains, constraints and objective."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xsolve.flat.atoms import Integers, View
from xsolve.flat.constraints import FlatConstraint
from xsolve.flat.derived import DerivedFacts
from xsolve.flat.rows import AtomRows, Linears, Terms
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance


@dataclass(frozen=True, eq=False)
class Objective:
    """Minimise the *penalty*, scale * (sum of the terms) + offset, where scale > 0.

    The penalty is the instance's cost, negated if maximising. The sum of the terms, with a
    variable for its total, keeps the magnitude of a linear row.
    """

    terms: Terms
    scale: int
    offset: int
    maximize: bool
    #: For a lexicographic objective, the cost is a number with these (least, base) digits.
    digits: tuple[tuple[int, int], ...]
    #: The only term's view, if constraints merely bound it on the side that the objective pushes
    #: against. It gives the cost once search, which fixes it last, has made it as good as it can.
    bounding: View | None = None
    #: So many of the last digits did not fit in the number. Each stands at its best, with base 1.
    n_deferred: int = 0

    def cost(self, penalty: int) -> int | tuple[int, ...]:
        number = -penalty if self.maximize else penalty
        if not self.digits:
            return number
        cost = []
        for least, base in reversed(self.digits):
            number, digit = divmod(number, base)
            cost.append(least + digit)
        return tuple(reversed(cost))


@dataclass(frozen=True, eq=False)
class FlatModel:
    """The instance's variables come first, under their own numbers, and auxiliary ones after.

    No domain is empty: a model with no solution may say so by an empty clause. An auxiliary
    variable need not be a function of the others, so solutions are counted over `primary`.
    """

    instance: Instance
    domains: list[Domain]
    #: What each domain was when its variable was made. Tables that were alike then share an index.
    initial_domains: list[Domain]
    #: In increasing order, the variables that tell solutions apart: at first, those of the
    #: instance that occur in a constraint or the objective.
    primary: list[int]
    clauses: AtomRows
    at_most_ones: AtomRows
    linears: Linears
    constraints: list[FlatConstraint]
    objective: Objective | None
    #: The variables that are start times of scheduled tasks.
    tasks: list[int]
    #: See `once_per_model`. A copy made by `dataclasses.replace` starts with none.
    derived: DerivedFacts = field(default_factory=DerivedFacts, init=False, repr=False)

    @property
    def n_declared(self) -> int:
        return len(self.instance.variables)

    @cached_property
    def low(self) -> Integers:
        """The minimum of each variable."""
        return minima(self.domains)

    @cached_property
    def high(self) -> Integers:
        return maxima(self.domains)

    @property
    def is_refuted(self) -> bool:
        return not self.clauses.sizes.all()


def minima(domains: list[Domain]) -> Integers:
    return np.array([domain.min for domain in domains], np.int64)


def maxima(domains: list[Domain]) -> Integers:
    return np.array([domain.max for domain in domains], np.int64)

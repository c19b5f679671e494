"""A whole flat model: domains, constraints and objective."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers, View
from xsolve.flat.constraints import FlatConstraint
from xsolve.flat.derived import DerivedFacts
from xsolve.flat.rows import AtomRows, Linears, Terms
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Var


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

    def penalty(self, total: int) -> int:
        """Given the sum of the terms."""
        return self.scale * total + self.offset

    def sum_from(self, penalty: int) -> int:
        """The least sum of the terms that has this penalty or more."""
        return max(-UNBOUNDED, min(-((self.offset - penalty) // self.scale), UNBOUNDED))

    def cost(self, penalty: int) -> int | tuple[int, ...]:
        number = -penalty if self.maximize else penalty
        if not self.digits:
            return number
        # A weak bound may lie beyond the numbers that the digits can spell.
        number = max(0, min(number, prod(base for _, base in self.digits) - 1))
        cost = []
        for least, base in reversed(self.digits):
            number, digit = divmod(number, base)
            cost.append(least + digit)
        return tuple(reversed(cost))


@dataclass(frozen=True, eq=False)
class FlatModel:
    """The instance's variables come first, in their own order, and auxiliary ones after.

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
    #: After renumbering, the instance's variables that are left. Until then, each has its number.
    kept: Sequence[Var] | None = None
    #: See `once_per_model`. A copy made by `dataclasses.replace` starts with none.
    derived: DerivedFacts = field(default_factory=DerivedFacts, init=False, repr=False)

    @property
    def declared(self) -> Sequence[Var]:
        """The variable of the instance that each of the first variables stands for."""
        return self.instance.variables if self.kept is None else self.kept

    @property
    def n_declared(self) -> int:
        return len(self.declared)

    @property
    def n_constraints(self) -> int:
        return (
            len(self.clauses) + len(self.at_most_ones) + len(self.linears) + len(self.constraints)
        )

    def numbers_of(self, variables: Iterable[Var]) -> list[int]:
        """The numbers here of some of the instance's variables, less those that are gone."""
        if self.kept is None:
            return [x.index for x in variables]
        return [self._numbers[x.index] for x in variables if x.index in self._numbers]

    @cached_property
    def _numbers(self) -> dict[int, int]:
        return {x.index: number for number, x in enumerate(self.declared)}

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

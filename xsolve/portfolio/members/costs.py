"""Members that bound the costs on pairs of variables together, and not one by one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from xsolve.flat.atoms import EQ, AtomArray, Integers, atom_array, variable_of, views_of
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import PLAIN, Lane, posting_effort

if TYPE_CHECKING:
    from xsolve.search.russian_dolls import RussianDolls
    from xsolve.structure.conditioning import Case
    from xsolve.structure.cost_network import CostNetwork

#: The effort of reading an entry of the model, and of preparing a case and each of its costs.
ENTRY_EFFORT, CASE_EFFORT, COST_EFFORT = 1200, 100_000, 10
#: One more variable multiplies the effort of a doll by at least about so much.
LEAST_GROWTH = 1.25


class RussianDollMember(ProposingMember):
    """Solves a model that is a cost function network, case by case, outside any network.

    Its solutions are checked as any proposal is. Once every case is closed, the best is optimal.
    """

    techniques = frozenset[str]()
    can_be_copied = False

    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, PARAMETERS.dolls_share)
        self.costs: CostNetwork | None = None
        self.cases: Iterator[Case] = iter(())
        self.current: tuple[Case, RussianDolls] | None = None
        self.n_cases = self.n_begun = 0
        self.is_exhausted = False
        #: Only a smaller sum of the objective's terms is of interest.
        self.limit = 0
        #: The places of a solution that is yet to be proposed.
        self.found: dict[int, int] | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane)] if lane.setting.optimising else []

    def __str__(self) -> str:
        return "russian dolls"

    def is_ready(self, spent: int) -> bool:
        return spent >= PARAMETERS.bounding_delay + 4 * posting_effort(self.flat)

    def suits_model(self) -> bool:
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.cost_network import entries_to_read

        return entries_to_read(self.flat) is not None

    def set_up(self) -> None:
        from xsolve.structure.conditioning import cases_of
        from xsolve.structure.cost_network import cost_network, entries_to_read

        self.context.charge(ENTRY_EFFORT * (entries_to_read(self.flat) or 0))
        self.costs = cost_network(self.flat)
        cases = self.costs and cases_of(self.costs)
        self.is_finished = not cases
        self.cases, self.n_begun = iter(cases or ()), 0
        self.n_cases = len(cases) if cases else 0
        assert self.flat.objective
        terms, low, high = self.flat.objective.terms, self.flat.low, self.flat.high
        ends = (a * int((high if a > 0 else low)[variable_of(x)]) for x, a in terms.items())
        self.limit = sum(ends) + 1

    def adopt(self, values: Integers, cost: int) -> None:
        self.limit = min(self.limit, cost)

    def advance(self, effort: int) -> int:
        from xsolve.search.russian_dolls import RussianDolls

        if not self.current:
            case = next(self.cases, None)
            self.is_exhausted, self.n_begun = case is None, self.n_begun + 1
            self.current = case and (case, RussianDolls(case.unary, case.binary))
            return CASE_EFFORT + COST_EFFORT * case.binary.size if case else effort
        case, dolls = self.current
        before = dolls.effort
        if dolls.run(self.limit - case.constant, effort):
            self.current = None
            if (cost := case.constant + dolls.bound) < self.limit:
                self.limit = cost
                places = zip(case.variables, dolls.solution().tolist(), strict=False)
                self.found = case.hubs | dict(places)
        elif dolls.effort > PARAMETERS.dolls_trial:
            self.is_finished = dolls.effort * LEAST_GROWTH**dolls.doll > PARAMETERS.dolls_horizon
        if (
            self.n_begun > 20
            and self.effort * self.n_cases > PARAMETERS.dolls_horizon * self.n_begun
        ):
            self.is_finished = True
        if self.n_cases == 1:
            self.context.lower = max(
                self.context.lower, min(case.constant + dolls.bound, self.limit)
            )
        return int(dolls.effort - before)

    def take(self) -> AtomArray | None:
        places, self.found = self.found, None
        if places is None or not self.costs:
            return None
        values = self.costs.solution(self.flat, places)
        return atom_array(views_of(np.arange(len(values))), EQ, values)

    def run(self, budget: int) -> None:
        super().run(budget)
        # A refused solution has lowered the limit, so that the cases prove nothing.
        self.is_finished |= self.refusals > 0
        if self.is_exhausted and self.found is None and not self.refusals:
            self.shared.finish(self.context)

    def weight(self, spent: int) -> float:
        return self.share / (1 + self.effort / PARAMETERS.dolls_half_life)

    def release(self) -> None:
        super().release()
        self.costs = self.current = self.found = None
        self.cases, self.is_exhausted = iter(()), False


class AssignmentBoundMember(Member):
    """Gives Gilmore and Lawler's bound on a quadratic assignment, in its one turn."""

    can_be_copied = False

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane, PLAIN, share=1)] if lane.setting.optimising else []

    def __str__(self) -> str:
        return "assignment bound"

    def is_ready(self, spent: int) -> bool:
        return spent >= PARAMETERS.bounding_delay + 4 * posting_effort(self.flat)

    def set_up(self) -> None:
        pass

    def run(self, budget: int) -> None:
        # Imported here so that an easy instance ends sooner.
        from xsolve.relaxation.quadratic_assignment import pair_cost_bound
        from xsolve.structure.orders import orders_of
        from xsolve.structure.orders.permutations import PairCosts

        for order in orders_of(self.flat):
            if isinstance(order, PairCosts) and (bound := pair_cost_bound(order)) is not None:
                self.context.lower = max(self.context.lower, bound)
        self.is_finished = True

    def release(self) -> None:
        pass

"""The member that searches on the orders and modes of a schedule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xsolve.flat.atoms import AtomArray, Integers, are_true
from xsolve.flat.constraints import Boxes
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import Lane

if TYPE_CHECKING:
    from xsolve.local.schedules.search import Plan, ScheduleSearch

#: If no constraint names tasks, a schedule is less likely, and recognition waits so much longer.
DOUBT = 10
#: The part of its share that it has while another member has a clearly better solution.
TRAILING = 0.2


class ScheduleMember(ProposingMember):
    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, PARAMETERS.schedule_share)
        self._search: ScheduleSearch | None = None
        self._plan: Plan | None = None
        #: The ways to state a plan. The one that was last accepted comes first.
        self._ways: list[int] = []
        self._patience = PARAMETERS.proposing_trial

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        flat = lane.setting.flat
        has_disjunctions = not are_true(flat.linears.guard).all()
        may_suit = flat.tasks or has_disjunctions or any(type(c) is Boxes for c in flat.constraints)
        return [cls(lane)] if may_suit else []

    def __str__(self) -> str:
        return "search on the schedule"

    @property
    def search(self) -> ScheduleSearch:
        assert self._search
        return self._search

    def is_ready(self, spent: int) -> bool:
        delay = (
            PARAMETERS.schedule_delay + PARAMETERS.schedule_recognition * self.flat.n_constraints
        )
        return self.lane.setting.options.ls or spent >= delay * (1 if self.flat.tasks else DOUBT)

    def suits_model(self) -> bool:
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.orders import routes_of
        from xsolve.structure.schedules import schedule_of

        # The implications of a routing model read as very many precedences, and to no use.
        if not self.flat.tasks and (routes := routes_of(self.flat)) and routes.explains_cost:
            return False
        schedule = len(self.flat.tasks) <= PARAMETERS.schedule_max_times and schedule_of(self.flat)
        if not schedule:
            return False
        n_free = sum(low < high for low, high in schedule.times.values())
        return 2 <= n_free <= PARAMETERS.schedule_max_times

    def set_up(self) -> None:
        from xsolve.local.schedules.search import ScheduleSearch
        from xsolve.structure.schedules import schedule_of

        schedule = schedule_of(self.flat)
        assert schedule
        self._search = ScheduleSearch(schedule, self.network.seed)
        self._ways = list(self._search.proposals.ways)
        size = len(schedule.times) + len(schedule.choices)
        self._patience = max(self._patience, PARAMETERS.schedule_patience * size**3)

    def adopt(self, values: Integers, cost: int) -> None:
        self.search.adopt(values, is_own=cost == self.own_best)

    def advance(self, effort: int) -> int:
        return self.search.advance(effort)

    def take(self) -> AtomArray | None:
        self._plan = self.search.take()
        return self._atoms(self._ways[0]) if self._plan else None

    def propose(self, atoms: AtomArray) -> bool:
        """Tries the other ways to state the plan too."""
        for k, way in enumerate(self._ways):
            if super().propose(self._atoms(way) if k else atoms):
                self._ways.insert(0, self._ways.pop(k))
                self.refusals //= 2
                return True
        return False

    def _atoms(self, way: int) -> AtomArray:
        assert self._plan
        return self.search.proposals.atoms(self._plan.starts, self._plan.modes, way)

    def weight(self, spent: int) -> float:
        """A pool may go long without progress, and the longer the larger the schedule is."""
        patience, factor = PARAMETERS.proposing_trial, 1.0
        if self.own_best is not None:
            patience = self._patience
            factor = 1 if self.own_best - self.context.upper <= self.own_gain else TRAILING
        recency = (self.progressed + patience) / (self.effort + patience)
        earned = factor * (recency / (1 + self.refusals)) ** 2
        return self.share * max(earned, PARAMETERS.schedule_least_use)

    def release(self) -> None:
        super().release()
        self._search = self._plan = None

"""The member that searches on the orders and modes of a schedule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xsolve.flat.atoms import AtomArray, Integers, are_true
from xsolve.flat.constraints import Boxes
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import Lane

if TYPE_CHECKING:
    from xsolve.local.schedules.proposals import Proposals
    from xsolve.local.schedules.search import Plan, ScheduleSearch
    from xsolve.structure.schedules.model import Schedule

#: If no constraint names tasks, a schedule is less likely, and recognition waits so much longer.
DOUBT = 20
#: Its share halves when the others have bettered its cost by this part, and falls to TRAILING.
POLISH, TRAILING = 0.02, 0.2
#: A schedule is trusted if it leaves no more constraints unread, and the more up to this size.
FEW_UNREAD, MAX_SIZE = 10, 600


def may_have_schedule(flat: FlatModel) -> bool:
    has_disjunctions = not are_true(flat.linears.guard).all()
    return bool(flat.tasks) or has_disjunctions or any(type(c) is Boxes for c in flat.constraints)


def recognition_delay(flat: FlatModel) -> int:
    delay = PARAMETERS.schedule_delay + PARAMETERS.schedule_recognition * flat.n_constraints
    return delay * (1 if flat.tasks else DOUBT)


def useful_schedule(flat: FlatModel, max_tasks: int) -> Schedule | None:
    # Imported here so that an easy instance ends sooner.
    from xsolve.structure.orders import routes_of
    from xsolve.structure.schedules import schedule_of

    # The implications of a routing model read as very many precedences, and to no use.
    if not flat.tasks and (routes := routes_of(flat)) and routes.explains_cost:
        return None
    return schedule_of(flat) if len(flat.tasks) <= max_tasks else None


class ScheduleMember(ProposingMember):
    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, PARAMETERS.schedule_share)
        self._search: ScheduleSearch | None = None
        self._plan: Plan | None = None
        self._proposals: Proposals | None = None
        #: More effort on trust while it leads, if the schedule is about all that the model says.
        self._patience = 0

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane)] if may_have_schedule(lane.setting.flat) else []

    def __str__(self) -> str:
        return "search on the schedule"

    @property
    def search(self) -> ScheduleSearch:
        assert self._search
        return self._search

    def is_ready(self, spent: int) -> bool:
        return self.lane.setting.options.ls or spent >= recognition_delay(self.flat)

    def suits_model(self) -> bool:
        schedule = useful_schedule(self.flat, PARAMETERS.schedule_max_times)
        if not schedule:
            return False
        n_free = sum(low < high for low, high in schedule.times.values())
        return 2 <= n_free <= PARAMETERS.schedule_max_times

    def set_up(self) -> None:
        from xsolve.local.schedules.proposals import Proposals
        from xsolve.local.schedules.search import ScheduleSearch
        from xsolve.structure.schedules import schedule_of

        schedule = schedule_of(self.flat)
        assert schedule
        self._search = ScheduleSearch(schedule, self.network.seed)
        self._proposals = Proposals(self._search.layout, self.flat)
        if schedule.cost.is_whole and schedule.n_unread <= FEW_UNREAD:
            size = len(schedule.times) + len(schedule.choices)
            self._patience = PARAMETERS.schedule_patience * min(size, MAX_SIZE) ** 3

    def adopt(self, values: Integers, cost: int) -> None:
        self.search.adopt(values, is_own=cost == self.own_best)

    def advance(self, effort: int) -> int:
        return self.search.advance(effort)

    def take(self) -> AtomArray | None:
        assert self._proposals
        self._plan = plan = self.search.take()
        ways = self._proposals.ways
        return self._proposals.atoms(plan.starts, plan.modes, ways[0]) if plan else None

    def propose(self, atoms: AtomArray) -> bool:
        """Tries the other ways to state the plan too. An accepted way is first next time."""
        plan, proposals = self._plan, self._proposals
        assert plan and proposals
        for k, way in enumerate(proposals.ways):
            if super().propose(proposals.atoms(plan.starts, plan.modes, way) if k else atoms):
                proposals.ways.insert(0, proposals.ways.pop(k))
                self.refusals //= 2
                return True
        return False

    def weight(self, spent: int) -> float:
        """A pool may go long without progress, and the longer the larger the schedule is."""
        factor, trust = 1.0, 0.0
        if self.own_best is not None:
            lag = (self.own_best - self.context.upper) / max(abs(self.own_best), 1)
            factor = max(1 / (1 + (lag / POLISH) ** 2), TRAILING)
            trust = factor**2 * self._patience
        patience = PARAMETERS.proposing_trial + trust
        recency = (self.progressed + patience) / (self.effort + patience)
        earned = factor * (recency / (1 + self.refusals)) ** 2
        return self.share * max(earned, PARAMETERS.schedule_least_use)

    def release(self) -> None:
        super().release()
        self._search = self._plan = self._proposals = None

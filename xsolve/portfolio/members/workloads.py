"""Members that bound the cost of a schedule by the work that it must do, in whatever order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.relaxation import RelaxationMember
from xsolve.portfolio.members.schedules import may_have_schedule, recognition_delay, useful_schedule
from xsolve.portfolio.members.tree import TreeMember
from xsolve.portfolio.networks import PLAIN, Lane, NetworkKind, Setting, posting_effort
from xsolve.portfolio.scheduler import Scheduler
from xsolve.portfolio.shared import Incumbent, SharedState
from xsolve.search.strategy import learning
from xsolve.util import halting

if TYPE_CHECKING:
    from xsolve.relaxation.sequences import SequenceBound
    from xsolve.structure.schedules.model import Schedule

#: Of a sequence's bound in a turn. The exact bound at its end costs about two more.
MIN_STEPS = 10


def _is_due(flat: FlatModel, spent: int) -> bool:
    return spent >= PARAMETERS.workload_delay + recognition_delay(flat) + 2 * posting_effort(flat)


def _schedule(flat: FlatModel) -> Schedule | None:
    return useful_schedule(flat, PARAMETERS.workload_max_tasks)


@once_per_model
def _strengthened(flat: FlatModel) -> FlatModel | None:
    if not (schedule := _schedule(flat)):
        return None
    # Imported here so that an easy instance ends sooner.
    from xsolve.relaxation.workloads import strengthen_schedule

    return strengthen_schedule(flat, schedule)


def _strongest(flat: FlatModel) -> FlatModel:
    return _strengthened(flat) or flat


class StrengthenedMember(TreeMember):
    """Learns clauses on the model with its redundant workloads, in order to prove."""

    label = "workloads"
    can_be_copied = False

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        if not may_have_schedule(lane.setting.flat):
            return []
        options = learning(lane.setting.options, "vsids", val="greedy", restarts="modes")
        kind = NetworkKind("workloads", learns=True, model=_strongest)
        return [cls(lane, options, PARAMETERS.strengthened_share, kind)]

    def is_ready(self, spent: int) -> bool:
        return _is_due(self.flat, spent)

    def suits_model(self) -> bool:
        return _strengthened(self.flat) is not None


class RelaxedSearch:
    """A portfolio of its own on a relaxed model. Its solutions and root facts stay with it."""

    def __init__(self, flat: FlatModel, seed: int) -> None:
        self.flat, self.is_over = flat, False
        self.shared = SharedState(flat, False, self)
        lane = Lane(Setting(flat, Options(lp=True, seed=seed), self.shared))
        members = RelaxationMember.variants(lane)
        self.scheduler = Scheduler([[each for each in members if "lns" not in each.techniques]])

    def on_solution(self, solution: Incumbent) -> None:
        pass

    def on_proof(self) -> None:
        self.is_over = True

    def cut_off(self, penalty: int) -> None:
        """From now on, it seeks only solutions with a smaller penalty."""
        best = self.shared.best
        if not best or penalty < best.penalty:
            self.shared.start_from(Incumbent(best.values if best else self.flat.low, penalty))

    def advance(self, effort: int) -> int:
        """Returns the effort that it took."""
        before = self.scheduler.spent
        try:
            self.scheduler.work(before + effort)
        except halting.Halted:  # which is also how a proof ends a portfolio
            if not self.is_over:
                raise
        return self.scheduler.spent - before

    def release(self) -> None:
        self.shared.listener = None
        self.scheduler.release()


class WorkMember(Member):
    """The base of those that only raise the bound. It gets less time while that stands still."""

    techniques = frozenset({"lp"})
    can_be_copied = False

    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, PLAIN, PARAMETERS.workload_share)
        #: Its effort, of which the turns that raised the portfolio's bound count half.
        self.burden = 0

    def note(self, effort: int, bound: int | None) -> None:
        """The effort of a turn, and the bound that it has on the sum of the objective's terms."""
        self.context.charge(effort)
        self.burden += effort
        if bound is not None and bound > self.context.lower:
            self.context.lower = bound
            self.burden -= effort // 2

    def weight(self, spent: int) -> float:
        return self.share / (1 + self.burden / PARAMETERS.workload_patience) ** 2


class WorkloadMember(WorkMember):
    """Solves the relaxed model of `relaxation/workloads`, which may also refute the model."""

    search: RelaxedSearch | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane)] if may_have_schedule(lane.setting.flat) else []

    def __str__(self) -> str:
        return "lp workloads"

    def is_ready(self, spent: int) -> bool:
        return _is_due(self.flat, spent)

    def suits_model(self) -> bool:
        return _schedule(self.flat) is not None

    def set_up(self) -> None:
        from xsolve.presolve import presolve
        from xsolve.relaxation.workloads import relax_schedule

        schedule = _schedule(self.flat)
        relaxed = schedule and relax_schedule(self.flat, schedule)
        if not relaxed:
            self.is_finished = True
            return
        self.context.charge(4 * posting_effort(relaxed))
        self.search = RelaxedSearch(presolve(relaxed).compacted().model, self.network.seed)

    def run(self, budget: int) -> None:
        context, search, objective = self.context, self.search, self.shared.objective
        assert search
        if objective and (best := self.shared.best):
            search.cut_off(best.penalty)
        effort = search.advance(max(budget - context.effort(), 1))
        self.is_finished, optimum = search.is_over, search.shared.best
        if search.is_over and not optimum:
            self.shared.finish(context)
        bound = optimum.penalty if optimum and search.is_over else search.shared.bound
        self.note(effort, objective.sum_from(bound) if objective and bound is not None else None)

    def release(self) -> None:
        if self.search:
            self.search.release()
        self.search = None


class SequenceBoundMember(WorkMember):
    """Raises the bound of `relaxation/sequences`, for a schedule that is stated by position."""

    search: SequenceBound | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane)] if lane.setting.optimising else []

    def __str__(self) -> str:
        return "lp sequence bound"

    def is_ready(self, spent: int) -> bool:
        return spent >= PARAMETERS.workload_delay + 2 * posting_effort(self.flat)

    def suits_model(self) -> bool:
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.orders import orders_of
        from xsolve.structure.orders.recurrences import Recurrence

        self.sequences = [each for each in orders_of(self.flat) if isinstance(each, Recurrence)]
        return bool(self.sequences)

    def set_up(self) -> None:
        from xsolve.relaxation.sequences import sequence_bound

        self.search = sequence_bound(self.sequences[0])
        self.is_finished = not self.search

    def run(self, budget: int) -> None:
        search = self.search
        assert search
        n_steps = max((budget - self.context.effort()) // search.step_effort, MIN_STEPS)
        for _ in range(n_steps):
            search.step()
        self.note((n_steps + 2) * search.step_effort, search.bound())
        self.is_finished = search.n_steps >= PARAMETERS.sequence_bound_steps

    def release(self) -> None:
        self.search = None

"""The member that bounds a schedule by solving a relaxed model, which only adds up work."""

from __future__ import annotations

from collections.abc import Sequence

from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.relaxation import RelaxationMember
from xsolve.portfolio.networks import PLAIN, Lane, Setting, posting_effort
from xsolve.portfolio.scheduler import Scheduler
from xsolve.portfolio.shared import Incumbent, SharedState
from xsolve.util import halting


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


class WorkloadMember(Member):
    """It only raises the bound, or refutes the model. See `relaxation/workloads`."""

    techniques = frozenset({"lp"})
    can_be_copied = False

    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, PLAIN, PARAMETERS.workload_share)
        self.search: RelaxedSearch | None = None
        #: Its effort since its bound last passed the portfolio's.
        self.fruitless = 0

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane)]

    def __str__(self) -> str:
        return "lp workloads"

    def is_ready(self, spent: int) -> bool:
        return spent >= PARAMETERS.workload_delay + 2 * posting_effort(self.flat)

    def suits_model(self) -> bool:
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.schedules import schedule_of

        return schedule_of(self.flat) is not None

    def set_up(self) -> None:
        from xsolve.presolve import presolve
        from xsolve.presolve.renumbering import renumbered
        from xsolve.relaxation.workloads import relax_schedule
        from xsolve.structure.schedules import schedule_of

        schedule = schedule_of(self.flat)
        relaxed = schedule and relax_schedule(self.flat, schedule)
        if not relaxed:
            self.is_finished = True
            return
        self.context.charge(4 * posting_effort(relaxed))
        model, postsolve, _ = presolve(relaxed)
        self.search = RelaxedSearch(renumbered(model, postsolve), self.network.seed)

    def run(self, budget: int) -> None:
        context, search, objective = self.context, self.search, self.shared.objective
        assert search
        if objective and (best := self.shared.best):
            search.cut_off(best.penalty)
        effort = search.advance(max(budget - context.effort(), 1))
        context.charge(effort)
        self.fruitless += effort
        self.is_finished = search.is_over
        optimum = search.shared.best
        if search.is_over and not optimum:
            self.shared.finish(context)
        bound = optimum.penalty if optimum and search.is_over else search.shared.bound
        if objective and bound is not None and objective.sum_from(bound) > context.lower:
            context.lower, self.fruitless = objective.sum_from(bound), 0

    def weight(self, spent: int) -> float:
        return self.share / (1 + self.fruitless / PARAMETERS.workload_patience) ** 2

    def release(self) -> None:
        if self.search:
            self.search.release()
        self.search = None

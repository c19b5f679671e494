"""Members that close the gap from below, by raising the proven bound."""

from __future__ import annotations

from collections.abc import Sequence

from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.tree import SearchMember
from xsolve.portfolio.networks import Lane, NetworkKind
from xsolve.portfolio.shares import Horizon
from xsolve.posting.objective import expansion_of
from xsolve.search.aim import Aim, Probing
from xsolve.search.strategy import learning

#: A network's variables are fixed in number once it is searched, so those for the totals of cores
#: are set aside.
SPARES_PER_TERM, MAX_SPARES = 4, 2000


class BoundingMember(SearchMember):
    can_be_copied = False

    def __init__(
        self, lane: Lane, options: Options, share: float, kind: NetworkKind | None = None
    ) -> None:
        super().__init__(lane, options, share, kind)
        # Most bounds rise quickly at first and then stall, far from a proof.
        self.bonus_factor = share / 2
        self.horizon = Horizon()

    def is_ready(self, spent: int) -> bool:
        return self.shared.best is not None

    def run(self, budget: int) -> None:
        context = self.context
        effort, lower = context.effort(), context.lower
        self.follow(self.search, budget)
        rise, gap = context.lower - lower, context.upper - lower
        self.horizon.note_rise(context.effort() - effort, rise, gap)
        self.gain += rise > PARAMETERS.notable_rise * gap

    def weight(self, spent: int) -> float:
        return self.share * self.horizon.factor(spent)


class ProbingMember(BoundingMember):
    """It searches under a limit on the cost that rises from the bound."""

    label = "probe"

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        if not lane.setting.optimising:
            return []
        return [cls(lane, learning(lane.setting.options, "vsids", val="greedy"), 0.2)]

    def aim(self) -> Aim:
        return Probing(self.context, self.options)


class CoreMember(BoundingMember):
    """Core-guided search. The best cost at its root would make cores of unrelated terms."""

    label = "cores"

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        setting = lane.setting
        n_terms = len(expansion_of(setting.flat)[0]) if setting.optimising else 0
        if n_terms <= 2:
            return []
        n_spares = min(SPARES_PER_TERM * n_terms, MAX_SPARES)
        kind = NetworkKind("cores", learns=True, allows_worse=True, n_spares=n_spares)
        return [cls(lane, learning(setting.options, "vsids", abd="none"), 0.5, kind)]

    def aim(self) -> Aim:
        # Imported here so that other searches start sooner.
        from xsolve.search.learning.assumptions import Assumptions

        return Assumptions(self.context, self.subscription.learner)

    def set_up(self) -> None:
        from xsolve.search.learning.cores import CoreSearch

        super().set_up()
        self.search = CoreSearch(self.context, self.search)

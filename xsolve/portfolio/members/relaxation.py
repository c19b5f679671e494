"""Members that search with the linear relaxation. They share one network, which holds it.

A node costs them much, and a restart more. So a *descent*, from the root and back, spans as many
slices as it needs, and between two slices the member pauses where it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from xsolve.flat.atoms import UNBOUNDED
from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.tree import SearchMember
from xsolve.portfolio.networks import Lane, NetworkKind, posting_effort
from xsolve.portfolio.shares import Horizon
from xsolve.relaxation.prospect import prospect_of
from xsolve.search.branching.brancher import Brancher
from xsolve.search.context import Context
from xsolve.search.loop import Search
from xsolve.search.strategy import learning, mac
from xsolve.search.tree_size import TreeSize

if TYPE_CHECKING:
    from xsolve.search.relaxed.root import Root


def _with_successors(flat: FlatModel) -> FlatModel:
    # Imported here so that an easy instance ends sooner.
    from xsolve.relaxation.routes import with_successors

    return with_successors(flat)


class Relaxation:
    """What the members on one network share: the relaxation, and the evidence on its worth."""

    def __init__(self, lane: Lane) -> None:
        self.promise, self.effort = prospect_of(lane.setting.flat)
        self.root: Root | None = None
        self.horizon = Horizon()
        #: The objective in the latest solution that one of the members found.
        self.own_best: int | None = None

    @property
    def trial_share(self) -> float:
        """The share of the members together, until the relaxation has shown what it does."""
        return max(PARAMETERS.lp_share * self.promise, PARAMETERS.lp_least_share)

    def share(self, context: Context) -> float:
        """The share of the members together, by how much the relaxation has helped."""
        root, trial = self.root, self.trial_share
        assert root
        if not root.is_ready or context.effort() < root.spent + 2 * PARAMETERS.lp_first_descent:
            return trial
        least = PARAMETERS.lp_least_share
        # The part of the failures that the relaxation found.
        blamed: float = min((root.lp.conflicts + 1) / (context.failures + 1), 1)
        if root.goal is None or not root.bounds or not context.has_solution:
            return least + 2 * trial * blamed**2
        # The part that it closed of the gap which propagation alone leaves.
        gain = root.bounds[-1] - root.plain_bound
        closed: float = min(max(gain / max(context.upper - root.plain_bound, 1), 0), 1)
        leading = gain >= 1 and self.own_best == context.upper
        return least + 2.5 * PARAMETERS.lp_share * closed**4 + trial * max(leading, blamed**2)


class RelaxationMember(SearchMember):
    techniques = frozenset({"lp"})
    can_be_copied = False

    def __init__(
        self,
        lane: Lane,
        options: Options,
        relaxation: Relaxation,
        part: float,
        fractional: bool = False,
        lns: bool = False,
    ) -> None:
        """`part` is its part of the relaxation's share. With `fractional`, it branches on
        fractional values before it asks the heuristic. With `lns`, it searches neighbourhoods."""
        model = _with_successors if lane.setting.optimising else None
        kind = NetworkKind("lp", learns=lane.setting.options.learn, model=model)
        super().__init__(lane, options, part * relaxation.trial_share, kind)
        self.relaxation, self.part, self.fractional, self.lns = relaxation, part, fractional, lns
        self.techniques |= {"lns"} if lns else set()
        self.label = "lp" + " fractional" * fractional + " lns" * lns
        self.tree_size: TreeSize | None = None
        #: The effort at which the present descent returns to the root.
        self.descent_end = 0

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        options, relaxation = lane.setting.options, Relaxation(lane)
        if not (relaxation.promise or options.lp):
            return []
        tree = mac(options, "dom/wdeg", val="cost", abd="none", lc=1, cutoff=200, factor=1.5)
        learner = learning(options, "vsids", abd="none")
        optimising = lane.setting.optimising
        members = [
            cls(lane, tree, relaxation, 1 / 3, fractional=True),
            cls(lane, learner, relaxation, 1 / 3 if optimising else 2 / 3),
        ]
        if optimising:
            members.append(cls(lane, learner, relaxation, 1 / 3, fractional=True, lns=True))
        return members

    @classmethod
    def named(cls, lane: Lane, options: Options, with_lns: bool) -> Sequence[Member]:
        """Those of a named heuristic."""
        relaxation, kinds = Relaxation(lane), [False, True] if with_lns else [False]
        return [cls(lane, options, relaxation, 1 / len(kinds), lns=lns) for lns in kinds]

    def is_ready(self, spent: int) -> bool:
        if self.lns and not self.shared.best:
            return False
        # An instance that other members settle at once does not pay for the relaxation.
        setup = posting_effort(self.flat) / 4 + self.relaxation.effort
        return self.lane.setting.options.lp or spent * self.relaxation.promise >= setup

    def set_up(self) -> None:
        # Imported here so that an easy instance ends sooner.
        from xsolve.search.relaxed.root import Root

        self.relaxation.root = self.relaxation.root or Root(self.context)

    def run(self, budget: int) -> None:
        context, root = self.context, self.relaxation.root
        assert root
        before = context.effort()
        root.advance(budget)
        if root.is_ready:
            if context.store.level == 0:
                self._begin_descent(root)
            if self.follow(self.search, self.descent_end, budget):
                self.relaxation.own_best = context.upper
        if context.store.level == 0:
            root.lp.switch(False)  # or it would be solved for each fact that is imported
        if self.tree_size:
            failures, log_size = self.tree_size.take()
            if context.has_solution:
                self.relaxation.horizon.note_tree(context.effort() - before, failures, log_size)

    def _begin_descent(self, root: Root) -> None:
        root.lp.switch(True)
        self.search = self.search or self._build_search(root)
        start = self.context.effort()
        length = max(PARAMETERS.lp_first_descent, start // PARAMETERS.lp_descents_per_doubling)
        self.descent_end = UNBOUNDED if self.is_alone else start + length

    def _build_search(self, root: Root) -> Search:
        from xsolve.search.relaxed.branching import Following, Fractional
        from xsolve.search.relaxed.lns import RelaxedLns

        context, options = self.context, self.options
        if self.fractional and not self.lns and self.lane.setting.optimising:
            self.tree_size = TreeSize(context)
        brancher: Any = partial(Fractional if self.fractional else Following, lp=root.lp)
        observers = [self.tree_size] if self.tree_size else []
        traversal = self.traversal(observers, Brancher if "val" in options.given else brancher)
        aim = RelaxedLns(context, options, root.lp) if self.lns else self.aim()
        return Search(traversal, aim, options)

    def weight(self, spent: int) -> float:
        # The share already grows with what the relaxation closes of the gap.
        factor = self.relaxation.horizon.factor(spent, can_gain=False)
        return self.part * self.relaxation.share(self.context) * factor

    def release(self) -> None:
        self.search = self.tree_size = self.relaxation.root = None

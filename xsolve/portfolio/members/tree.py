"""Members that go through the whole tree, by MAC or with clause learning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from xsolve.flat.atoms import UNBOUNDED
from xsolve.options import REFINEMENTS, Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.networks import LEARNING, PLAIN, Lane, NetworkKind, posting_effort
from xsolve.portfolio.shares import Horizon
from xsolve.search.aim import Aim
from xsolve.search.branching.brancher import Brancher
from xsolve.search.loop import Search
from xsolve.search.strategy import build_traversal, learning, mac, usual_aim
from xsolve.search.traversal import Traversal
from xsolve.search.tree_size import TreeSize

#: The options that describe every search.
SHOWN = ("heur", "val", "top", "lc", "restarts", "cutoff", "factor", "abd", "nogoods", "saving")


class SearchMember(Member):
    """The base of the members that run the search loop. A subclass chooses its aim."""

    #: The words that its description starts with.
    label = ""
    dives = True

    def __init__(
        self, lane: Lane, options: Options, share: float = 1, kind: NetworkKind | None = None
    ) -> None:
        super().__init__(lane, kind or (LEARNING if options.learn else PLAIN), share)
        self.options = options
        self.techniques = type(self).techniques | ({"learn"} if options.learn else set())
        self.search: Any = None

    def __str__(self) -> str:
        options = self.options
        names = [*SHOWN, *(name for name in REFINEMENTS if name in options.given)]
        settings = [f"{name}={getattr(options, name)}".lower() for name in names]
        settings[1:1] = ["order=forced"] * bool(options.order)
        return " ".join([*self.label.split(), "learn" if options.learn else "mac", *settings])

    def aim(self) -> Aim:
        return usual_aim(self.context, self.options)

    def traversal(self, observers: Sequence[Any] = (), brancher: Any = Brancher) -> Traversal:
        observers = [*self.network.observers, *observers]
        learner = self.subscription.learner
        return build_traversal(self.context, self.options, learner, observers, brancher)

    def set_up(self) -> None:
        self.search = Search(self.traversal(), self.aim(), self.options)

    def run(self, budget: int) -> None:
        self.follow(self.search, budget)

    def release(self) -> None:
        self.search = None


class TreeMember(SearchMember):
    def __init__(
        self,
        lane: Lane,
        options: Options,
        share: float = 1,
        kind: NetworkKind | None = None,
        primary_first: bool = False,
    ) -> None:
        """With `primary_first`, it branches on the instance's variables before auxiliary ones."""
        if lane.number and not lane.setting.shared.enumerating:
            # A seed alone would not make every heuristic's copy search differently.
            options = options.suggest(cutoff=options.cutoff * (1 + lane.number))
        super().__init__(lane, options, share, kind)
        self.primary_first = primary_first
        self.horizon = Horizon()
        self.tree_size: TreeSize | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        """They differ on purpose: each wins on families where the others are lost."""
        options = lane.setting.options
        return [
            cls(lane, mac(options, "pick3", val="cost"), 0.8, primary_first=True),
            cls(lane, mac(options, "frba", val="greedy"), 0.5),
            cls(lane, mac(options, "dom/wdeg", val="random", restarts="luby", cutoff=30), 0.5),
            cls(lane, mac(options, "chs", val="max"), 0.4, primary_first=True),
            cls(lane, learning(options, "vsids/dom", restarts="modes"), 1.3),
            cls(lane, learning(options, "vsids", val="greedy", restarts="modes"), 1.3),
            cls(lane, learning(options, "pick3", lc=1), 0.8),
        ]

    def set_up(self) -> None:
        if self.lane.setting.optimising and not self.is_alone:
            self.tree_size = TreeSize(self.context)
        traversal = self.traversal([self.tree_size] if self.tree_size else [])
        if self.primary_first and not self.options.cos:
            traversal.brancher.heuristic.prefer(dict.fromkeys(self.flat.primary, 1))
        self.search = Search(traversal, self.aim(), self.options)

    def run(self, budget: int) -> None:
        if self.is_alone:  # a pause at the root would be a restart, so it pauses where it is
            self.follow(self.search, UNBOUNDED, budget)
            return
        before = self.context.effort()
        self.follow(self.search, budget)
        if self.tree_size:
            failures, log_size = self.tree_size.take()
            if self.context.has_solution:  # until then, a small tree is no sign of an early end
                self.horizon.note_tree(self.context.effort() - before, failures, log_size)

    def weight(self, spent: int) -> float:
        # Clauses prune more than the estimate of the tree can see, so a far horizon means little.
        return self.share * self.horizon.factor(spent, can_lose=not self.options.learn)

    def release(self) -> None:
        self.search = self.tree_size = None


class CountingMember(TreeMember):
    """MAC that branches on solution densities, for satisfaction. Its counters are slow to build."""

    can_be_copied = False

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        if lane.setting.optimising:
            return []
        return [cls(lane, mac(lane.setting.options, "maxsd", val="density"), 0.4)]

    def is_ready(self, spent: int) -> bool:
        return spent >= PARAMETERS.counting_delay + 10 * posting_effort(self.flat)

"""Runs the walk in *episodes* of growing length, and steers it between short batches of moves.

An episode works on one rank of the cost, and keeps the higher ranks at their best. It either
*repairs*, with that rank limited like any constraint, or *anneals* it. No settings suit all
problems, so an episode that makes no progress is followed by one with new settings.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from xsolve.flat.atoms import UNBOUNDED, Integers, is_opposite, variable_of
from xsolve.flat.model import FlatModel
from xsolve.local.control import Annealing, MoveShares
from xsolve.local.landscape import Rank, landscape_of
from xsolve.local.layout import UnsuitableError
from xsolve.local.moves import Moves
from xsolve.local.walk import Walk
from xsolve.model.domain import Domain
from xsolve.structure.ranks import least_cost, ranks_of

# In the graph's units of work, of which a millisecond does about 250,000.
BATCH, STEERING = 200_000, 8000
FIRST_EPISODE, PER_DECISION = 4_000_000, 2000
EPISODE_SHARE = 0.25  # of the work so far


class Settings(NamedTuple):
    anneals: bool = False
    #: When annealing: the share of the uphill moves that it takes at first.
    first_acceptance: float = 0.1
    #: When repairing: the energy of a unit of penalty.
    penalty_factor: float = 10
    #: See `Walk`.
    bump: float = 0.003
    fading: float = 0.02
    max_links: int = 8
    cost_share: float = 0.5


#: A long step of a dominant decision breaks many constraints at once, so weights must grow fast.
BISECTING = Settings(bump=0.04, fading=0.007)


@dataclass
class RankSearch:
    """What the episodes on one rank carry over."""

    rank: Rank
    #: The bounds that its node has when it is not limited.
    low: int
    high: int
    #: Its value in the best solution.
    best: int = UNBOUNDED
    #: For a dominant decision, which is lowered by bisection: the last value that was given up.
    given_up: int | None = None
    #: The fewest violated nodes in a repair under the present limit.
    fewest: int = UNBOUNDED
    settings: Settings = field(default_factory=Settings)
    annealing: Annealing = field(default_factory=Annealing)
    #: Whether its last episode made no progress.
    is_stuck: bool = False
    #: The values of the decisions when that episode ended.
    point: Integers | None = None

    @property
    def step(self) -> int:
        """A repair asks for so much less than the best."""
        return 1 if self.given_up is None else max((self.best - self.given_up) // 2, 1)

    @property
    def can_anneal(self) -> bool:
        """Annealing a decision would not help: it is a bound, as on a maximum."""
        return self.rank.decision is None and self.best < UNBOUNDED


class LocalSearch:
    def __init__(self, flat: FlatModel, seed: int) -> None:
        """May raise UnsuitableError."""
        self.flat, self.random = flat, Random(seed)
        landscape = self.landscape = landscape_of(flat, seed)
        if not len(landscape.decisions):
            raise UnsuitableError
        self.graph = landscape.graph
        self.graph.reset(landscape.decisions)
        self.walk = Walk(
            self.graph, Moves(self.graph, landscape.groups), landscape.decisions, landscape.goal
        )
        self.shares = MoveShares(self.walk, self.random)
        nodes = self.graph.table
        self.ranks = [
            RankSearch(rank, int(nodes["low"][rank.node]), int(nodes["high"][rank.node]))
            for rank in landscape.ranks
        ]
        #: The best solution that anyone has, by decision, and the sum of its objective's terms.
        self.incumbent: Integers | None = None
        self.upper = UNBOUNDED
        #: No solution has a smaller sum. The caller may raise it.
        self.lower = -UNBOUNDED
        #: Whether it has found the best solution itself, until that is taken.
        self.has_found = False
        #: The fewest violated nodes before any solution.
        self.fewest = UNBOUNDED
        #: The work when it last bettered the best solution, or that number.
        self.progressed = 0
        #: The same for the fewest violated nodes in the repair of a rank.
        self.advanced = 0
        #: Of the episode: the number of its rank, and the work at its start and at its end.
        self.level = self.start = self.end = 0

    @property
    def is_lowering_top(self) -> bool:
        """Whether it is repairing under a lower value of a dominant decision, and getting on."""
        top = self.ranks[0]
        is_active = top.given_up is not None and self.level == 0 and not top.is_stuck
        return is_active and 0 in self._open_levels()

    def adopt(self, values: Integers, cost: int) -> None:
        """Of a solution from elsewhere, by variable."""
        if cost < self.upper:
            self.has_found = False
            self._set_incumbent(self.landscape.point(values), cost)

    def take(self) -> Integers | None:
        """A new best solution of its own, as a value for each variable of `landscape`."""
        if not self.has_found:
            return None
        self.has_found = False
        self._lift_limits()
        landscape = self.landscape
        values: Integers = self.graph.values_at(
            landscape.decisions, self.incumbent, landscape.nodes
        )
        self._limit_cost()
        return values

    def advance(self) -> int:
        """One batch. Returns its work."""
        walk, graph = self.walk, self.graph
        before = graph.work
        if graph.work >= self.end:
            self._begin_episode()
        walk.run(BATCH)
        self.shares.update()
        present = self.ranks[self.level]
        if present.settings.anneals:
            present.annealing.adjust(walk, graph.work - before, self._acceptance())
        if self.incumbent is None and walk.fewest < self.fewest:
            self.fewest, self.progressed = walk.fewest, graph.work
        if len(self.ranks) > 1 and not present.settings.anneals and walk.fewest < present.fewest:
            present.fewest, self.advanced = walk.fewest, graph.work
        if walk.best_cost < self.upper:
            self.has_found, self.progressed = True, graph.work
            self._set_incumbent(walk.best.copy(), walk.best_cost)
        graph.work += STEERING
        return int(graph.work - before)

    def _set_incumbent(self, decisions: Integers, cost: int) -> None:
        is_first = self.incumbent is None
        self.incumbent = decisions
        self.upper = self.walk.best_cost = cost
        if len(self.ranks) == 1:
            self.ranks[0].best = cost if self.flat.objective else UNBOUNDED
        else:
            self._lift_limits()
            nodes = [each.rank.node for each in self.ranks]
            values = self.graph.values_at(self.landscape.decisions, decisions, nodes)
            for each, value in zip(self.ranks, values.tolist(), strict=True):
                if value != each.best:
                    each.best, each.fewest = value, UNBOUNDED
        if is_first:  # it starts over, from there
            for each in self.ranks:
                each.settings = Settings(anneals=each.can_anneal and not each.rank.operands)
                if len(self.ranks) > 1 and not each.can_anneal:
                    each.settings, each.given_up = BISECTING, each.low - 1
            self.start = self.end = 0
        self._limit_cost()

    def _lift_limits(self) -> None:
        for each in self.ranks:
            self._limit(each, UNBOUNDED)

    def _limit_cost(self) -> None:
        anneals = self.ranks[self.level].settings.anneals
        for level, each in enumerate(self.ranks):
            if self.incumbent is None or level > self.level or (level == self.level and anneals):
                self._limit(each, UNBOUNDED)
            else:
                self._limit(each, each.best - (each.step if level == self.level else 0))
        if len(self.ranks) > 1:
            limit = UNBOUNDED if anneals or self.incumbent is None else self.upper - 1
            self.graph.set_bounds(self.landscape.goal, -UNBOUNDED, limit)

    def _limit(self, each: RankSearch, limit: int) -> None:
        if (view := each.rank.decision) is not None:
            ends = (-limit, UNBOUNDED) if is_opposite(view) else (-UNBOUNDED, limit)
            if allowed := Domain.between(*ends) & self.flat.domains[variable_of(view)]:
                low, high = allowed.min, allowed.max
                if len(self.ranks) > 1 and limit < UNBOUNDED:
                    # Much depends on a dominant decision, so moves that change it would be costly.
                    low = high = low if is_opposite(view) else high
                self.graph.set_bounds(variable_of(view), low, high)
        self.graph.set_bounds(each.rank.node, min(each.low, limit), min(each.high, limit))
        for node in each.rank.operands:
            self.graph.set_bounds(node, -UNBOUNDED, limit)

    def _acceptance(self) -> float:
        """It falls geometrically, to where a pass over the decisions takes half a move uphill."""
        hot = self.ranks[self.level].settings.first_acceptance
        cold = min(0.5 / len(self.landscape.decisions), hot / 10)
        elapsed = min((self.graph.work - self.start) / (self.end - self.start), 1)
        return float(hot * (cold / hot) ** elapsed)

    def _open_levels(self) -> list[int]:
        """The ranks that the bounds allow to get better."""
        floor, levels = least_cost(self.flat), []
        for level, (each, rank) in enumerate(zip(self.ranks, ranks_of(self.flat), strict=True)):
            floor += rank.weight * (each.best - each.low)
            if each.best > each.low and floor > self.lower:
                levels.append(level)
        return levels

    def _next_level(self) -> int:
        """The first rank goes on while it makes progress, and then the open ranks take turns."""
        if self.incumbent is None or self.end == 0 or len(self.ranks) == 1:
            return 0
        levels = self._open_levels()
        if self.level == 0 and 0 in levels and not self.ranks[0].is_stuck:
            return 0
        return min(levels, key=lambda level: (level - self.level - 1) % len(self.ranks), default=0)

    def _end_episode(self, each: RankSearch) -> None:
        progressed = max(self.progressed, self.advanced)
        each.point = self.graph.table["value"][self.landscape.decisions]
        each.is_stuck = progressed < self.start
        if each.step > 1 and 2 * progressed < self.start + self.end:
            each.given_up, each.fewest, each.is_stuck = each.best - each.step, UNBOUNDED, False

    def _begin_episode(self) -> None:
        walk, graph, decisions = self.walk, self.graph, self.landscape.decisions
        is_first, last = self.end == 0, self.ranks[self.level]
        if not is_first:
            self._end_episode(last)
        self.level = self._next_level()
        present = self.ranks[self.level]
        if present.is_stuck:
            present.settings = self._new_settings(present)
        if present.is_stuck or present is not last:
            walk.forget_weights()
        self._limit_cost()
        # A repair among several ranks is long, and goes on while it gets closer.
        goes_on = len(self.ranks) > 1 and not (present.is_stuck or present.settings.anneals)
        returns = is_first or present.point is None or (not goes_on and self.random.random() < 0.5)
        if self.incumbent is not None and returns:
            graph.move_to(decisions, self.incumbent)
        elif present.is_stuck and self.random.random() < 0.2:
            graph.reset(decisions)
        elif present is not last:
            graph.move_to(decisions, present.point)
        length = max(FIRST_EPISODE, PER_DECISION * len(decisions), EPISODE_SHARE * graph.work)
        self.start, self.end = graph.work, graph.work + int(length)
        settings = present.settings
        walk.target, walk.cost_share = present.rank.node, settings.cost_share
        walk.bump, walk.fading, walk.max_links = settings.bump, settings.fading, settings.max_links
        walk.cost_factor, walk.penalty_factor = 0, settings.penalty_factor
        if settings.anneals:
            present.annealing.apply(walk)

    def _new_settings(self, each: RankSearch) -> Settings:
        def between(least: float, most: float) -> float:
            return float(least * (most / least) ** self.random.random())

        # A maximum is flat nearly everywhere, so limits on its operands guide better than it does.
        odds = 0.25 if each.rank.operands else 0.85
        return Settings(
            anneals=each.can_anneal and self.random.random() < odds,
            first_acceptance=between(0.01, 0.4),
            penalty_factor=between(3, 20),
            bump=between(0.0005, 0.02),
            fading=between(0.003, 0.05),
            max_links=int(between(4, 24)),
            cost_share=between(0.1, 0.8),
        )

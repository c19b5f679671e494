"""Runs the walk in *episodes* of growing length, and steers it between short batches of moves.

An episode either *repairs*, with the cost limited like any constraint, or *anneals*. No setting
suits all problems, so an episode that makes no progress is followed by one with a new *style*.
"""

from __future__ import annotations

from random import Random
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers, View, is_opposite, signed, variable_of
from xsolve.flat.model import FlatModel
from xsolve.local.annealing import Thermostat
from xsolve.local.landscape import landscape_of
from xsolve.local.layout import UnsuitableError
from xsolve.local.lottery import Lottery
from xsolve.local.moves import Moves
from xsolve.local.walk import Walk
from xsolve.model.domain import Domain

# In the graph's units of work, of which a millisecond does about 250,000.
BATCH, STEERING = 200_000, 8000
FIRST_EPISODE, PER_DECISION = 4_000_000, 2000
EPISODE_SHARE = 0.25  # of the work so far


class Style(NamedTuple):
    annealing: bool = False
    #: When annealing: the share of the uphill moves that it takes at first.
    heat: float = 0.1
    #: When repairing: the energy of a unit of penalty.
    stiffness: float = 10
    #: See `Walk`.
    bump: float = 0.003
    fading: float = 0.02
    links: int = 8
    greed: float = 0.5


class LocalSearch:
    def __init__(self, flat: FlatModel, seed: int) -> None:
        """May raise UnsuitableError."""
        self.flat, self.random = flat, Random(seed)
        land = self.land = landscape_of(flat, seed)
        if not len(land.decisions):
            raise UnsuitableError
        self.graph = land.graph
        self.graph.reset(land.decisions)
        moves = Moves(self.graph, land.groups)
        self.walk = Walk(self.graph, moves, land.decisions, land.nodes, land.goal)
        self.lottery, self.thermostat = Lottery(self.walk, self.random), Thermostat()
        self.bounding = self._bounding_decision()
        #: The best solution that anyone has, by decision, and the sum of its objective's terms.
        self.incumbent: Integers | None = None
        self.upper = UNBOUNDED
        #: If it has found that one itself, until it is taken: a value for each variable of `land`.
        self.found: Integers | None = None
        #: The fewest violated nodes before any solution.
        self.fewest = UNBOUNDED
        #: The work when it last bettered either of those.
        self.progressed = 0
        self.style = Style()
        self.start = self.end = 0  # of the episode

    def adopt(self, values: Integers, cost: int) -> None:
        """Of a solution from elsewhere, by variable."""
        if cost < self.upper:
            self.found = None
            self._set_incumbent(values[self.land.decisions], cost)

    def take(self) -> Integers | None:
        found, self.found = self.found, None
        return found

    def advance(self) -> int:
        """One batch. Returns its work."""
        walk, graph = self.walk, self.graph
        before = graph.work
        if graph.work >= self.end:
            self._begin_episode()
        walk.run(BATCH)
        self.lottery.deal()
        if self.style.annealing:
            self.thermostat.adjust(walk, graph.work - before, self._acceptance())
        if self.incumbent is None and walk.fewest < self.fewest:
            self.fewest, self.progressed = walk.fewest, graph.work
        if walk.best_cost < self.upper:
            self.found, self.progressed = walk.best.copy(), graph.work
            places = np.searchsorted(self.land.variables, self.land.decisions)
            self._set_incumbent(self.found[places], walk.best_cost)
        graph.work += STEERING
        return int(graph.work - before)

    def _bounding_decision(self) -> View | None:
        """If the cost is a decision, as is the bound on a maximum. Annealing it would not help."""
        terms = self.flat.objective.terms if self.flat.objective else {}
        if list(map(abs, terms.values())) != [1]:
            return None
        view = signed(*next(iter(terms.items())))
        return view if variable_of(view) in self.land.decisions else None

    def _can_anneal(self) -> bool:
        return bool(self.flat.objective) and self.bounding is None and self.incumbent is not None

    def _set_incumbent(self, decisions: Integers, cost: int) -> None:
        is_first = self.incumbent is None
        self.incumbent = decisions
        self.upper = self.walk.best_cost = cost
        if is_first:  # it starts over, from there
            self.style = Style(annealing=self._can_anneal() and len(self.land.parts) == 1)
            self.start = self.end = 0
        self._limit_cost()

    def _limit_cost(self) -> None:
        limit = UNBOUNDED if self.style.annealing or self.incumbent is None else self.upper - 1
        if (view := self.bounding) is not None:
            ends = (-limit, UNBOUNDED) if is_opposite(view) else (-UNBOUNDED, limit)
            allowed = Domain.between(*ends)
            if allowed := allowed & self.flat.domains[variable_of(view)]:
                self.graph.set_bounds(variable_of(view), allowed.min, allowed.max)
        for node in self.land.parts:
            self.graph.set_bounds(node, -UNBOUNDED, limit)

    def _acceptance(self) -> float:
        """It falls geometrically, to where a pass over the decisions takes half a move uphill."""
        hot = self.style.heat
        cold = min(0.5 / len(self.land.decisions), hot / 10)
        elapsed = min((self.graph.work - self.start) / (self.end - self.start), 1)
        return float(hot * (cold / hot) ** elapsed)

    def _begin_episode(self) -> None:
        walk, graph, decisions = self.walk, self.graph, self.land.decisions
        is_first, is_stuck = self.end == 0, self.progressed < self.start
        if is_stuck:
            self.style = self._new_style()
            walk.forget_weights()
        if self.incumbent is not None and (is_first or self.random.random() < 0.5):
            graph.reset(decisions, self.incumbent)
        elif is_stuck and self.random.random() < 0.2:
            graph.reset(decisions)
        length = max(FIRST_EPISODE, PER_DECISION * len(decisions), EPISODE_SHARE * graph.work)
        self.start, self.end = graph.work, graph.work + int(length)
        self._limit_cost()
        style = self.style
        walk.bump, walk.fading, walk.links, walk.greed = (
            style.bump,
            style.fading,
            style.links,
            style.greed,
        )
        walk.coldness, walk.stiffness = 0, style.stiffness
        if style.annealing:
            self.thermostat.apply(walk)

    def _new_style(self) -> Style:
        def between(least: float, most: float) -> float:
            return float(least * (most / least) ** self.random.random())

        # A maximum is flat nearly everywhere, so limits on its parts guide better than it does.
        odds = 0.85 if len(self.land.parts) == 1 else 0.25
        return Style(
            annealing=self._can_anneal() and self.random.random() < odds,
            heat=between(0.01, 0.4),
            stiffness=between(3, 20),
            bump=between(0.0005, 0.02),
            fading=between(0.003, 0.05),
            links=int(between(4, 24)),
            greed=between(0.1, 0.8),
        )

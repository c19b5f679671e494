"""Runs the walk in *episodes*, and steers it between short batches of moves.

An episode either *repairs*, with the cost limited like any constraint, or *anneals*.
"""

from __future__ import annotations

from random import Random

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers, signed
from xsolve.flat.model import FlatModel
from xsolve.local.landscape import landscape_of
from xsolve.local.layout import UnsuitableError
from xsolve.local.moves import Moves
from xsolve.local.walk import N_KINDS, N_LOTS, Walk

BATCH = 200_000
FIRST_EPISODE = 4_000_000


class LocalSearch:
    def __init__(self, flat: FlatModel, seed: int) -> None:
        self.flat, self.random = flat, Random(seed)
        land = self.land = landscape_of(flat, seed)
        if not len(land.decisions):
            raise UnsuitableError
        self.graph = land.graph
        self.graph.reset(land.decisions)
        self.walk = Walk(
            self.graph, Moves(self.graph, land.groups), land.decisions, land.nodes, land.goal
        )
        self.bounding = self._bounding_decision()
        self.can_anneal = flat.objective is not None and self.bounding is None
        #: The best solution that anyone has, by decision, and its cost.
        self.incumbent: Integers | None = None
        self.upper = UNBOUNDED
        #: A better one than that, not yet taken: a value for each of the landscape's variables.
        self.found: Integers | None = None
        self.progressed = self.episodes = self.start = self.end = 0
        self.annealing = False
        self.temperature = 0.0
        self.history = np.ones((N_KINDS, 3))
        self._deal_lots()
        self.fewest = UNBOUNDED

    def _bounding_decision(self) -> int | None:
        terms = self.flat.objective.terms if self.flat.objective else {}
        if list(map(abs, terms.values())) != [1]:
            return None
        view = signed(*next(iter(terms.items())))
        return view if view >> 1 in self.land.decisions else None

    def adopt(self, values: Integers, cost: int) -> None:
        if cost < self.upper:
            first = self.incumbent is None
            self.incumbent, self.upper = values[self.land.decisions], cost
            self.walk.best_cost, self.found = cost, None
            if first:
                self.end = 0
            self._limit()

    @property
    def promise(self) -> float:
        """From 0 to 1: it is high while its last progress is recent."""
        return ((self.progressed + FIRST_EPISODE) / (self.graph.work + FIRST_EPISODE)) ** 2

    def take(self) -> Integers:
        found, self.found = self.found, None
        assert found is not None
        return found

    def advance(self) -> int:
        """One batch. Returns its work."""
        walk, graph = self.walk, self.graph
        before = graph.work
        if graph.work >= self.end:
            self._begin_episode()
        walk.run(BATCH)
        graph.work += 5000
        if walk.best_cost < self.upper or (walk.fewest < self.fewest and self.incumbent is None):
            self.progressed = graph.work
        self.fewest = min(self.fewest, walk.fewest)
        self._deal_lots()
        if self.annealing:
            self._cool()
        if walk.best_cost < self.upper:
            if self.incumbent is None:
                self.end = 0
            self.found, self.upper = walk.best.copy(), walk.best_cost
            self.incumbent = self.found[np.searchsorted(self.land.variables, self.land.decisions)]
            self._limit()
        return graph.work - before

    def _limit(self) -> None:
        limit = UNBOUNDED if self.annealing or self.incumbent is None else self.upper - 1
        if self.bounding is not None:
            i = self.bounding >> 1
            low, high = int(self.flat.low[i]), int(self.flat.high[i])
            low, high = (max(low, -limit), high) if self.bounding & 1 else (low, min(high, limit))
            if low <= high:
                domain = self.flat.domains[i]
                domain &= type(domain).between(low, high)
                self.graph.set_bounds(i, domain.min, domain.max)
        for node in self.land.parts:
            self.graph.set_bounds(node, -UNBOUNDED, limit)

    def _begin_episode(self) -> None:
        walk, graph, random = self.walk, self.graph, self.random
        self.episodes += 1
        length = max(2000 * len(self.land.decisions), FIRST_EPISODE, graph.work * 0.25)
        self.start, self.end = graph.work, graph.work + int(length)
        self.annealing = self.can_anneal and self.incumbent is not None
        if self.incumbent is not None and random.random() < 0.5:
            graph.reset(self.land.decisions, self.incumbent)
        self._limit()
        walk.stiffness, walk.bump, walk.fading = 5, 0.02, 0.03
        walk.growth, walk.relief, walk.noise = 0.05, 0.1, 0.2
        walk.focus = 0.5 if self.annealing else 0.9
        walk.greed, walk.links, walk.breadth = (
            0.3,
            8,
            8,
        )
        self.hot = 0.1 * 0.1 ** random.random()
        self.cold = min(0.1 / len(self.land.decisions), self.hot / 10)
        walk.coldness = 1 / (self.temperature or 1) if self.annealing else 0
        self.heating = True

    def _cool(self) -> None:
        walk = self.walk
        if not walk.n_uphill:
            return
        progress = (self.graph.work - self.start) / (self.end - self.start)
        target = self.hot * (self.cold / self.hot) ** progress
        if not self.temperature:
            self.temperature = walk.total_rise / walk.n_uphill / 10
        else:
            seen = (walk.total_chance + 0.5) / (walk.n_uphill + 0.5 / target)
            self.temperature *= min(max((target / seen) ** 0.25, 0.7), 1.4)
            self.temperature = min(max(self.temperature, 0.01), 1e18)
        walk.coldness = 1 / self.temperature

    def _deal_lots(self) -> None:
        records = self.walk.records
        self.history = 0.95 * self.history + records
        records[:] = 0
        tried, helped, work = self.history.T + np.array([[1], [0.1], [100]])
        rates = helped / work
        shares = rates / rates.sum() + 0.01
        ends = np.cumsum(shares * tried / work)
        lots = (np.arange(N_LOTS) + self.random.random()) * (ends[-1] / N_LOTS)
        self.walk.lots[:] = np.minimum(np.searchsorted(ends, lots), N_KINDS - 1)

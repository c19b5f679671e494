"""Adapts the walk between batches of moves: its temperature, and how often it tries each move."""

from __future__ import annotations

from random import Random

import numpy as np

from xsolve.local.walk import N_KINDS, TABLE_SIZE, Walk

#: The share of its work that the walk should do with nothing violated.
FEASIBLE_SHARE = 0.3
#: The price of a violation lies between these multiples of the temperature.
LEAST_PRICE, FIRST_PRICE, MOST_PRICE = 3, 30, 1000
LEAST_TEMPERATURE, MOST_TEMPERATURE = 0.01, 1e18

#: At each batch, the records of the kinds of move are multiplied by this.
DECAY = 0.95
LEAST_SHARE = 0.01
#: The moves tried, those that helped and the work, with which each kind begins.
PRIOR = np.array([1, 0.1, 100])


class Annealing:
    """Keeps the temperature and the price of a unit of penalty, both in units of cost."""

    def __init__(self) -> None:
        self.temperature, self.price = 1.0, float(MOST_PRICE)
        self.is_calibrated = False

    def apply(self, walk: Walk) -> None:
        walk.cost_factor, walk.penalty_factor = 1 / self.temperature, self.price / self.temperature

    def adjust(self, walk: Walk, work: int, acceptance: float) -> None:
        """After a batch. `acceptance` is the share of the uphill moves that should be taken."""
        if walk.n_uphill and not self.is_calibrated:
            self.temperature = walk.total_rise / walk.n_uphill / 10
            self.price, self.is_calibrated = FIRST_PRICE * self.temperature, True
        elif walk.n_uphill:
            # Half an accepted move at the wanted rate keeps a small sample from saying much.
            seen = (walk.total_chance + 0.5) / (walk.n_uphill + 0.5 / acceptance)
            self.temperature *= _clamp((acceptance / seen) ** 0.25, 0.7, 1.4)
        self.temperature = _clamp(self.temperature, LEAST_TEMPERATURE, MOST_TEMPERATURE)
        self.price *= 2 ** ((FEASIBLE_SHARE - walk.feasible_work / max(work, 1)) / 2)
        multiple = _clamp(self.price / self.temperature, LEAST_PRICE, MOST_PRICE)
        self.price = multiple * self.temperature
        self.apply(walk)


def _clamp(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


class MoveShares:
    """Gives each kind of move a share of the work, by how often it has lately helped."""

    def __init__(self, walk: Walk, random: Random) -> None:
        self.walk, self.random = walk, random
        self.history = np.zeros((N_KINDS, 3))
        self.update()

    def update(self) -> None:
        self.history = DECAY * self.history + self.walk.records
        self.walk.records[:] = 0
        tried, helped, work = (self.history + PRIOR).T
        rates = helped / work
        ends = np.cumsum((rates / rates.sum() + LEAST_SHARE) * tried / work)
        # The random shift gives its chance to a kind that has earned less than one entry.
        points = (np.arange(TABLE_SIZE) + self.random.random()) * (ends[-1] / TABLE_SIZE)
        self.walk.kinds[:] = np.minimum(np.searchsorted(ends, points), N_KINDS - 1)

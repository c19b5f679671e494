"""Gives each kind of move a share of the work, by how often it has lately lowered the energy."""

from __future__ import annotations

from random import Random

import numpy as np

from xsolve.local.walk import N_KINDS, N_LOTS, Walk

MEMORY = 0.95  # of the records, at each batch
LEAST_SHARE = 0.01
#: The moves tried, those that helped and the work, with which each kind begins.
PRIOR = np.array([1, 0.1, 100])


class Lottery:
    def __init__(self, walk: Walk, random: Random) -> None:
        self.walk, self.random = walk, random
        self.history = np.zeros((N_KINDS, 3))
        self.deal()

    def deal(self) -> None:
        self.history = MEMORY * self.history + self.walk.records
        self.walk.records[:] = 0
        tried, helped, work = (self.history + PRIOR).T
        rates = helped / work
        ends = np.cumsum((rates / rates.sum() + LEAST_SHARE) * tried / work)
        # The random shift gives a kind with less than one lot its chance.
        lots = (np.arange(N_LOTS) + self.random.random()) * (ends[-1] / N_LOTS)
        self.walk.lots[:] = np.minimum(np.searchsorted(ends, lots), N_KINDS - 1)

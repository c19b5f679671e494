"""Sets the temperature and the price of a violation, in units of cost, from what the walk sees."""

from __future__ import annotations

from xsolve.local.walk import Walk

#: The share of its work that the walk should do with nothing violated.
FEASIBLE_SHARE = 0.3
#: The price lies between these multiples of the temperature.
LEAST_STIFFNESS, FIRST_STIFFNESS, MOST_STIFFNESS = 3, 30, 1000
LEAST_TEMPERATURE, MOST_TEMPERATURE = 0.01, 1e18


class Thermostat:
    def __init__(self) -> None:
        self.temperature, self.price = 1.0, float(MOST_STIFFNESS)
        self.is_calibrated = False

    def apply(self, walk: Walk) -> None:
        walk.coldness, walk.stiffness = 1 / self.temperature, self.price / self.temperature

    def adjust(self, walk: Walk, work: int, acceptance: float) -> None:
        """After a batch. `acceptance` is the share of the uphill moves that should be taken."""
        if walk.n_uphill and not self.is_calibrated:
            self.temperature = walk.total_rise / walk.n_uphill / 10
            self.price, self.is_calibrated = FIRST_STIFFNESS * self.temperature, True
        elif walk.n_uphill:
            # Half an accepted move at the wanted rate keeps a small sample from saying much.
            seen = (walk.total_chance + 0.5) / (walk.n_uphill + 0.5 / acceptance)
            self.temperature *= clamp((acceptance / seen) ** 0.25, 0.7, 1.4)
        self.temperature = clamp(self.temperature, LEAST_TEMPERATURE, MOST_TEMPERATURE)
        self.price *= 2 ** ((FEASIBLE_SHARE - walk.feasible_work / max(work, 1)) / 2)
        stiffness = clamp(self.price / self.temperature, LEAST_STIFFNESS, MOST_STIFFNESS)
        self.price = stiffness * self.temperature
        self.apply(walk)


def clamp(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)

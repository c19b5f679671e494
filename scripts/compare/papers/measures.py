"""What one configuration gains over another, with an interval and a verdict."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from xsolve.bench import scores
from xsolve.bench.reward import reward_curves, time_average
from xsolve.bench.trials import Trial

#: The gain of a configuration over a baseline on one trial, from -1 to 1.
Measure = Callable[[Trial, str, str], float]

RESAMPLES = 10_000
#: If fewer instances differ, even a clean sweep is chance one time in twenty.
MIN_DIFFERING = 6
#: Two configurations are close within this; and it takes so many instances to show it.
CLOSE, MIN_FOR_CLOSE = 0.1, 30


def solved(trial: Trial, config: str, baseline: str) -> float:
    return trial.runs[config].closed - trial.runs[baseline].closed


def points(trial: Trial, config: str, baseline: str) -> float:
    return scores.points(trial, config) - scores.points(trial, baseline)


def reward(trial: Trial, config: str, baseline: str, part: float = 1) -> float:
    """Averaged over the first part of the time."""
    end = part * trial.runs[config].time_limit
    curve = reward_curves([trial], baseline)[config]
    return time_average([step for step in curve if step[0] < end], end)


def early_reward(trial: Trial, config: str, baseline: str) -> float:
    """The paper's early part is 200 s of 1,200."""
    return reward(trial, config, baseline, 1 / 6)


@dataclass(frozen=True)
class Estimate:
    """A mean over instances, and its 95% interval by the paired bootstrap."""

    mean: float
    low: float
    high: float
    instances: int
    wins: int
    losses: int

    def __str__(self) -> str:
        interval = f"{self.mean:+.1%} [{self.low:+.1%}, {self.high:+.1%}]"
        return f"{interval}; {self.wins} won, {self.losses} lost of {self.instances}"

    def verdict(self, sign: int, size: float = 0) -> str:
        """On a gain (sign 1) or a loss (-1) of about this size, or on closeness (0)."""
        if sign == 0:
            if self.instances < MIN_FOR_CLOSE:
                return "undecided"
            if self.low > CLOSE or self.high < -CLOSE:
                return "refuted"
            return "shown" if self.low >= -CLOSE and self.high <= CLOSE else "undecided"
        if self.wins + self.losses < MIN_DIFFERING:
            return "undecided"
        least, most = sorted((sign * self.low, sign * self.high))
        return "shown" if least > 0 else "refuted" if most < size else "undecided"


def estimate(trials: Sequence[Trial], measure: Measure, config: str, baseline: str) -> Estimate:
    """The seeds of an instance are averaged first, since they are not independent."""
    by_instance = defaultdict(list)
    for trial in trials:
        by_instance[trial.instance, trial.runs[config].digest].append(
            measure(trial, config, baseline)
        )
    gains = np.array([fmean(each) for each in by_instance.values()]).round(9)
    means = np.random.default_rng(0).choice(gains, (RESAMPLES, len(gains))).mean(axis=1)
    low, high = np.quantile(means, [0.025, 0.975])
    return Estimate(gains.mean(), low, high, len(gains), sum(gains > 0), sum(gains < 0))

"""Reward over time: how good each configuration's best solution is, at each moment.

Falque, Lecoutre, Mazure and Wattez, Aggressive Bound Descent for Constraint Optimization,
section 4.1. Rewards only change when a solution is found, so the curves are exact steps.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from xsolve.bench.trials import Trial

VIRTUAL_BEST = "(virtual best)"

Curve = list[tuple[float, float]]  # from each time on, until the next, the value that holds


def rewards(losses: dict[str, int]) -> dict[str, float]:
    """Equation 7: 1 for the best, 0 for the worst. Those with no solution yet are absent."""
    best, worst = min(losses.values()), max(losses.values())
    if best == worst:
        return dict.fromkeys(losses, 1.0)
    return {config: 1 - (loss - best) / (worst - best) for config, loss in losses.items()}


def history(trial: Trial) -> Iterator[tuple[float, dict[str, float]]]:
    """The rewards after each solution of a trial."""
    events = [
        (seconds, trial.loss(cost), config)
        for config, run in trial.runs.items()
        for seconds, cost in trial.measure.solutions(run)
    ]
    losses: dict[str, int] = {}
    for seconds, loss, config in sorted(events):
        losses[config] = min(loss, losses.get(config, loss))
        yield seconds, {**rewards(losses), VIRTUAL_BEST: 1.0}


def reward_curves(trials: Sequence[Trial], baseline: str) -> dict[str, Curve]:
    """Equation 8: mean reward less the baseline's, over the optimisation trials, if any."""
    trials = [trial for trial in trials if trial.sense != "csp"]
    if not trials:
        return {}
    configs = [*trials[0].runs, VIRTUAL_BEST]
    steps: dict[str, dict[float, float]] = {c: defaultdict(float, {0.0: 0.0}) for c in configs}
    for trial in trials:
        before = dict.fromkeys(configs, 0.0)
        for seconds, reward in history(trial):
            for config in configs:
                gain = reward.get(config, 0.0) - reward.get(baseline, 0.0)
                if gain != before[config]:
                    steps[config][seconds] += (gain - before[config]) / len(trials)
                    before[config] = gain
    return {config: accumulate(steps[config]) for config in configs}


def accumulate(steps: dict[float, float]) -> Curve:
    curve, value = [], 0.0
    for seconds, step in sorted(steps.items()):
        value += step
        curve.append((seconds, value))
    return curve


def time_average(curve: Curve, end: float) -> float:
    spans = pairwise([*curve, (end, 0.0)])
    return sum(value * (stop - start) for (start, value), (stop, _) in spans) / end

"""How far each configuration's solutions are from a file of best-known costs."""

from collections import defaultdict
from collections.abc import Sequence

from xsolve.bench.reward import Curve, accumulate
from xsolve.bench.trials import Trial

#: The gap of a run with no solution, which no solution's gap exceeds.
NO_SOLUTION = 1.0


def gap(trial: Trial, cost: int | None) -> float:
    """Negative for a cost that is better than the best known."""
    best = trial.best_known
    assert best is not None
    if cost is None:
        return NO_SOLUTION
    excess = trial.loss(cost) - trial.loss(best)
    return max(-1.0, min(excess / max(abs(cost), abs(best), 1), NO_SOLUTION))


def final_gaps(trials: Sequence[Trial], team: Sequence[str]) -> list[float]:
    """That of the team's best member, on each trial that has a best-known cost."""
    return [
        min(gap(trial, trial.runs[config].cost) for config in team)
        for trial in trials
        if trial.best_known is not None
    ]


def gap_curve(trials: Sequence[Trial], team: Sequence[str]) -> Curve:
    """The mean gap of the team's best solution so far."""
    trials = [trial for trial in trials if trial.best_known is not None]
    steps: dict[float, float] = defaultdict(float, {0.0: NO_SOLUTION})
    for trial in trials:
        least = NO_SOLUTION
        found = (each for config in team for each in trial.measure.solutions(trial.runs[config]))
        for seconds, cost in sorted(found):
            if (present := gap(trial, cost)) < least:
                steps[seconds] += (present - least) / len(trials)
                least = present
    return accumulate(steps)

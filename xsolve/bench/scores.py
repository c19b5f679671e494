"""The scores of each configuration over a set of trials."""

from collections.abc import Sequence
from dataclasses import dataclass

from xsolve.bench.gaps import final_gaps
from xsolve.bench.results import OPTIMUM, SATISFIABLE, UNSATISFIABLE
from xsolve.bench.reward import VIRTUAL_BEST, reward_curves, time_average
from xsolve.bench.trials import Comparison, Trial

FASTEST_TOLERANCE = 1.0  # seconds, as in the paper that `points` cites


@dataclass
class Score:
    config: str
    trials: int
    points: float = 0.0
    solved: int = 0  # sat + unsat + optima
    sat: int = 0
    unsat: int = 0
    optima: int = 0
    best: int = 0
    fastest: int = 0
    normalised: float | None = None  # These two exist only with optimisation trials.
    reward: float | None = None
    wrong: int = 0
    crashed: int = 0
    spent: float = 0.0  # in the comparison's measure, on the trials that all have solved
    gap: float | None = None  # These two are over the trials with a best-known cost.
    reached: int = 0


def points(trial: Trial, config: str) -> float:
    """The XCSP3 competition's score.

    Audemard, Lecoutre and Prud'homme, Guiding Backtrack Search by Tracking Variables During
    Constraint Propagation, section 5.
    """
    if trial.runs[config].closed:
        return 1.0
    if not has_best_bound(trial, config):
        return 0.0
    return 0.5 if any(run.closed for run in trial.runs.values()) else 1.0


def has_best_bound(trial: Trial, config: str) -> bool:
    losses = trial.losses()
    return config in losses and losses[config] == min(losses.values())


def is_fastest(trial: Trial, config: str) -> bool:
    measure = trial.measure
    spent = {name: measure.of(run) for name, run in trial.runs.items() if run.closed}
    tolerance = 0 if measure.statistic else FASTEST_TOLERANCE
    return config in spent and spent[config] <= min(spent.values()) + tolerance


def normalised(trial: Trial, config: str) -> float:
    """1 for the best solution, and 0 only for none.

    Hebrard and Siala, Explanation-Based Weighted Degree, section 5.2.
    """
    losses = trial.losses()
    if config not in losses:
        return 0.0
    best, worst = min(losses.values()), max(losses.values())
    return (worst - losses[config] + 1) / (worst - best + 1)


def score(comparison: Comparison, trials: Sequence[Trial] | None = None) -> list[Score]:
    """The virtual best solver, then the configurations by points, on some trials or all."""
    trials = comparison.trials if trials is None else trials
    scores = [tally(config, [config], trials) for config in comparison.configs]
    for entry in scores:
        entry.wrong = sum(entry.config in trial.wrong for trial in trials)
        entry.crashed = sum(trial.runs[entry.config].end == "crash" for trial in trials)
    scores.sort(key=lambda entry: -entry.points)
    scores.insert(0, tally(VIRTUAL_BEST, comparison.configs, trials))
    if curves := reward_curves(trials, comparison.baseline):
        for entry in scores:
            entry.reward = time_average(curves[entry.config], comparison.time_limit)
    return scores


def tally(name: str, team: Sequence[str], trials: Sequence[Trial]) -> Score:
    """Credit a team of configurations with what its best member does on each trial."""
    total = Score(name, len(trials))
    qualities = []
    for trial in trials:
        proofs = {trial.runs[config].status for config in team if trial.runs[config].closed}
        total.points += max(points(trial, config) for config in team)
        total.solved += bool(proofs)
        total.sat += SATISFIABLE in proofs
        total.unsat += proofs == {UNSATISFIABLE}
        total.optima += OPTIMUM in proofs
        total.best += any(has_best_bound(trial, config) for config in team)
        total.fastest += any(is_fastest(trial, config) for config in team)
        if trial.is_solved_by_all:
            total.spent += min(trial.measure.of(trial.runs[config]) for config in team)
        if trial.sense != "csp":
            qualities.append(max(normalised(trial, config) for config in team))
    if qualities:
        total.normalised = sum(qualities) / len(qualities)
    if gaps := final_gaps(trials, team):
        total.gap, total.reached = sum(gaps) / len(gaps), sum(gap <= 0 for gap in gaps)
    return total

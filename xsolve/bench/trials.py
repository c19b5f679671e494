"""Arrange the runs of a campaign for comparison. A trial is one instance with one seed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xsolve.bench.errors import BenchError
from xsolve.bench.faults import Fault, find_faults, find_unusable
from xsolve.bench.instances import family_of
from xsolve.bench.measures import WALL, Measure, usual_measure
from xsolve.bench.results import UNKNOWN, Run


@dataclass(frozen=True)
class Trial:
    """A run of each configuration. Those that were wrong have lost their answer."""

    instance: str
    runs: dict[str, Run]
    wrong: frozenset[str] = frozenset()
    measure: Measure = WALL
    best_known: int | None = None

    @property
    def sense(self) -> str:
        return next((run.sense for run in self.runs.values() if run.sense), "csp")

    @property
    def is_solved_by_all(self) -> bool:
        return all(run.closed for run in self.runs.values())

    def loss(self, cost: int) -> int:
        """A cost with the sign that makes smaller better."""
        return -cost if self.sense == "max" else cost

    def losses(self) -> dict[str, int]:
        """The final loss of each configuration that printed a solution."""
        return {c: self.loss(run.cost) for c, run in self.runs.items() if run.cost is not None}


@dataclass(frozen=True)
class Comparison:
    configs: list[str]
    baseline: str
    trials: list[Trial]
    unfinished: int  # trials left out because a configuration has not run them
    faults: list[Fault]
    unusable: list[str]  # the instances left out, each with its defect

    @property
    def measure(self) -> Measure:
        return self.trials[0].measure

    @property
    def time_limit(self) -> float:
        """On the clock that solutions are timed by."""
        return max(self.measure.clock.limit(run) or 0.0 for run in self.trials[0].runs.values())

    @property
    def has_best_known(self) -> bool:
        return any(trial.best_known is not None for trial in self.trials)

    def runs(self) -> list[Run]:
        return [run for trial in self.trials for run in trial.runs.values()]

    def versions(self, config: str) -> list[str]:
        """Of the configuration's solver."""
        found = {trial.runs[config].versions.get("solver", "") for trial in self.trials}
        return sorted(found - {""})

    def families(self) -> dict[str, list[Trial]]:
        families = defaultdict(list)
        for trial in self.trials:
            families[family_of(trial.instance)].append(trial)
        return dict(sorted(families.items()))


def compare(
    runs: Sequence[Run],
    configs: Sequence[str] = (),
    baseline: str = "",
    measure: Measure | None = None,
    best_known: Mapping[str, int] | None = None,
) -> Comparison:
    """Compare the configurations named, or all. The baseline is the first unless named."""
    known = sorted({run.config for run in runs})
    if not known:
        raise BenchError("there is no finished run to score")
    chosen = list(dict.fromkeys(configs)) or known
    for name in chosen:
        if name not in known:
            raise BenchError(f"no run of {name}: the configurations are {', '.join(known)}")
    baseline = choose_baseline(chosen, baseline)

    # A configuration that is not compared still bears witness against wrong answers.
    faults = [fault for fault in find_faults(runs) if fault.run.config in chosen]
    wrong = {fault.run.key for fault in faults if fault.kind == "wrong"}
    defects = find_unusable(runs)
    unusable = [f"{name}: {defect}" for (name, _), defect in sorted(defects.items())]
    fields: dict[tuple[str, str, int], dict[str, Run]] = defaultdict(dict)
    for run in runs:
        if run.config in chosen and (run.instance, run.digest) not in defects:
            counted = without_answer(run) if run.key in wrong else run
            fields[run.instance, run.digest, run.seed][run.config] = counted
    trials = [
        Trial(key[0], field, frozenset(c for c in chosen if field[c].key in wrong))
        for key, field in sorted(fields.items())
        if len(field) == len(chosen)
    ]
    if unusable and not fields:
        raise BenchError(f"no instance is usable: {unusable[0]}")
    if not trials:
        raise BenchError(f"no instance has been run by all of {', '.join(chosen)}")
    trials = measured(trials, measure, best_known)
    unfinished = len(fields) - len(trials)
    return Comparison(chosen, baseline, trials, unfinished, faults, unusable)


def measured(
    trials: list[Trial], measure: Measure | None, best_known: Mapping[str, int] | None
) -> list[Trial]:
    runs = [run for trial in trials for run in trial.runs.values()]
    solving = [run for run in runs if run.closed]
    if measure is None:
        measure = usual_measure(runs)
        measure = measure if all(map(measure.is_known, solving)) else measure.clock
    if silent := next((run for run in solving if not measure.is_known(run)), None):
        raise BenchError(f"{silent.config} does not say how many {measure.name} it took")
    costs = best_known or {}
    trials = [
        replace(t, measure=measure, best_known=None if t.sense == "csp" else costs.get(t.instance))
        for t in trials
    ]
    if best_known is not None and all(trial.best_known is None for trial in trials):
        raise BenchError("the best-known costs are for none of the optimisation instances")
    return trials


def choose_baseline(configs: Sequence[str], named: str) -> str:
    if named and named not in configs:
        raise BenchError(f"the baseline {named} is not one of {', '.join(configs)}")
    return named or configs[0]


def without_answer(run: Run) -> Run:
    return replace(run, status=UNKNOWN, cost=None, bounds=[], bounds_cpu=[])

"""What a reader of the scores must also know, as lines of text."""

import math
from collections import defaultdict

from xsolve.bench.gaps import gap
from xsolve.bench.measures import WALL, Measure
from xsolve.bench.results import OPTIMUM, Run
from xsolve.bench.trials import Comparison
from xsolve.util.text import printable, some_of

#: A run is starved if its CPU time is under this share of its wall time...
FAIR_SHARE = 0.8
#: ...and it took so many seconds. A shorter one may have waited only for the disk.
SHORTEST_JUDGED = 2.0


def remarks(comparison: Comparison) -> list[str]:
    lines = []
    if any(trial.sense != "csp" for trial in comparison.trials):
        lines.append(f"Rewards are against {comparison.baseline}.")
    if comparison.unfinished:
        lines.append(f"Trials left out, not run by every configuration: {comparison.unfinished}.")
    if len({run.limits for run in comparison.trials[0].runs.values()}) > 1:
        lines.append("The configurations did not all have the same time, memory and cores.")
    if (measure := comparison.measure) != WALL:
        common = sum(trial.is_solved_by_all for trial in comparison.trials)
        lines.append(
            f"Speed is by {measure.label}. "
            f"The column {measure.name} totals the trials that all have solved: {common}."
        )
    if late := sum(bool(run.failure_limit) and run.end == "time" for run in comparison.runs()):
        lines.append(f"Runs that met a time limit before their limit on failures: {late}.")
    lines += against_best_known(comparison) + starved(comparison) + mixed_versions(comparison)
    lines += [f"UNUSABLE: {text}" for text in comparison.unusable]
    lines += failures(comparison)
    for fault in comparison.faults:
        run = fault.run
        where = f"{run.config} on {run.instance}, seed {run.seed}"
        lines.append(f"{fault.kind.upper()}: {where}: {fault.reason}")
    return [printable(line) for line in lines]


def against_best_known(comparison: Comparison) -> list[str]:
    if not comparison.has_best_known:
        return []
    lines = []
    optimised = [trial for trial in comparison.trials if trial.sense != "csp"]
    if lacking := {trial.instance: None for trial in optimised if trial.best_known is None}:
        lines.append(f"Left out of the gap, with no best-known cost: {some_of(list(lacking))}.")
    for trial in optimised:
        for run in trial.runs.values() if trial.best_known is not None else ():
            where = f"{run.config} on {run.instance}, seed {run.seed}"
            if (excess := gap(trial, run.cost)) < 0:
                lines.append(
                    f"RECORD: {where}: {run.cost} beats the best known, {trial.best_known}"
                )
            elif excess > 0 and run.closed and (run.cost is not None or run.status != OPTIMUM):
                lines.append(f"DOUBTFUL: {where}: its proof rules out the cost {trial.best_known}")
    return lines


def is_starved(run: Run, measure: Measure) -> bool:
    """Whether the run had to wait for its core, and that can have changed its scores."""
    cut_short = run.end == "time" and run.cpu < (run.cpu_limit or math.inf)
    had_too_little = run.wall >= SHORTEST_JUDGED and 0 < run.cpu < FAIR_SHARE * run.wall
    return had_too_little and (cut_short or measure == WALL)


def starved(comparison: Comparison) -> list[str]:
    runs = comparison.runs()
    short = [run for run in runs if is_starved(run, comparison.measure)]
    if not short:
        return []
    worst = min(short, key=lambda run: run.cpu / run.wall)
    advice = "a longer --time" if worst.cpu_limit else "--cpu-time"
    return [
        f"STARVED: {len(short)} of {len(runs)} runs had a core for under {FAIR_SHARE:.0%} of their"
        f" time. {worst.config} on {worst.instance} got {worst.cpu:.2f} s of CPU in"
        f" {worst.wall:.2f} s. Use {advice}, or a quieter machine."
    ]


def mixed_versions(comparison: Comparison) -> list[str]:
    return [
        f"MIXED: {config} has runs of {' and of '.join(versions)}"
        for config in comparison.configs
        if len(versions := comparison.versions(config)) > 1
    ]


def failures(comparison: Comparison) -> list[str]:
    """A line for each cause that made a configuration refuse instances, or crash on them."""
    instances: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    for trial in comparison.trials:
        for run in trial.runs.values():
            if run.refused or run.end == "crash":
                kind = "REFUSED" if run.refused else "CRASHED"
                cause = run.note or f"{run.status}, exit code {run.exit_code}"
                instances[kind, run.config, cause][run.instance] = None
    return [
        f"{kind}: {config} on {some_of(list(names))}: {cause}"
        for (kind, config, cause), names in sorted(instances.items())
    ]

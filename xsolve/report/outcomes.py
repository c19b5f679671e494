"""The table of a campaign's page that gives each run's cost, or else how it ended."""

from __future__ import annotations

from xsolve.bench.gaps import gap
from xsolve.bench.results import SATISFIABLE, UNSATISFIABLE, Run
from xsolve.bench.scores import has_best_bound, is_fastest
from xsolve.bench.trials import Comparison, Trial
from xsolve.report import page
from xsolve.report.page import Html
from xsolve.util.text import printable

LEGEND = (
    "The final cost of each run. A time or a count means that the run solved the instance: it "
    "proved the cost optimal, or answered SAT or UNSAT. In bold: the best cost, or else the "
    "fastest answer. A percentage is the gap to the best-known cost."
)


def results_by_instance(comparison: Comparison) -> Html:
    rows = []
    seeds = {run.seed for trial in comparison.trials for run in trial.runs.values()}
    for trial in comparison.trials:
        seed = f", seed {trial.runs[comparison.baseline].seed}" if len(seeds) > 1 else ""
        cells = [cell(trial, config) for config in comparison.configs]
        rows.append([printable(trial.instance) + seed, trial.sense, *cells])
    return page.table(["instance", "sense", *map(printable, comparison.configs)], rows, labels=2)


def cell(trial: Trial, config: str) -> str:
    if config in trial.wrong:
        return "wrong"
    run = trial.runs[config]
    text = outcome(run)
    if run.closed:
        text += f" in {trial.measure.format(trial.measure.of(run))}"
    if trial.best_known is not None and run.cost is not None:
        text += f" ({gap(trial, run.cost):+.2%})"
    is_best = has_best_bound if trial.losses() else is_fastest
    return page.strong(text) if is_best(trial, config) else text


def outcome(run: Run) -> str:
    if run.cost is not None:
        return f"{run.cost:,}"
    if run.status == UNSATISFIABLE:
        return "UNSAT"
    if run.status == SATISFIABLE:
        return "SAT"
    if run.closed:  # with a lexicographic cost, which is not stored
        return "optimum"
    if run.refused:
        return "refused"
    return {"crash": "crashed", "memory": "out of memory"}.get(run.end, "no answer")

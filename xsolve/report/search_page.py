"""The page of one run, or of several side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xsolve.report import page, search_figures
from xsolve.report.page import Html
from xsolve.report.recording import Recording, embed

#: The facts that open a page. The others come after the figures.
ANSWER = ("answer", "cost", "bound", "stopped by", "nodes", "failures", "search time")


def search_page(
    recordings: Sequence[Recording], solution: Sequence[Html] = (), rules: Sequence[Html] = ()
) -> str:
    """The two sections that need the instance itself are only on the page of a run."""
    runs = _with_distinct_labels(recordings)
    figures = {
        "Variable instantiations per depth (VIpD)": search_figures.instantiations_per_depth,
        "Instantiations per variable (IpV)": search_figures.primal_graph,
        "Backtracks per depth": search_figures.backtracks_per_depth,
    }
    if any(run.descent for run in runs):
        figures = {"Bound descent": search_figures.bound_descent, **figures}
    same_structure = all(run.structure == runs[0].structure for run in runs)
    conflicts = [_conflicts(run, titled=len(runs) > 1) for run in runs]
    details = [{k: v for k, v in run.facts.items() if k not in ANSWER} for run in runs]
    parts = [
        _answers(runs),
        *solution,
        page.paragraph("Point at a row of a heat map or at a node of a graph to see its name."),
        page.columns(
            page.join([page.heading(title), draw(runs)]) for title, draw in figures.items()
        ),
        page.heading("Conflicts"),
        page.columns([search_figures.dual_graph(runs), *conflicts]),
        *rules,
        page.heading("Structure"),
        page.table(["Measure", "Value"], runs[0].structure.items())
        if same_structure
        else _comparison(runs, [run.structure for run in runs]),
        page.heading("Statistics and settings"),
        _comparison(runs, details),
        embed(recordings),
    ]
    return page.document(", ".join(dict.fromkeys(run.instance for run in runs)), parts)


def _answers(runs: Sequence[Recording]) -> Html:
    names = [name for name in ANSWER[1:] if any(name in run.facts for run in runs)]
    rows = [
        [run.label, page.strong(run.facts.get("answer", "")), *map(run.facts.get, names)]
        for run in runs
    ]
    return page.table(["run", "answer", *names], rows)


def _with_distinct_labels(runs: Sequence[Recording]) -> list[Recording]:
    """Keeps of each label its first part, and the parts that not all runs have."""
    parts = [run.label.split(", ") for run in runs]
    common = set(parts[0]).intersection(*parts) if len(runs) > 1 else set()
    runs = [
        replace(run, label=", ".join([first, *(part for part in rest if part not in common)]))
        for run, (first, *rest) in zip(runs, parts, strict=True)
    ]
    if len({run.instance for run in runs}) > 1:
        runs = [replace(run, label=f"{run.instance}: {run.label}") for run in runs]
    if len({run.label for run in runs}) < len(runs):
        runs = [replace(run, label=f"{i}. {run.label}") for i, run in enumerate(runs, 1)]
    return list(runs)


def _comparison(runs: Sequence[Recording], columns: Sequence[Mapping[str, str]]) -> Html:
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name) for column in columns)] for name in names]
    return page.table(["", *(run.label for run in runs)], rows)


def _conflicts(run: Recording, titled: bool) -> Html:
    constraints = [(name, line or None, count) for name, line, count in run.conflict_constraints]
    tables = [
        page.table(["Constraint", "Line", "Conflicts"], constraints),
        page.table(["Variable", "Conflicts"], run.conflict_variables),
    ]
    if not constraints:
        tables = [page.paragraph("There was no conflict.")]
    return page.join([page.heading(run.label, 3), *tables] if titled else tables)

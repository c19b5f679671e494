"""The page of one run, or of several side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xsolve.report import page, search_figures
from xsolve.report.page import Html
from xsolve.report.recording import Recording, embed


def search_page(recordings: Sequence[Recording]) -> str:
    runs = _with_distinct_labels(recordings)
    parts = [
        _comparison(runs, [run.facts for run in runs]),
        page.paragraph("Point at a row of a heat map or at a node of a graph to see its name."),
    ]
    if any(run.descent for run in runs):
        parts += [page.heading("Bound descent"), search_figures.bound_descent(runs)]
    same_structure = all(run.structure == runs[0].structure for run in runs)
    parts += [
        page.heading("Variable instantiations per depth (VIpD)"),
        search_figures.instantiations_per_depth(runs),
        page.heading("Instantiations per variable (IpV)"),
        search_figures.primal_graph(runs),
        page.heading("Backtracks per depth"),
        search_figures.backtracks_per_depth(runs),
        page.heading("Conflicts"),
        search_figures.dual_graph(runs),
        page.columns(_conflicts(run, titled=len(runs) > 1) for run in runs),
        page.heading("Structure"),
        page.table(["Measure", "Value"], runs[0].structure.items())
        if same_structure
        else _comparison(runs, [run.structure for run in runs]),
        embed(recordings),
    ]
    return page.document(", ".join(dict.fromkeys(run.instance for run in runs)), parts)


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
        page.table(["Variable", "Conflicts"], run.conflict_variables),
        page.table(["Constraint", "Line", "Conflicts"], constraints),
    ]
    if not constraints:
        tables = [page.paragraph("There was no conflict.")]
    return page.join([page.heading(run.label, 3), *tables]) if titled else page.columns(tables)

"""Lay out scores as a table, for a terminal, CSV or Markdown. Names always stay text."""

import csv
import io
import re
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from xsolve.bench.measures import WALL
from xsolve.bench.scores import Score, score
from xsolve.bench.trials import Comparison
from xsolve.util.text import printable

ALL_FAMILIES = "(all)"
FIGURES = "trials points solved sat unsat optima best fastest norm reward wrong crashed"


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    labels: int  # how many of the first columns hold names; the others hold numbers


def score_table(comparison: Comparison, families: bool = False) -> Table:
    header = ["config", *FIGURES.split(), *further_cells(comparison, Score("", 0))]

    def row_of(entry: Score) -> list[str]:
        return [*cells(entry), *further_cells(comparison, entry).values()]

    rows = [row_of(entry) for entry in score(comparison)]
    if not families:
        return Table(header, rows, 1)
    rows = [[ALL_FAMILIES, *row] for row in rows]
    for family, trials in comparison.families().items():
        rows += [[printable(family), *row_of(entry)] for entry in score(comparison, trials)]
    return Table(["family", *header], rows, 2)


def cells(entry: Score) -> list[str]:
    counts = (entry.solved, entry.sat, entry.unsat, entry.optima, entry.best, entry.fastest)
    return [
        printable(entry.config),
        str(entry.trials),
        f"{entry.points:.1f}",
        *map(str, counts),
        decimal(entry.normalised),
        decimal(entry.reward),
        str(entry.wrong),
        str(entry.crashed),
    ]


def further_cells(comparison: Comparison, entry: Score) -> dict[str, str]:
    """By column. They come last and only on request, so the usual columns stay where they are."""
    further, measure = {}, comparison.measure
    if measure != WALL:
        further[measure.name] = f"{entry.spent:.{0 if measure.statistic else 2}f}"
    if comparison.has_best_known:
        further["gap%"] = "" if entry.gap is None else decimal(100 * entry.gap)
        further["reached"] = str(entry.reached)
    return further


def decimal(value: float | None) -> str:
    # Adding zero turns -0.0 into 0.0.
    return "" if value is None else f"{round(value, 3) + 0.0:.3f}"


def as_csv(table: Table) -> str:
    def inert(name: str) -> str:
        # A spreadsheet would take it for a formula.
        return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.header)
    for row in table.rows:
        writer.writerow([*map(inert, row[: table.labels]), *row[table.labels :]])
    return text.getvalue()


def as_markdown(table: Table) -> str:
    def escaped(cell: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$!:@#]", r"\\\g<0>", cell)

    rule = ["---"] * table.labels + ["---:"] * (len(table.header) - table.labels)
    rows = [table.header, rule, *([escaped(cell) for cell in row] for row in table.rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def print_table(table: Table) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    for index, title in enumerate(table.header):
        grid.add_column(title, justify="left" if index < table.labels else "right")
    for above, row in zip([None, *table.rows], table.rows, strict=False):
        if above and table.labels > 1 and above[0] != row[0]:
            grid.add_section()
        grid.add_row(*map(Text, row))
    # On a narrow terminal, lines that wrap are better than figures that are cut.
    Console(width=10_000).print(grid)

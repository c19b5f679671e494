"""A plan as lines for a terminal, or as CSV for a spreadsheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

import click

from xsolve.display.costs import Criterion
from xsolve.display.plan import Grid, Plan
from xsolve.util.text import printable

#: For the values of a grid that has few. They read on both light and dark backgrounds.
COLOURS = ("bright_black", "green", "yellow", "magenta", "blue", "cyan", "red")
PART_HEADINGS = ("part", "terms", "not 0", "cost")


def as_text(plan: Plan, width: int = 100, styled: bool = False) -> str:
    """A grid that is wider than `width` is cut into bands of columns."""
    painter = _Painter(width, styled)
    singles = [grid for grid in plan.grids if not grid.columns]
    paragraphs = [
        *(painter.grid(grid) for grid in plan.grids if grid.columns),
        map(painter.single, singles),
        *map(painter.criterion, plan.criteria),
        painter.faults(plan.faults),
    ]
    return "\n".join(filter(None, ("".join(f"{line}\n" for line in p) for p in paragraphs)))


def as_csv(plan: Plan) -> str:
    """Each grid is a header and its rows, after an empty row. The header starts with the note."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for k, grid in enumerate(plan.grids):
        if k:
            writer.writerow([])
        headings = list(map(str, grid.columns)) or ["value"]
        writer.writerow([_inert(one_line(grid.note)) or grid.name, *headings])
        writer.writerows([name, *cells] for name, cells in grid.rows)
    return output.getvalue()


def one_line(note: str) -> str:
    return printable(" ".join(note.split()))


def _inert(text: str) -> str:
    """A spreadsheet would run a formula. Some also split a cell at a semicolon."""
    text = text.replace(";", ",")
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def criterion_title(criterion: Criterion) -> str:
    return f"Cost {criterion.cost:,}, to be {'maximised' if criterion.maximize else 'minimised'}"


def few_values(grid: Grid, most: int) -> list[str]:
    """In increasing order, the values of a grid of several rows, if they number at most so many."""
    values = {cell for _, cells in grid.rows for cell in cells if cell}
    if len(values) > most or len(grid.rows) == 1:
        return []
    return sorted(values, key=lambda value: (len(value), value))


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    """A table whose first column is set flush left, and the others flush right."""
    texts = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    first, *others = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return ["  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in texts]


class _Painter:
    def __init__(self, width: int, styled: bool) -> None:
        self.width, self.styled = width, styled

    def _style(self, text: str, **style: Any) -> str:
        return click.style(text, **style) if self.styled and any(style.values()) else text

    def _title(self, title: str, note: str = "") -> str:
        return f"{self._style(title, bold=True)}  {one_line(note)}".rstrip()

    def single(self, grid: Grid) -> str:
        ((name, (value,)),) = grid.rows
        return self._title(f"{name} = {value}", grid.note)

    def grid(self, grid: Grid) -> Iterator[str]:
        yield self._title(grid.name, grid.note)
        header = list(map(str, grid.columns))
        size = max(len(cell) for _, cells in [("", header), *grid.rows] for cell in cells)
        margin = max(len(name) for name, _ in grid.rows)
        colours = dict(zip(few_values(grid, len(COLOURS)), COLOURS, strict=False))
        band = max((self.width - margin - 3) // (size + 1), 1)
        for start in range(0, len(header), band):
            indices = " ".join(cell.rjust(size) for cell in header[start : start + band])
            yield " " * (margin + 4) + self._style(indices, underline=True)
            for name, cells in grid.rows:
                shown = cells[start : start + band]
                painted = (self._style(cell.rjust(size), fg=colours.get(cell)) for cell in shown)
                yield f"  {name.ljust(margin)}  {' '.join(painted)}".rstrip()

    def criterion(self, criterion: Criterion) -> Iterator[str]:
        yield self._title(criterion_title(criterion))
        rows = [(p.pattern, p.n_terms, p.n_costly, p.cost) for p in criterion.parts]
        yield from aligned([PART_HEADINGS, *rows])

    def faults(self, faults: list[str]) -> Iterator[str]:
        if faults:
            yield self._title("This is not a solution")
            yield from (f"  {fault}" for fault in faults)

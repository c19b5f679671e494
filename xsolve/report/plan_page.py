"""A solution on a page: routes, a Gantt chart, grids and costs. It needs no library to draw."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

from xsolve.display.charts import Bar, Resource, Route, charts_of
from xsolve.display.plan import Grid, Plan
from xsolve.display.text import PART_HEADINGS, criterion_title, few_values, one_line
from xsolve.errors import UnsupportedError
from xsolve.flat.model import FlatModel
from xsolve.flatten import flatten
from xsolve.model.instance import Instance
from xsolve.report import page
from xsolve.report.page import Html, escape

#: A larger grid is left to `xsolve show`, and one above the second size starts folded.
MAX_CELLS, MAX_OPEN_CELLS = 50_000, 2_000
#: A list is cut into rows of this length.
LIST_WIDTH = 20
N_FILLS = 12
#: Of the Gantt chart, in pixels.
WIDTH, MARGIN, ROW_HEIGHT, PROFILE_HEIGHT = 1200, 130, 22, 50


def plan_page(plan: Plan, title: str) -> str:
    return page.document(title, plan_parts(plan, flat_or_none(plan.instance)))


def flat_or_none(instance: Instance) -> FlatModel | None:
    """A solution from another solver can be shown even if xsolve could not solve the instance."""
    try:
        return flatten(instance)
    except (UnsupportedError, RecursionError):
        return None


def plan_parts(plan: Plan, flat: FlatModel | None) -> list[Html]:
    parts = []
    if plan.faults:
        parts += [page.heading("This is not a solution", 3), *map(page.paragraph, plan.faults)]
    elif flat:
        parts += _charts(flat, plan.values)
    for criterion in plan.criteria:
        rows = [(part.pattern, part.n_terms, part.n_costly, part.cost) for part in criterion.parts]
        parts += [page.heading(criterion_title(criterion), 3), page.table(PART_HEADINGS, rows)]
    singles = [(g.name, g.rows[0][1][0], one_line(g.note)) for g in plan.grids if not g.columns]
    if singles:
        parts.append(page.table(["variable", "value", "note"], singles))
    return parts + [_grid(grid) for grid in plan.grids if grid.columns]


def _fill(number: int) -> str:
    """Light colours, whose neighbours in number are far apart in hue."""
    return f"hsl({(200 + 150 * number) % 360} 65% {(78, 66, 87)[number // N_FILLS % 3]}%)"


def _grid(grid: Grid) -> Html:
    n_cells = len(grid.rows) * len(grid.columns)
    body = page.paragraph(
        f"Its {n_cells:,} cells are too many for a page; xsolve show prints them."
    )
    if n_cells <= MAX_CELLS:
        body = Html(f'<div class="grid"><table>{"".join(_grid_rows(grid))}</table></div>')
    summary = f"{page.strong(grid.name)} {escape(one_line(grid.note))}"
    state = " open" if n_cells <= MAX_OPEN_CELLS else ""
    return Html(f"<details{state}><summary>{summary}</summary>{body}</details>")


def _grid_rows(grid: Grid) -> Iterator[str]:
    # The least value, which most often means "none", stays white.
    fills = {
        v: f' style="background:{_fill(k)}"' for k, v in enumerate(few_values(grid, N_FILLS)[1:])
    }
    band = LIST_WIDTH if len(grid.rows) == 1 else len(grid.columns)
    for start in range(0, len(grid.columns), band):
        yield "<tr><th>" + "".join(f"<th>{i}" for i in grid.columns[start : start + band])
        for name, cells in grid.rows:
            shown = (f"<td{fills.get(c, '')}>{escape(c)}" for c in cells[start : start + band])
            yield f"<tr><th>{escape(name)}{''.join(shown)}"


def _charts(flat: FlatModel, values: list[int]) -> Iterator[Html]:
    resources, routes = charts_of(flat, values)
    if routes:
        yield page.heading("Routes", 3)
        yield _routes(routes)
    if resources:
        yield page.heading("Schedule", 3)
        yield page.paragraph(
            "Tasks that precedences link have one colour. Point at one for its times."
        )
        yield _gantt(resources)


def _routes(routes: list[Route]) -> Html:
    names = list(dict.fromkeys(n for route in routes for stop in route.stops for n in stop.levels))
    rows = []
    for number, route in enumerate(routes, 1):
        meters = (
            f'<meter value="{load}" max="{most}"></meter> {load:,} of {most:,}'
            for load, most in route.loads
        )
        stops = (
            f'<span class="stop"><b>{stop.node}</b>'
            + "".join(f"<small>{stop.levels.get(name, '&nbsp;')}</small>" for name in names)
            + "</span>"
            for stop in route.stops
        )
        rows.append([number, Html(f"<nobr>{'<br>'.join(meters)}</nobr>"), Html("".join(stops))])
    under = f", with {', '.join(names)} under each" if names else ""
    return page.table(["route", "load" * bool(routes[0].loads), f"stops in order{under}"], rows, 3)


def _gantt(resources: list[Resource]) -> Html:
    bars = [bar for resource in resources for bar in resource.bars]
    chart = _Chart(min(0, *(bar.start for bar in bars)), max(bar.end for bar in bars))
    machines = [resource for resource in resources if resource.capacity is None]
    for number, machine in enumerate(machines, 1):
        chart.row(f"machine {number}", machine.bars)
    shown = {bar.name for machine in machines for bar in machine.bars}
    others = {bar.name: bar for bar in bars if bar.name not in shown}
    for number, lane in enumerate(_lanes(list(others.values()))):
        chart.row("" if number else "tasks", lane)
    for number, resource in enumerate(resources[len(machines) :], 1):
        chart.profile(f"resource {number}", resource)
    return chart.finish()


def _lanes(bars: list[Bar]) -> list[list[Bar]]:
    """As few rows as can hold the bars without overlap."""
    lanes: list[list[Bar]] = []
    for bar in sorted(bars, key=lambda bar: bar.start):
        if lane := next((lane for lane in lanes if lane[-1].end <= bar.start), None):
            lane.append(bar)
        else:
            lanes.append([bar])
    return lanes


class _Chart:
    """An SVG picture that grows downward, with time from left to right."""

    def __init__(self, first: int, last: int) -> None:
        self.first, self.last = first, last
        self.top = ROW_HEIGHT
        self.shapes: list[str] = []

    def _x(self, time: int) -> float:
        return round(
            MARGIN + (WIDTH - MARGIN - 30) * (time - self.first) / (self.last - self.first), 1
        )

    def _text(self, x: float, y: float, text: str, anchor: str) -> None:
        self.shapes.append(f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>')

    def row(self, title: str, bars: list[Bar]) -> None:
        self._text(MARGIN - 8, self.top + 14, title, "end")
        for bar in bars:
            left, right = self._x(bar.start), self._x(bar.end)
            tip = escape(f"{bar.name}: from {bar.start:,} to {bar.end:,}")
            self.shapes.append(
                f'<rect x="{left}" y="{self.top}" width="{right - left:.1f}" '
                f'height="{ROW_HEIGHT - 3}" fill="{_fill(bar.job)}" data-tip="{tip}"/>'
            )
            indices = bar.name.partition("[")[2].rstrip("]").replace("][", ",")
            fitting = [text for text in (bar.name, indices) if 6.5 * len(text) < right - left]
            if fitting:
                self._text((left + right) / 2, self.top + 14, fitting[0], "middle")
        self.top += ROW_HEIGHT

    def profile(self, title: str, resource: Resource) -> None:
        """The use of a cumulative resource over time, under a line at its capacity."""
        assert resource.capacity
        changes: Counter[int] = Counter()
        for bar in resource.bars:
            changes.update({bar.start: bar.height, bar.end: -bar.height})
        times, top = sorted(changes), self.top + 10
        self.top = bottom = top + PROFILE_HEIGHT
        loads = list(accumulate(changes[time] for time in times))
        steps = (
            f"H{self._x(time)}V{bottom - PROFILE_HEIGHT * load / resource.capacity:.1f}"
            for time, load in zip(times, loads, strict=True)
        )
        self.shapes.append(f'<path class="use" d="M{MARGIN} {bottom}{"".join(steps)}Z"/>')
        self.shapes.append(f'<path class="limit" d="M{MARGIN} {top}H{self._x(self.last)}"/>')
        self._text(MARGIN - 8, top + 22, title, "end")
        self._text(MARGIN - 8, top + 36, f"peak {max(loads):,} of {resource.capacity:,}", "end")

    def finish(self) -> Html:
        span, drawn, self.shapes = self.last - self.first, self.shapes, []
        step = next(s for k in range(20) for s in (10**k, 2 * 10**k, 5 * 10**k) if span <= 12 * s)
        ticks = range(-(-self.first // step) * step, self.last - step // 2, step)
        for time in [*ticks, self.last]:
            self.shapes.append(f'<path class="tick" d="M{self._x(time)} 17V{self.top}"/>')
            self._text(self._x(time), 12, f"{time:,}", "middle")
        box = f"0 0 {WIDTH} {self.top + 5}"
        return Html(f'<svg class="gantt" viewBox="{box}">{"".join(self.shapes + drawn)}</svg>')

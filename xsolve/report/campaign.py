"""The page of a campaign: scores, results, cactus plot, reward and gap over time, scatter plots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

from xsolve.bench import tables
from xsolve.bench.gaps import gap_curve
from xsolve.bench.measures import Measure
from xsolve.bench.remarks import remarks
from xsolve.bench.results import OPTIMUM, SATISFIABLE, UNSATISFIABLE, Run
from xsolve.bench.reward import VIRTUAL_BEST, Curve, reward_curves
from xsolve.bench.trials import Comparison, Trial
from xsolve.report import page
from xsolve.report.outcomes import LEGEND, results_by_instance
from xsolve.report.page import Hotspot, Html

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MOST_PAIRED = 5  # with more configurations, each is plotted against the baseline only
SHORTEST_TIME = 0.01  # a logarithmic axis has no zero
DOT_RADIUS = 0.012  # of the area that names a dot, as a share of its axis
KINDS = {SATISFIABLE: ("SAT", "o"), UNSATISFIABLE: ("UNSAT", "s"), OPTIMUM: ("optimum", "^")}
COLUMNS = (
    "A trial is one instance with one seed. Points are those of the XCSP3 competition; best counts "
    "best bounds; fastest allows one second, if speed is a time; norm is the normalised objective "
    "score; reward is the mean reward against the baseline, averaged over time."
)
NOTHING_SOLVED = "No trial was solved within the limits, so there are no solving times to plot."


def campaign_page(comparison: Comparison) -> str:
    overall = tables.score_table(comparison)
    families = tables.score_table(comparison, families=True)
    contested = [pair for pair in pairs(comparison) if solve_any(comparison, pair)]
    scatters = [scatter(comparison, *pair, n) for n, pair in enumerate(contested, start=1)]
    solved = solve_any(comparison, comparison.configs)
    plots = ([cactus(comparison)] if solved else []) + reward_plots(comparison)
    plots += [gap_plot(comparison)] if comparison.has_best_known else []
    parts = [
        page.heading("Scores"),
        page.table(overall.header, overall.rows),
        *map(page.paragraph, [COLUMNS, *remarks(comparison)]),
        *([] if solved else [page.paragraph(NOTHING_SOLVED)]),
        *([page.heading("Over time"), page.columns(plots)] if plots else []),
        *([page.heading("Two by two"), page.columns(scatters)] if scatters else []),
        page.heading("Results by instance"),
        page.paragraph(LEGEND),
        results_by_instance(comparison),
        page.heading("Configurations"),
        configurations(comparison),
        page.heading("Scores by family"),
        page.table(families.header, families.rows[len(overall.rows) :]),
    ]
    return page.document("xsolve campaign", parts)


def solve_any(comparison: Comparison, configs: Sequence[str]) -> bool:
    return any(trial.runs[config].closed for trial in comparison.trials for config in configs)


def configurations(comparison: Comparison) -> Html:
    rows = []
    for config in comparison.configs:
        run, versions = comparison.trials[0].runs[config], comparison.versions(config)
        texts = map(tables.printable, (config, run.command, ", ".join(versions)))
        rows.append([*texts, run.describe_limits(), run.memory_limit, run.cores])
    return page.table(["config", "command", "version", "limits", "MiB", "cores"], rows)


def solving_time(run: Run, measure: Measure) -> float:
    """Here and below, a "time" is in the comparison's measure, so it may be a count."""
    least = 1 if measure.statistic else SHORTEST_TIME
    return min(max(measure.of(run), least), measure.limit(run) or math.inf)


def solving_times(comparison: Comparison) -> dict[str, list[float]]:
    """For each configuration, the times of the trials that it solved, in increasing order."""
    times: dict[str, list[float]] = {c: [] for c in (VIRTUAL_BEST, *comparison.configs)}
    for trial in comparison.trials:
        solved = {
            c: solving_time(run, trial.measure) for c, run in trial.runs.items() if run.closed
        }
        if solved:
            solved[VIRTUAL_BEST] = min(solved.values())
        for config, seconds in solved.items():
            times[config].append(seconds)
    return {config: sorted(seconds) for config, seconds in times.items()}


def cactus(comparison: Comparison) -> Html:
    from matplotlib.ticker import MaxNLocator

    drawing = page.new_figure()
    axes = drawing.subplots()
    start, end = time_range(comparison)
    for config, times in solving_times(comparison).items():
        counts = [*range(len(times) + 1), len(times)]
        axes.step([start, *times, end], counts, where="post", **line_style(comparison, config))
    axes.set(
        xscale="log", xlim=(start, end), xlabel=comparison.measure.label, ylabel="trials solved"
    )
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    mark_ticks(axes.xaxis, start, end)
    finish(axes)
    caption = f"Cactus plot: how many of the {len(comparison.trials)} trials are solved by when."
    return page.figure(drawing, "cactus", caption)


def reward_plots(comparison: Comparison) -> list[Html]:
    """One plot, or none if there is no cost or nothing to compare."""
    curves = reward_curves(comparison.trials, comparison.baseline)
    if len(comparison.configs) < 2 or not any(trial.losses() for trial in comparison.trials):
        return []
    drawing = page.new_figure()
    axes = drawing.subplots()
    draw_over_time(axes, comparison, curves)
    axes.set_ylabel(f"mean reward against {page.label(comparison.baseline, 24)}")
    caption = "Reward over time: above zero, solutions are better than the baseline's so far."
    return [page.figure(drawing, "reward", caption)]


def gap_plot(comparison: Comparison) -> Html:
    teams = {VIRTUAL_BEST: comparison.configs} | {name: [name] for name in comparison.configs}
    curves = {
        name: [(seconds, 100 * gap) for seconds, gap in gap_curve(comparison.trials, team)]
        for name, team in teams.items()
    }
    drawing = page.new_figure()
    axes = drawing.subplots()
    axes.set_yscale("symlog", linthresh=1)
    draw_over_time(axes, comparison, curves)
    axes.set_ylim(min(0, curves[VIRTUAL_BEST][-1][1]) - 0.1, 130)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("mean gap to the best known (%)")
    caption = "Gap over time: no solution counts as 100%. The scale is logarithmic above 1%."
    return page.figure(drawing, "gap", caption)


def draw_over_time(axes: Axes, comparison: Comparison, curves: dict[str, Curve]) -> None:
    end = comparison.time_limit
    for config in (VIRTUAL_BEST, *comparison.configs):
        times, values = zip(*curves[config], (end, curves[config][-1][1]), strict=True)
        axes.step(times, values, where="post", **line_style(comparison, config))
    axes.set(xlim=(0, end), xlabel=comparison.measure.clock.label)
    finish(axes)


def pairs(comparison: Comparison) -> list[tuple[str, str]]:
    others = [config for config in comparison.configs if config != comparison.baseline]
    if len(comparison.configs) > MOST_PAIRED:
        return [(comparison.baseline, other) for other in others]
    return list(combinations([comparison.baseline, *others], 2))


def scatter(comparison: Comparison, across: str, up: str, number: int) -> Html:
    drawing = page.new_figure(4.4, 4.6)
    axes = drawing.subplots()
    start, limit = time_range(comparison)
    span = limit / start
    unsolved, end = limit * span**0.04, limit * span**0.08
    radius = span**DOT_RADIUS
    dots: dict[str, list[tuple[float, float]]] = {status: [] for status in KINDS}
    hotspots = []
    for trial in comparison.trials:
        runs = trial.runs[across], trial.runs[up]
        if status := next((run.status for run in runs if run.closed), None):
            x, y = (solving_time(run, trial.measure) if run.closed else unsolved for run in runs)
            dots[status].append((x, y))
            corners = x / radius, y / radius, x * radius, y * radius
            hotspots.append(Hotspot(axes, *corners, describe(trial, runs)))
    for index, (status, (label, marker)) in enumerate(KINDS.items()):
        xs, ys = [x for x, _ in dots[status]], [y for _, y in dots[status]]
        axes.plot(xs, ys, marker, color=page.colour(index), alpha=0.7, markersize=5, label=label)
    guide: dict[str, Any] = {"color": "grey", "linewidth": 0.8, "zorder": 0}
    axes.plot([start, limit], [start, limit], **guide)
    axes.plot([start, limit, limit], [limit, limit, start], linestyle="--", **guide)
    axes.set(xscale="log", yscale="log", xlim=(start, end), ylim=(start, end), box_aspect=1)
    for axis, config in ((axes.xaxis, across), (axes.yaxis, up)):
        axis.set_label_text(f"{page.label(config, 36)} ({comparison.measure.unit})")
        mark_ticks(axis, start, limit)
    drawing.legend(loc="outside upper center", ncols=3, frameon=False)
    caption = "Beyond the dashes: unsolved."
    return page.figure(drawing, f"scatter-{number}", caption, hotspots)


def describe(trial: Trial, runs: tuple[Run, Run]) -> str:
    lines = [f"{trial.instance}, seed {runs[0].seed}"]
    for run in runs:
        spent = trial.measure.format(trial.measure.of(run)) if run.closed else "unsolved"
        lines.append(f"{run.config}: {spent}")
    return "\n".join(map(tables.printable, lines))


def time_range(comparison: Comparison) -> tuple[float, float]:
    """The ends of a logarithmic axis that all the plots share: a decade at least."""
    times = solving_times(comparison)
    limits = [comparison.measure.limit(run) or 0 for run in comparison.trials[0].runs.values()]
    limit = max([*limits, *(each[-1] for each in times.values() if each)])
    return min([limit / 8, *times[VIRTUAL_BEST][:1]]) * 0.8, limit


def mark_ticks(axis: Axis, start: float, end: float) -> None:
    """Plain numbers read better than powers of ten."""
    steps = (1, 2, 5) if end / start < 500 else (1,)
    powers = range(math.floor(math.log10(start)), math.ceil(math.log10(end)) + 1)
    ticks = [tick for p in powers for step in steps if start <= (tick := step * 10.0**p) <= end]
    axis.set_ticks(ticks, [f"{tick:g}" if tick < 1e6 else f"{tick / 1e6:g}M" for tick in ticks])
    axis.set_ticks([], minor=True)


def line_style(comparison: Comparison, config: str) -> dict[str, Any]:
    """The same in every plot. Dashes tell lines apart in grey, and when colours run out."""
    if config == VIRTUAL_BEST:
        return {"label": config, "color": "#bbbbbb", "linewidth": 3.5}
    index = comparison.configs.index(config)
    dashes = ("-", "--", "-.", ":")[index % 4]
    return {"label": page.label(config, 24), "color": page.colour(index), "linestyle": dashes}


def finish(axes: Axes) -> None:
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

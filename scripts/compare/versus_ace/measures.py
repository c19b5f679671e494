"""Each measurement: from the runs of a campaign to the lines that state it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from xsolve.bench.errors import BenchError
from xsolve.bench.results import Run
from xsolve.bench.scores import score
from xsolve.bench.trials import compare

WORST_SHOWN = 8
SHORTEST_SEARCH = 0.1  # seconds; a rate over less is noise


@dataclass(frozen=True)
class Duel:
    """Runs, and the names among them of our configuration and of ACE's."""

    runs: Sequence[Run]
    ours: str
    theirs: str

    def pairs(self) -> list[tuple[Run, Run]]:
        trials = compare(self.runs, [self.ours, self.theirs]).trials
        return [(trial.runs[self.ours], trial.runs[self.theirs]) for trial in trials]

    def our_runs(self) -> list[Run]:
        return [trial.runs[self.ours] for trial in compare(self.runs, [self.ours]).trials]


def points(duel: Duel) -> Iterator[str]:
    """Competition points, two-way."""
    scores = {s.config: s.points for s in score(compare(duel.runs, [duel.ours, duel.theirs]))}
    ours, theirs = scores[duel.ours], scores[duel.theirs]
    yield f"ours over ACE's: {ratio(ours, theirs):.2f} ({ours:g} to {theirs:g})"


def failures(duel: Duel) -> Iterator[str]:
    """Failures per second of search with the same heuristic, where neither closes."""
    unclosed = [(ours, ace) for ours, ace in duel.pairs() if not ours.closed and not ace.closed]
    ratios = [(failure_rate(ours) / failure_rate(ace), ours) for ours, ace in unclosed]
    yield from summary("ours over ACE's", [entry for entry in ratios if not math.isnan(entry[0])])
    if left_out := [run.instance for value, run in ratios if math.isnan(value)]:
        yield f"left out, as a solver reports no failure: {', '.join(left_out)}"


def trees(duel: Duel) -> Iterator[str]:
    """Search time on identical trees. ACE's assignments include those of fixed variables."""
    for ours, ace in duel.pairs():
        mine, theirs = figure(ours, "SEARCH TIME"), figure(ace, "SEARCH TIME")
        if not all(run.closed and run.end == "done" for run in (ours, ace)):
            verdict = "NOT FINISHED"
        elif leaves(ours) != leaves(ace):
            verdict = "THE TREES DIFFER"
        else:
            verdict = "same failures and solutions"
        yield f"{ours.instance}: ACE's over ours: {ratio(theirs, mine):.2f} ({verdict})"
        for run, steps in ((ours, "NODES"), (ace, "ASSIGNMENTS")):
            failed, solutions = leaves(run)
            yield (
                f"  {run.config:14} {figure(run, 'SEARCH TIME'):7.2f} s, {failed:.0f} failures, "
                f"{solutions:.0f} solutions, {figure(run, steps):.0f} {steps.lower()}"
            )


def process(duel: Duel) -> Iterator[str]:
    """Whole-process time, where both close."""
    closed = [(ours, ace) for ours, ace in duel.pairs() if ours.closed and ace.closed]
    yield from summary("ACE's over ours", [(ace.wall / ours.wall, ours) for ours, ace in closed])


def memory(duel: Duel) -> Iterator[str]:
    """Median peak memory."""
    ours, theirs = (median(run.memory for run in runs) for runs in zip(*duel.pairs(), strict=True))
    yield f"ours over ACE's: {ratio(ours, theirs):.2f} ({ours:.0f} MiB to {theirs:.0f} MiB)"


def reading(duel: Duel) -> Iterator[str]:
    """Time from process start to search, on large generated instances."""
    for pair in duel.pairs():
        ours, theirs = (figure(run, "SETUP TIME") for run in pair)
        times = f"{ours:.2f} s to {theirs:.2f} s"
        yield f"{pair[0].instance}: ours over ACE's: {ratio(ours, theirs):.2f} ({times})"


def scaling(duel: Duel) -> Iterator[str]:
    """What ten times the input costs us, in time to reach search and in peak memory."""
    runs = {run.instance: run for run in duel.our_runs()}
    pairs = [(small, runs[name + "0"]) for name, small in runs.items() if name + "0" in runs]
    if not pairs:
        raise BenchError(f"{duel.ours} has not run an instance and another ten times its size")
    for small, large in pairs:
        short, long = figure(small, "SETUP TIME"), figure(large, "SETUP TIME")
        yield (
            f"{large.instance} over {small.instance}: "
            f"time {ratio(long, short):.1f} ({long:.2f} s to {short:.2f} s), "
            f"memory {ratio(large.memory, small.memory):.1f} "
            f"({large.memory:.0f} MiB to {small.memory:.0f} MiB)"
        )


def setup(duel: Duel) -> Iterator[str]:
    """Our longest times from process start to search."""
    times = [(run.statistics.get("SETUP TIME", run.wall), run) for run in duel.our_runs()]
    for seconds, run in sorted(times, key=lambda entry: -float(entry[0]))[:WORST_SHOWN]:
        remark = "" if "SETUP TIME" in run.statistics else " (ended before search)"
        yield f"{float(seconds):7.2f} s  {run.instance}{remark}"


def summary(title: str, ratios: list[tuple[float, Run]]) -> Iterator[str]:
    if not ratios:
        yield "no instance qualifies"
        return
    mean = geometric_mean(value for value, _ in ratios)
    yield f"{title}: {mean:.2f} (geometric mean of {len(ratios)}); the lowest:"
    for value, run in sorted(ratios, key=lambda entry: entry[0])[:WORST_SHOWN]:
        yield f"{value:7.2f}  {run.instance}"


def failure_rate(run: Run) -> float:
    count, seconds = figure(run, "FAILURES"), figure(run, "SEARCH TIME")
    return count / seconds if count > 0 and seconds >= SHORTEST_SEARCH else math.nan


def leaves(run: Run) -> tuple[float, float]:
    """Failures and solutions. A binary tree with n leaves has 2n - 1 nodes."""
    return figure(run, "FAILURES"), float(run.statistics.get("FOUND SOLUTIONS", 0))


def figure(run: Run, name: str) -> float:
    value = run.statistics.get(name, "")
    return math.nan if isinstance(value, str) else value


def ratio(above: float, below: float) -> float:
    return above / below if below else math.inf if above else math.nan

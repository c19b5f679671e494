"""What the speed of a run is measured by: wall time, CPU time, nodes or failures."""

from collections.abc import Iterable
from dataclasses import dataclass

from xsolve.bench.results import Run


@dataclass(frozen=True)
class Measure:
    name: str
    #: For a count: the name of the solver's `d` line that gives it.
    statistic: str = ""

    @property
    def label(self) -> str:
        return {"wall": "wall time (s)", "cpu": "CPU time (s)"}.get(self.name, self.name)

    @property
    def unit(self) -> str:
        return {"wall": "s", "cpu": "CPU s"}.get(self.name, self.name)

    @property
    def clock(self) -> "Measure":
        """What solutions are timed by. No solver tells how many nodes each one took."""
        return CPU if self.statistic else self

    def is_known(self, run: Run) -> bool:
        return not self.statistic or isinstance(run.statistics.get(self.statistic), int | float)

    def of(self, run: Run) -> float:
        if self.statistic:
            return float(run.statistics[self.statistic])
        return run.wall if self == WALL else run.cpu

    def format(self, amount: float) -> str:
        return f"{amount:,.0f} {self.unit}" if self.statistic else f"{amount:.2f} {self.unit}"

    def limit(self, run: Run) -> float | None:
        """The most that the run was allowed."""
        if self == WALL:
            return run.time_limit
        if self == CPU:
            return run.cpu_limit or run.time_limit * run.cores
        return run.failure_limit if self == FAILURES else None

    def solutions(self, run: Run) -> list[tuple[float, int]]:
        """The time by `clock` and the cost of each. They count only with a final solution."""
        if run.cost is None:
            return []
        bounds = run.bounds or [(run.wall, run.cost)]
        times = [seconds for seconds, _ in bounds]
        if self.clock == CPU and len(run.bounds_cpu) == len(bounds):
            times = run.bounds_cpu
        elif self.clock == CPU:  # An older file has only the total, so assume an even share.
            times = [seconds * run.cpu / run.wall if run.wall else 0.0 for seconds in times]
        limit = self.clock.limit(run) or 0.0
        return [(min(time, limit), cost) for time, (_, cost) in zip(times, bounds, strict=True)]


WALL, CPU = Measure("wall"), Measure("cpu")
NODES, FAILURES = Measure("nodes", "NODES"), Measure("failures", "FAILURES")
MEASURES = {measure.name: measure for measure in (WALL, CPU, NODES, FAILURES)}


def usual_measure(runs: Iterable[Run]) -> Measure:
    """What the runs were limited by."""
    runs = list(runs)
    if all(run.failure_limit for run in runs):
        return FAILURES
    return CPU if all(run.cpu_limit for run in runs) else WALL

"""Show a running campaign on standard error: a line per run, and a bar on a terminal."""

from pathlib import Path

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from xsolve.bench.results import Run
from xsolve.util.text import printable, some_of


def show_skipped(paths: list[Path]) -> None:
    if paths:
        line = f"Skipped, as not files named .xml: {some_of([path.name for path in paths])}"
        Console(stderr=True, soft_wrap=True).print(Text(printable(line)))


class CampaignProgress:
    def __init__(self, total: int, done: int) -> None:
        self._console = Console(stderr=True, soft_wrap=True)
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            console=self._console,
            disable=not self._console.is_terminal,
            transient=True,
            refresh_per_second=1,  # The cores belong to the solvers.
            speed_estimate_period=24 * 3600,
        )
        self._task = self._bar.add_task("runs", total=total, completed=done)
        self._console.print(Text(f"Runs: {done} done, {total - done} to do"))

    def __enter__(self) -> "CampaignProgress":
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._bar.stop()

    def show(self, run: Run) -> None:
        answer = run.status if run.cost is None else f"{run.status} {run.cost}"
        line = f"{run.instance:32} {run.config:12} seed {run.seed} {run.wall:7.2f} s  {answer}"
        if run.defect:
            line += " (unusable instance)"
        elif run.refused:
            line += " (refused)"
        elif run.end in ("memory", "crash"):
            line += f" ({run.end})"
        if run.check == "invalid":
            line += " (wrong)"
        faulty = run.check == "invalid" or run.end == "crash" or run.refused or run.defect
        style = "red" if faulty else "green" if run.closed else ""
        self._console.print(Text(printable(f"{line} {run.defect or run.note}".rstrip()), style))
        self._bar.advance(self._task)

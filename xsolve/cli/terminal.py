"""What a person sees on standard error: a line of progress, and at the end a summary."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Callable

import click

from xsolve.run import Cost, Run

REFRESH_SECONDS = 0.1
ERASE_LINE = "\r\x1b[K"
STOPS = {
    "time": "time limit",
    "memory": "memory limit",
    "failures": "failure limit",
    "gap": "close enough",
    "target": "good enough",
    "stall": "stalled",
    "signal": "interrupted",
    "solutions": "enough solutions",
}


class StatusLine:
    def __init__(self, parts: Callable[[], list[str]]) -> None:
        """The first part is the phase."""
        self.parts = parts
        self.can_erase = os.environ.get("TERM", "dumb") != "dumb"
        self.has_styles = self.can_erase and not os.environ.get("NO_COLOR")
        self.drawn_at = time.monotonic()
        self.is_drawn = False

    def refresh(self) -> None:
        if self.can_erase and time.monotonic() - self.drawn_at >= REFRESH_SECONDS:
            self.drawn_at, self.is_drawn = time.monotonic(), True
            # A line that wrapped could not be erased.
            line = "  ".join(self.parts())[: _columns() - 1]
            phase, gap, rest = line.partition("  ")
            _show(ERASE_LINE + self._bold(phase) + gap + rest)

    def erase(self) -> None:
        """Before anything else is written to what may be the same terminal."""
        if self.is_drawn:
            self.is_drawn = False
            _show(ERASE_LINE)

    def _bold(self, text: str) -> str:
        return click.style(text, bold=True) if self.has_styles else text


class Terminal(StatusLine):
    def __init__(self, run: Run) -> None:
        super().__init__(lambda: [run.phase, *progress(run)])
        self.run = run

    def summarise(self) -> None:
        _show(f"{self._bold(self.run.status)}  {', '.join(summary(self.run))}\n")


def progress(run: Run) -> list[str]:
    counts = run.statistics()
    parts = [f"{time.monotonic() - run.started:.1f} s", *_achieved(run)]
    if counts["search_time"]:
        parts.append(f"{counts['nodes'] / counts['search_time']:,.0f} nodes/s")
        parts.append(_counted(counts["restarts"], "restart"))
    return parts


def summary(run: Run) -> list[str]:
    counts = run.statistics()
    seconds = f"{counts['setup_time'] + counts['search_time']:.2f} s"
    if run.stopped_by:
        phase = "" if run.phase == "searching" else f" while {run.phase}"
        seconds += f" ({STOPS[run.stopped_by]}{phase})"
    return [*_achieved(run), _counted(counts["nodes"], "node"), seconds]


def _achieved(run: Run) -> list[str]:
    if run.enumerating:
        found = _counted(run.statistics()["found_solutions"], "solution")
        return [found if run.complete else f"{found} so far"]
    objective = run.instance.objective if run.instance else None
    costs: dict[str, Cost | None] = {
        "cost": run.best.cost if run.best else None,
        "bound": None if run.complete else run.bound,
    }
    changes = run.statistics().get("changes")
    return [_counted(changes or 0, "change")] * (changes is not None) + [
        f"{name} {objective.format_cost(cost)}"
        for name, cost in costs.items()
        if objective and cost is not None
    ]


def _counted(number: float, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80


def _show(text: str) -> None:
    with contextlib.suppress(OSError):  # a terminal that has hung up must not cost the answer
        os.write(sys.stderr.fileno(), text.encode())

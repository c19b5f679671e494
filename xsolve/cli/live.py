"""The line of progress that a terminal shows on standard error."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from xsolve.run import Found, Run

REFRESH_SECONDS = 0.1


class LiveDisplay:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.drawn = 0.0
        self.introduced = False
        self.live = Live(
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def __enter__(self) -> LiveDisplay:
        return self

    def __exit__(self, *exception: object) -> None:
        self.live.stop()

    @contextmanager
    def lifted(self, found: Found | None) -> Iterator[None]:
        """Clears the line while standard output may be written to, and then draws it again."""
        if found or not self.introduced:
            self.introduced = bool(self.run.plans)
            self.live.stop()
        yield
        if time.monotonic() - self.drawn >= REFRESH_SECONDS or not self.introduced:
            self.drawn = time.monotonic()
            self.live.update(self.line())
            self.live.start()
            self.live.refresh()

    def line(self) -> Text:
        run, counts = self.run, self.run.statistics()
        parts = [f"{time.monotonic() - run.started:.1f} s"]
        if run.best and run.best.cost is not None:
            parts.append(f"best {run.best.cost}")
        if run.bound is not None:
            parts.append(f"bound {run.bound}")
        if counts["search_time"]:
            parts.append(f"{counts['nodes'] / counts['search_time']:,.0f} nodes/s")
            parts.append(f"{counts['restarts']:,} restarts")
        text = Text.assemble((run.phase, "bold cyan"), "  ", "  ".join(parts), no_wrap=True)
        text.overflow = "ellipsis"
        return text

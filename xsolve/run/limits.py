"""The limits of a run: time, memory, failures and the user's interruption."""

from __future__ import annotations

import time
from collections.abc import Callable

from xsolve.options import Options
from xsolve.util import halting
from xsolve.util.resources import resident_mebibytes, stale_mebibytes

#: How often a thread that waits looks at the limits.
POLL_SECONDS = 0.02


class Limits:
    """Any thread may ask. A limit that was passed stays passed."""

    def __init__(self, options: Options, started: float) -> None:
        self.deadline = None if options.time is None else started + options.time
        #: On the process's clock of processor time.
        self.cpu_deadline = options.cpu_time and time.process_time() + options.cpu_time
        self.memory = options.memory and max(options.memory, stale_mebibytes())
        self.is_interrupted: Callable[[], bool] | None = None
        #: The first limit that was passed: "signal", "time", "memory" or "failures".
        self.passed: str | None = None

    @property
    def are_set(self) -> bool:
        limits = self.deadline, self.cpu_deadline, self.memory, self.is_interrupted
        return any(limit is not None for limit in limits)

    def check(self) -> str | None:
        """Brings `passed` up to date, and returns it."""
        if self.is_interrupted and self.is_interrupted():
            self.note("signal")
        elif self._is_late():
            self.note("time")
        elif self.memory is not None and resident_mebibytes() > self.memory:
            self.note("memory")
        return self.passed

    def portion(self, share: float) -> Limits:
        """Time limits that pass once this share of the time that is left has gone."""
        now, cpu_now = time.monotonic(), time.process_time()
        portion = Limits(Options(), now)
        portion.deadline = self.deadline and now + share * (self.deadline - now)
        portion.cpu_deadline = self.cpu_deadline and cpu_now + share * (self.cpu_deadline - cpu_now)
        return portion

    def _is_late(self) -> bool:
        clocks = (self.deadline, time.monotonic), (self.cpu_deadline, time.process_time)
        return any(deadline is not None and now() >= deadline for deadline, now in clocks)

    def note(self, limit: str) -> None:
        self.passed = self.passed or limit

    def stop_at_failures(self) -> None:
        """For the thread whose search has used up `max_failures`."""
        self.note("failures")
        halting.stop_run()

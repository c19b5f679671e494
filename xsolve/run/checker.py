"""Checks solutions against the instance's definition, within the run's limits."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable

from xsolve.model.instance import Instance
from xsolve.run.limits import POLL_SECONDS, Limits
from xsolve.run.stage import Found
from xsolve.util import halting

#: How long a run that has passed a limit may still spend on checks, in all.
CHECK_SECONDS = 0.3


class Checker:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._spare_seconds = CHECK_SECONDS
        self._last_was_quick = False

    def verify(self, instance: Instance, found: Found) -> bool:
        """False if a limit came first. Raises RuntimeError if it is wrong: a fault in xsolve."""
        verdicts: list[bool] = []

        def check() -> None:
            try:
                values = found.values.tolist()
                is_solution = instance.is_solution(values)
                verdicts.append(is_solution and instance.cost(values) == found.cost)
            except MemoryError:
                self.limits.note("memory")

        # A thread lets the limits cut a long check short, but costs more than a quick check does.
        before = time.monotonic()
        if self.limits.are_set and not self._last_was_quick:
            self._within_limits(check)
        else:
            check()
        self._last_was_quick = time.monotonic() - before < POLL_SECONDS
        if verdicts == [False]:
            raise RuntimeError("xsolve found a solution that is wrong; please report this instance")
        return verdicts == [True]

    def _within_limits(self, check: Callable[[], None]) -> None:
        given_up = halting.Stop()

        def work() -> None:
            halting.obey(given_up)
            with contextlib.suppress(halting.Halted):
                check()

        thread = threading.Thread(target=work, daemon=True)
        try:
            self._wait_for(thread)
        finally:
            given_up.set()

    def _wait_for(self, thread: threading.Thread) -> None:
        try:
            thread.start()
        except RuntimeError:  # there is no room for its stack
            self.limits.note("memory")
            return
        while thread.is_alive() and not self.limits.check():
            thread.join(POLL_SECONDS)
        before = time.monotonic()
        thread.join(max(self._spare_seconds, 0))
        if self.limits.passed:
            self._spare_seconds -= time.monotonic() - before

"""Work that is not a run but obeys the same limits, and may start runs of its own."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace

from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.run.limits import POLL_SECONDS, Limits
from xsolve.run.run import Run
from xsolve.run.stage import Found
from xsolve.run.threads import Threads
from xsolve.search.outcome import Outcome
from xsolve.util import halting


class Task(Threads):
    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        #: Set unless its thread is at work.
        self.idle = threading.Event()
        self.idle.set()

    def perform(self, work: Callable[[], None], tick: Callable[[], None] = lambda: None) -> bool:
        """False if a limit came first. Raises what the work raises. Calls `tick` while it waits."""
        self._task = work
        try:
            self.start()
            while not self.halted.is_set():
                try:
                    event = self.events.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    tick()
                    continue
                if isinstance(event, BaseException):
                    raise event
                return True
            return False
        finally:
            self.halt()
            self._task = lambda: None  # the work may refer to this task

    def _main(self) -> None:
        self.idle.clear()
        try:
            halting.poll()  # the caller may have seen it idle, and gone on
            self._task()
        finally:
            self.idle.set()
        self.events.send(Outcome.COMPLETE)


def nested_run(instance: Instance, options: Options) -> Run:
    """A run for a task's thread to follow. The limits are the task's affair."""
    return Run(instance, replace(options, time=None, cpu_time=None, memory=None), time.monotonic())


def solutions_of(run: Run) -> Generator[Found, None, None]:
    """Of a nested run. It is halted with the task."""
    try:
        with closing(run.events()) as events:
            yield from filter(None, halting.polled(events))
    finally:
        run.release()
    if run.stopped_by == "memory":
        raise MemoryError

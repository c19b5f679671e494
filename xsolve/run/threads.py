"""Threads that work for a caller, and one more that halts them at a limit."""

from __future__ import annotations

import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

from xsolve.errors import UnsupportedError
from xsolve.run.limits import POLL_SECONDS, Limits
from xsolve.run.stage import Found
from xsolve.search.outcome import Outcome
from xsolve.util import halting
from xsolve.util.collector import CollectorPause

#: A solution, COMPLETE, what went wrong, or None for the start of search.
Event = Found | Outcome | BaseException | None

#: How many solutions the search may run ahead of the caller.
QUEUE_LENGTH = 16


class Threads(ABC):
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.events: queue.Queue[Event] = queue.Queue(QUEUE_LENGTH)
        #: Once it is set, the threads wind down and send nothing more.
        self.halted = halting.Stop()
        #: For reading an instance.
        self.pause = CollectorPause()

    def start(self) -> None:
        if self.limits.check():
            return self.halt()
        if self.limits.are_set:
            self._spawn(self._watch_limits)
        self._spawn(self._main)

    def halt(self) -> None:
        """From any thread. It does not wait: a worker may be blocked on its input."""
        self.pause.end()
        self.halted.set()

    @abstractmethod
    def _main(self) -> None:
        """The work of the first thread."""

    def _spawn(self, task: Callable[[], None]) -> None:
        try:
            threading.Thread(target=self._work, args=(task,), daemon=True).start()
        except RuntimeError:  # there is no room for its stack
            self._run_out_of_memory()

    def _work(self, task: Callable[[], None]) -> None:
        halting.obey(self.halted)
        try:
            task()
        except halting.Halted:
            pass
        except MemoryError:
            self._run_out_of_memory()
        except RecursionError:
            self._send(UnsupportedError("an expression is nested too deeply"))
        except BaseException as error:
            self._send(error)

    def _run_out_of_memory(self) -> None:
        if not self.halted.is_set():
            self.limits.note("memory")
            self.halt()

    def _send(self, event: Event) -> None:
        while not self.halted.is_set():
            try:
                return self.events.put(event, timeout=POLL_SECONDS)
            except queue.Full:
                continue

    def _watch_limits(self) -> None:
        """The caller's thread cannot do this: it may be busy with a solution, or blocked."""
        while not self.halted.wait(POLL_SECONDS):
            if self.limits.check():
                self.halt()

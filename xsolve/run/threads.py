"""Threads that work for a caller, and one more that halts them at a limit."""

from __future__ import annotations

import contextlib
import queue
import sys
import threading
import time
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
#: How long a caller waits for halted threads.
WIND_DOWN_SECONDS = 0.25


class Events(queue.Queue[Event]):
    def __init__(self, halted: halting.Stop) -> None:
        super().__init__(QUEUE_LENGTH)
        self._halted = halted

    def send(self, event: Event) -> None:
        """Waits for room, unless the threads are halted."""
        while not self._halted.is_set():
            try:
                return self.put(event, timeout=POLL_SECONDS)
            except queue.Full:
                continue


class Threads(ABC):
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        #: Once it is set, the threads wind down and send nothing more.
        self.halted = halting.Stop()
        self.events = Events(self.halted)
        #: For reading an instance.
        self.pause = CollectorPause()
        self._threads: list[threading.Thread] = []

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

    def when_ended(self, action: Callable[[], None]) -> None:
        """After a halt: acts once the threads have ended. If that takes long, it acts later."""
        if sys.is_finalizing():  # they will never end
            return
        deadline = time.monotonic() + WIND_DOWN_SECONDS
        # A collection on any thread, even one of these, may close a generator and so end its run.
        if threading.current_thread() not in self._threads:
            for thread in self._threads:
                thread.join(max(deadline - time.monotonic(), 0))
        if not any(thread.is_alive() for thread in self._threads):
            return action()

        def wait_and_act() -> None:
            for thread in self._threads:
                thread.join()
            action()

        with contextlib.suppress(RuntimeError):  # there is no room for its stack
            threading.Thread(target=wait_and_act, daemon=True).start()

    @abstractmethod
    def _main(self) -> None:
        """The work of the first thread."""

    def _spawn(self, task: Callable[[], None]) -> None:
        try:
            thread = threading.Thread(target=self._work, args=(task,), daemon=True)
            thread.start()
            self._threads.append(thread)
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
            self.events.send(UnsupportedError("an expression is nested too deeply"))
        except BaseException as error:
            self.events.send(error)

    def _run_out_of_memory(self) -> None:
        if not self.halted.is_set():
            self.limits.note("memory")
            self.halt()

    def _watch_limits(self) -> None:
        """The caller's thread cannot do this: it may be busy with a solution, or blocked."""
        while not self.halted.wait(POLL_SECONDS):
            if self.limits.check():
                self.halt()

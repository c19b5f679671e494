"""Lets a run stop its threads: their interpreted loops, and the networks that they are running.

A halted network only unwinds. It no longer backtracks, and its failures prove nothing. So whatever
is read from a network counts only if the network is still not halted afterwards, which `running`
enforces.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

T = TypeVar("T")

#: For tests, which stop a run at its k-th poll. It is called at each `poll`, and whenever a running
#: network starts to propagate or to backtrack.
on_poll: Callable[[], None] | None = None


class Halted(BaseException):
    """Unwinds a thread whose run has stopped. Only the run catches it."""


class Haltable(Protocol):
    def halt(self) -> None: ...


class Stop(threading.Event):
    """The flag that the threads of a run obey. Setting it also halts whatever is attached."""

    def __init__(self, run: Stop | None = None) -> None:
        """The flag of one stage of a run is given that of the run, which then sets it too."""
        super().__init__()
        self.run = run
        # Reentrant, since a collection may close a generator, which then stops its run.
        self._attaching = threading.RLock()
        self._attached: list[Haltable] = []
        if run:
            run.attach(self)

    def set(self) -> None:
        with self._attaching:
            super().set()
            for each in self._attached:
                each.halt()

    halt = set

    def attach(self, haltable: Haltable) -> None:
        with self._attaching:
            self._attached.append(haltable)
            if self.is_set():
                haltable.halt()

    def detach(self, haltable: Haltable) -> None:
        with self._attaching:
            self._attached.remove(haltable)


_stop: ContextVar[Stop | None] = ContextVar("stop", default=None)
_deferred: ContextVar[Exception | None] = ContextVar("deferred", default=None)


def obey(stop: Stop) -> None:
    """From now on, `poll` raises on this thread once the flag is set."""
    _stop.set(stop)


def poll() -> None:
    """For each loop that may take long. Outside a run it does nothing."""
    if on_poll:
        on_poll()
    stop = _stop.get()
    if stop and stop.is_set():
        raise Halted


def polled(items: Iterable[T]) -> Iterator[T]:
    for item in items:
        poll()
        yield item


@contextmanager
def running(network: Any) -> Iterator[None]:
    """Within the block, stopping this thread's run halts the network. If the network is halted,
    the block ends by an exception, so that nothing which it has read from the network is used."""
    stop = _stop.get() or Stop()
    stop.attach(network)
    network.on_poll = on_poll
    try:
        yield
    finally:
        stop.detach(network)
    check(network)


def check(network: Any) -> None:
    """Raises if the network is halted. Call it after reading a fact and before publishing it."""
    if network.halted:
        raise_deferred()
        poll()
        raise MemoryError  # the engine halts by itself for no other reason


def defer(error: Exception) -> None:
    """For a callback that halts the network because it cannot raise through compiled code."""
    _deferred.set(error)


def raise_deferred() -> None:
    if error := _deferred.get():
        _deferred.set(None)
        raise error


def stop_run() -> None:
    """Stops the run that this thread works for."""
    if stop := _stop.get():
        (stop.run or stop).set()

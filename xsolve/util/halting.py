"""Lets a run stop the interpreted work of its threads. The engine polls a flag of its own."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_halted: ContextVar[threading.Event | None] = ContextVar("halted", default=None)


class Halted(BaseException):
    """Unwinds a thread whose run has stopped. Only the run catches it."""


def obey(halted: threading.Event) -> None:
    """From now on, `poll` raises on this thread once the event is set."""
    _halted.set(halted)


def poll() -> None:
    """For each loop that may take long. Outside a run it does nothing."""
    halted = _halted.get()
    if halted and halted.is_set():
        raise Halted


def polled(items: Iterable[T]) -> Iterator[T]:
    for item in items:
        poll()
        yield item

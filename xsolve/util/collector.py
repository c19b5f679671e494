"""Pauses Python's garbage collector while a model is built.

A model has no garbage, and collections over millions of new objects double the time.
"""

from __future__ import annotations

import gc
import os
import threading
from typing import ClassVar


class CollectorPause:
    """Pauses may overlap. When the last one ends, the collector is as the first one found it."""

    # Reentrant, since a collection may close a generator, whose run then ends its pause.
    _lock: ClassVar = threading.RLock()
    _current: ClassVar[set[CollectorPause]] = set()
    _was_enabled: ClassVar = False

    def __init__(self) -> None:
        self._ended = False

    def begin(self) -> None:
        with self._lock:
            if self._ended:
                return
            if not self._current:
                CollectorPause._was_enabled = gc.isenabled()
            self._current.add(self)
            gc.disable()

    def end(self) -> None:
        """From any thread, and for good."""
        with self._lock:
            self._ended = True
            if self not in self._current:
                return
            self._current.remove(self)
            if self._was_enabled and not self._current:
                _age_new_objects()
                gc.enable()

    def __enter__(self) -> None:
        self.begin()

    def __exit__(self, *exception: object) -> None:
        self.end()

    @classmethod
    def _end_all_in_child(cls) -> None:
        """The threads that would have ended these pauses do not survive a fork."""
        for pause in list(cls._current):
            pause.end()
        cls._lock.release()


os.register_at_fork(
    before=CollectorPause._lock.acquire,
    after_in_parent=CollectorPause._lock.release,
    after_in_child=CollectorPause._end_all_in_child,
)


def _age_new_objects() -> None:
    """Without a visit, which would hold the GIL for seconds."""
    if gc.get_count()[0] > 100_000 and not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()

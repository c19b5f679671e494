"""Standard streams that never raise, so that no command has to guard each line that it prints."""

from __future__ import annotations

import io
import os
import select
import sys


class _Descriptor(io.FileIO):
    """Keeps the first error of a write, and drops all that is written after it."""

    error: OSError | None = None

    def write(self, data: bytes) -> int:  # type: ignore[override]
        if not self.error:
            try:
                write_all(self.fileno(), data)
            except OSError as error:
                self.error = error
        return len(data)


def install() -> None:
    """Replaces `sys.stdout` and `sys.stderr`. The new streams have no buffer."""
    for name in ("stdout", "stderr"):
        if old := getattr(sys, name):
            raw = _Descriptor(old.fileno(), "w", closefd=False)
            setattr(sys, name, io.TextIOWrapper(raw, old.encoding, old.errors, write_through=True))


def output_error() -> OSError | None:
    """Why standard output is incomplete. A reader that closed its pipe wanted no more."""
    error = getattr(getattr(sys.stdout, "buffer", None), "error", None)
    return None if isinstance(error, BrokenPipeError) else error


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # the parent left it non-blocking
            select.select([], [descriptor], [])

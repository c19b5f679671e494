"""Standard output that cannot hold a run past its limits."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import select
import stat
import threading

from xsolve.cli.streams import write_all
from xsolve.run.limits import POLL_SECONDS, Limits

STDOUT = 1
#: How long a run that has passed a limit waits for a reader that takes nothing.
PATIENCE_SECONDS = 2
CHUNK_SIZE = 1 << 16
#: The most that Linux grants a pipe by default.
PIPE_SIZE = 1 << 20


class StandardOutput:
    """Only a pipe or a socket is ever given up: a terminal that blocks was paused by a person."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.is_pipe = False
        with contextlib.suppress(OSError):  # the first write reports it
            mode = os.fstat(STDOUT).st_mode
            self.is_pipe = stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)

    def write_line(self, line: str) -> None:
        """Unbuffered. Raises OSError, which is a TimeoutError if the reader was given up."""
        data = (line + "\n").encode(errors="replace")
        if not self.is_pipe or (len(data) <= select.PIPE_BUF and _has_room()):
            return write_all(STDOUT, data)
        for start in range(0, len(data), CHUNK_SIZE):
            self._write_within_limits(data[start : start + CHUNK_SIZE])

    def _write_within_limits(self, data: bytes) -> None:
        errors: list[OSError] = []

        def write() -> None:
            try:
                write_all(STDOUT, data)
            except OSError as error:
                errors.append(error)

        thread = threading.Thread(target=write, daemon=True)
        try:
            thread.start()
        except RuntimeError:  # there is no room for its stack
            return write_all(STDOUT, data)
        while thread.is_alive() and not self.limits.check():
            thread.join(POLL_SECONDS)
        if thread.is_alive():
            _widen_pipe()
            thread.join(PATIENCE_SECONDS)
        if thread.is_alive():
            raise TimeoutError(errno.ETIMEDOUT, "the run has stopped, and nothing reads it")
        if errors:
            raise errors[0]


def _has_room() -> bool:
    return bool(select.select([], [STDOUT], [], 0)[1])


def _widen_pipe() -> None:
    """Leaves the rest of the answer in the pipe, for a reader that comes after the run's end."""
    with contextlib.suppress(OSError, AttributeError):  # only Linux can
        fcntl.fcntl(STDOUT, fcntl.F_SETPIPE_SZ, PIPE_SIZE)

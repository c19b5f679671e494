"""Run one solver under its limits, and measure it. The caller leads a session of its own."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO

from xsolve.bench.errors import BenchError
from xsolve.bench.output import Output
from xsolve.bench.processes import MIB, kill_members, members, resident_mib, signal_members
from xsolve.bench.results import Run

GRACE_SECONDS = 3.0  # from SIGTERM to SIGKILL
POLL_SECONDS = 0.1
RUSAGE_BYTES = 1 if sys.platform == "darwin" else 1024  # the unit of ru_maxrss


def execute(argv: list[str], run: Run, output: Output, error_log: Path) -> None:
    """Feed `output`, and fill in the run's times, memory, exit code and the limit it met."""
    start = time.monotonic()
    try:
        with error_log.open("wb") as errors:
            solver = subprocess.Popen(
                argv, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors
            )
    except OSError as error:
        raise BenchError(f"cannot start {argv[0]}: {error.strerror}") from None

    # Threads that block on the solver see each event at once, whatever the polling period.
    reader = threading.Thread(target=read, args=(solver.stdout, output, start), daemon=True)
    waiter = threading.Thread(target=wait, args=(solver, run, start), daemon=True)
    reader.start()
    waiter.start()
    peak = enforce_limits(waiter, run, start)
    run.memory = round(max(run.memory, peak), 1)
    kill_members(os.getpid())
    reader.join(GRACE_SECONDS)


def read(stream: IO[bytes], output: Output, start: float) -> None:
    for line in stream:
        output.feed(line.decode(errors="replace"), time.monotonic() - start)


def wait(solver: "subprocess.Popen[bytes]", run: Run, start: float) -> None:
    _, status, usage = os.wait4(solver.pid, 0)
    run.wall = round(time.monotonic() - start, 3)
    run.cpu = round(usage.ru_utime + usage.ru_stime, 3)
    run.memory = usage.ru_maxrss * RUSAGE_BYTES / MIB
    run.exit_code = solver.returncode = os.waitstatus_to_exitcode(status)


def enforce_limits(waiter: threading.Thread, run: Run, start: float) -> float:
    """Return, when the solver has ended, the most memory that its processes held together.

    Memory is polled: a limit on address space would stop a JVM that uses little of its own.
    """
    session = os.getpid()
    deadline = start + run.time_limit
    peak = 0.0
    while True:
        waiter.join(min(POLL_SECONDS, max(deadline - time.monotonic(), 0)))
        if not waiter.is_alive():
            return peak
        peak = max(peak, sum(map(resident_mib, members(session))))
        now = time.monotonic()
        if run.end == "done" and (now >= deadline or peak > run.memory_limit):
            run.end = "time" if now >= deadline else "memory"
            signal_members(session, signal.SIGTERM)
            deadline = now + GRACE_SECONDS
        elif now >= deadline:
            kill_members(session)

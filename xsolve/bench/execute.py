"""Run one solver under its limits, and measure it. The caller leads a session of its own."""

import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO

from xsolve.bench.errors import BenchError
from xsolve.bench.output import Output
from xsolve.bench.processes import (
    MIB,
    cpu_seconds,
    kill_members,
    members,
    resident_mib,
    signal_members,
)
from xsolve.bench.results import Run
from xsolve.bench.solvers import Invocation

GRACE_SECONDS = 3.0  # from a limit to SIGKILL
PATIENCE_SECONDS = 2.0  # of those, left undisturbed to a solver that keeps its own time
POLL_SECONDS = 0.1
CPU_TICK = 0.01  # the resolution of CPU time, in seconds
RUSAGE_BYTES = 1 if sys.platform == "darwin" else 1024  # the unit of ru_maxrss


class Usage:
    """What the processes of a run have used together, as far as samples show."""

    def __init__(self, solver: "subprocess.Popen[bytes]") -> None:
        self.cpu = self.peak_mib = 0.0
        self._solver, self._processes = solver, [solver.pid]

    def is_over(self) -> bool:
        return self._solver.returncode is not None

    def sample(self) -> None:
        self._processes = members(os.getpid())
        self.peak_mib = max(self.peak_mib, sum(map(resident_mib, self._processes)))
        self.cpu = self.cpu_now()

    def cpu_now(self) -> float:
        """Cheap enough for each solution, since it does not look for new processes."""
        return round(max(self.cpu, sum(map(cpu_seconds, self._processes))), 3)


def execute(invocation: Invocation, run: Run, output: Output, error_log: Path) -> None:
    """Feed `output`, and fill in the run's times, memory, exit code and the limit it met."""
    argv = invocation.argv
    # Under another locale, a solver may print 1234 as 1.234.
    locale = {**os.environ, "LC_ALL": "C.UTF-8"}
    start = time.monotonic()
    try:
        with error_log.open("wb") as errors:
            solver = subprocess.Popen(
                argv, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, env=locale
            )
    except OSError as error:
        raise BenchError(f"cannot start {argv[0]}: {error.strerror}") from None

    # Threads that block on the solver see each event at once, whatever the polling period.
    usage = Usage(solver)
    arguments = solver.stdout, output, start, usage, run.bounds_cpu
    reader = threading.Thread(target=read, args=arguments, daemon=True)
    waiter = threading.Thread(target=wait, args=(solver, run, start), daemon=True)
    reader.start()
    waiter.start()
    enforce_limits(waiter, invocation, run, start, usage)
    run.memory, run.cpu = round(max(run.memory, usage.peak_mib), 1), max(run.cpu, usage.cpu)
    kill_members(os.getpid())
    reader.join(GRACE_SECONDS)
    run.bounds_cpu = [min(cpu, run.cpu) for cpu in run.bounds_cpu]


def read(
    stream: IO[bytes], output: Output, start: float, usage: Usage, bounds_cpu: list[float]
) -> None:
    for line in stream:
        output.feed(line.decode(errors="replace"), time.monotonic() - start)
        if len(output.bounds) > len(bounds_cpu):
            # Once the solver is gone, its total is all that is known.
            bounds_cpu.append(math.inf if usage.is_over() else usage.cpu_now())


def wait(solver: "subprocess.Popen[bytes]", run: Run, start: float) -> None:
    _, status, usage = os.wait4(solver.pid, 0)
    run.wall = round(time.monotonic() - start, 3)
    run.cpu = round(usage.ru_utime + usage.ru_stime, 3)
    run.memory = usage.ru_maxrss * RUSAGE_BYTES / MIB
    run.exit_code = solver.returncode = os.waitstatus_to_exitcode(status)


def enforce_limits(
    waiter: threading.Thread, invocation: Invocation, run: Run, start: float, usage: Usage
) -> None:
    """Return when the solver has ended.

    Memory is polled: a limit on address space would stop a JVM that uses little of its own.
    So is CPU time, which the system can limit only for each process alone.
    """
    session = os.getpid()
    deadline, ask_at, kill_at = start + run.time_limit, math.inf, math.inf
    cpu_limit = run.cpu_limit or math.inf
    while True:
        left = min(deadline - time.monotonic(), max(cpu_limit - usage.cpu, CPU_TICK))
        waiter.join(min(POLL_SECONDS, max(left, 0)) if run.end == "done" else POLL_SECONDS)
        if not waiter.is_alive():
            return
        usage.sample()
        now = time.monotonic()
        is_late, is_spent = now >= deadline, usage.cpu >= cpu_limit
        if run.end == "done" and (is_late or is_spent or usage.peak_mib > run.memory_limit):
            run.end = "time" if is_late or is_spent else "memory"
            patient = invocation.keeps_time if is_late else is_spent and invocation.keeps_cpu_time
            ask_at, kill_at = now + PATIENCE_SECONDS * patient, now + GRACE_SECONDS
        if now >= kill_at:
            kill_members(session)
        elif now >= ask_at:
            signal_members(session, invocation.stop)
            ask_at = math.inf

"""The process that looks after one run: it unpacks, executes, and verifies.

It reads a planned run on standard input and writes the finished run on standard output.
Standard input then stays open as a lifeline. It closes when the campaign dies, even by
SIGKILL, and the supervisor takes the solver down with it.

Nothing heavy is imported before the solver has ended: a child's peak memory, as the system
reports it, starts from its parent's.
"""

import json
import os
import platform
import shutil
import signal
import sys
import threading
from contextlib import suppress
from datetime import datetime, timezone
from pathlib import Path

from xsolve.bench.errors import BenchError
from xsolve.bench.execute import execute
from xsolve.bench.instances import UNPACK_ERRORS, sense_of, unpack
from xsolve.bench.output import AceOutput, Output
from xsolve.bench.processes import kill_members, pin_to_free_cores
from xsolve.bench.results import OPTIMUM, SATISFIABLE, UNKNOWN, Run
from xsolve.bench.solvers import invocation, preset_of
from xsolve.version import VERSION

NOTE_LENGTH = 300


def main(folder: str, mode: str) -> None:
    """`folder` is empty and ours to remove; `mode` is `check`, or `trust` to skip the checker."""
    try:
        run = Run.from_line(sys.stdin.buffer.readline())
        threading.Thread(target=watch_lifeline, args=(folder,), daemon=True).start()
        run.pinned = pin_to_free_cores(run.cores)
        supervise(run, Path(folder), check=mode == "check")
    except BenchError as error:
        send((json.dumps({"error": str(error)}) + "\n").encode())
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def watch_lifeline(folder: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    kill_members(os.getpid())
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)  # Also a solver that was just starting.


def supervise(run: Run, folder: Path, check: bool) -> None:
    run.host = platform.node()
    run.started = datetime.now(timezone.utc).isoformat(timespec="seconds")
    if not os.path.isfile(run.path):
        raise BenchError(f"{run.host} has no file {run.path}")
    try:
        instance = unpack(Path(run.path), folder)
    except UNPACK_ERRORS as error:
        run.end, run.note = "crash", f"cannot unpack the instance: {error}"
        send(run.to_line())
        return

    solver = invocation(run, str(instance))
    output = AceOutput() if preset_of(run.command) == "ace" else Output()
    execute(solver.argv, run, output, folder / "errors")
    run.versions = {
        "solver": solver.version,
        "xsolve": VERSION,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
    }
    run.sense = sense_of(instance)
    take_answer(run, output, folder / "errors")
    # Sent before the check too, so that the run survives a checker that runs out of memory.
    send(run.to_line())
    if check and run.check == "unchecked":
        from xsolve.bench.verify import verify

        verify(run, instance, output.solution)
        send(run.to_line())


def take_answer(run: Run, output: Output, error_log: Path) -> None:
    run.status = output.status or UNKNOWN
    run.bounds = output.bounds
    run.statistics = output.statistics
    if run.status in (SATISFIABLE, OPTIMUM):
        run.check = "unchecked"
        if run.bounds and run.sense != "csp":
            run.cost = run.bounds[-1][1]
    if not output.status:
        if run.end == "done":
            run.end = "crash"
        said = last_words(error_log) or output.last_remark[:NOTE_LENGTH]
        run.note = f"no status line; {said}" if said else "no status line"


def last_words(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - NOTE_LENGTH, 0))
        return " ".join(file.read().decode(errors="replace").split())


def send(line: bytes) -> None:
    with suppress(BrokenPipeError):  # The campaign is gone, as the lifeline is about to tell.
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])

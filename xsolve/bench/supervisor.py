"""The process that looks after one run: it unpacks, executes, and verifies.

It reads a planned run on standard input. It writes the run on standard output at each stage, so
that the last line stands if it dies; no line means that the solver never started.

Standard input stays open as a lifeline. It closes when the campaign dies, even by SIGKILL, and
the supervisor takes the solver down with it.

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
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

from xsolve.bench.errors import BenchError
from xsolve.bench.execute import execute
from xsolve.bench.instances import sense_of, unpack
from xsolve.bench.output import DIALECTS, Output, Remarks
from xsolve.bench.processes import kill_members, pin_to_free_cores
from xsolve.bench.results import ANSWERS, OPTIMUM, SATISFIABLE, UNKNOWN, Run
from xsolve.bench.solvers import invocation, preset_of
from xsolve.errors import InstanceError
from xsolve.version import VERSION

NOTE_LENGTH = 300
LOG_TAIL = 1 << 16  # the bytes of standard error that are searched for a cause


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
    except InstanceError as error:
        run.end, run.defect = "crash", str(error)
        send(run.to_line())
        return
    except OSError as error:
        raise BenchError(f"{run.host} cannot unpack {run.path}: {error.strerror}") from None

    solver = invocation(run, str(instance))
    output = DIALECTS.get(preset_of(run.command), Output)()
    send(replace(run, end="crash").to_line())
    execute(solver, run, output, folder / "errors")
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
    elif run.status not in ANSWERS and run.end in ("done", "crash"):
        from xsolve.bench.verify import defect_of

        run.defect = defect_of(instance)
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
        said = cause_of_failure(output, error_log)
        run.note = f"no status line; {said}" if said else "no status line"
    elif run.refused:
        run.note = cause_of_failure(output, error_log)


def cause_of_failure(output: Output, error_log: Path) -> str:
    errors = Remarks()
    with error_log.open("rb") as file:
        file.seek(max(error_log.stat().st_size - LOG_TAIL, 0))
        for line in file:
            errors.add(line.decode(errors="replace"))
    cause = output.remarks.complaint or errors.complaint or errors.last or output.remarks.last
    # Without the temporary folder, the same cause reads the same in every run.
    return cause.replace(f"{error_log.parent}{os.sep}", "")[:NOTE_LENGTH]


def send(line: bytes) -> None:
    with suppress(BrokenPipeError):  # The campaign is gone, as the lifeline is about to tell.
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Try a configuration before a campaign, so that a mistake in it is not stored as results."""

import shlex
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from xsolve.bench.errors import BenchError
from xsolve.bench.launch import launch
from xsolve.bench.results import Run
from xsolve.bench.solvers import invocation, preset_of

SECONDS = 10.0
SMALL_INSTANCE = """<instance format="XCSP3" type="COP">
  <variables> <array id="x" size="[2]"> 0..2 </array> </variables>
  <constraints> <intension> lt(x[0],x[1]) </intension> </constraints>
  <objectives> <minimize type="sum"> x[] </minimize> </objectives>
</instance>
"""


def one_of_each(runs: list[Run]) -> list[Run]:
    """A run of each configuration."""
    return list({run.config: run for run in runs}.values())


def rehearse(run: Run, cancelled: Callable[[], bool]) -> None:
    """Raises BenchError if the run's solver is missing, or if it is known and does not work.

    Any other program is only looked for: nothing says that it may be run on another instance.
    """
    invocation(run, run.path)
    is_known = preset_of(run.command) or Path(shlex.split(run.command)[0]).name == "xsolve"
    if not is_known or run.command == "xsolve":
        return
    with tempfile.TemporaryDirectory(prefix="xsolve-run-") as folder:
        small = Path(folder, "small.xml")
        small.write_text(SMALL_INSTANCE)
        cause = failure(replace(run, path=str(small)), cancelled)
    # Options may suit only the campaign's own instances, as when they name variables.
    if cause and failure(run, cancelled):
        raise BenchError(f"configuration {run.config} does not work: {cause}")


def failure(run: Run, cancelled: Callable[[], bool]) -> str:
    """Why a short run crashes or is refused; empty if it does not."""
    done = launch(replace(run, time_limit=SECONDS, cpu_limit=None), False, cancelled)
    if done is None or not (done.end == "crash" or done.refused):
        return ""
    cause = done.note.removeprefix("no status line; ").removeprefix("Error: ")
    return cause or done.defect or f"it exits with {done.exit_code}"

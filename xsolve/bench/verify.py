"""Hold a run against the instance, with the reader and the checker of `xsolve check`."""

from pathlib import Path

from xsolve.bench.results import Run
from xsolve.errors import InstanceError, UnsupportedError
from xsolve.xcsp3.check import check_output
from xsolve.xcsp3.reader import read_instance


def verify(run: Run, instance: Path, solution: str) -> None:
    """Settle the run's `check` and `cost`. `solution` is its `v` lines."""
    if not solution and "--count" in run.command.split():
        return  # Counting need not show any solution.
    try:
        model = read_instance(instance)
    except InstanceError as error:
        run.note = f"the checker cannot read the instance: {error}"
        return
    verdict = check_output(model, f"s {run.status}\n{solution}")
    faults = list(verdict.violations)
    if isinstance(verdict.cost, tuple):
        run.cost, run.bounds, run.bounds_cpu = None, [], []  # Scores rank single costs only.
    elif verdict.cost is not None:
        if run.cost not in (None, verdict.cost):
            faults.append(f"the last o line says {run.cost}, but the cost is {verdict.cost}")
        run.cost = verdict.cost
    run.check = "invalid" if faults else "valid"
    run.note = faults[0] if faults else ""


def defect_of(instance: Path) -> str:
    """Why the instance is invalid; empty if it is not, or if the reader cannot tell."""
    try:
        read_instance(instance)
    except UnsupportedError:
        pass
    except InstanceError as error:
        return str(error)
    return ""

"""Find the wrong answers of a campaign, and the runs that contradict each other."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from xsolve.bench.results import OPTIMUM, SATISFIABLE, UNSATISFIABLE, Run


@dataclass(frozen=True)
class Fault:
    run: Run
    kind: str  # wrong, or disputed if only an unchecked solution speaks against the run
    reason: str


def find_faults(runs: Iterable[Run]) -> list[Fault]:
    """Hold each run against all runs on its instance, whatever their seeds."""
    by_instance = defaultdict(list)
    for run in runs:
        by_instance[run.instance, run.digest].append(run)
    faults = []
    for field in by_instance.values():
        solved = [r for r in field if r.status in (SATISFIABLE, OPTIMUM) and r.check != "invalid"]
        solved.sort(key=lambda run: run.check != "valid")
        for run in field:
            if run.check == "invalid":
                faults.append(Fault(run, "wrong", run.note))
            elif witness := next((other for other in solved if refutes(other, run)), None):
                kind = "wrong" if witness.check == "valid" else "disputed"
                faults.append(Fault(run, kind, contradiction(run, witness)))
    return faults


def refutes(witness: Run, run: Run) -> bool:
    """Whether the witness's solution is one that the run says cannot exist."""
    if run.status == UNSATISFIABLE:
        return True
    if run.status != OPTIMUM or run.cost is None or witness.cost is None:
        return False
    return witness.cost > run.cost if run.sense == "max" else witness.cost < run.cost


def contradiction(run: Run, witness: Run) -> str:
    claim = "is unsatisfiable" if run.status == UNSATISFIABLE else f"has optimum {run.cost}"
    cost = "" if witness.cost is None else f" of cost {witness.cost}"
    return f"says that it {claim}, but {witness.config} found a solution{cost}"

"""Follows a run, to write its page afterwards."""

from __future__ import annotations

from xsolve.model.instance import Instance
from xsolve.options import DECLARED, Options
from xsolve.report.recorder import Recorder
from xsolve.report.recording import Recording
from xsolve.report.summary import summarise
from xsolve.report.tally import Tally
from xsolve.run import Run
from xsolve.search.context import Context
from xsolve.version import VERSION


class Reporter:
    """Create it before the run starts, and ask for `recording()` once it has ended."""

    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name = run, name
        self.recorder: Recorder | None = None
        observe = run.observe

        def observe_and_record(context: Context) -> list[object]:
            self.recorder = Recorder(context)
            return [*observe(context), self.recorder]

        run.observe = observe_and_record

    def recording(self) -> Recording:
        run, recorder = self.run, self.recorder
        instance = run.instance or Instance(())
        if recorder:
            tally = recorder.tally(run.statistics()["search_time"])
        else:
            tally = Tally.empty(len(instance.variables))
        return summarise(instance, tally, self.name, _label(run.options), _facts(run, tally))


def _label(options: Options) -> str:
    """The heuristic, and the other options that the user set."""
    names = [name for name in DECLARED if name in options.given - {"heur", "time", "memory"}]
    return ", ".join(
        [options.heur, *(f"{name}={getattr(options, name)}".lower() for name in names)]
    )


def _facts(run: Run, tally: Tally) -> dict[str, str]:
    facts = {"answer": run.status}
    if run.stopped_by and not run.complete:
        facts["stopped by"] = f"{run.stopped_by}, while {run.phase}"
    if run.instance and run.instance.objective:
        for name, cost in [("cost", run.best and run.best.cost), ("bound", run.bound)]:
            if cost is not None:
                facts[name] = run.instance.objective.format_cost(cost)
    for name, value in run.statistics().items():
        facts[name.replace("_", " ")] = f"{value:.3f} s" if "time" in name else f"{value:,}"
    if run.contexts:
        instantiations = int(tally.instantiations.sum())
        facts["instantiations"] = f"{instantiations:,}"
        facts["refutations"] = f"{run.contexts[0].nodes - instantiations:,}"
    if len(run.contexts) > 1:
        facts["recorded"] = "the first job only, in instantiations, refutations and all figures"
    shared = ("seed", "jobs", "table", "decision", "time", "memory")
    settings = " ".join(f"{name}={getattr(run.options, name)}".lower() for name in shared)
    facts["configuration"] = f"xsolve {VERSION}: {settings}"
    for number, plan in enumerate(run.plans, 1):
        facts["search" if len(run.plans) == 1 else f"search {number}"] = str(plan)
    return facts

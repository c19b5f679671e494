"""Follows a run, to write its page afterwards."""

from __future__ import annotations

from functools import cached_property

from xsolve.model.instance import Instance
from xsolve.options import DECLARED, Options
from xsolve.queries.run import UserRun
from xsolve.report.course import descent_of
from xsolve.report.recorder import Recorder
from xsolve.report.recording import Recording
from xsolve.report.summary import summarise
from xsolve.report.tally import Tally, merge
from xsolve.run import Run
from xsolve.search.context import Context
from xsolve.version import VERSION


class Reporter:
    """Create it before the run starts, and ask for `recording()` once it has ended."""

    def __init__(self, run: UserRun, name: str) -> None:
        self.run, self.name = run, name
        self.recorders: list[Recorder] = []  # one for each network
        observe = run.observe

        def observe_and_record(context: Context) -> list[object]:
            recorder = Recorder(context)
            self.recorders.append(recorder)
            return [*observe(context), recorder]

        run.observe = observe_and_record

    @cached_property
    def tally(self) -> Tally:
        n_variables = len(self.run.instance.variables) if self.run.instance else 0
        return merge([recorder.tally() for recorder in self.recorders], n_variables)

    def recording(self) -> Recording:
        run = self.run
        instance = run.instance or Instance(())
        tally = self.tally
        # The runs of a query have several objectives, which one figure could not show.
        optimising = [] if run.query else self.recorders
        courses = [course for recorder in optimising if (course := recorder.course())]
        descent = descent_of(courses, run.statistics()["search_time"]) if courses else None
        label, facts = _label(run.options), _facts(run, tally)
        return summarise(instance, tally, descent, self.name, label, facts)


def _label(options: Options) -> str:
    """The heuristic, and the other options that the user set."""
    unnamed = {"heur", "time", "cpu_time", "memory"}
    names = [name for name in DECLARED if name in options.given - unnamed]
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
        facts["refutations"] = f"{run.statistics()['nodes'] - instantiations:,}"
        facts["networks"] = str(len(run.contexts))
    shared = ("seed", "jobs", "table", "decision", "time", "memory")
    settings = " ".join(f"{name}={getattr(run.options, name)}".lower() for name in shared)
    facts["configuration"] = f"xsolve {VERSION}: {settings}"
    members = [each.member for each in run.accounts if each.effort or each.member.is_set_up]
    for number, member in enumerate(members, 1):
        facts["search" if len(members) == 1 else f"search {number}"] = str(member)
    return facts

"""What a run prints on standard output: the competition's protocol, or one JSON document."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from xsolve.options import DECLARED, OUTPUT
from xsolve.queries.run import UserRun
from xsolve.run import Found, Run
from xsolve.util.text import printable
from xsolve.version import VERSION
from xsolve.xcsp3.solution import format_solution

JSON_VERSION = 1


def gap(run: Run) -> float | None:
    """The distance from the best cost to the proven bound, over the larger of their sizes."""
    cost, bound = run.best and run.best.cost, run.bound
    if not isinstance(cost, int) or not isinstance(bound, int):
        return None
    return round(abs(cost - bound) / max(abs(cost), abs(bound), 1), 6)


def headline(run: Run) -> str:
    """The kind of search, and the options that the user set."""
    options = run.options
    kind = "learning" if options.learn else "MAC"
    if options.heur == "auto" and len(run.members) > 1:
        kind = f"a mix of {len(run.members)} searches"
    chosen = [
        name
        for name, field in DECLARED.items()
        if name in options.given and field.metadata["group"] != OUTPUT
    ]
    return ", ".join([f"xsolve {VERSION}: {kind}", *(setting(run, name) for name in chosen)])


def setting(run: Run, name: str) -> str:
    value = "forced" if name == "order" else getattr(run.options, name)
    if name == "target":
        value = ",".join(map(str, value))
    return f"{name}={value}".lower().removesuffix(".0")


class ProtocolOutput:
    def __init__(self, run: UserRun, write: Callable[[str], None], verbosity: int) -> None:
        self.run, self.write, self.verbosity = run, write, verbosity
        self.introduced = False
        self.n_notes = 0  # of the run's, that have been printed

    def comment(self, text: str, verbosity: int = 1) -> None:
        if self.verbosity >= verbosity:
            self.write(f"c {text}")

    def introduce(self) -> None:
        run = self.run
        self.introduced = True
        self.comment(printable(headline(run)))
        shared = ("seed", "jobs", "table", "decision", "time", "memory")
        self.comment("all searches: " + " ".join(setting(run, name) for name in shared), 2)
        for number, member in enumerate(run.members, 1):
            self.comment(f"search {number}: {member}", 2)
        for name, change in run.presolved.summary.describe().items() if run.presolved else ():
            self.comment(f"presolve, {name}: {change}", 2)
        for context in run.contexts[:1]:
            for note in context.problem.notes:
                self.comment(note)
            self.comment(f"{context.n} variables, {context.network.n_constraints} constraints", 2)

    def pass_on_notes(self) -> None:
        for note in self.run.notes[self.n_notes :]:
            self.comment(printable(note))
            self.n_notes += 1

    def progress(self, found: Found | None) -> None:
        run, instance = self.run, self.run.instance
        if run.members and not self.introduced:
            self.introduce()
        if self.introduced:
            self.pass_on_notes()
        if not found or not instance:
            return
        if (changes := run.changes) is not None:
            self.comment(f"changes: {len(changes)}")
        if instance.objective and found.cost is not None and not run.enumerating:
            self.write(f"o {instance.objective.format_cost(found.cost)}")
        if self.verbosity > 1:
            counts = run.statistics()
            self.comment(f"solution after {counts['search_time']} s, {counts['nodes']} nodes")
        if run.gives_each_solution:
            values = found.values.tolist()
            self.write("v " + format_solution(instance, values, optimum=False, cost=found.cost))

    def answer(self, verified: bool) -> None:
        run, instance = self.run, self.run.instance
        self.pass_on_notes()
        if run.stopped_by and not run.complete:
            self.comment(f"stopped by: {run.stopped_by}")
        for each in run.accounts if self.verbosity > 1 else ():
            self.comment(f"effort {each.effort // 10**6}M, {each.gains} gains: {each.member}")
        if instance and run.changes:
            for x, values in run.changes.items():
                old, new = (instance.shown_value(x, value) for value in values)
                self.comment(f"changed {x.name}: {old} -> {new}")
        if not verified:
            self.write("c there was no time left to verify the solution")
        self.write(f"s {run.status}")
        if instance and run.best and not run.gives_each_solution:
            values, optimum = run.best.values.tolist(), run.status == "OPTIMUM FOUND"
            self.write(
                "v " + format_solution(instance, values, optimum=optimum, cost=run.best.cost)
            )
        if instance and instance.objective and run.bound is not None:
            self.write(f"d BOUND {instance.objective.format_cost(run.bound)}")
        if (distance := gap(run)) is not None:
            self.write(f"d GAP {distance:.6f}")
        self.write(f"d COMPLETE {int(run.complete)}")
        for name, value in run.statistics().items():
            self.write(f"d {name.upper().replace('_', ' ')} {value}")

    def refusal(self, status: str, cause: str) -> None:
        self.write(f"s {status}")


class JsonOutput:
    def __init__(self, run: UserRun, write: Callable[[str], None]) -> None:
        self.run, self.write = run, write
        self.found: list[Found] = []

    def progress(self, found: Found | None) -> None:
        if found and self.run.gives_each_solution:
            self.found.append(found)

    def answer(self, verified: bool) -> None:
        from xsolve.api.solving import named, result_of

        run = self.run
        document = {**vars(result_of(run)), "gap": gap(run), "verified": verified}
        del document["clash"], document["uncertified"]  # nothing is assumed, or certified yet
        if not run.options.near:
            del document["changes"]
        if run.instance and run.gives_each_solution:
            solutions = (named(run.instance, found) for found in self.found)
            document["solutions"] = [{"values": s.values, "cost": s.cost} for s in solutions]
        self.write_document(document)

    def refusal(self, status: str, cause: str) -> None:
        self.write_document({"status": status, "error": cause})

    def write_document(self, document: dict[str, Any]) -> None:
        import json

        text = json.dumps({"format": JSON_VERSION, **document}, default=lambda a: a.tolist())
        self.write(text)

"""What is known of a run so far: how far it has come, and the answer that it would give."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from xsolve.flat.atoms import UNBOUNDED
from xsolve.job import Job
from xsolve.mix.plan import Plan
from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.run.stage import Cost, Found, Stage
from xsolve.search.context import Context

if TYPE_CHECKING:
    from xsolve.presolve.rounds import Presolved


class RunState:
    """The caller's thread may read all of it at any time."""

    def __init__(self, options: Options, started: float, iterating: bool) -> None:
        self.options, self.started = options, started
        #: Whether a CSP gives all its solutions even if no option asks for them.
        self.iterating = iterating
        #: A mix gives up after so much effort. Unlike the time limit, it repeats exactly.
        self.effort_limit = UNBOUNDED

        # Written by the workers.
        self.phase = "reading"
        self.instance: Instance | None = None
        #: The numbers of its variables that occur in a constraint or the objective.
        self.in_use: list[int] = []
        #: What the user should know of the hint, line by line.
        self.notes: list[str] = []
        self.stages: list[Stage] = []
        self.plans: list[Plan] = []  # of the first job
        self.search_started: float | None = None
        self.search_ended: float | None = None

        # Written by the caller's thread, as it takes in what they found.
        self.best: Found | None = None
        self.given = 0  # solutions yielded
        self.complete = False
        #: Why it stopped early: "time", "memory", "failures", "solutions" or "signal".
        self.stopped_by: str | None = None

    @property
    def gives_each_solution(self) -> bool:
        """Whether each solution is part of the answer, and not only the last."""
        return self.iterating or self.options.all or (self.options.solutions or 0) > 1

    @property
    def enumerating(self) -> bool:
        is_csp = not (self.instance and self.instance.objective)
        return self.options.count or self.options.all or (is_csp and self.gives_each_solution)

    @property
    def n_jobs(self) -> int:
        """One job finds a CSP's first few solutions, so that they come in a fixed order."""
        options = self.options
        return 1 if self.enumerating and not (options.count or options.all) else options.jobs

    @property
    def presolved(self) -> Presolved | None:
        return self.stages[0].presolved if self.stages else None

    @property
    def jobs(self) -> list[Job]:
        return [job for stage in self.stages for job in stage.jobs]

    @property
    def contexts(self) -> list[Context]:
        return [context for stage in self.stages for context in stage.contexts]

    @property
    def status(self) -> str:
        if not self.best:
            return "UNSATISFIABLE" if self.complete else "UNKNOWN"
        optimal = self.complete and self.best.cost is not None and not self.enumerating
        return "OPTIMUM FOUND" if optimal else "SATISFIABLE"

    @property
    def bound(self) -> Cost | None:
        """No solution is better than this."""
        if self.complete:
            return self.best.cost if self.best and not self.enumerating else None
        return self.stages[-1].bound if self.stages else None

    def statistics(self) -> dict[str, int | float]:
        now = time.monotonic()
        start = self.search_started or self.search_ended or now
        counted = sum(c.solutions for c in self.contexts) if self.options.counts_only else 0
        return {
            "nodes": sum(context.nodes for context in self.contexts),
            "failures": sum(context.failures for context in self.contexts),
            "restarts": sum(context.restarts for context in self.contexts),
            "setup_time": round(start - self.started, 3),
            "search_time": round(max((self.search_ended or now) - start, 0), 3),
            "found_solutions": max(counted, self.given),
        }

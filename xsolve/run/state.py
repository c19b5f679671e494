"""What is known of a run so far: how far it has come, and the answer that it would give."""

from __future__ import annotations

import time
from collections import Counter
from typing import TYPE_CHECKING

from xsolve.flat.atoms import UNBOUNDED
from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.portfolio.member import Member
from xsolve.portfolio.scheduler import Account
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
        #: The portfolio gives up after so much effort. Unlike the time limit, it repeats exactly.
        self.effort_limit = UNBOUNDED

        # Written by the workers.
        self.phase = "reading"
        self.instance: Instance | None = None
        #: The numbers of its variables that occur in a constraint or the objective.
        self.in_use: list[int] = []
        #: What the user should know of the hint, line by line.
        self.notes: list[str] = []
        self.stages: list[Stage] = []
        self.search_started: float | None = None
        self.search_ended: float | None = None

        # Written by the caller's thread, as it takes in what they found.
        self.best: Found | None = None
        self.given = 0  # solutions yielded
        self.complete = False
        #: Why it stopped early: "time", "memory", "failures", "solutions", "signal", "gap",
        #: "target" or "stall".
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
    def members(self) -> list[Member]:
        """Those of the first job, once search has begun."""
        if self.search_started is None:
            return []
        return [account.member for account in self.stages[0].schedulers[0].accounts]

    @property
    def accounts(self) -> list[Account]:
        schedulers = [scheduler for stage in self.stages for scheduler in stage.schedulers]
        return [account for scheduler in schedulers for account in scheduler.accounts]

    @property
    def contexts(self) -> list[Context]:
        """Those of the networks that are posted now."""
        posted = [network.subscription for stage in self.stages for network in stage.networks]
        return [subscription.context for subscription in posted if subscription]

    def counts(self) -> Counter[str]:
        """The nodes, failures, restarts, solutions and effort of all its networks."""
        counts = Counter[str]()
        for stage in self.stages:
            for network in stage.networks:
                counts.update(network.counts())
        return counts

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

    def stamped(self, found: Found) -> Found:
        return found._replace(time=time.monotonic() - self.started)

    def statistics(self) -> dict[str, int | float]:
        now = time.monotonic()
        start = self.search_started or self.search_ended or now
        counts = self.counts()
        counted = counts["solutions"] if self.options.counts_only else 0
        return {
            **{name: counts[name] for name in ("nodes", "failures", "restarts")},
            "setup_time": round(start - self.started, 3),
            "search_time": round(max((self.search_ended or now) - start, 0), 3),
            "found_solutions": max(counted, self.given),
        }

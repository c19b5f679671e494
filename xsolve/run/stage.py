"""One flat model of a run, and the portfolio that searches it.

A run has one stage, unless its lexicographic objective is too long for one number. Then each stage
optimises some of the entries, and the next one holds them at their best.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xsolve.model.constraints import Intension
from xsolve.model.instance import Instance
from xsolve.model.terms import call
from xsolve.portfolio.members import schedulers_for
from xsolve.portfolio.networks import Setting, SharedNetwork
from xsolve.portfolio.shared import Incumbent
from xsolve.util.halting import Stop

if TYPE_CHECKING:
    from xsolve.presolve.rounds import Presolved

Cost = int | tuple[int, ...]


class Found(NamedTuple):
    values: NDArray[np.int64]  # by variable of the instance
    cost: Cost | None
    #: Seconds from the start of the run.
    time: float = 0.0


class Stage:
    def __init__(
        self,
        setting: Setting,
        n_jobs: int,
        presolved: Presolved | None,
        proven: Cost | None,
        stop: Stop,
    ) -> None:
        self.flat, self.shared = setting.flat, setting.shared
        #: How `flat` came from the flattened instance, if it did by presolve.
        self.presolved = presolved
        #: What the stages before it have proved: no solution is better.
        self.proven = proven
        self.schedulers = schedulers_for(setting, n_jobs)
        #: Its threads obey this flag, which is set at the end of the stage or of the run.
        self.stop = Stop(stop)

    @property
    def networks(self) -> list[SharedNetwork]:
        return [network for scheduler in self.schedulers for network in scheduler.networks]

    @property
    def bound(self) -> Cost | None:
        penalty, objective = self.shared.bound, self.shared.objective
        return objective.cost(penalty) if objective and penalty is not None else self.proven

    def start_from(self, start: Incumbent) -> None:
        """Given a solution of the flattened instance. Search looks for better ones near it."""
        values = self.presolved.postsolve.project(start.values) if self.presolved else start.values
        # Presolve may have narrowed the domains past this solution.
        values = np.clip(values, self.flat.low[: len(values)], self.flat.high[: len(values)])
        self.shared.start_from(Incumbent(values, start.penalty))

    def solution_of(self, solution: Incumbent) -> Found:
        """The one way from a network's values back to the instance's."""
        instance, objective = self.flat.instance, self.flat.objective
        values = self.presolved.postsolve(solution.values) if self.presolved else solution.values
        values = values[: len(instance.variables)].copy()
        if not objective:
            return Found(values, None)
        if self.shared.enumerating or objective.n_deferred:
            return Found(values, instance.cost(values.tolist()))
        return Found(values, objective.cost(solution.penalty))

    def release(self) -> None:
        """Once its threads have ended: frees the networks. The counts and the bound stay."""
        self.shared.listener = None
        for scheduler in self.schedulers:
            scheduler.release()

    def sequel(self) -> tuple[Instance, Cost] | None:
        """Once it is over: what the next stage solves, if there is one, and the bound so far."""
        instance, part, solution = self.flat.instance, self.flat.objective, self.shared.best
        if not part or not part.n_deferred or not solution:
            return None
        best, whole = part.cost(solution.penalty), instance.objective
        assert whole and isinstance(best, tuple)
        settled = best[: -part.n_deferred]
        holds = [
            Intension(call("eq", term, value), line=whole.line)
            for term, value in zip(whole.terms, settled, strict=False)
            if type(term) is not int
        ]
        return replace(
            instance,
            constraints=(*instance.constraints, *holds),
            labels=instance.labels and (*instance.labels, *[None] * len(holds)),
            objective=replace(whole, terms=(*settled, *whole.terms[len(settled) :])),
        ), best

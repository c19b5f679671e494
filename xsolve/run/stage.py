"""One flat model of a run, and what its jobs share.

A run has one stage, unless its lexicographic objective is too long for one number. Then each stage
optimises some of the entries, and the next one holds them at their best.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import UNBOUNDED
from xsolve.flat.model import FlatModel
from xsolve.job import Job
from xsolve.mix.exchange import Exchange
from xsolve.model.constraints import Intension
from xsolve.model.instance import Instance
from xsolve.model.terms import call
from xsolve.search.branching.preferences import Preferences
from xsolve.search.context import Context

if TYPE_CHECKING:
    from xsolve.mix.cubes import Cubes
    from xsolve.mix.sharing import Sharing
    from xsolve.presolve.rounds import Presolved

Cost = int | tuple[int, ...]


class Found(NamedTuple):
    values: NDArray[np.int64]  # by variable of the instance
    cost: Cost | None


class Start(NamedTuple):
    """A solution of the flattened instance, before presolve."""

    values: NDArray[np.int64]  # auxiliary variables included
    penalty: int


@dataclass(eq=False)
class Stage:
    flat: FlatModel
    #: How `flat` came from the flattened instance, if it did by presolve.
    presolved: Presolved | None
    #: What the stages before it have proved: no solution is better.
    proven: Cost | None
    preferences: Preferences = ()
    exchange: Exchange = field(default_factory=Exchange)
    jobs: list[Job] = field(default_factory=list)
    #: Of several jobs: how they split an enumeration, or else what their networks trade.
    cubes: Cubes | None = None
    sharing: Sharing | None = None
    #: A job has searched it all, so the others have nothing more to say.
    is_over: bool = False

    @property
    def contexts(self) -> list[Context]:
        return [side.context for job in self.jobs for side in list(job.sides.values())]

    @property
    def bound(self) -> Cost | None:
        penalties = [
            goal.penalty(context.lower)
            for context in self.contexts
            if (goal := context.problem.goal) and abs(context.lower) < UNBOUNDED
        ]
        if not penalties or not self.flat.objective:
            return self.proven
        penalty, upper = max(penalties), self.exchange.upper
        return self.flat.objective.cost(penalty if upper is None else min(penalty, upper))

    def expect_jobs(self, enumerating: bool) -> None:
        """Before the first of several. The imports are here so that one job starts sooner."""
        if enumerating:
            from xsolve.mix.cubes import Cubes

            self.cubes = Cubes()
        else:
            from xsolve.mix.sharing import Sharing

            self.sharing = Sharing()
            self.exchange.trade = self.sharing.trade

    def start_from(self, start: Start) -> None:
        """Only better solutions are wanted, and search looks for them near this one."""
        size = len(start.values)
        # Presolve fixes the variables that it removes, so their values would only get in the way.
        values = np.clip(start.values, self.flat.low[:size], self.flat.high[:size])
        self.exchange.start_from(values, start.penalty)

    def solution_of(self, context: Context) -> Found:
        """The one way from a network's values back to the instance's."""
        instance, goal = self.flat.instance, context.problem.goal
        values = self.presolved.postsolve(context.values) if self.presolved else context.values
        values = values[: len(instance.variables)].copy()
        if not goal:
            return Found(values, None)
        if context.enumerating or goal.objective.n_deferred:
            return Found(values, instance.cost(values.tolist()))
        return Found(values, goal.cost(goal.penalty(context.upper)))

    def sequel(self) -> tuple[Instance, Cost] | None:
        """Once it is over: what the next stage solves, if there is one, and the bound so far."""
        instance, part, upper = self.flat.instance, self.flat.objective, self.exchange.upper
        if not part or not part.n_deferred or upper is None:
            return None
        best, whole = part.cost(upper), instance.objective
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

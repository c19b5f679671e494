"""The work of a run: it reads, flattens and presolves, and then each job has a thread."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from xsolve.flat.model import FlatModel
from xsolve.flatten import flatten
from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.portfolio.networks import Setting
from xsolve.portfolio.scheduler import Scheduler
from xsolve.portfolio.shared import Incumbent, SharedState
from xsolve.run.hint import Hint, first_hint, preferences
from xsolve.run.limits import Limits
from xsolve.run.publisher import Publisher
from xsolve.run.stage import Cost, Found, Stage
from xsolve.run.state import RunState
from xsolve.run.threads import Threads
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.util import halting
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source

if TYPE_CHECKING:
    from xsolve.presolve.rounds import Presolved

#: With at most 2 to this power assignments, an instance is seldom worth importing presolve for.
TINY_BITS = 30


class Workers(Threads):
    """They fill in the run's state, and tell the caller's thread through `events`."""

    def __init__(
        self,
        source: Source | Instance,
        state: RunState,
        limits: Limits,
        observe: Callable[[Context], list[Any]],
    ) -> None:
        super().__init__(limits)
        self.source, self.state, self.observe = source, state, observe
        self._publisher = Publisher(state, self.events.send)

    def halt(self) -> None:
        super().halt()
        self.state.search_ended = self.state.search_ended or time.monotonic()

    def _main(self) -> None:
        state, source = self.state, self.source
        if not isinstance(source, Instance):
            source = read_instance(source, self.pause)
        state.instance = source
        hint = first_hint(state.instance, state.options, state.notes)
        if hint and hint.solution:
            self._give_hinted(hint.solution)
        self._begin_stage(state.instance, None, hint)

    def _begin_stage(self, instance: Instance, proven: Cost | None, hint: Hint | None) -> None:
        """Makes, once, what all jobs share, and goes on as the first job."""
        state = self.state
        state.phase = "posting"
        flat = flatten(instance)
        state.in_use = flat.primary
        start = self._follow(hint, flat) if hint else None
        presolves = _presolves(flat, state.options) and not self._publisher.hint_is_the_answer
        presolved = self._presolve(flat) if presolves else None
        flat = presolved.model if presolved else flat
        unused = None if self._publisher.last else hint
        shared = SharedState(flat, state.enumerating, self, trades_clauses=state.n_jobs > 1)
        preferred = preferences(flat, state.options, unused)
        setting = Setting(flat, state.options, shared, preferred, self.observe)
        stage = Stage(setting, state.n_jobs, presolved, proven, self.halted)
        if start and shared.objective:
            stage.start_from(start)
        state.stages.append(stage)
        self._search(stage)

    def _follow(self, hint: Hint, flat: FlatModel) -> Incumbent | None:
        state = self.state
        if hint.solution and (state.enumerating or not flat.objective):
            return None
        state.phase = "following the hint"
        start = hint.follow(flat, state.options)
        state.phase = "posting"
        if start and not self._publisher.last:
            values = start.values[: flat.n_declared].copy()
            self._give_hinted(Found(values, flat.instance.cost(values.tolist())))
        return start

    def _give_hinted(self, found: Found) -> None:
        self._publisher.give_hinted(found)
        if self._publisher.has_enough:
            raise halting.Halted

    def _presolve(self, flat: FlatModel) -> Presolved:
        # Imported here so that plain MAC starts sooner.
        from xsolve.presolve import Keeps, Task, presolve

        state = self.state
        task = Task(_branched_on(flat.instance, state.options))
        state.phase = "presolving"
        keeps = Keeps.EVERY_SOLUTION if state.enumerating else Keeps.AN_OPTIMUM
        presolved = presolve(flat, task, keeps)
        state.phase = "posting"
        return presolved.compacted()

    def _search(self, stage: Stage) -> None:
        state = self.state
        halting.obey(stage.stop)
        first, *others = [each for each in stage.schedulers for _ in range(each.n_threads)]
        first.accounts[0].member.prepare()
        state.phase = "searching"
        state.search_started = state.search_started or time.monotonic()
        self.events.send(None)
        if self._publisher.hint_is_the_answer:
            return self.on_proof()
        for scheduler in others:
            self._spawn(partial(self._work_for, stage, scheduler))
        self._work_for(stage, first)

    def _work_for(self, stage: Stage, scheduler: Scheduler) -> None:
        halting.obey(stage.stop)
        scheduler.work(self.state.effort_limit)
        self.halt()

    def on_solution(self, solution: Incumbent) -> None:
        stage, publisher = self.state.stages[-1], self._publisher
        if not publisher.has_enough:
            publisher.offer(stage.solution_of(solution))
        if publisher.has_enough:
            # Searching on until the caller halts it would leave the counts to chance.
            stage.stop.set()
            raise halting.Halted

    def on_proof(self) -> None:
        stage = self.state.stages[-1]
        stage.stop.set()
        if sequel := stage.sequel():
            best = self._publisher.last
            hint = Hint.from_solution(best) if best else None
            self._spawn(lambda: self._begin_stage(*sequel, hint))
        else:
            self.events.send(Outcome.COMPLETE)


def _presolves(flat: FlatModel, options: Options) -> bool:
    if flat.instance.counted is not None:  # presolve keeps solutions apart by all their variables
        return False
    if "presolve" in options.given:
        return options.presolve
    bits = sum(math.log2(flat.domains[x].size) for x in flat.primary)
    return options.heur == "auto" and bits > TINY_BITS


def _branched_on(instance: Instance, options: Options) -> list[int]:
    """The variables that the user has told search to branch on."""
    names = set(options.order or ())
    ordered = [x.index for x in instance.variables if x.name in names] if names else []
    return ordered + [x.index for x in instance.decision or () if options.decision]

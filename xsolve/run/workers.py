"""The work of a run: it reads, flattens and presolves, and then each job has a thread."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from xsolve.engine.network import Network
from xsolve.flat.model import FlatModel
from xsolve.flatten import flatten
from xsolve.job import Job
from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.run.hint import Hint, first_hint, preferences
from xsolve.run.limits import Limits
from xsolve.run.publisher import Publisher
from xsolve.run.stage import Cost, Found, Stage, Start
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
        self._publishing = threading.Lock()
        self._publisher = Publisher(state, self._send)
        self._early: Network | None = None  # of presolve or the hint, before any job

    def halt(self) -> None:
        super().halt()
        self.state.search_ended = self.state.search_ended or time.monotonic()
        for job in self.state.jobs:
            job.halt()
        if early := self._early:
            early.store.halt()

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
        stage = Stage(flat, presolved, proven, preferences(instance, state.options, unused))
        if start and flat.objective and not state.enumerating:
            stage.start_from(start)
        if state.n_jobs > 1:
            stage.expect_jobs(state.enumerating)
        state.stages.append(stage)
        self._solve(stage, 0)

    def _follow(self, hint: Hint, flat: FlatModel) -> Start | None:
        state = self.state
        if hint.solution and (state.enumerating or not flat.objective):
            return None
        state.phase = "following the hint"
        start = hint.follow(flat, state.options, self._new_early_network())
        state.phase, self._early = "posting", None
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
        task = Task(_branched_on(flat.instance, state.options), self._new_early_network)
        state.phase = "presolving"
        keeps = Keeps.EVERY_SOLUTION if state.enumerating else Keeps.AN_OPTIMUM
        presolved = presolve(flat, task, keeps)
        state.phase, self._early = "posting", None
        return presolved

    def _new_early_network(self) -> Network:
        network = self._early = Network()
        halting.poll()  # a later halt finds it
        return network

    def _solve(self, stage: Stage, number: int) -> None:
        state, options = self.state, self.state.options
        job = Job(stage.flat, options, number, state.enumerating)
        with self._publishing:
            if stage.is_over:
                return
            stage.jobs.append(job)
        halting.poll()  # a later halt finds the job in the list
        job.observe, job.preferences = self.observe, stage.preferences
        job.cubes, job.sharing = stage.cubes, stage.sharing
        job.prepare(stage.exchange)
        halting.poll()
        if number == 0:
            state.plans, state.phase = job.plans, "searching"
            state.search_started = state.search_started or time.monotonic()
            self._send(None)
        if self._publisher.hint_is_the_answer:
            return self._end_stage(stage)
        if number + 1 < state.n_jobs:
            # Only now: posting holds the GIL.
            self._spawn(lambda: self._solve(stage, number + 1))
        for outcome, context in job.search(state.effort_limit):
            # Under the lock, a proof cannot overtake the solution that it is about.
            with self._publishing:
                if stage.is_over or self._publisher.has_enough:
                    return
                if outcome == Outcome.HALTED:  # by itself, the engine halts only for want of memory
                    return self._run_out_of_memory()
                if outcome == Outcome.PAUSED:
                    return self.halt()
                if outcome == Outcome.SOLUTION:
                    if context.enumerating or stage.exchange.offer(context):
                        self._publisher.offer(stage.solution_of(context))
                    # Searching on until the caller halts it would leave the counts to chance.
                    if self._publisher.has_enough:
                        return
                    if state.enumerating or stage.flat.objective:
                        continue
                return self._end_stage(stage)

    def _end_stage(self, stage: Stage) -> None:
        stage.is_over = True
        if sequel := stage.sequel():
            for job in stage.jobs:
                job.halt()
            best = self._publisher.last
            hint = Hint.from_solution(best) if best else None
            self._spawn(lambda: self._begin_stage(*sequel, hint))
        else:
            self._send(Outcome.COMPLETE)


def _presolves(flat: FlatModel, options: Options) -> bool:
    if "presolve" in options.given:
        return options.presolve
    bits = sum(math.log2(flat.domains[x].size) for x in flat.primary)
    return options.heur == "auto" and bits > TINY_BITS


def _branched_on(instance: Instance, options: Options) -> list[int]:
    """The variables that the user has told search to branch on."""
    names = set(options.order or ())
    ordered = [x.index for x in instance.variables if x.name in names] if names else []
    return ordered + [x.index for x in instance.decision or () if options.decision]

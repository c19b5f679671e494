"""A run as its caller sees it: solutions come one by one, and then there is an answer."""

from __future__ import annotations

import queue
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any

import numpy as np

from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.run.checker import Checker
from xsolve.run.limits import POLL_SECONDS, Limits
from xsolve.run.stage import Found
from xsolve.run.state import RunState
from xsolve.run.stopping import reason_to_stop
from xsolve.run.workers import Workers
from xsolve.search.branching.companions import FailureLimit, Instantiations
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.util.order_file import write_order
from xsolve.xcsp3.source import Source


class Run(RunState):
    """Iterate over `events()`, call `verify()`, then read `status`, `best` and the rest."""

    def __init__(
        self, source: Source | Instance, options: Options, started: float, iterating: bool = False
    ) -> None:
        super().__init__(options, started, iterating)
        self.source = source
        self.limits = Limits(options, started)
        #: Builds further observers for each network, on the thread of its job.
        self.observe: Callable[[Context], Sequence[Any]] = lambda context: ()
        self._checker = Checker(self.limits)
        self._observers = Observers(options, self.limits)
        self._workers: Workers | None = None

    def events(self) -> Generator[Found | None, None, None]:
        """Yields each solution, and None now and then. Raises InstanceError on a bad instance."""
        observe = partial(self._observers.build, self.observe)
        workers = self._workers = self._new_workers(observe)
        try:
            workers.start()
            yield from self._follow(workers)
        finally:
            workers.halt()
            if not self.complete and not self.stopped_by:
                enough = self.given == self.options.solutions
                self.stopped_by = "solutions" if enough else self.limits.passed

    def _new_workers(self, observe: Callable[[Context], list[Any]]) -> Workers:
        return Workers(self.source, self, self.limits, observe)

    def release(self) -> None:
        """Once `events` has ended: frees the networks now, and not at some later collection."""
        workers, self._workers = self._workers, None
        if workers:
            workers.when_ended(self._release_stages)

    def _release_stages(self) -> None:
        for stage in self.stages:
            stage.release()

    def _follow(self, workers: Workers) -> Generator[Found | None, None, None]:
        while self.given != self.options.solutions:
            # After a halt, what was found in time still counts.
            halted = workers.halted.is_set()
            try:
                event = workers.events.get(block=not halted, timeout=POLL_SECONDS)
            except queue.Empty:
                if halted:
                    return
                event = None
            if isinstance(event, BaseException):
                raise event
            if isinstance(event, Outcome):
                self.complete = True
                return
            if event and not self._take(event):
                return
            yield event
            if reason := self._reason_to_stop(is_idle=event is None):
                self.stopped_by = reason
                return

    def _take(self, found: Found) -> bool:
        """False if it had to be checked, and a limit came first."""
        if self.gives_each_solution and not self._verify(found):
            return False
        if not self._is_worse_than_best(found):
            self.best = found
        self.given += 1
        return True

    def _reason_to_stop(self, is_idle: bool) -> str | None:
        return reason_to_stop(self, is_idle)

    def _is_worse_than_best(self, found: Found) -> bool:
        """Only an enumeration, which ignores the objective, gives such solutions."""
        objective = self.instance and self.instance.objective
        if not (objective and self.best and self.enumerating):
            return False
        return objective.is_better(self.best.cost, found.cost)

    def verify(self) -> bool:
        """Checks the best solution by definition. False if it had to stop first.

        Raises RuntimeError if it is no solution, which is a fault in xsolve.
        """
        return self.best is None or self.gives_each_solution or self._verify(self.best)

    def _verify(self, found: Found) -> bool:
        assert self.instance
        return self._checker.verify(self.instance, found)

    def write_order(self) -> None:
        """Writes the file that the options ask for, if search has begun. Raises OSError."""
        if self.options.write_order and self.instance and self.members:
            decisions = Counter({self.instance.variables[i].name: 0 for i in self.in_use})
            for counter in self._observers.instantiations:
                decisions.update(counter.by_name())
            write_order(self.options.write_order, decisions.most_common())


class Observers:
    """The observers that the options ask for. The networks refer to this, and not to the run."""

    def __init__(self, options: Options, limits: Limits) -> None:
        self.options, self.limits = options, limits
        self.instantiations: list[Instantiations] = []
        self._failures_left = np.array([options.max_failures or 0], np.int64)

    def build(self, others: Callable[[Context], Sequence[Any]], context: Context) -> list[Any]:
        """Those of a new network."""
        observers = [*others(context)]
        if self.options.write_order:
            self.instantiations.append(counter := Instantiations(context))
            observers.append(counter)
        if self.options.max_failures:
            stop = self.limits.stop_at_failures
            observers.append(FailureLimit(context, self._failures_left, stop))
        return observers

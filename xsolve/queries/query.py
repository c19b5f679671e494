"""What the queries have in common: each is a sequence of nested runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from xsolve.model.instance import Instance
from xsolve.model.terms import Var
from xsolve.options import DECLARED
from xsolve.parameters import PARAMETERS
from xsolve.run import Cost, Found, Run
from xsolve.run.task import nested_run
from xsolve.search.context import Context
from xsolve.util.halting import poll, polled, stop_run
from xsolve.util.hint_source import HintSource

#: A nested run has these at their defaults, unless the query says otherwise.
NOT_INHERITED = (
    *("count", "all", "solutions", "hint", "gap", "target", "stall"),
    *("write_order", "max_failures"),  # the outer run's observers see to these
)


class Query(ABC):
    """`solutions` is for a worker's thread. The caller's may read the attributes at any time.

    A derived instance has the variables of the original, so its solutions need no translation.
    """

    #: As for a run.
    gives_each_solution = enumerating = True

    def __init__(self, outer: Run, observe: Callable[[Context], Sequence[Any]]) -> None:
        assert outer.instance
        self.outer, self.observe = outer, observe
        self.instance, self.options = outer.instance, outer.options
        #: What it would give if it were stopped now. It yields them in this order.
        self.answers: tuple[Found, ...] = ()
        self.bound: Cost | None = None
        #: Once `solutions` has ended: why the answer is not final, or None if it is.
        self.stopped_by: str | None = None
        #: The counts of the earlier runs, and the latest run.
        self._progress: tuple[Counter[str], Run | None] = Counter(), None

    @abstractmethod
    def solutions(self) -> Iterator[Found]:
        """With their costs in the original instance."""

    def statistics(self) -> dict[str, int]:
        """Those that it adds to a run's, or replaces. For the caller's thread."""
        return {}

    def changes(self, found: Found) -> dict[Var, tuple[int, int]] | None:
        """The old value and the new one, if it compares solutions with old values."""
        return None

    @property
    def latest(self) -> Run | None:
        return self._progress[1]

    def counts(self) -> Counter[str]:
        earlier, run = self._progress
        return earlier + run.counts() if run else earlier

    def new_run(self, instance: Instance, start: Found | None = None, **settings: Any) -> Run:
        """With the user's strategy. `start` is its hint."""
        defaults: dict[str, Any] = {name: DECLARED[name].default for name in NOT_INHERITED}
        if start:
            settings["hint"] = HintSource.by_number(dict(enumerate(start.values.tolist())))
        run = nested_run(instance, replace(self.options, **defaults | settings))
        run.observe = self.observe
        if run.options.hint is self.options.hint:
            run.notes = self.outer.notes
        self._progress = self.counts(), run
        return run

    def new_optimisation(self, instance: Instance, start: Found | None = None) -> Run:
        """A run on the user's own objective, which stops when the user says it is good enough."""
        rules = {name: getattr(self.options, name) for name in ("gap", "target", "stall")}
        return self.new_run(instance, start, hint=self.options.hint, **rules)

    def follow(
        self, run: Run, share: float = 1, is_useful: Callable[[Found], bool] = lambda found: True
    ) -> Iterator[Found | None]:
        """The run's solutions, and None now and then.

        Once it has a useful solution, it ends when it has had this share of the time that is left.
        """
        outer, portion = self.outer, self.outer.limits.portion(share)
        try:
            with closing(run.events()) as events:
                for event in polled(events):
                    outer.phase = run.phase
                    if run.search_started:
                        outer.stages, outer.in_use = run.stages, run.in_use
                        outer.search_started = outer.search_started or run.search_started
                    yield event
                    if share < 1 and run.best and is_useful(run.best) and portion.check():
                        run.stopped_by = "time"
                        break
        finally:
            run.release()
        if run.stopped_by == "memory":
            raise MemoryError
        if outer.limits.passed:  # a limit on failures halts only the nested run
            stop_run()
            poll()

    def priced(self, found: Found) -> Found:
        """A solution of an instance with another objective, with its cost in the original."""
        return Found(found.values, self.instance.cost(found.values.tolist()))

    def optimise(self) -> Found | None:
        """The first step of some queries: the best solution that it can find, as their answer."""
        run = self.new_optimisation(self.instance)
        for found in self.follow(run, PARAMETERS.first_step_share):
            self.answers, self.bound = (found,) if found else self.answers, run.bound
        self.bound, self.stopped_by = run.bound, run.stopped_by
        return run.best

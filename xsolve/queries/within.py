"""Enumerates or counts the solutions whose cost is within a margin of the optimum."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from xsolve.queries.derived import projected, within
from xsolve.queries.query import Query
from xsolve.run import Found, Run
from xsolve.search.context import Context


class Within(Query):
    def __init__(self, outer: Run, observe: Callable[[Context], Sequence[Any]]) -> None:
        super().__init__(outer, observe)
        self.gives_each_solution = not self.options.counts_only

    def statistics(self) -> dict[str, int]:
        run = self.latest
        if run and run.enumerating and self.options.counts_only:
            return {"found_solutions": max(run.counts()["solutions"], self.outer.given)}
        return {"found_solutions": self.outer.given}

    def solutions(self) -> Iterator[Found]:
        options = self.options
        assert options.within is not None
        if not (best := self.optimise()):
            return
        yield best
        instance = projected(within(self.instance, best, options.within), options.over)
        # Good solutions are rare, and the easiest to find are those near the best one.
        near_best = tuple(((x,), (int(best.values[x.index]),)) for x in instance.variables)
        run = self.new_run(
            replace(instance, value_orders=near_best),
            best,
            count=options.counts_only,
            all=not options.counts_only,
            solutions=options.solutions,
        )
        # The run's first solution is its hint.
        yield from islice(filter(None, self.follow(run)), 1, None)
        self.stopped_by = self.stopped_by or run.stopped_by

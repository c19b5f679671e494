"""Good solutions that differ from each other as much as it can manage.

The first is the best. Each next one maximises its least Hamming distance to those before it, among
the solutions within a margin of the best. Source: the greedy method of Hebrard, Hnich, O'Sullivan
and Walsh, "Finding Diverse and Similar Solutions in Constraint Programming".
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

from xsolve.model.constraints import Intension
from xsolve.model.instance import Instance, Objective
from xsolve.model.parts import extended
from xsolve.model.terms import Term, call
from xsolve.parameters import PARAMETERS
from xsolve.queries.derived import differences, projected, with_objective, within
from xsolve.queries.query import Query
from xsolve.run import Found, Run
from xsolve.search.context import Context
from xsolve.util.units import Margin
from xsolve.xcsp3.terms import combine

#: Unless the user gives a margin. If too few solutions are that good, the next best ones follow.
DEFAULT_MARGIN = Margin.parse("5%")
NO_MARGIN = Margin.parse(0)


class Diverse(Query):
    def __init__(self, outer: Run, observe: Callable[[Context], Sequence[Any]]) -> None:
        super().__init__(outer, observe)
        self._counted = projected(self.instance, self.options.over).counted_variables()
        self._indices = [x.index for x in self._counted]
        self._chosen: list[Found] = []

    def statistics(self) -> dict[str, int]:
        pairs = combinations(self.answers[: self.outer.given], 2)
        distances = [self._distance(first, second) for first, second in pairs]
        return {"distance": min(distances)} if distances else {}

    def _distance(self, first: Found, second: Found) -> int:
        return int((first.values != second.values)[self._indices].sum())

    def solutions(self) -> Iterator[Found]:
        if not (found := self.optimise()):
            return
        good, margin = self.instance, self.options.within
        if self.instance.objective:
            default = DEFAULT_MARGIN if isinstance(found.cost, int) else NO_MARGIN
            good = within(self.instance, found, default if margin is None else margin)
        distances: list[Term] = []
        while found:
            self._chosen.append(found)
            yield found
            if len(self._chosen) == self.options.diverse or not self._counted:
                return
            values = {x: int(found.values[x.index]) for x in self._counted}
            distances.append(combine("add", differences(values)))
            least = Objective(True, "minimum", tuple(distances), (1,) * len(distances))
            found = self._best_new(with_objective(good, least), found)
            if not found and self.instance.objective and margin is None:
                is_new = [Intension(call("ge", distance, 1)) for distance in distances]
                if found := self._best_new(extended(self.instance, is_new), None):
                    good = within(self.instance, found, NO_MARGIN)

    def _best_new(self, instance: Instance, start: Found | None) -> Found | None:
        """The best of a bounded search, if it differs from those chosen. None if none can."""
        assert self.options.diverse
        share = 1 / (self.options.diverse - len(self._chosen))
        effort = PARAMETERS.diverse_step_effort
        while True:
            run, best = self.new_run(instance, start), None
            run.effort_limit = effort
            for found in filter(None, self.follow(run, share, self._is_new)):
                if self._is_new(found):
                    best = self.priced(found)
                    self.answers = (*self._chosen, best)
            if best or run.complete:
                return best
            effort *= 4

    def _is_new(self, found: Found) -> bool:
        return all(self._distance(found, other) for other in self._chosen)

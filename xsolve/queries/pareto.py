"""The Pareto front: one solution for each vector of costs that no solution dominates.

The lexicographic optimum is on the front. So is that of the solutions which are better in some
objective than each point so far, until none is left. Source: Sylva and Crema, "A method for finding
the set of non-dominated vectors for multiple objective integer linear programs".
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter

from xsolve.model.constraints import Intension
from xsolve.model.parts import extended
from xsolve.model.terms import call
from xsolve.queries.query import Query
from xsolve.run import Found


class Pareto(Query):
    """It yields each point when it is proven. At the end come the others that nothing dominates."""

    enumerating = False

    def solutions(self) -> Iterator[Found]:
        instance, objective = self.instance, self.instance.objective
        assert objective
        proven: list[Found] = []
        unproven: list[Found] = []
        hint = self.options.hint
        while True:
            run = self.new_run(instance, hint=hint, stall=self.options.stall)
            for found in filter(None, self.follow(run)):
                if not any(self._covers(other, found) for other in unproven):
                    unproven = [*(p for p in unproven if not self._covers(found, p)), found]
                    unproven.sort(key=attrgetter("cost"), reverse=objective.maximize)
                    self.answers = (*proven, *unproven)
            if not (point := run.best):
                break
            if run.complete:
                proven.append(point)
                unproven = [other for other in unproven if not self._covers(point, other)]
                self.answers = (*proven, *unproven)
                yield point
            assert isinstance(point.cost, tuple)
            better = "gt" if objective.maximize else "lt"
            tests = [call(better, *pair) for pair in zip(objective.terms, point.cost, strict=True)]
            instance, hint = extended(instance, [Intension(call("or", *tests))]), None
        # No solution is left that these and the proven points do not cover, so they are proven too.
        yield from unproven

    def _covers(self, first: Found, second: Found) -> bool:
        """Whether the first is at least as good in every objective."""
        objective = self.instance.objective
        assert objective and isinstance(first.cost, tuple) and isinstance(second.cost, tuple)
        return not any(map(objective.is_better, second.cost, first.cost))

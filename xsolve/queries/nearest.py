"""The solution with the fewest changes from given values, and the best cost among those."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from xsolve.errors import OptionError
from xsolve.model.constraints import Sum
from xsolve.model.instance import Objective
from xsolve.model.parts import extended
from xsolve.model.terms import Condition, Var
from xsolve.parameters import PARAMETERS
from xsolve.queries.derived import chosen_variables, differences, with_objective, within
from xsolve.queries.query import Query
from xsolve.run import Found, Run
from xsolve.search.context import Context
from xsolve.util.hint_source import HintSource
from xsolve.xcsp3.hint import read_hint


class Nearest(Query):
    """Each solution has fewer changes than the one before, or as many and a better cost."""

    gives_each_solution = enumerating = False

    def __init__(self, outer: Run, observe: Callable[[Context], Sequence[Any]]) -> None:
        super().__init__(outer, observe)
        assert self.options.near
        self.gives_each_solution = outer.iterating
        self._given = given = read_hint(self.instance, self.options.near, "near")
        counted = chosen_variables(self.instance, self.options.over) or self.instance.variables
        #: The old value of each variable whose change counts.
        self.old = {x: given[x.index] for x in counted if x.index in given}
        if not self.old:
            raise OptionError("near", "it gives no value to a variable that counts")
        #: Proven: no solution has fewer changes.
        self.least_changes = 0

    def changes(self, found: Found) -> dict[Var, tuple[int, int]]:
        new = found.values.tolist()
        return {x: (old, new[x.index]) for x, old in self.old.items() if old != new[x.index]}

    def statistics(self) -> dict[str, int]:
        if not (best := self.outer.best):
            return {}
        return {"changes": len(self.changes(best)), "changes_bound": self.least_changes}

    def solutions(self) -> Iterator[Found]:
        instance = self.instance
        if self.options.within is not None:
            if not (best := self.optimise()):
                return
            instance, self.bound = within(instance, best, self.options.within), None
        terms = differences(self.old)
        ones = (1,) * len(terms)
        run = self.new_run(
            with_objective(instance, Objective(False, "sum", terms, ones)),
            self.answers[0] if self.answers else None,
            hint=self.options.hint or HintSource.by_number(self._given),
            stall=self.options.stall,
        )
        for found in self.follow(run, PARAMETERS.first_step_share if instance.objective else 1):
            self._note_bound(run)
            if found:
                yield self.priced(found)
        self._note_bound(run)
        self.stopped_by = self.stopped_by or run.stopped_by
        if run.best and run.complete:
            self.outer.notes.append(f"changes: {run.best.cost} is proven to be the fewest")
        if not run.best or not instance.objective:
            return
        assert isinstance(run.best.cost, int)
        nearest = extended(instance, [Sum(terms, ones, Condition("le", run.best.cost))])
        yield from self._cheapest(self.new_optimisation(nearest, run.best), self.priced(run.best))

    def _note_bound(self, run: Run) -> None:
        if isinstance(bound := run.bound, int):
            self.least_changes = max(bound, 0)

    def _cheapest(self, run: Run, last: Found) -> Iterator[Found]:
        objective = self.instance.objective
        assert objective
        for found in self.follow(run):
            self.bound = None if self.stopped_by else run.bound
            # Unless the changes were proven fewest, search may come upon fewer, and then go back.
            is_as_near = found and len(self.changes(found)) <= len(self.changes(last))
            if found and is_as_near and objective.is_better(found.cost, last.cost):
                yield (last := found)
        self.bound = None if self.stopped_by else run.bound
        self.stopped_by = self.stopped_by or run.stopped_by

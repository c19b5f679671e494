"""Finds a smallest set of constraints to drop, and then the best solution of what is left.

Each constraint that may go has a switch, and a run minimises the number of switches that are 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xsolve.errors import OptionError
from xsolve.explain.guards import Guarded
from xsolve.explain.inquiry import Inquiry
from xsolve.model.constraints import Sum
from xsolve.model.instance import Instance, Objective
from xsolve.model.parts import Numbers, extended
from xsolve.model.rules import named_constraints, rules_of
from xsolve.model.terms import Condition
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.run import Cost, Run
from xsolve.run.task import nested_run, solutions_of
from xsolve.util.hint_source import HintSource
from xsolve.util.text import some_of
from xsolve.xcsp3.syntax import quote


class Fix(Inquiry):
    """It ends complete with no answer if the constraints that stay cannot hold by themselves."""

    #: Whether it is proven that no fix of this size allows a better solution.
    is_optimal = False

    def __init__(
        self,
        instance: Instance,
        n_given: int,
        options: Options,
        objective: Objective | None,
        keep: Sequence[str],
        drop: Sequence[str],
    ) -> None:
        """Only constraints that `drop` names may go, if it names any, and none that `keep` does."""
        super().__init__(instance, n_given, options)
        self.objective = objective
        if drop:
            self.soft = np.intersect1d(self.soft, _named(instance, "drop", drop))
        if keep:
            self.soft = np.setdiff1d(self.soft, _named(instance, "keep", keep))
        self.hard = np.setdiff1d(self.numbers, self.soft)
        self._lowest = np.array([x.domain.min for x in instance.variables], np.int64)

    def explain(self) -> None:
        self.status, self.phase = "UNSATISFIABLE", "dropping constraints"
        if self._is_refuted(self.hard):
            self.complete = True
            return
        hopeless, guarded = self.soft[:0], Guarded(self.instance, self.hard, self.soft)
        if not self._minimise(guarded, hopeless):
            # Some constraint on copies cannot hold even by itself, so every fix has it.
            hopeless = self.soft[[k for k in guarded.copied if self._is_refuted(self.soft[[k]])]]
            guarded = Guarded(self.instance, self.hard, np.setdiff1d(self.soft, hopeless))
            if not self._minimise(guarded, hopeless):
                raise RuntimeError("xsolve has contradicted itself; please report this instance")
        self.complete = True
        if self.objective:
            self.phase = "optimising the rest"
            self._optimise(guarded, hopeless)

    def progress(self) -> list[str]:
        dropped, _ = self.answer
        return [] if dropped is None else [f"{len(dropped):,} to drop"]

    def _is_refuted(self, numbers: Numbers) -> bool:
        return self.oracle.decide(numbers).core is not None

    def _minimise(self, guarded: Guarded, hopeless: Numbers) -> bool:
        """Whether there is a solution."""
        switches, instance = tuple(guarded.switches), guarded.part.instance
        ones = (1,) * len(switches)
        if switches:
            instance = replace(instance, objective=Objective(False, "sum", switches, ones))
        if not len(hopeless):  # it is proven already that one has to go
            instance = extended(instance, [Sum(switches, ones, Condition("ge", 1))])
        run = nested_run(instance, self.options)
        for found in solutions_of(run):
            dropped, values = self._read(guarded, hopeless, found.values)
            if self.answer[0] is None or len(dropped) < len(self.answer[0]):
                self.answer = dropped, values
        return run.best is not None

    def _optimise(self, guarded: Guarded, hopeless: Numbers) -> None:
        dropped, _ = self.answer
        assert dropped is not None
        if guarded.copied:
            # Search is much better at constraints as they were written than on copies.
            rest = Guarded(
                self.instance, np.setdiff1d(self.numbers, dropped), dropped[:0], self.objective
            )
            self._improve(rest, dropped, is_last=False)
        guarded = Guarded(self.instance, self.hard, guarded.soft, self.objective)
        self.is_optimal = self._improve(guarded, hopeless, is_last=True).complete

    def _improve(self, guarded: Guarded, gone: Numbers, is_last: bool) -> Run:
        """Searches on from the answer, with as many switches at 1 as it has beyond those `gone`."""
        (dropped, values), part, switches = self.answer, guarded.part, tuple(guarded.switches)
        assert dropped is not None and values is not None and self.objective
        instance = part.instance
        if switches:
            as_few = Condition("le", len(dropped) - len(gone))
            instance = extended(instance, [Sum(switches, (1,) * len(switches), as_few)])
        start = dict(enumerate(np.isin(guarded.soft, dropped).astype(int).tolist()))
        start |= {own: int(values[whole]) for whole, own in part.index_of.items()}
        run = nested_run(instance, replace(self.options, hint=HintSource.by_number(start)))
        if not (is_last and self.is_timed):
            run.effort_limit = PARAMETERS.fix_optimisation_effort
        cost: Cost | None = self.objective.cost(values.tolist())
        for found in solutions_of(run):
            if self.objective.is_better(found.cost, cost):
                self.answer, cost = self._read(guarded, gone, found.values), found.cost
        return run

    def _read(
        self, guarded: Guarded, gone: Numbers, found: NDArray[np.int64]
    ) -> tuple[Numbers, NDArray[np.int64]]:
        """The constraints that a solution with switches violates, and its values."""
        values = guarded.part.restore(found, self._lowest)
        lifted, listed = guarded.soft[found[: len(guarded.soft)] == 1].tolist(), values.tolist()
        violated = [n for n in lifted if not self.instance.origin(n).constraint.holds(listed)]
        return np.union1d(gone, np.array(violated, np.int64)), values


def _named(instance: Instance, option: str, names: Sequence[str]) -> Numbers:
    found = [named_constraints(instance, name) for name in names]
    for name, numbers in zip(names, found, strict=True):
        if not len(numbers):
            known = [n for rule in rules_of(instance) if rule.label and (n := rule.label.name())]
            choice = f"; there are {some_of(known, 12)}" if known else ""
            raise OptionError(option, f"no rule has the id, class or note {quote(name)}{choice}")
    return np.concatenate(found)

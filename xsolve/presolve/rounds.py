"""Applies the rules in rounds, until they find nothing or their effort is spent."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xsolve.flat.model import FlatModel
from xsolve.flat.renumbering import mentioned_variables, renumbered
from xsolve.flat.rows import AtomRow, AtomRows, Linears
from xsolve.parameters import PARAMETERS
from xsolve.presolve.domains import NoSolutionError
from xsolve.presolve.postsolve import Postsolve
from xsolve.presolve.rule import Keeps, Rule
from xsolve.presolve.rules import CHEAP, COSTLY, TIDYING
from xsolve.presolve.summary import Size, Summary
from xsolve.presolve.task import BUDGET, INTERPRETED, Task
from xsolve.util.halting import poll

ROUNDS = 4
TIDYING_PASSES = 3
#: The cheap rules go on while a pass removes this share of the variables.
PROGRESS = 0.005
#: What numpy's calls cost a rule, however small the model.
OVERHEAD = 2000


class Presolved(NamedTuple):
    model: FlatModel
    postsolve: Postsolve
    summary: Summary

    def compacted(self) -> Presolved:
        """Without the variables that nothing mentions any more, if that makes it much smaller."""
        model, postsolve = self.model, self.postsolve
        primary = np.array(model.primary, np.int64)
        # A free variable tells solutions apart, even if nothing mentions it.
        kept = mentioned_variables(model, primary[model.low[primary] < model.high[primary]])
        if len(kept) > (1 - PARAMETERS.renumbering_gain) * len(model.domains):
            return self
        postsolve.kept, postsolve.fixed_values = kept, model.low
        return self._replace(model=renumbered(model, kept))


def presolve(
    model: FlatModel,
    task: Task | None = None,
    keeps: Keeps = Keeps.AN_OPTIMUM,
    watch: Callable[[Rule, FlatModel], None] = lambda rule, model: None,
) -> Presolved:
    """`watch` hears of each rule that changes the model, with what it made."""
    rounds = Rounds(model, task or Task(), keeps, watch)
    if not model.is_refuted:
        rounds.run()
    if rounds.model.is_refuted:
        rounds.summary.ending = "refuted"
    return Presolved(rounds.model, rounds.task.postsolve, rounds.summary)


class Rounds:
    def __init__(
        self, model: FlatModel, task: Task, keeps: Keeps, watch: Callable[[Rule, FlatModel], None]
    ) -> None:
        self.model, self.task, self.keeps, self.watch = model, task, keeps, watch
        self.summary = Summary(self._size(), self._size())
        #: How many changes there have been, and how many when each rule last found nothing.
        self._changes = 0
        self._idle: dict[Rule, int] = {}

    def run(self) -> None:
        self._tidy()
        self._exhaust_cheap(at_least_once=True)
        for _ in range(ROUNDS):
            self._reduce(COSTLY)
            self._exhaust_cheap()

    def _exhaust_cheap(self, at_least_once: bool = False) -> None:
        """Leaves half of the budget to the costly rules. One pass takes linear time, so a model
        of any size can afford it."""
        while True:
            variables = self.summary.after.variables
            self._reduce(CHEAP, beyond_budget=at_least_once)
            removed = variables - self.summary.after.variables
            if removed <= PROGRESS * variables or 2 * self.task.effort > BUDGET:
                return

    def _reduce(self, rules: Iterable[Rule], beyond_budget: bool = False) -> None:
        for rule in rules:
            allowed = rule.keeps in (self.keeps, Keeps.EVERY_SOLUTION)
            if allowed and (beyond_budget or self.task.effort < BUDGET) and self._apply(rule):
                self._tidy()

    def _tidy(self) -> None:
        """Whatever the effort: a substitution may leave rows that posting does not expect."""
        for _ in range(TIDYING_PASSES):
            if not sum(map(self._apply, TIDYING)) or self.task.effort >= BUDGET:
                return

    def _apply(self, rule: Rule) -> bool:
        """Returns whether it changed the model."""
        poll()
        if self._idle.get(rule) == self._changes or self.model.is_refuted:
            return False
        self.task.effort += _steps(self.model)
        try:
            model = rule.apply(self.model, self.task)
        except NoSolutionError:
            model = _refuted(self.model)
        if model is self.model:
            self._idle[rule] = self._changes
            return False
        self.model, self._changes = model, self._changes + 1
        self.summary.note(rule.name, self._size())
        self.watch(rule, model)
        return True

    def _size(self) -> Size:
        m = self.model
        count = len(m.clauses) + len(m.at_most_ones) + len(m.linears) + len(m.constraints)
        return Size(int(np.count_nonzero(self.task.free(m))), count)


def _steps(model: FlatModel) -> int:
    """About what one rule costs."""
    entries = len(model.clauses.atoms) + len(model.at_most_ones.atoms) + len(model.linears.view)
    return OVERHEAD + entries + len(model.domains) + INTERPRETED // 5 * len(model.constraints)


def _refuted(model: FlatModel) -> FlatModel:
    return replace(
        model,
        clauses=AtomRows.of([AtomRow(())]),
        at_most_ones=AtomRows.of([]),
        linears=Linears.of([]),
        constraints=[],
    )

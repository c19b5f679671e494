"""Reads the tasks of the flat model's unary, cumulative and two-dimensional resources."""

from __future__ import annotations

from collections.abc import Iterator

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import TRUE, Atom, View, variable_of
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.structure.schedules.choices import MAX_MODES
from xsolve.structure.schedules.machines import Conflicts
from xsolve.structure.schedules.model import (
    MAX_TIME,
    NO_CHOICE,
    NO_TIME,
    Amount,
    CumulativeResource,
    Option,
    Task,
)
from xsolve.structure.schedules.roles import time_axis
from xsolve.structure.schedules.statements import Statements
from xsolve.structure.schedules.terms import ALWAYS, Modes, Terms

RESOURCES = flat.Disjunctive, flat.Cumulative, flat.Boxes
#: A start, the variables that give the task's length and then its other sizes, and its presence.
Entry = tuple[View, tuple[View, ...], Atom]


def entries(model: FlatModel, c: flat.FlatConstraint) -> Iterator[Entry]:
    if isinstance(c, flat.Disjunctive):
        for start, length, present in zip(c.starts, c.lengths, c.present, strict=True):
            yield start, (length,), present
    elif isinstance(c, flat.Cumulative):
        for start, length, height in zip(c.starts, c.lengths, c.heights, strict=True):
            yield start, (length, height), TRUE
    elif isinstance(c, flat.Boxes) and c.n_axes == 2:
        along = time_axis(model, c)
        for k in range(0, len(c.origins), 2):
            x, y = k + along, k + 1 - along
            yield c.origins[x], (c.lengths[x], c.lengths[y], c.origins[y]), TRUE


class Resources:
    def __init__(self, model: FlatModel, terms: Terms, statements: Statements) -> None:
        self.model, self.terms, self.statements = model, terms, statements
        self.conflicts = Conflicts()
        self.cumulatives: list[CumulativeResource] = []
        self._is_whole = True

    def add(self, c: flat.FlatConstraint) -> bool:
        """Returns whether all of it was understood."""
        listed = list(entries(self.model, c))
        self._is_whole = bool(listed)
        ways = [way for entry in listed for way in self._ways(*entry)]
        if isinstance(c, flat.Disjunctive):
            self._add_machine([task for task, _ in ways])
            return self._is_whole
        if isinstance(c, flat.Cumulative):
            tasks = [task._replace(height=sizes[0]) for task, sizes in ways if sizes[0] > 0]
            if any(self.terms.is_time[task.option.start] for task in tasks):
                self.cumulatives.append(CumulativeResource(tuple(tasks), self._capacity(c.limit)))
            return self._is_whole
        # Each row that rectangles may cover is a machine.
        rows: dict[int, list[Task]] = {}
        for task, (height, bottom) in ways:
            self._is_whole &= 0 < height <= MAX_MODES
            for row in range(bottom, bottom + min(height, MAX_MODES)):
                rows.setdefault(row, []).append(task)
        for tasks in rows.values():
            self._add_machine(tasks)
        return self._is_whole

    def _capacity(self, limit: View) -> Amount:
        """It is a choice only if it has a price."""
        v, objective = variable_of(limit), self.model.objective
        priced = self.terms.amount(v) if objective and limit in objective.terms else None
        return priced or Amount(self.terms.high[v])

    def _ways(
        self, x: View, sizes: tuple[View, ...], present: Atom
    ) -> Iterator[tuple[Task, list[int]]]:
        """For each mode in which the task is present and has a length: it, and its other sizes."""
        terms, start, length = self.terms, variable_of(x), variable_of(sizes[0])
        amounts = [terms.amount(variable_of(size)) for size in sizes]
        origin, until = terms.spans.get(length, (NO_TIME, NO_TIME))
        until, offset = terms.root(until)
        if origin != start or offset != Amount():
            until = NO_TIME
        if amounts[0] is None and abs(terms.low[length]) <= MAX_TIME:
            amounts[0] = Amount(terms.low[length])
            self._is_whole &= until != NO_TIME and terms.low[length] > 0
        known = [amount for amount in amounts if amount is not None]
        presence = terms.of_atom(present)
        choices = {choice for amount in known for choice, _ in amount.parts}
        choices |= {presence.choice} if isinstance(presence, Modes) else set()
        is_fixed = terms.low[start] == terms.high[start] and abs(terms.low[start]) <= MAX_TIME
        is_clear = isinstance(presence, Modes | bool) and len(known) == len(amounts)
        if not is_clear or len(choices) > 1 or not (terms.is_time[start] or is_fixed):
            self._is_whole = False
            return
        choice = choices.pop() if choices else NO_CHOICE
        for mode in range(self.statements.n_modes(choice)):
            values = [amount.at({choice: mode}) for amount in known]
            is_present = presence.bits >> mode & 1 if isinstance(presence, Modes) else presence
            if is_present and values[0] > 0:
                yield Task(Option(start, choice, mode), values[0], 1, until), values[1:]

    def _add_machine(self, tasks: list[Task]) -> None:
        """The tasks that can neither move nor be absent become breaks in the others' calendars."""
        breaks, movable = [], []
        for task in tasks:
            start, choice, _ = task.option
            if self.terms.is_time[start] or choice != NO_CHOICE:
                movable.append(task)
            else:
                breaks.append((self.terms.low[start], self.terms.low[start] + task.length))
        self.conflicts.add_resource(movable)
        for (start, choice, mode), length, _, until in movable if breaks else ():
            allowed = [ALWAYS] * self.statements.n_modes(choice)
            allowed[mode] = ALWAYS - Domain((begin - length + 1, end - 1) for begin, end in breaks)
            self.statements.restrict(start, Amount(), choice, allowed)
            self._is_whole &= until == NO_TIME

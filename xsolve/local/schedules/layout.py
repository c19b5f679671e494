"""Numbers the times and choices of a schedule, and lays it out as arrays for `Shop`.

The times become *points*. Points that maximal lags or blocking tie into a cycle form a *unit*. The
points of a unit are numbered together, and *arcs* lead to greater numbers. The other precedences
are *back arcs*. Fixed points come last.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.flat.rows import offsets
from xsolve.model.domain import Domain
from xsolve.structure.schedules.model import NO_CHOICE, NO_TIME, Amount, Calendar, Schedule, Task
from xsolve.util.halting import polled

#: The resources of one profile share a word of so many bits.
WORD = 63


class Lists(NamedTuple):
    """List k has the rows from start[k] up to start[k + 1]."""

    start: Integers
    rows: Integers


def lists(count: int, rows: Iterable[Sequence[int]], width: int) -> Lists:
    """Each row begins with the number of its list, and has `width` more fields."""
    table = np.array(list(rows), np.int64).reshape(-1, width + 1)
    table = table[np.argsort(table[:, 0], kind="stable")]
    start = offsets(np.bincount(table[:, 0], minlength=count))
    return Lists(start, np.ascontiguousarray(table[:, 1:]))


class Layout:
    """The rows of its lists are the structs of `shop.pxd`."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        units = _units(schedule)
        #: The variable of each point.
        self.times = [time for unit in units for time in unit]
        self.points = {NO_TIME: -1} | {time: t for t, time in enumerate(self.times)}
        self.n = len(self.times)
        self.n_fixed = sum(low == high for low, high in schedule.times.values())
        self.unit_start = offsets([len(unit) for unit in units])
        self.unit = np.repeat(np.arange(len(units)), np.diff(self.unit_start))
        self.choices = {NO_CHOICE: 0} | {key: c for c, key in enumerate(schedule.choices, 1)}
        self.n_modes = [1] + [len(choice.modes) for choice in schedule.choices.values()]

        #: The value of each amount when all choices have mode 0. Its place here is its *slot*.
        self.values: list[int] = []
        #: Numbers that rows refer to by position: terms, ranges, steps and tables.
        self.numbers: list[int] = []
        self._effects: list[tuple[int, int, int]] = []
        self._touched: set[tuple[int, int]] = set()
        self._lay_arcs()
        self._lay_calendars()
        self._lay_resources()
        self._lay_limits()
        self._lay_cost()
        self.effects = lists(len(self.choices), self._effects, 2)
        #: For each choice, the points whose times it bears on directly.
        self.touched = lists(len(self.choices), sorted(self._touched), 1)

    def read(self, values: Integers) -> tuple[Integers, Integers]:
        """The start of each point and the mode of each choice, in a solution of the flat model."""
        modes = [
            (rows == values[list(variables)]).all(axis=1).argmax()
            for variables, rows in self.schedule.choices.values()
        ]
        return values[self.times], np.array([0, *modes])

    def _slot(self, amount: Amount, *points: int) -> int:
        slot = len(self.values)
        self.values.append(amount.constant + sum(terms[0] for _, terms in amount.parts))
        for choice, terms in amount.parts:
            self._effects.append((self.choices[choice], slot, self._store(terms)))
            self._touched.update((self.choices[choice], t) for t in points)
        return slot

    def _store(self, numbers: Iterable[int]) -> int:
        position = len(self.numbers)
        self.numbers += numbers
        return position

    def _lay_arcs(self) -> None:
        arcs, back_arcs = [], []
        for before, after, lag in polled(self.schedule.precedences):
            a, b = self.points[before], self.points[after]
            if a < b and (self.unit[a] != self.unit[b] or lag.most >= 0):
                arcs.append((a, b, self._slot(lag, b)))
            else:
                back_arcs.append((a, b, self._slot(lag, a, b)))
        self.arcs_out = lists(self.n, arcs, 2)
        self.arcs_in = lists(self.n, ((b, a, slot) for a, b, slot in arcs), 2)
        self.back_arcs = lists(self.n, back_arcs, 2)

    def _lay_calendars(self) -> None:
        """The calendars without breaks on one choice of a point become its release and deadline."""
        by_point: list[list[Calendar]] = [[] for _ in self.times]
        for calendar in self.schedule.calendars:
            by_point[self.points[calendar.time]].append(calendar)
        rows, windows = [], []
        for t, calendars in enumerate(polled(by_point)):
            low, high = self.schedule.times[self.times[t]]
            owner, releases, deadlines = NO_CHOICE, [low], [high]
            for _, offset, choice, allowed in calendars:
                reach = Domain.between(low + offset.least, high + offset.most)
                ranges = [
                    (each & reach).ranges or ((reach.min, reach.min - 1),) for each in allowed
                ]
                key, *others = {owner, choice, *dict(offset.parts)} - {NO_CHOICE} or {NO_CHOICE}
                if others or max(map(len, ranges)) > 1:
                    lists_at = [self._store([len(r), *sum(r, ())]) for r in ranges]
                    rows.append(
                        (t, self._slot(offset, t), self.choices[choice], self._store(lists_at))
                    )
                    self._touched.add((self.choices[choice], t))
                    continue
                count = self.n_modes[self.choices[key]]
                if key != owner:
                    owner, releases, deadlines = key, releases * count, deadlines * count
                for mode in range(count):
                    first, last = ranges[mode if choice == key else 0][0]
                    releases[mode] = max(releases[mode], first - offset.at({key: mode}))
                    deadlines[mode] = min(deadlines[mode], last - offset.at({key: mode}))
            windows.append((_amount(owner, releases), _amount(owner, deadlines)))
        self.calendars = lists(self.n, rows, 3)
        #: The slots of all releases are in a row, and those of the deadlines follow.
        self.first_release = len(self.values)
        for side in (0, 1):
            for t, window in enumerate(windows):
                self._slot(window[side], t)

    def _lay_resources(self) -> None:
        """Each machine is a resource, and so is each word of cumulative resources."""
        schedule = self.schedule
        demands: dict[tuple[int, Task], int] = {}
        for r, machine in enumerate(schedule.machines):
            demands |= {(r, task): index for index, task in enumerate(machine.tasks)}
        r, shift, fields = len(schedule.machines) - 1, WORD, []
        for resource in schedule.cumulatives:
            heights: dict[Task, int] = {}
            for task in resource.tasks:
                key = task._replace(height=1)
                heights[key] = heights.get(key, 0) + task.height
            bits = max(resource.capacity.most, *heights.values()).bit_length()
            if bits >= WORD:
                continue
            if shift + bits >= WORD:
                r, shift = r + 1, 0
            fields.append((r, self._slot(resource.capacity, *range(self.n)), shift, bits))
            for task, height in heights.items():
                demands[r, task] = demands.get((r, task), 0) + (height << shift)
            shift += bits + 1
        self.n_machines, self.n_resources = len(schedule.machines), r + 1
        self.fields = np.array(fields, np.int64).reshape(-1, 4)
        uses, holds = [], set()
        for (r, ((start, choice, mode), length, _, until)), demand in polled(demands.items()):
            t, c = self.points[start], self.choices[choice]
            uses.append((t, c, mode, r, demand, length, self.points[until], 0))
            self._touched.add((c, t))
            if until != NO_TIME:
                holds.add((self.points[until], t))
        self.uses = lists(self.n, uses, 7)
        self.holders = lists(self.n, sorted(holds), 1)
        self.n_tasks = np.bincount(self.uses.rows[:, 2], minlength=self.n_resources)
        self.setups: list[Any] = [machine.setups for machine in schedule.machines]
        self.mean_length = float(self.uses.rows[:, 4].mean()) if uses else 1.0

    def _lay_limits(self) -> None:
        limits, members = [], []
        for k, (amount, allowed) in enumerate(self.schedule.limits):
            table = -1 if allowed is None else self._store(allowed.tolist())
            limits.append((self._slot(amount), table))
            members += [(k, self.choices[choice]) for choice, _ in amount.parts]
        self.limits = np.array(limits, np.int64).reshape(-1, 2)
        self.limit_choices = lists(len(limits), members, 1)
        self.choice_limits = lists(len(self.choices), ((c, k) for k, c in members), 1)

    def _lay_cost(self) -> None:
        weights, curves, of_choices, _ = self.schedule.cost
        self.price = self._slot(of_choices)
        rows = [(self.points[time], weight, 0, 0, 0) for time, weight in weights.items()]
        for time, offset, steps, costs in curves:
            table = self._store([*steps, *costs])
            rows.append((self.points[time], 0, self._slot(offset), table, len(steps)))
        self.goals = np.array(rows, np.int64).reshape(-1, 5)


def _amount(choice: int, values: list[int]) -> Amount:
    return Amount(values[0]) if len(set(values)) == 1 else Amount(0, ((choice, tuple(values)),))


def _units(schedule: Schedule) -> list[list[int]]:
    """The strongly connected components, in topological order, by Kosaraju's algorithm."""
    arcs = [(before, after) for before, after, _ in schedule.precedences]
    rising = [(before, after) for before, after, lag in schedule.precedences if lag.most > 0]
    held = [(task.option.start, task.until) for task in schedule.tasks() if task.until != NO_TIME]
    arcs += held + [(until, start) for start, until in held]
    successors: dict[int, list[int]] = {time: [] for time in schedule.times}
    predecessors: dict[int, list[int]] = {time: [] for time in schedule.times}
    for before, after in arcs:
        successors[before].append(after)
        predecessors[after].append(before)
    fixed = [time for time, (low, high) in schedule.times.items() if low == high]
    finished = list(chain.from_iterable(_searches(successors, [*fixed, *reversed(schedule.times)])))
    units = _searches(predecessors, finished[::-1])
    rank = _ranks(list(schedule.times), rising)
    return [sorted(unit, key=rank.__getitem__) for unit in units]


def _searches(neighbours: dict[int, list[int]], roots: list[int]) -> list[list[int]]:
    """For each root that no earlier one reaches: what depth-first search finishes, in order."""
    seen, trees = set(), []
    for root in polled(roots):
        if root in seen:
            continue
        seen.add(root)
        stack, finished = [(root, iter(neighbours[root]))], []
        while stack:
            node = next((each for each in stack[-1][1] if each not in seen), None)
            if node is None:
                finished.append(stack.pop()[0])
            else:
                seen.add(node)
                stack.append((node, iter(neighbours[node])))
        trees.append(finished)
    return trees


def _ranks(nodes: list[int], arcs: list[tuple[int, int]]) -> dict[int, int]:
    """An order that follows the arcs, or most of them if they have cycles."""
    successors: dict[int, list[int]] = {node: [] for node in nodes}
    for before, after in arcs:
        successors[before].append(after)
    finished = chain.from_iterable(_searches(successors, nodes[::-1]))
    return {node: -k for k, node in enumerate(finished)}

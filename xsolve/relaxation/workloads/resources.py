"""The cumulative resources that a schedule implies: its own, its machines, and their pools."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from xsolve.structure.schedules.model import NO_CHOICE, Machine, Option, Schedule, Task

#: Of the sets of machines that tasks choose among, only the commonest become pools.
MAX_POOLS = 20


class Resource(NamedTuple):
    """At any time, the heights of the present tasks that run add up to at most the capacity."""

    tasks: list[Task]
    capacity: int


def resources_of(schedule: Schedule) -> list[Resource]:
    machines = [_with_least_setups(each) for each in schedule.machines if each.implied]
    stated = [Resource(list(tasks), capacity.most) for tasks, capacity in schedule.cumulatives]
    resources = [Resource(tasks, 1) for tasks in machines] + stated + _pools(schedule, machines)
    return [each for each in resources if len(each.tasks) > 1 and each.capacity > 0]


def _with_least_setups(machine: Machine) -> list[Task]:
    """No other task can start during the least setup after a task, so that counts as its own."""
    if machine.setups is None or len(machine.tasks) < 2:
        return [Task(task.option, task.length) for task in machine.tasks]
    setups = machine.setups.copy()
    np.fill_diagonal(setups, setups.max())
    least = setups.min(axis=1).tolist()
    return [Task(t.option, t.length + s) for t, s in zip(machine.tasks, least, strict=True)]


def _pools(schedule: Schedule, machines: list[list[Task]]) -> list[Resource]:
    """Each pool has the tasks that surely run on one of its machines, at their least length."""
    #: By start and choice, then by mode: a machine, and the length there.
    homes: dict[tuple[int, int], dict[int, tuple[int, int]]] = defaultdict(dict)
    for number, tasks in enumerate(machines):
        for (start, choice, mode), length, _, _ in tasks:
            homes[start, choice].setdefault(mode, (number, length))
    users: dict[frozenset[int], list[Task]] = defaultdict(list)
    for (start, choice), by_mode in homes.items():
        if choice == NO_CHOICE or len(by_mode) == len(schedule.choices[choice].modes):
            numbers, lengths = zip(*by_mode.values(), strict=True)
            users[frozenset(numbers)].append(Task(Option(start, NO_CHOICE, 0), min(lengths)))
    pools = sorted((pool for pool in users if len(pool) > 1), key=lambda pool: -len(users[pool]))
    return [
        Resource([task for used in users if used <= pool for task in users[used]], len(pool))
        for pool in pools[:MAX_POOLS]
    ]

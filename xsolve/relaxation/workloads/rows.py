"""What a resource implies about the work of a set of its tasks, whatever their order."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Mask, variable_of, view_of
from xsolve.flat.constraints import AllDifferent, Circuit, Disjunctive, Table
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.relaxation.workloads.extension import Extension
from xsolve.relaxation.workloads.resources import Resource
from xsolve.relaxation.workloads.windows import Sink, Windows
from xsolve.structure.schedules.model import (
    MAX_TIME,
    NO_CHOICE,
    NO_TIME,
    Amount,
    Machine,
    Precedence,
    Task,
)
from xsolve.util.halting import polled

#: So many heads, and as many tails, are tried as the ends of a set of tasks.
MAX_THRESHOLDS = 128
#: Of all the sequences together.
MAX_ARCS = 12_000
#: Of all the rows on completion times together.
MAX_ENTRIES = 100_000


class Placed(NamedTuple):
    """If present, the task starts at its head or later, and ends a tail before the sink."""

    task: Task
    head: int
    tail: int


def add_workloads(extension: Extension, windows: Windows, resources: list[Resource]) -> None:
    """head + work / capacity + tail <= sink, for the tasks with at least that head and tail.

    Source: Carlier, "Scheduling jobs with release dates and tails on identical machines to
    minimize the makespan".
    """
    for tasks, capacity in polled(resources):
        for sink in windows.sinks:
            placed = _placed(windows, sink, tasks)
            for subset in _crowded_subsets(extension, placed, capacity) if placed else ():
                _add_workload(extension, sink, subset, capacity)


def _placed(windows: Windows, sink: Sink, tasks: list[Task]) -> list[Placed]:
    """Those of the tasks that lead to the sink."""
    return [
        Placed(task, windows.heads[task.option.start], distance - task.length)
        for task in tasks
        if (distance := windows.distance(task.option, sink)) is not None
    ]


def _crowded_subsets(
    extension: Extension, placed: list[Placed], capacity: int
) -> list[list[Placed]]:
    """All the tasks; and the best set if no optional task is present, if each mode is as likely
    as another, and if all are present."""
    heads, tails = np.array([(each.head, each.tail) for each in placed]).T
    spans = np.array([task.length * task.height / capacity for task, _, _ in placed])
    n_modes = np.array([extension.n_modes(task.option.choice) for task, _, _ in placed])
    head_levels, tail_levels = _levels(heads), _levels(tails)
    cells = (
        head_levels.searchsorted(heads, "right") - 1,
        tail_levels.searchsorted(tails, "right") - 1,
    )
    masks: list[Mask] = [np.ones(len(placed), bool)]
    for presence in (n_modes == 1, 1 / n_modes, 1):
        work = np.zeros((len(head_levels), len(tail_levels)))
        np.add.at(work, cells, spans * presence)
        work = work[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
        ends = np.where(work > 0, head_levels[:, None] + work + tail_levels, -np.inf)
        row, column = np.unravel_index(ends.argmax(), ends.shape)
        masks.append(np.logical_and(cells[0] >= row, cells[1] >= column))
    distinct = dict.fromkeys(tuple(np.flatnonzero(mask).tolist()) for mask in masks)
    return [[placed[k] for k in places] for places in distinct if len(places) > 1]


def _levels(values: np.ndarray) -> np.ndarray:
    distinct = np.unique(values)
    return distinct[:: -(-len(distinct) // MAX_THRESHOLDS)]


def _add_workload(extension: Extension, sink: Sink, subset: list[Placed], capacity: int) -> None:
    sure, optional = 0, dict[int, list[int]]()
    for ((_, choice, mode), length, height, _), _, _ in subset:
        if choice == NO_CHOICE:
            sure += length * height
        else:
            optional.setdefault(choice, [0] * extension.n_modes(choice))[mode] += length * height
    margin = min(each.head for each in subset) + min(each.tail for each in subset)
    if not sure:  # the row must hold if all are absent
        margin = min(margin, sink.least)
    parts = tuple((choice, tuple(work)) for choice, work in sorted(optional.items()))
    load = Amount(capacity * margin + sure, parts)
    if load.most > capacity * sink.least:
        extension.require({} if sink.time == NO_TIME else {sink.time: -capacity}, load)


def add_lags(extension: Extension, precedences: list[Precedence]) -> None:
    """A model may state a lag mode by mode, so that it moves no time until the mode is known."""
    for before, after, lag in polled(precedences):
        if lag.parts and lag.least >= -MAX_TIME:
            extension.require({before: 1, after: -1}, lag, is_lag=True)


def add_machines(extension: Extension, flat: FlatModel, machines: list[list[Task]]) -> None:
    """A Disjunctive for each, unless the model has one on the same starts that is no shorter."""
    stated = {
        frozenset(c.starts): sum(flat.domains[variable_of(x)].max for x in c.lengths)
        for c in flat.constraints
        if isinstance(c, Disjunctive)
    }
    for tasks in machines:
        starts = tuple(view_of(task.option.start) for task in tasks)
        if sum(task.length for task in tasks) > stated.get(frozenset(starts), 0):
            lengths = tuple(view_of(extension.new_variable(Domain.of([t.length]))) for t in tasks)
            present = tuple(extension.presence(task.option) for task in tasks)
            extension.constraints.append(Disjunctive(starts, lengths, present, redundant=True))


def add_sequences(extension: Extension, windows: Windows, machines: list[Machine]) -> None:
    """On a machine with setups, the tasks that are surely present form a circuit with a depot.

    Its legs add up to at most the sink: a head, each length with its setup, and a tail.
    """
    room, sink = MAX_ARCS, windows.sinks[-1]
    for machine in sorted(machines, key=lambda each: -sum(task.length for task in each.tasks)):
        if machine.setups is None or not machine.implied:
            continue
        numbers = {t: k for k, t in enumerate(machine.tasks) if t.option.choice == NO_CHOICE}
        placed = _placed(windows, sink, list(numbers))
        if not 3 <= len(placed) <= room**0.5:
            continue
        tasks, heads, tails = zip(*placed, strict=True)
        places = [numbers[task] for task in tasks]
        legs = np.zeros((len(tasks) + 1,) * 2, np.int64)
        legs[:-1, :-1], legs[:-1, -1] = machine.setups[np.ix_(places, places)], tails
        legs[:-1] += np.array([task.length for task in tasks])[:, None]
        legs[-1, :-1] = heads
        if sum(legs.max(axis=1).tolist()) > sink.least:
            room -= legs.size
            terms = dict.fromkeys(_add_circuit(extension, legs), 1)
            extension.require(terms | ({} if sink.time == NO_TIME else {sink.time: -1}), Amount())


def _add_circuit(extension: Extension, legs: np.ndarray) -> list[int]:
    """Returns a variable for the leg that leaves each node."""
    successors, taken = [], []
    for node, row in enumerate(polled(legs)):
        tuples = np.delete(np.column_stack([np.arange(len(row)), row]), node, axis=0)
        successor, leg = (extension.new_variable(Domain.of(each)) for each in tuples.T.tolist())
        extension.constraints.append(Table((view_of(successor), view_of(leg)), tuples, True))
        successors.append(view_of(successor))
        taken.append(leg)
    nodes = tuple(successors)
    extension.constraints += [AllDifferent(nodes, (0,) * len(nodes)), Circuit(nodes, 0)]
    return taken


def add_completions(extension: Extension, windows: Windows, resources: list[Resource]) -> None:
    """The mean time at which a set of tasks is worked on is no earlier than if the resource ran at
    full capacity from the least of their heads.

    The sets are the busy periods of the first tasks by Smith's ratio. On one machine, those suffice
    for the weighted sum of the starts. Sources: Queyranne, "Structure of a simple scheduling
    polyhedron"; Goemans, "A supermodular relaxation for scheduling with release dates".
    """
    room, heads, urgencies = MAX_ENTRIES, windows.heads, windows.urgencies
    if sum(map(bool, urgencies.values())) < 2:
        return
    for tasks, capacity in resources:
        ranked = [t for t in tasks if t.option.choice == NO_CHOICE and urgencies[t.option.start]]
        ranked.sort(key=lambda t: Fraction(t.length * t.height, urgencies[t.option.start]))
        by_head: list[Task] = []
        for newest in polled(ranked):
            if (room := room - len(by_head)) < 0:
                return
            by_head = sorted([*by_head, newest], key=lambda task: heads[task.option.start])
            period = _busy_period(by_head, newest, heads, capacity)
            if len(period) > capacity // max(task.height for task in period):
                _add_completion(extension, period, heads[period[0].option.start], capacity)


def _busy_period(
    by_head: list[Task], task: Task, heads: dict[int, int], capacity: int
) -> list[Task]:
    """The tasks that are worked on with this one and no break, if each is as early as can be."""
    period: list[Task] = []
    end = 0  # times the capacity
    for each in by_head:
        head = capacity * heads[each.option.start]
        if not period or head >= end:
            if task in period:
                break
            period, end = [], head
        period.append(each)
        end += each.length * each.height
    return period


def _add_completion(extension: Extension, tasks: list[Task], head: int, capacity: int) -> None:
    """The sum of work * (start + length / 2) is at least total * (head + total / 2 capacity)."""
    terms: dict[int, int] = {}
    total = midpoints = 0
    for (start, _, _), length, height, _ in tasks:
        terms[start] = terms.get(start, 0) - length * height
        total += length * height
        midpoints += length * height * length
    least = total * head - (capacity * midpoints - total * total) // (2 * capacity)
    extension.require(terms, Amount(least))

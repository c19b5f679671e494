"""Gathers the options that cannot overlap into machines, however each pair was stated.

The options are the nodes of a graph, and the machines are cliques that cover its edges. They are
grown greedily: first from the resources that the model states, then from any edge that is left.
Sets of nodes are the bits of Python integers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from xsolve.structure.schedules.model import (
    NO_CHOICE,
    CumulativeResource,
    Machine,
    Option,
    Precedence,
    Task,
)
from xsolve.util.halting import poll, polled

#: The cover stops at so many machines for each option, on average.
MACHINES_PER_OPTION = 8


class Conflicts:
    def __init__(self) -> None:
        self.nodes: dict[Option, int] = {}
        #: a + gaps[a][b] <= b or b + gaps[b][a] <= a, for the starts of present options.
        self.gaps: list[dict[int, int]] = []
        #: The tasks of each unary resource of the model, by node.
        self.stated: list[dict[int, Task]] = []

    def node(self, option: Option) -> int:
        if option not in self.nodes:
            self.nodes[option] = len(self.gaps)
            self.gaps.append({})
        return self.nodes[option]

    def add_pair(self, first: Option, gap: int, second: Option, gap_back: int) -> None:
        """Both gaps are positive, so that two statements on one pair agree on its order."""
        a, b = self.node(first), self.node(second)
        if gap > self.gaps[a].get(b, 0):
            self.gaps[a][b] = gap
        if gap_back > self.gaps[b].get(a, 0):
            self.gaps[b][a] = gap_back

    def add_resource(self, tasks: Iterable[Task]) -> None:
        self.stated.append({self.node(task.option): task for task in tasks})


class Cover:
    def __init__(
        self,
        conflicts: Conflicts,
        cumulatives: list[CumulativeResource],
        precedences: list[Precedence],
        bounds: dict[int, tuple[int, int]],
    ) -> None:
        self.gaps, self.stated = conflicts.gaps, conflicts.stated
        self.options = list(conflicts.nodes)
        self.stated_sets = list(map(_set_of, self.stated))
        #: For each node: those that it cannot overlap, and those not yet on a machine with it.
        self.apart = list(map(_set_of, polled(self.gaps)))
        for clique, members in zip(self.stated, self.stated_sets, strict=True):
            for a in clique:
                self.apart[a] |= members & ~(1 << a)
        self.exclusive = self._other_modes()
        self.open = [a & ~b for a, b in zip(self.apart, self.exclusive, strict=True)]
        for resource in cumulatives:
            self._leave_to(resource, conflicts.nodes)
        ordered = self._ordered(precedences, bounds)
        self.compatible = [
            (self.apart[a] | self.exclusive[a] | ordered[option.start]) & ~(1 << a)
            for a, option in enumerate(self.options)
        ]
        self.bounds = bounds
        #: For each time, its arcs that never lead back, and the nodes that start then or later.
        self.leaving: dict[int, list[Precedence]] = {time: [] for time in bounds}
        for arc in precedences:
            if arc.lag.least >= 0:
                self.leaving[arc.before].append(arc)
        own = self._nodes_by_time(bounds)
        backwards = [(arc.after, time) for time, arcs in self.leaving.items() for arc in arcs]
        self.onward = {time: own[time] | later for time, later in _reached(own, backwards).items()}

    def machines(self) -> list[Machine]:
        found = []
        budget = MACHINES_PER_OPTION * len(self.options)
        for seed in self._seeds():
            poll()
            clique = self._grow(list(seed))
            members = _set_of(clique)
            if any(self.open[a] & members for a in clique):
                for a in clique:
                    self.open[a] &= ~members
                found.append(self._machine(clique, members))
                budget -= len(clique)
                if budget < 0:
                    break
        return found

    @property
    def n_uncovered(self) -> int:
        return sum(others.bit_count() for others in self.open) // 2

    def _seeds(self) -> Iterator[Iterable[int]]:
        yield from sorted(filter(None, self.stated), key=len, reverse=True)
        for a in range(len(self.options)):
            while self.open[a]:
                yield a, next(_members(self.open[a]))

    def _grow(self, clique: list[int]) -> list[int]:
        """Adds the nodes that fit and have an open edge into it."""
        fitting, wanted = -1, 0
        for a in clique:
            fitting, wanted = fitting & self.compatible[a], wanted | self.open[a]
        while fitting & wanted:
            a = next(_members(fitting & wanted))
            clique.append(a)
            fitting, wanted = fitting & self.compatible[a], wanted | self.open[a]
        return clique

    def _machine(self, clique: list[int], members: int) -> Machine:
        """A task's length is the one that a resource states, or else its least gap."""
        whole = next(
            (c for c, s in zip(self.stated, self.stated_sets, strict=True) if s == members), {}
        )
        sharing = [
            stated
            for stated, others in zip(self.stated, self.stated_sets, strict=True)
            if (others & members).bit_count() > 1 and stated is not whole
        ]
        if whole and not sharing and not any(self.gaps[a] for a in clique):
            return Machine(tuple(whole[a] for a in clique), None, True)
        places = {a: k for k, a in enumerate(clique)}
        gaps = np.zeros((len(clique), len(clique)), np.int64)
        for a, k in polled(places.items()):
            row = {places[b]: gap for b, gap in self.gaps[a].items() if b in places}
            gaps[k, list(row)] = list(row.values())
        for stated in [whole, *sharing]:
            shared = [a for a in stated if a in places]
            block = np.ix_(*[[places[a] for a in shared]] * 2)
            lengths = np.array([stated[a].length for a in shared], np.int64)
            gaps[block] = np.maximum(gaps[block], lengths[:, None])
        np.fill_diagonal(gaps, 0)
        least = np.where(gaps > 0, gaps, np.maximum(gaps.max(), 1)).min(axis=1).tolist()
        implied = True
        for a, k in polled(places.items()):
            for b in _members(members & ~(self.apart[a] | self.exclusive[a] | 1 << a)):
                gap = self._proven_gap(a, b)
                least[k] = min(least[k], gap or least[k])
                implied = implied and bool(gap or self._proven_gap(b, a))
        tasks = tuple(whole.get(a) or Task(self.options[a], least[k]) for a, k in places.items())
        setups = np.maximum(gaps - np.array([task.length for task in tasks])[:, None], 0)
        return Machine(tasks, setups if setups.any() else None, implied)

    def _proven_gap(self, a: int, b: int) -> int:
        """How much later than option a the precedences or the bounds make b start, or else 0."""
        first, second = self.options[a], self.options[b]
        arcs = (arc for arc in self.leaving[first.start] if self.onward[arc.after] >> b & 1)
        by_bounds = self.bounds[second.start][0] - self.bounds[first.start][1]
        return max(0, by_bounds, *(arc.lag.least_with(first) for arc in arcs))

    def _nodes_by_time(self, times: Iterable[int]) -> dict[int, int]:
        own = dict.fromkeys(times, 0)
        for a, option in enumerate(self.options):
            own[option.start] |= 1 << a
        return own

    def _other_modes(self) -> list[int]:
        """For each node, those that are never present with it."""
        sets: dict[object, int] = {}
        for a, (_, choice, mode) in enumerate(self.options):
            for key in (choice, (choice, mode)):
                sets[key] = sets.get(key, 0) | 1 << a
        return [sets[choice] & ~sets[choice, mode] for _, choice, mode in self.options]

    def _leave_to(self, resource: CumulativeResource, nodes: dict[Option, int]) -> None:
        """Closes the edges between tasks that are too high to share the resource."""
        tasks = {nodes[task.option]: task for task in resource.tasks if task.option in nodes}
        capacity = resource.capacity.most
        longest = dict.fromkeys(tasks, 0)
        for stated in self.stated:
            for a in stated.keys() & tasks.keys():
                longest[a] = max(longest[a], stated[a].length)
        tasks = {a: task for a, task in tasks.items() if longest[a] <= task.length}
        for a, task in polled(tasks.items()):
            for b in _members(self.open[a]):
                other = tasks.get(b)
                if (
                    other
                    and task.height + other.height > capacity
                    and self.gaps[a].get(b, 0) <= task.length
                    and self.gaps[b].get(a, 0) <= other.length
                ):
                    self.open[a] &= ~(1 << b)

    def _ordered(
        self, precedences: list[Precedence], bounds: dict[int, tuple[int, int]]
    ) -> dict[int, int]:
        """For each time, the nodes that surely start before it or after it.

        A model need not state that such a pair is apart, and presolve removes the statement.
        """
        own = self._nodes_by_time(bounds)
        arcs = [(before, after) for before, after, lag in precedences if lag.most > 0]
        earlier = _reached(own, arcs)
        later = _reached(own, [(after, before) for before, after in arcs])
        by_low = sorted(bounds, key=lambda time: bounds[time][0])
        by_high = sorted(bounds, key=lambda time: bounds[time][1])
        passed = k = 0
        for time in by_low:
            while bounds[by_high[k]][1] < bounds[time][0]:
                passed, k = passed | own[by_high[k]], k + 1
            earlier[time] |= passed
        passed, k = 0, -1
        for time in reversed(by_high):
            while bounds[by_low[k]][0] > bounds[time][1]:
                passed, k = passed | own[by_low[k]], k - 1
            later[time] |= passed
        return {time: (earlier[time] | later[time]) & ~own[time] for time in bounds}


def is_redundant(
    resource: CumulativeResource, machines: list[Machine], n_modes: Callable[[int], int]
) -> bool:
    """Whether its tasks are on so few machines that they can never exceed the capacity."""
    placed: dict[int, list[tuple[int, Task]]] = {}
    for k, machine in enumerate(machines):
        for task in machine.tasks:
            placed.setdefault(task.option.start, []).append((k, task))
    #: The most that the tasks of each machine add to the load.
    heights = [0] * len(machines)
    for (start, choice, mode), length, height, _ in resource.tasks:
        homes = {t.option[1:]: k for k, t in placed.get(start, ()) if t.length >= length}
        if choice == NO_CHOICE and homes:  # then each of its modes needs a machine
            other = min(homes)[0]
            used = [homes.get((other, each)) for each in range(n_modes(other))]
        else:
            used = [homes.get((choice, mode))]
        for home in used:
            if home is None:
                return False
            heights[home] = max(heights[home], height)
    is_plain = len({task.option for task in resource.tasks}) == len(resource.tasks)
    return is_plain and sum(heights) <= resource.capacity.least


def _reached(own: dict[int, int], arcs: list[tuple[int, int]]) -> dict[int, int]:
    """For each time, the nodes of the times that lead to it. Beyond a cycle, only some of them."""
    reached, waiting = dict.fromkeys(own, 0), dict.fromkeys(own, 0)
    successors: dict[int, list[int]] = {time: [] for time in own}
    for before, after in arcs:
        successors[before].append(after)
        waiting[after] += 1
        reached[after] |= own[before]
    ready = [time for time in own if not waiting[time]]
    for before in polled(ready):
        for after in successors[before]:
            reached[after] |= reached[before]
            waiting[after] -= 1
            if not waiting[after]:
                ready.append(after)
    return reached


def _set_of(nodes: Iterable[int]) -> int:
    return sum([1 << a for a in nodes])


def _members(nodes: int) -> Iterator[int]:
    while nodes:
        lowest = nodes & -nodes
        yield lowest.bit_length() - 1
        nodes ^= lowest

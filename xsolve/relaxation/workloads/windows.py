"""Heads and tails: the longest paths of precedences that lead to a task, and on from it."""

from __future__ import annotations

from typing import NamedTuple

from xsolve.structure.schedules.model import NO_TIME, Option, Precedence, Schedule
from xsolve.util.halting import polled

#: If the cost pays for more times, none of them is likely to follow most tasks.
MAX_SINKS = 3


class Sink(NamedTuple):
    """A time that follows others, such as the makespan. NO_TIME stands for the number 0."""

    time: int
    least: int
    #: For each time that leads to it: time + distance <= the sink.
    distances: dict[int, int]


class Windows:
    def __init__(self, schedule: Schedule) -> None:
        self._leaving: dict[int, list[Precedence]] = {time: [] for time in schedule.times}
        for arc in schedule.precedences:
            if arc.lag.least >= 0:
                self._leaving[arc.before].append(arc)
        self._arcs = self._in_order()
        #: The least value of each time.
        self.heads = {time: low for time, (low, _) in schedule.times.items()}
        for before, after, lag in self._arcs:
            self.heads[after] = max(self.heads[after], self.heads[before] + lag)

        priced = {t: w for t, w in schedule.cost.weights.items() if t in self.heads}
        deadlines = {time: -high for time, (_, high) in schedule.times.items()}
        self.sinks = [Sink(NO_TIME, 0, self._distances(deadlines))]
        for time in priced if len(priced) <= MAX_SINKS else ():
            self.sinks.append(Sink(time, self.heads[time], self._distances({time: 0})))
        #: A guess at what it costs to delay each time: its price, or that of a time after it.
        self.urgencies = dict.fromkeys(self.heads, 0) | priced
        for before, after, _ in reversed(self._arcs if len(priced) > 1 else []):
            self.urgencies[before] = max(self.urgencies[before], self.urgencies[after])

    def distance(self, option: Option, sink: Sink) -> int | None:
        """From the start of a present option to the sink. None if no path leads there."""
        distances = sink.distances
        if option.start not in distances:
            return None
        arcs = [arc for arc in self._leaving[option.start] if arc.after in distances]
        onward = [arc.lag.least_with(option) + distances[arc.after] for arc in arcs]
        return max([distances[option.start], *onward])

    def _in_order(self) -> list[tuple[int, int, int]]:
        """The arcs with their least lags, in topological order. Those beyond a cycle are left."""
        waiting = dict.fromkeys(self._leaving, 0)
        for arcs in self._leaving.values():
            for arc in arcs:
                waiting[arc.after] += 1
        ready, ordered = [time for time, count in waiting.items() if not count], []
        for time in polled(ready):
            for _, after, lag in self._leaving[time]:
                ordered.append((time, after, lag.least))
                waiting[after] -= 1
                if not waiting[after]:
                    ready.append(after)
        return ordered

    def _distances(self, distances: dict[int, int]) -> dict[int, int]:
        for before, after, lag in reversed(self._arcs):
            if after in distances:
                distance = lag + distances[after]
                distances[before] = max(distance, distances.get(before, distance))
        return distances

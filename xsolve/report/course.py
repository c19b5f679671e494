"""The course of an optimisation in each network, and the one descent that they make together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from xsolve.posting.problem import Goal
from xsolve.report.recording import Descent

MAX_POINTS = 1500

T = TypeVar("T")


class Course(NamedTuple):
    """Times are seconds since `started`, on a clock that all networks share."""

    goal: Goal
    started: float
    #: Time and penalty.
    solutions: list[tuple[float, int]]
    attempts: list[tuple[float, int]]
    restarts: list[float]


def descent_of(courses: Sequence[Course], seconds: float) -> Descent:
    """Keeps the solutions that improve on all before them. Search lasted so many `seconds`."""
    goal, start = courses[0].goal, min(course.started for course in courses)
    found, attempts, restarts = [], [], []
    # Later stages of a lexicographic objective leave its first term as it is.
    for course in (each for each in courses if each.goal.objective is goal.objective):
        delay = course.started - start
        found += [(time + delay, penalty) for time, penalty in course.solutions]
        attempts += [(time + delay, penalty) for time, penalty in course.attempts]
        restarts += [round(time + delay, 6) for time in course.restarts]
    solutions: list[tuple[float, int]] = []
    for time, penalty in sorted(found):
        if not solutions or penalty < solutions[-1][1]:
            solutions.append((time, penalty))

    def costs(points: list[tuple[float, int]]) -> list[tuple[float, float]]:
        """Of a lexicographic cost, only the first term is drawn."""
        pairs = [
            (round(time, 6), goal.objective.cost(penalty)) for time, penalty in _thinned(points)
        ]
        return [(time, float(cost if isinstance(cost, int) else cost[0])) for time, cost in pairs]

    end = max([seconds, *restarts, *(time for time, _ in solutions + attempts)])
    return Descent(costs(solutions), costs(sorted(attempts)), _thinned(sorted(restarts)), end)


def _thinned(points: list[T]) -> list[T]:
    """At most MAX_POINTS of them, the first and the last included."""
    if len(points) <= MAX_POINTS:
        return points
    return [points[i * (len(points) - 1) // (MAX_POINTS - 1)] for i in range(MAX_POINTS)]

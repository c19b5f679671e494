"""What networks on one instance tell each other: the best solution, a bound and root facts."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import UNBOUNDED
from xsolve.search.context import Context


class Exchange:
    """Only the flat model's variables are named, and costs as `Goal.penalty` gives them.

    Root facts hold only for solutions better than the best, so they travel with it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.values: NDArray[np.int64] | None = None
        #: The contexts that have had the best solution.
        self.informed: list[Context] = []
        self.upper: int | None = None
        self.lower: int | None = None
        self.root_bounds: NDArray[np.int64] | None = None
        #: Passes on learned clauses: see `sharing.py`.
        self.trade: Callable[[Context], None] = lambda context: None

    def start_from(self, values: NDArray[np.int64], penalty: int) -> None:
        """Before any search: a solution of the instance, which presolve may have dropped."""
        self.values, self.upper = values, penalty

    def gain_of(self, context: Context) -> int:
        """By how much its new solution, not yet offered, beats the best. The first gains 0."""
        goal = context.problem.goal
        return (
            max(self.upper - goal.penalty(context.upper), 0)
            if goal and self.upper is not None
            else 0
        )

    def offer(self, context: Context) -> bool:
        """Publishes a new solution; returns whether it is the best so far."""
        goal = context.problem.goal
        penalty = goal.penalty(context.upper) if goal else 0
        with self.lock:
            if self.upper is not None and penalty >= self.upper:
                return False
            self.values, self.upper = (
                context.values[: len(context.problem.flat.domains)].copy(),
                penalty,
            )
            self.informed = [context]
            return True

    def synchronize(self, context: Context) -> None:
        """While the context's searches are paused. Nothing happens unless that is at the root."""
        if context.store.level > 0:
            return
        goal = context.problem.goal
        news = None
        with self.lock:
            if goal and self.upper is not None and context not in self.informed:
                news = self.values, goal.value_from(self.upper)
                self.informed.append(context)
            if goal and context.lower > -UNBOUNDED:
                penalty = goal.penalty(context.lower)
                self.lower = penalty if self.lower is None else max(self.lower, penalty)
            if goal and self.lower is not None:
                context.lower = max(context.lower, goal.value_from(self.lower))
            own = context.root_bounds(len(context.problem.flat.domains))
            known = own if self.root_bounds is None else np.maximum(own, self.root_bounds)
            self.root_bounds = known
        if news:
            context.adopt(*news)
        if not context.allows_worse:
            context.tighten_root(known)
        self.trade(context)

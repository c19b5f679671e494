"""What parallel jobs tell each other: the best solution, the lower bound and root facts."""

from __future__ import annotations

import threading

import numpy as np
from numpy.typing import NDArray

from xsolve.search.context import Context


class Exchange:
    """Root facts hold only for solutions better than the best, so they travel with it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.values: NDArray[np.int64] | None = None
        self.upper = 1 << 62
        self.lower = -(1 << 62)
        self.root_bounds: NDArray[np.int64] | None = None

    def offer(self, context: Context) -> bool:
        """Publishes a job's new solution; returns whether it is the best so far."""
        with self.lock:
            if self.values is not None and context.upper >= self.upper:
                return False
            self.values, self.upper = context.values.copy(), context.upper
            return True

    def synchronize(self, context: Context) -> None:
        """While the job is paused at the root."""
        with self.lock:
            if self.values is not None and self.upper < context.upper:
                context.values[:] = self.values
                context.upper, context.has_solution = self.upper, True
            self.lower = context.lower = max(self.lower, context.lower)
            own = context.root_bounds()
            self.root_bounds = (
                own if self.root_bounds is None else np.maximum(own, self.root_bounds)
            )
            context.tighten_root(self.root_bounds)

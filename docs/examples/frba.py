"""frba/dom: the share of a variable's assignments that failed, plus the recency of the last.

It searches the same tree as `--heur frba`. Every conflict changes every score, so this one computes
the scores itself, all at once with numpy.
Source: as given by Audemard, Lecoutre and Prud'homme, "Guiding Backtrack Search by Tracking
Variables During Constraint Propagation", section 3.
"""

import numpy as np
from numpy.typing import NDArray

import xsolve


class FailureRate(xsolve.Heuristic):
    def on_start(self) -> None:
        self.conflicts = 0
        self.assignments = [0] * self.n_variables
        self.failures = [0] * self.n_variables
        self.last_failure = np.zeros(self.n_variables)
        self.add_weight(range(self.n_variables), 0.5)  # a variable's weight is its failure rate

    def on_node(self, x: int, is_decision: bool, failed: bool) -> None:
        if not is_decision:
            return
        self.assignments[x] += 1
        if failed:
            self.conflicts += 1
            self.failures[x] += 1
            self.last_failure[x] = self.conflicts
        rate = (self.failures[x] + 1) / (self.assignments[x] + 2)
        self.add_weight(x, rate - self.weights[x])

    def pick_variable(self, candidates: NDArray[np.int64]) -> int:
        ages = self.conflicts + 1 - self.last_failure[candidates]
        scores = (self.weights[candidates] * ages + 1) / (ages * self.sizes()[candidates])
        return int(candidates[scores.argmax()])

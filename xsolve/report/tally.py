"""The raw counts of a search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xsolve.report.binning import Counts
from xsolve.report.recording import Descent


class Culprit(NamedTuple):
    """A propagator that failed, with the instance's variables in its scope. Line 0 is none."""

    line: int
    scope: list[int]
    conflicts: int


@dataclass(frozen=True)
class Tally:
    """Arrays by variable have one more row, for all auxiliary variables together."""

    #: Column j of `instantiations` and `backtracks` covers `step` depths, from `j * step + 1`.
    step: int
    instantiations: Counts
    #: By variable: the sum of the depths of its instantiations.
    depth_sums: Counts
    backtracks: Counts
    culprits: list[Culprit]
    descent: Descent | None

    @staticmethod
    def empty(n: int) -> Tally:
        """That of a search of n variables that never began."""
        zeros = np.zeros(n + 1, np.int64)
        return Tally(1, zeros[:, np.newaxis], zeros, zeros[:1], [], None)

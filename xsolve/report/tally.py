"""The raw counts of the searches on a network, and their sum over a run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xsolve.report.binning import Counts, rebin


class Culprit(NamedTuple):
    """A propagator that failed or took effort, with the instance's variables in its scope."""

    #: The number of the instance's constraint, or NO_ORIGIN; None if it was no propagator.
    origin: int | None
    scope: list[int]
    conflicts: int
    #: An estimate, from a sample of the nodes.
    effort: int = 0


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


def merge(tallies: Sequence[Tally], n: int) -> Tally:
    """The sum of the tallies over the same n variables, with the widest of their steps."""
    step = max((tally.step for tally in tallies), default=1)
    columns = max((-(-len(t.backtracks) * t.step // step) for t in tallies), default=1)
    instantiations = np.zeros((n + 1, columns), np.int64)
    depth_sums, backtracks = np.zeros(n + 1, np.int64), np.zeros(columns, np.int64)
    for tally in tallies:
        failures = rebin(tally.backtracks, step // tally.step)
        backtracks[: len(failures)] += failures
        instantiations[:, : len(failures)] += rebin(tally.instantiations, step // tally.step)
        depth_sums += tally.depth_sums
    culprits = [culprit for tally in tallies for culprit in tally.culprits]
    return Tally(step, instantiations, depth_sums, backtracks, culprits)

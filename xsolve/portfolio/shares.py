"""The evidence that moves time among the members of the portfolio.

There are two kinds. A *gain* is a better solution, or a notable rise of the bound. A search's
*horizon* is the effort that it would need to finish, at its present pace. Both are measured against
the effort spent so far, so that the rules suit any time limit.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, log2

from xsolve.parameters import PARAMETERS

#: The part of the evidence on a member that is left after each of its own slices.
FADING = 0.7
#: The part of a member's recent gain and effort that is left after each slice of any member.
RATE_FADING = 0.9
#: A horizon counts for half as much after so many doublings.
NEARNESS_HALVING = 4.0


class Record:
    """The gains of one member."""

    def __init__(self) -> None:
        self.effort = 0
        #: The number of its slices that gained.
        self.gains = 0
        #: A moving average of whether a slice gained.
        self.streak = 0.0
        #: The effort of the whole portfolio at its last gain.
        self.last_gain = 0
        self.recent_gain = self.recent_effort = 0.0

    def note_slice(self, effort: int, gain: int, spent: int) -> None:
        self.effort += effort
        self.recent_effort += effort
        self.recent_gain += gain
        self.gains += gain > 0
        self.streak = FADING * self.streak + (1 - FADING) * (gain > 0)
        if gain:
            self.last_gain = spent

    def fade(self) -> None:
        self.recent_gain *= RATE_FADING
        self.recent_effort *= RATE_FADING

    def rate(self, slice_effort: int) -> float:
        """Its gain for a unit of effort, which shrinks as the evidence gets old."""
        return self.recent_gain / (self.recent_effort + 0.3 * slice_effort)

    def recency(self, spent: int) -> float:
        return (self.last_gain / (spent + 1)) ** 2


def bonus(record: Record, records: Sequence[Record], spent: int, slice_effort: int) -> float:
    """What a member's gains add to its share, when set against those of all the members."""
    best = max(other.rate(slice_effort) for other in records)
    leading = record.rate(slice_effort) / best if best else 0.0
    recency = record.recency(spent) / max(sum(other.recency(spent) for other in records), 1)
    return PARAMETERS.streak_bonus * record.streak**2 * leading + PARAMETERS.recency_bonus * recency


class Horizon:
    """The effort that a search would need to finish."""

    def __init__(self) -> None:
        #: Its binary logarithm; None until it is measured.
        self.bits: float | None = None
        #: A moving average of the part of the gap that a unit of effort closes.
        self._pace = 0.0

    def note_tree(self, effort: int, failures: int, log_size: float) -> None:
        """For a search that would finish by going through its tree."""
        if failures:
            bits = log_size + log2(max(effort, 1) / failures)
            self.bits = bits if self.bits is None else FADING * self.bits + (1 - FADING) * bits

    def note_rise(self, effort: int, rise: int, gap: int) -> None:
        """For a search that would finish by closing the gap from below."""
        self._pace = FADING * self._pace + (1 - FADING) * rise / max(gap, 1) / max(effort, 1)
        self.bits = -log2(self._pace) if self._pace > 0 else inf

    def factor(self, spent: int, can_lose: bool = True, can_gain: bool = True) -> float:
        """The factor on a share: above 1 if the end is in sight, and below 1 if it is far off."""
        if self.bits is None:
            return 1.0
        nearness: float = 2 ** (-max(self.bits - log2(spent + 1), 0) / NEARNESS_HALVING)
        kept = PARAMETERS.far_horizon_share if can_lose else 1.0
        return (kept + (1 - kept) * nearness) * (
            1 + PARAMETERS.near_horizon_bonus * nearness * can_gain
        )

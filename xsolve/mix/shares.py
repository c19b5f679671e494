"""What each search of the mix has achieved, and the share of the time that this earns it.

There are two kinds of evidence. A *gain* is a better solution, or a notable rise of the bound. A
search's *horizon* is the effort that it would need to finish, at its present pace. Both are
measured against the effort spent so far, so that the rules suit any time limit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log2

from xsolve.mix.plan import Plan

FADING = 0.7  # of the evidence on a search, at each of its slices
RATE_FADING = 0.9  # of what it has taken off the gap, at each slice of any search
NOTABLE_RISE = 0.04  # of the gap
#: What a search adds to its share: if each slice gains, at the best rate; and if the latest gains
#: are all its own. The usual shares add up to about 10.
FOR_STREAK, FOR_RECENCY = 30.0, 6.0
#: The times that it adds its share if it should finish within the effort spent so far.
FOR_NEARNESS = 4.0
NEARNESS_HALVING = 4.0  # doublings of the horizon
#: The part of its share that it keeps while its horizon is out of sight. The horizon of a search
#: that learns is too pessimistic to go by.
KEPT = 0.3


@dataclass
class Record:
    plan: Plan
    effort: int = 0
    gains: int = 0
    streak: float = 0.0  # a moving average of whether a slice gained
    last_gain: int = 0  # the effort of the whole mix at that time
    #: Fading sums: of what it took off the gap, and of its effort.
    recent_gain: float = 0.0
    recent_effort: float = 0.0
    #: As a binary logarithm; None until it is measured.
    horizon: float | None = None
    _pace: float = 0.0  # a moving average of the share of the gap closed by a unit of effort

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

    def note_tree(self, effort: int, failures: int, log_size: float) -> None:
        """Of a search that would finish by going through its tree."""
        if failures:
            horizon = log_size + log2(max(effort, 1) / failures)
            known = horizon if self.horizon is None else self.horizon
            self.horizon = FADING * known + (1 - FADING) * horizon

    def note_rise(self, effort: int, rise: int, gap: int) -> None:
        """Of a search that would finish by closing the gap from below."""
        self._pace = FADING * self._pace + (1 - FADING) * rise / max(gap, 1) / max(effort, 1)
        self.horizon = -log2(self._pace) if self._pace > 0 else inf

    def outlook(self, spent: int) -> float:
        """The factor on its share that its horizon earns."""
        if self.horizon is None:
            return 1.0
        nearness: float = 2 ** (-max(self.horizon - log2(spent + 1), 0) / NEARNESS_HALVING)
        kept = 1.0 if self.plan.options.learn and self.plan.is_tree else KEPT
        # The relaxation's share already grows with what it closes of the gap.
        return (kept + (1 - kept) * nearness) * (
            1 + FOR_NEARNESS * nearness * (not self.plan.parts)
        )

    def rate(self, slice_effort: int) -> float:
        """Its gain for a unit of effort, which shrinks as the evidence gets old."""
        return self.recent_gain / (self.recent_effort + 0.3 * slice_effort)

    def recency(self, spent: int) -> float:
        return (self.last_gain / (spent + 1)) ** 2


def bonus(record: Record, records: Sequence[Record], spent: int, slice_effort: int) -> float:
    """What its gains add to its share, when set against those of all the searches."""
    best = max(other.rate(slice_effort) for other in records)
    leading = record.rate(slice_effort) / best if best else 0.0
    recency = record.recency(spent) / max(sum(other.recency(spent) for other in records), 1)
    earned = FOR_STREAK * record.streak**2 * leading + FOR_RECENCY * recency
    # Most bounds rise quickly at first and then stall, far from a proof.
    return earned * record.plan.share / 2 if record.plan.from_below else earned

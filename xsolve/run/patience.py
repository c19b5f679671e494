"""How long a kept network may work on a question before a fresh run takes it over.

The kept one has its clauses, and is posted already. The fresh one has presolve and the portfolio,
and posts only what is asked. Either may be faster by far, so the recent past decides.
"""

from __future__ import annotations

from xsolve.run.state import RunState

#: What setting up a run is worth in effort: at all, and for each variable and each constraint.
EFFORT_PER_RUN = 3_000_000
EFFORT_PER_ITEM = 10_000
#: The kept network's effort, over that of a fresh run.
LEAST_RATIO = 1 / 8
MOST_RATIO = 4


def setup_effort(n_items: int) -> int:
    return EFFORT_PER_RUN + EFFORT_PER_ITEM * n_items


def effort_of(run: RunState) -> int:
    """With its setting up."""
    instance = run.instance
    n_items = len(instance.variables) + instance.first_numbers[-1] if instance else 0
    return setup_effort(n_items) + run.counts()["effort"]


class Patience:
    def __init__(self, fresh_effort: int, ratio: float = MOST_RATIO) -> None:
        self._fresh_effort, self._ratio = fresh_effort, ratio

    @property
    def effort(self) -> int:
        return int(self._ratio * self._fresh_effort)

    def note_answer(self) -> None:
        """The kept network has given one."""
        self._ratio = min(2 * self._ratio, MOST_RATIO)

    def note_fresh(self, run: RunState) -> None:
        """It has not, and this run took over."""
        self._ratio = max(self._ratio / 2, LEAST_RATIO)
        self._fresh_effort = (self._fresh_effort + effort_of(run)) // 2

"""Decides which solutions a run gives: each one once, or when optimising each better one."""

from __future__ import annotations

from collections.abc import Callable

from xsolve.run.stage import Found
from xsolve.run.state import RunState


class Publisher:
    """For one thread at a time."""

    def __init__(self, state: RunState, send: Callable[[Found], None]) -> None:
        self.state, self.send = state, send
        self.last: Found | None = None
        self._hinted: Found | None = None
        self._count = 0

    @property
    def has_enough(self) -> bool:
        """It has given as many as the option `solutions` asks for."""
        return self._count == self.state.options.solutions

    @property
    def hint_is_the_answer(self) -> bool:
        """A hint has given the one solution that is asked of a CSP."""
        return bool(self._hinted and self._hinted.cost is None and not self.state.enumerating)

    def give_hinted(self, found: Found) -> None:
        """Before any other."""
        self.offer(found)
        self._hinted = found

    def offer(self, found: Found) -> None:
        if self._is_news(found):
            self.last = found
            self.send(self.state.stamped(found))
            self._count += 1

    def _is_news(self, found: Found) -> bool:
        state, last, hinted = self.state, self.last, self._hinted
        if state.options.counts_only and last:  # each job of a count offers its first
            return False
        if state.enumerating and hinted:  # search comes upon that one too
            differs = found.values[state.in_use] != hinted.values[state.in_use]
            return bool(differs.any())
        objective = state.instance.objective if state.instance else None
        if state.enumerating or not last or not objective:
            return True
        # A stage that could not be started from the last solution finds worse ones first.
        return objective.is_better(found.cost, last.cost)

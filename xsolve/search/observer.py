"""The hooks of the search loop."""

import cython
from cython.cimports.xsolve.engine.types import Atom, i64
from cython.cimports.xsolve.search.context import Context


class Observer:
    """Hears what search does. The variable of an atom `a` is number `a.x >> 1`."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.network = context.network
        self.store = context.store

    def on_decision(self, decision: Atom) -> cython.void:
        """Just before a decision is enforced; `context.depth` does not count it yet."""

    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        """After propagating a decision (positive), a refutation or a learned clause's assertion."""

    def on_conflict(self) -> cython.void:
        """After each failure, before backtracking. `network.culprit()` says what failed."""

    def on_retract(self, decision: Atom) -> cython.void:
        """As each decision is taken back, the latest first."""

    def on_solution(self) -> cython.void:
        """With every variable fixed, and `context.upper` up to date."""

    def on_limit(self, limit: i64, safe: cython.bint) -> cython.void:
        """When the limit on the objective changes. An unsafe one skips costs."""

    def on_restart(self) -> cython.void:
        """At the root, each time `context.restarts` goes up."""

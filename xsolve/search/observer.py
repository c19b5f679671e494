"""The hooks of the search loop."""

import cython
from cython.cimports.xsolve.engine.types import Atom, i64
from cython.cimports.xsolve.search.context import Context

from xsolve.errors import refuse_interpreted


class Observer:
    """Hears what search does. The variable of an atom `a` is number `variable_of(a.x)`."""

    def __cinit__(self) -> None:
        refuse_interpreted(self)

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


class Observers:
    """Tells each observer of a search what happened, and keeps the context's counts."""

    def __init__(self, context: Context, members: list[Observer]) -> None:
        self.context, self.members, self.count = context, members, len(members)
        self.items = cython.cast(
            cython.pp_void, context.store.arena.zeros(self.count * cython.sizeof(cython.p_void))
        )
        for i in range(self.count):
            observer: Observer = members[i]
            self.items[i] = cython.cast(cython.p_void, observer)

    def on_decision(self, decision: Atom) -> cython.void:
        for i in range(self.count):
            cython.cast(Observer, self.items[i]).on_decision(decision)
        self.context.depth += 1

    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        self.context.nodes += 1
        self.context.network.work += 20
        for i in range(self.count):
            cython.cast(Observer, self.items[i]).on_node(branch, positive, consistent)
        if not consistent:
            self.context.failures += 1
            for i in range(self.count):
                cython.cast(Observer, self.items[i]).on_conflict()

    def on_retract(self, decision: Atom) -> cython.void:
        self.context.depth -= 1
        for i in range(self.count):
            cython.cast(Observer, self.items[i]).on_retract(decision)

    def on_solution(self) -> cython.void:
        for i in range(self.count):
            cython.cast(Observer, self.items[i]).on_solution()

    def on_limit(self, limit: i64, safe: cython.bint) -> cython.void:
        for i in range(self.count):
            cython.cast(Observer, self.items[i]).on_limit(limit, safe)

    def on_restart(self) -> cython.void:
        self.context.restarts += 1
        for i in range(self.count):
            cython.cast(Observer, self.items[i]).on_restart()

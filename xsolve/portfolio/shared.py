"""What the members of a portfolio share: the best solution, the bound, root bounds and clauses.

It is the only way from a network to the answer, and to another network. It accepts only what a
network has proved at its root, and nothing from a network that was halted.

A root bound or a learned clause holds for every solution that is better than the best, and perhaps
for no other. So any network may export them, but one that `allows_worse` solutions imports none.
"""

from __future__ import annotations

import threading
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn, Protocol

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.search.context import Context
from xsolve.search.learning.learner import Learner, Outbox
from xsolve.util import halting

#: A network that has had no turn for so many batches of clauses loses the oldest.
MAX_BATCHES = 64


class Incumbent(NamedTuple):
    #: By variable of the flat model.
    values: Integers
    #: As `Objective` defines it; 0 if there is no objective.
    penalty: int


class Listener(Protocol):
    """It is called by one thread at a time, and a proof never overtakes its solution."""

    def on_solution(self, solution: Incumbent) -> None: ...

    def on_proof(self) -> None:
        """No better solution exists, or when enumerating no other."""


@dataclass(eq=False)
class Subscription:
    """What the shared state knows of one network."""

    context: Context
    learner: Learner
    #: The networks with the same value have the same variables, and trade clauses. None does not.
    posting: object
    #: Its root bounds hold for every solution that is better than the best.
    exports_root: bool = True
    #: The latest best solution that the network has been given.
    incumbent: Incumbent | None = None
    inbox: deque[bytes] = field(default_factory=lambda: deque(maxlen=MAX_BATCHES))


class SharedState:
    def __init__(
        self, flat: FlatModel, enumerating: bool, listener: Listener, trades_clauses: bool = False
    ) -> None:
        self.n_variables, self.enumerating = len(flat.domains), enumerating
        self.objective = None if enumerating else flat.objective
        self.listener: Listener | None = listener
        self.trades_clauses = trades_clauses
        self.best: Incumbent | None = None
        #: No solution has a smaller penalty, unless the best one has.
        self.lower: int | None = None
        #: The minimum of each view.
        self._root_bounds: Integers | None = None
        self._subscriptions: list[Subscription] = []
        self._lock = threading.RLock()

    @property
    def bound(self) -> int | None:
        """No solution has a smaller penalty."""
        lower = self.lower  # read first, since it may rely on a solution that is as recent
        best = self.best
        return lower if lower is None or best is None else min(lower, best.penalty)

    def start_from(self, solution: Incumbent) -> None:
        """Before any search: a solution of the instance, which presolve may have dropped."""
        self.best = solution

    def subscribe(self, context: Context, learner: Learner, posting: object) -> Subscription:
        """`posting` is None for a network that does not learn. Call it before any search."""
        subscription = Subscription(context, learner, posting if self.trades_clauses else None)
        if subscription.posting is not None:
            # A clause that names a neighbourhood's guard or a core's total means nothing elsewhere.
            n_posted = context.n - len(context.spares) - 1
            learner.outbox = Outbox(n_posted, PARAMETERS.shared_lbd, PARAMETERS.shared_size)
        with self._lock:
            self._subscriptions.append(subscription)
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        with self._lock:
            self._subscriptions.remove(subscription)

    def offer(self, subscription: Subscription) -> int:
        """Takes the solution that a network has just found.

        Returns by how much it beats the best. The first solution gains 0.
        """
        context, objective = subscription.context, self.objective
        penalty = objective.penalty(context.upper) if objective else 0
        with self._lock:
            before = self.best
            if before and objective and penalty >= before.penalty:
                return 0
            solution = Incumbent(context.values[: self.n_variables].copy(), penalty)
            halting.check(context.network)
            self._listening().on_solution(solution)
            if not self.enumerating:
                self.best = subscription.incumbent = solution
                if not objective:
                    self.finish(context)
        return before.penalty - penalty if before else 0

    def finish(self, context: Context) -> NoReturn:
        """A network has proved that nothing is left to find. It ends the calling thread's work."""
        halting.check(context.network)
        with self._lock:
            listener, self.listener = self._listening(), None
            listener.on_proof()
        raise halting.Halted

    def _listening(self) -> Listener:
        if not self.listener:  # the search is over
            raise halting.Halted
        return self.listener

    def import_into(self, subscription: Subscription) -> None:
        """Gives a network what the others have found, if it is at its root."""
        context, objective = subscription.context, self.objective
        if context.store.level > 0 or self.enumerating:
            return
        with self._lock:
            best, lower, root_bounds = self.best, self.lower, self._root_bounds
        if objective and best and best is not subscription.incumbent:
            subscription.incumbent = best
            context.adopt(best.values, objective.sum_from(best.penalty))
        if objective and lower is not None:
            context.lower = max(context.lower, objective.sum_from(lower))
        halting.check(context.network)  # or adopting may have left it above its root
        if root_bounds is not None and not context.allows_worse:
            context.tighten_root(root_bounds)
        for _ in range(len(subscription.inbox)):
            subscription.learner.receive(subscription.inbox.popleft())

    def export_from(self, subscription: Subscription) -> None:
        """Takes what a network has proved, while its searches are paused."""
        context, objective = subscription.context, self.objective
        if self.enumerating:
            return
        lower, at_root = context.lower, context.store.level == 0 and subscription.exports_root
        root_bounds = context.root_bounds(self.n_variables) if at_root else None
        clauses = subscription.learner.outbox.collect() if subscription.posting else b""
        halting.check(context.network)
        with self._lock:
            if root_bounds is not None:
                known = root_bounds if self._root_bounds is None else self._root_bounds
                self._root_bounds = np.maximum(root_bounds, known)
            for other in self._subscriptions if clauses else ():
                is_alike = other is not subscription and other.posting == subscription.posting
                if is_alike and not other.context.allows_worse:
                    other.inbox.append(clauses)
            if objective and abs(lower) < UNBOUNDED:
                penalty = objective.penalty(lower)
                self.lower = penalty if self.lower is None else max(self.lower, penalty)
                if self.best and self.lower >= self.best.penalty:
                    self.finish(context)

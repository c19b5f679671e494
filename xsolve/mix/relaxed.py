"""The member of the mix that has the relaxation. Its own searches take turns on one network.

A node costs it much, and a restart more. So a *turn*, from the root and back, spans as many of the
mix's slices as it needs, and between them the search pauses where it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from xsolve.flat.atoms import UNBOUNDED
from xsolve.mix.plan import Plan
from xsolve.mix.side import Side
from xsolve.relaxation.prospect import prospect_of
from xsolve.search.branching.brancher import Brancher
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.relaxed.branching import Following, Fractional
from xsolve.search.relaxed.lns import RelaxedLns
from xsolve.search.relaxed.root import Root

FULL_SHARE, LEAST_SHARE = 10, 0.2  # the first is about that of all the other members
FIRST_TURN = 3_000_000
TURNS_PER_DOUBLING = 12
FADING = 0.7  # of a part's reward, at each of its turns
REWARD = 4.0


@dataclass
class Part:
    plan: Plan
    search: Any = None
    #: The effort it has had, each turn divided by its weight at the time.
    charged: float = 0.0
    reward: float = 0.0


class RelaxedSearch:
    def __init__(self, side: Side, plans: Sequence[Plan], observers: Sequence[Any] = ()) -> None:
        """The observers hear the search that branches on fractional values in the whole tree."""
        self.side, self.context, self.observers = side, side.context, observers
        self.root = Root(self.context)
        self.promise = prospect_of(self.context.problem.flat).promise
        self.parts = [Part(plan) for plan in plans]
        self.own_best: int | None = None
        # The present turn
        self.part: Part | None = None
        self.start = self.end = self.solutions = 0

    @property
    def usefulness(self) -> float:
        """A factor on its share of the mix's time, by how much the relaxation has helped."""
        context, root = self.context, self.root
        trial = max(FULL_SHARE * self.promise, LEAST_SHARE)
        if not root.is_ready or context.effort() < root.spent + 2 * FIRST_TURN:
            return trial
        # The share of its failures that the relaxation found.
        blamed = min((root.lp.conflicts + 1) / (context.failures + 1), 1)
        if root.goal is None or not root.bounds or not context.has_solution:
            return LEAST_SHARE + 2 * trial * blamed**2
        # The share that it closed of the gap which propagation alone leaves.
        gain = root.bounds[-1] - root.plain_bound
        closed = min(max(gain / max(context.upper - root.plain_bound, 1), 0), 1)
        leading = gain >= 1 and self.own_best == context.upper
        return LEAST_SHARE + 2.5 * FULL_SHARE * closed**4 + trial * max(leading, blamed**2)

    def run(self, budget: int = UNBOUNDED) -> Outcome:
        context = self.context
        self.root.advance(budget)
        if context.store.halted:
            return Outcome.HALTED
        while self.root.is_ready:
            part = self.part or self._begin_turn(budget)
            outcome: Outcome = part.search.run(self.end, budget)
            if outcome == Outcome.SOLUTION:
                self.own_best = context.upper
            if outcome != Outcome.PAUSED or context.store.level > 0:
                return outcome
            self._end_turn(part)
            if budget < UNBOUNDED:  # at the root, it can hear of the others' solutions
                break
        self.root.lp.switch(False)  # or it would be solved for each solution that is adopted
        return Outcome.PAUSED

    def _begin_turn(self, budget: int) -> Part:
        context = self.context
        ready = [part for part in self.parts if context.has_solution or not part.plan.local]
        part = self.part = min(ready, key=lambda part: part.charged)
        for other in self.parts:  # waiting earns no credit
            other.charged = max(other.charged, part.charged)
        self.root.lp.switch(True)
        part.search = part.search or self._build(part.plan)
        self.start, self.solutions = context.effort(), context.solutions
        self.end = self.start + max(FIRST_TURN, self.start // TURNS_PER_DOUBLING)
        if len(self.parts) == 1 and budget == UNBOUNDED:
            self.end = UNBOUNDED
        return part

    def _end_turn(self, part: Part) -> None:
        self.part = None
        gained = self.context.solutions > self.solutions
        part.reward = FADING * part.reward + (1 - FADING) * gained
        weight = part.plan.share * (1 + REWARD * part.reward)
        part.charged += (self.context.effort() - self.start) / weight

    def _build(self, plan: Plan) -> Search:
        lp, options = self.root.lp, plan.options
        kind: Any = partial(Fractional if plan.fractional else Following, lp=lp)
        observers = self.observers if plan.fractional and not plan.local else ()
        kind = Brancher if "val" in options.given else kind
        traversal = self.side.traversal(plan, kind, observers)
        aim = RelaxedLns(self.context, options, lp) if plan.local else self.side.aim(plan)
        return Search(traversal, aim, options)

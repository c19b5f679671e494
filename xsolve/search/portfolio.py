"""Shares one network's time among several searches, by what each has achieved lately.

Time is the network's count of effort, not the clock, so a run can be repeated exactly. Slices grow
without end and every arm keeps getting some, so the mix is complete.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from xsolve.search.btd import TreeSearch
from xsolve.search.context import Context
from xsolve.search.learner import Learner
from xsolve.search.lookahead import LOOKAHEADS
from xsolve.search.loop import Search
from xsolve.search.neighbourhood import Neighbourhood
from xsolve.search.plans import Plan
from xsolve.search.problem import Outcome
from xsolve.search.strategy import build_brancher, build_companions

FIRST_SLICE = 1_000_000  # a few milliseconds
SLICES_PER_DOUBLING = 40
FADING = 0.7  # of an arm's reward, at each of its slices
REWARD = 4.0


@dataclass
class Arm:
    plan: Plan
    search: Search | TreeSearch
    #: The effort it has had, each slice divided by its weight at the time.
    charged: float = 0.0
    reward: float = 0.0


class Portfolio:
    def __init__(self, context: Context, plans: list[Plan], observers: Sequence[Any] = ()) -> None:
        self.context = context
        self.learner = Learner(context.network)
        self.arms = [Arm(plan, self._build(plan, observers)) for plan in plans]

    def _build(self, plan: Plan, observers: Sequence[Any]) -> Search | TreeSearch:
        context, options = self.context, plan.options
        brancher = build_brancher(context, options)
        observers = [*build_companions(context, options, brancher), *observers]
        if options.btd:
            return TreeSearch(context, options, brancher, observers)
        lookahead = LOOKAHEADS.get(options.lookahead)
        search = Search(
            context,
            options,
            brancher,
            learner=self.learner if options.learn else None,
            neighbourhood=Neighbourhood(context) if plan.local else None,
            lookahead=lookahead(context, brancher.heuristic) if lookahead else None,
            probing=plan.probing,
            observers=observers,
        )
        search.counting = options.count and not options.all and not options.solutions
        return search

    def run(self, pausing: bool = False) -> Iterator[Outcome]:
        """Yields each solution and each pause at the root, and last COMPLETE or HALTED.

        A lone search pauses only if `pausing`, since a pause is a restart.
        """
        context = self.context
        start = context.effort()
        while True:
            ready = [arm for arm in self.arms if context.has_solution or not arm.plan.local]
            arm = min(ready, key=lambda arm: arm.charged)
            for waiting in self.arms:
                waiting.charged = max(waiting.charged, arm.charged)
            before, bounds = context.effort(), (context.lower, context.upper)
            budget = before + max(FIRST_SLICE, (before - start) // SLICES_PER_DOUBLING)
            outcome = Outcome.SOLUTION
            while outcome == Outcome.SOLUTION:
                outcome = arm.search.run(budget if pausing or len(self.arms) > 1 else 1 << 62)
                yield outcome
            if outcome != Outcome.PAUSED:
                return
            gained = context.lower > bounds[0] if arm.plan.probing else context.upper < bounds[1]
            arm.reward = FADING * arm.reward + (1 - FADING) * gained
            arm.charged += (context.effort() - before) / (
                arm.plan.share * (1 + REWARD * arm.reward)
            )

"""Shares one thread's time among several searches, in the shares that `shares.py` gives.

Time is the networks' count of effort, not the clock, so a run can be repeated exactly. Slices grow
without end and every arm keeps getting some, so the mix is complete. A network is posted when
its first arm is due.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from xsolve.flat.atoms import UNBOUNDED
from xsolve.mix.exchange import Exchange
from xsolve.mix.plan import Plan
from xsolve.mix.shares import NOTABLE_RISE, Record, bonus
from xsolve.mix.side import Side
from xsolve.mix.structural import Survey
from xsolve.mix.walking import delay_of
from xsolve.relaxation.prospect import prospect_of
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.search.tree_size import TreeSize

FIRST_SLICE = 1_000_000  # a few milliseconds
SLICES_PER_DOUBLING = 60
POSTING_EFFORT = 2000  # per constraint
COUNTING_DELAY = 50_000_000  # counting solutions takes a while to set up


@dataclass
class Arm(Record):
    search: Any = None
    tree: TreeSize | None = None
    #: The effort of the mix before its first turn.
    delay: int = 0
    #: The effort it has had, each slice divided by its weight at the time.
    charged: float = 0.0


class Portfolio:
    def __init__(
        self, plans: list[Plan], side_for: Callable[[Plan], Side], exchange: Exchange
    ) -> None:
        self.side_for, self.exchange = side_for, exchange
        first = side_for(plans[0])
        goal = first.context.problem.goal
        cores = goal is not None and len(goal.expansion[0]) > 2  # they need a sum
        self.arms = [Arm(plan) for plan in plans if cores or not plan.cores]
        self._build(self.arms[0], first)
        self.survey = Survey(first.context, plans)
        networks = list(dict.fromkeys(plan.network for plan in plans))
        for arm in self.arms[1:]:
            arm.delay = _delay(arm.plan, first.context, networks.index(arm.plan.network))
        self.spent = 0

    def run(self, parallel: bool, limit: int = UNBOUNDED) -> Iterator[tuple[Outcome, Context]]:
        """Yields each solution, and last COMPLETE, HALTED, or PAUSED at the limit on effort."""
        # A pause is a restart, so a search that is on its own never pauses.
        alone = len(self.arms) == 1 and not parallel
        while True:
            if self.spent >= self.survey.due:
                self.spent += self.survey.carry_out()
            arm = self._next_arm()
            side = self.side_for(arm.plan)
            context = side.context
            if context.store.halted or self.spent >= limit:  # perhaps before it was all posted
                yield Outcome.HALTED if context.store.halted else Outcome.PAUSED, context
                return
            if not alone:
                self.exchange.synchronize(context)
            search = arm.search or self._build(arm, side)
            before, lower, gain = context.effort(), context.lower, 0
            budget = UNBOUNDED if alone else before + self._slice()
            while (outcome := search.run(budget)) != Outcome.PAUSED:
                gain += self.exchange.gain_of(context) if outcome == Outcome.SOLUTION else 0
                yield outcome, context
                if outcome != Outcome.SOLUTION:
                    return
            rise = context.lower - lower
            self.exchange.synchronize(context)
            self._account(arm, context, context.effort() - before, gain, rise)

    def _slice(self) -> int:
        return max(FIRST_SLICE, self.spent // SLICES_PER_DOUBLING)

    def _account(self, arm: Arm, context: Context, effort: int, gain: int, rise: int) -> None:
        """After a slice, in which the best cost fell by `gain` and the bound rose by `rise`."""
        self.spent += effort
        if arm.plan.from_below:
            gap = context.upper - context.lower + rise
            arm.note_rise(effort, rise, gap)
            gain += rise > NOTABLE_RISE * gap
        elif arm.tree:
            failures, log_size = arm.tree.take()
            if context.has_solution:  # until then, a small tree is no sign of an early end
                arm.note_tree(effort, failures, log_size)
        for other in self.arms:
            other.fade()
        arm.note_slice(effort, gain, self.spent)
        factor = arm.search.usefulness if arm.plan.parts or arm.plan.walking else 1
        usual = arm.plan.share * factor * arm.outlook(self.spent)
        arm.charged += effort / (usual + bonus(arm, self.arms, self.spent, self._slice()))

    def _build(self, arm: Arm, side: Side) -> Any:
        plan, context = arm.plan, side.context
        optimising = context.problem.goal and not context.enumerating
        if optimising and len(self.arms) > 1 and (plan.is_tree or plan.parts):
            arm.tree = TreeSize(context)
        arm.search = side.build(plan, [arm.tree] if arm.tree else [])
        return arm.search

    def _next_arm(self) -> Arm:
        ready = [
            arm
            for arm in self.arms
            if (self.exchange.values is not None or not (arm.plan.local or arm.plan.from_below))
            and self.spent >= arm.delay
            and self.survey.admits(arm.plan)
        ]
        # The relaxation wins a tie: it may settle at once what the others cannot.
        chosen = min(ready, key=lambda arm: (arm.charged, not arm.plan.parts))
        for arm in self.arms:  # waiting earns no credit
            arm.charged = max(arm.charged, chosen.charged)
        return chosen


def _delay(plan: Plan, first: Context, earlier_networks: int) -> int:
    """An instance that the first searches settle at once does not pay for setting up the others."""
    flat, posting = first.problem.flat, POSTING_EFFORT * first.network.n_constraints
    if plan.walking:
        return delay_of(flat, plan.options.ls)
    if plan.parts:
        promise, effort = prospect_of(flat)
        return int((posting / 4 + effort) / promise) if promise else UNBOUNDED
    if plan.options.heur == "maxsd":
        return COUNTING_DELAY + 10 * posting
    return earlier_networks * posting

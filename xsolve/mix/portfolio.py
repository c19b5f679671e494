"""Shares one thread's time among several searches, in the shares that `shares.py` gives.

Time is the networks' count of effort, not the clock, so a run can be repeated exactly. Slices grow
without end and every arm keeps getting some, so the mix is complete. The arms that learn have a
network of their own, since their clauses would slow plain MAC down; so have the one that roams and
the one that finds cores. A network is posted when its first arm is due.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from xsolve.flat.atoms import UNBOUNDED
from xsolve.mix.exchange import Exchange
from xsolve.mix.plans import Plan
from xsolve.mix.shares import NOTABLE_RISE, Record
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


@dataclass
class Arm(Record):
    search: Any = None
    tree: TreeSize | None = None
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
        networks = dict.fromkeys(plan.network for plan in plans)
        # An instance that the first network settles at once is not posted twice.
        warm_up = POSTING_EFFORT * first.context.network.n_constraints
        #: By network: the effort before its first turn.
        self.delays = {network: k * warm_up for k, network in enumerate(networks)}
        if "lp" in networks and not plans[0].parts:
            promise, effort = prospect_of(first.context.problem.flat)
            self.delays["lp"] = int((warm_up / 4 + effort) / promise) if promise else UNBOUNDED
        asked = any(plan.walking and plan.options.ls for plan in plans)
        self.walking_delay = delay_of(first.context.problem.flat, asked)

    def run(self, parallel: bool, limit: int = UNBOUNDED) -> Iterator[tuple[Outcome, Context]]:
        """Yields each solution, and last COMPLETE, HALTED, or PAUSED at the limit on effort."""
        # A pause is a restart, so a search that is on its own never pauses.
        alone = len(self.arms) == 1 and not parallel
        spent = 0
        while True:
            if spent >= self.survey.due:
                spent += self.survey.carry_out()
            arm = self._next_arm(spent)
            side = self.side_for(arm.plan)
            context = side.context
            if context.store.halted or spent >= limit:  # perhaps halted before it was all posted
                yield Outcome.HALTED if context.store.halted else Outcome.PAUSED, context
                return
            search = arm.search or self._build(arm, side)
            if not alone:
                self.exchange.synchronize(context)
            before, lower, upper = context.effort(), context.lower, self.exchange.upper
            budget = before + max(FIRST_SLICE, spent // SLICES_PER_DOUBLING)
            while (outcome := search.run(UNBOUNDED if alone else budget)) != Outcome.PAUSED:
                yield outcome, context
                if outcome != Outcome.SOLUTION:
                    return
            self.exchange.synchronize(context)
            effort = context.effort() - before
            spent += effort
            gained = self.exchange.upper != upper
            if arm.plan.from_below:
                rise, gap = context.lower - lower, context.upper - lower
                arm.note_rise(effort, rise, gap)
                gained |= rise > NOTABLE_RISE * gap
            elif arm.tree:
                failures, log_size = arm.tree.take()
                if context.has_solution:  # until then, a small tree is no sign of an early end
                    arm.note_tree(effort, failures, log_size)
            arm.note_slice(effort, gained, spent)
            usefulness = search.usefulness if arm.plan.parts or arm.plan.walking else 1
            arm.charged += effort / (usefulness * arm.weight(spent))

    def _build(self, arm: Arm, side: Side) -> Any:
        plan, context = arm.plan, side.context
        optimising = context.problem.goal and not context.enumerating
        whole_tree = not (plan.local or plan.from_below or plan.parts or plan.walking)
        if optimising and len(self.arms) > 1 and whole_tree:
            arm.tree = TreeSize(context)
        arm.search = side.build(plan, [arm.tree] if arm.tree else [])
        return arm.search

    def _next_arm(self, spent: int) -> Arm:
        ready = [
            arm
            for arm in self.arms
            if (self.exchange.values is not None or not (arm.plan.local or arm.plan.from_below))
            and spent >= self.delays[arm.plan.network]
            and (spent >= self.walking_delay or not arm.plan.walking)
            and self.survey.admits(arm.plan)
        ]
        # The relaxation wins a tie: it may settle at once what the others cannot.
        chosen = min(ready, key=lambda arm: (arm.charged, not arm.plan.parts))
        for arm in self.arms:  # waiting earns no credit
            arm.charged = max(arm.charged, chosen.charged)
        return chosen

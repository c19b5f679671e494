"""Looks for a solution that keeps the values of a hint, or else most of them.

The values are assumptions. Whenever some cannot all hold, those are no longer assumed, but still
tried first. It gives up after a fixed effort, and the ordinary searches take over.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from xsolve.flat.atoms import opposites, variable_of, views_of
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.search.branching.preferences import Preferences, singly
from xsolve.search.branching.values import Insistent
from xsolve.search.context import Context
from xsolve.search.learning.assumptions import Assumptions
from xsolve.search.learning.learner import Learner
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_traversal, learning


def repair_options(options: Options) -> Options:
    """Those with which to post the network."""
    return learning(Options(seed=options.seed, table=options.table), "vsids")


class Repair:
    """The context is left with the solution, and goes on preferring the values."""

    def __init__(
        self, context: Context, values: Mapping[int, int], orders: Preferences = ()
    ) -> None:
        """Each value is in its declared domain. A variable with an order tries that instead."""
        self.context, self.values, self.orders = context, values, orders
        #: The variables of each set of values that cannot all hold.
        self.cores: list[list[int]] = []
        options, learner = repair_options(Options()), Learner(context.network)
        traversal = build_traversal(context, options, learner, kind=Insistent)
        # Or else an auxiliary variable's arbitrary value would rule out the hinted ones.
        traversal.brancher.heuristic.prefer(dict.fromkeys(values, 1))
        self.assumptions = Assumptions(self.context, learner)
        self.search = Search(traversal, self.assumptions, options)

    def run(self) -> bool:
        """Whether it has found a solution."""
        context = self.context
        context.prefer([*singly(self.values), *self.orders])
        effort = PARAMETERS.repair_effort
        effort += PARAMETERS.repair_effort_per_constraint * context.network.n_constraints
        outcome = self._assume(context.effort() + effort)
        if outcome == Outcome.PAUSED:
            self.assumptions.set([])
            outcome = self.search.run(context.effort() + effort)
        return outcome == Outcome.SOLUTION

    def _assume(self, budget: int) -> Outcome:
        """x = v is assumed as two caps: x <= v and -x <= -v."""
        variables = np.array(sorted(self.values), np.int64)
        values = np.array([self.values[i] for i in variables.tolist()], np.int64)
        views = views_of(variables)
        caps = np.column_stack([views, values, opposites(views), -values])
        kept = np.ones(self.context.n, bool)
        while True:
            self.assumptions.set(caps[kept[variables]].reshape(-1, 2))
            outcome: Outcome = self.search.run(budget)
            if outcome != Outcome.CORE:
                return outcome
            self.cores.append(sorted(set(map(variable_of, self.assumptions.core))))
            kept[self.cores[-1]] = False
            self.context.charge(PARAMETERS.core_round_effort + 4 * len(variables))

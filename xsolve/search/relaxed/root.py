"""Before search: posts the relaxation, solves it, and tightens it by rounds of cuts."""

from __future__ import annotations

from typing import Any

from xsolve.relaxation.cuts.gomory import Gomory
from xsolve.relaxation.cuts.knapsacks import Cliques, Covers
from xsolve.relaxation.model import relax
from xsolve.relaxation.propagator import LinearRelaxation
from xsolve.search.context import Context
from xsolve.simplex.dual import OPTIMAL, UNFINISHED
from xsolve.util import halting

#: The kinds of cut that the root looks for.
SEPARATORS = [Cliques, Covers, Gomory]
MAX_ROUNDS = 50
MAX_STALLS = 3  # rounds in a row with little gain
LITTLE = 0.01  # of what all the rounds have gained
LEAST_ALLOWANCE = 1_000_000  # of effort, for a node


def prepare_cuts(lp: Any) -> list[Any]:
    """Strengthens the rows, and returns a separator of each kind."""
    separators: dict[type, Any] = {kind: kind(lp.program) for kind in SEPARATORS}
    separators[Cliques].merge_rows()
    lp.drop_slack_cuts()
    return list(separators.values())


class Root:
    def __init__(self, context: Context) -> None:
        self.context = context
        goal = context.problem.goal
        self.goal = goal.view if goal and not context.enumerating else None
        view = -1 if self.goal is None else self.goal
        self.lp: Any = LinearRelaxation(context.network, relax(context.problem.flat), view)
        context.network.post_lemma(self.lp)
        self.separators = prepare_cuts(self.lp)
        #: The objective's bound without the relaxation.
        self.plain_bound = context.store.bounds(view)[0] if view >= 0 else 0
        self.is_ready = False
        self.spent = 0
        #: The effort of the first solve, and the bound before each round.
        self.first_solve = 0
        self.bounds: list[float] = []

    def advance(self, budget: int) -> None:
        """Works on until it is ready, or until the network's effort passes the budget."""
        context, lp = self.context, self.lp
        while not self.is_ready and (before := context.effort()) < budget:
            lp.allowance = min(max(budget - before, LEAST_ALLOWANCE), 1 << 40)
            lp.switch(True)
            if not context.network.settle():
                self.is_ready = True
            elif lp.status != UNFINISHED or context.effort() - before < lp.allowance:
                self.first_solve = self.first_solve or self.spent + context.effort() - before
                self.is_ready = not (lp.status == OPTIMAL and self._cut())
            self.spent += context.effort() - before
            halting.check(context.network)  # or it may be above its root
            if self.goal is not None:
                context.lower = max(context.lower, context.store.bounds(self.goal)[0])
        lp.allowance = max(self.first_solve // 4, LEAST_ALLOWANCE)

    def _cut(self) -> bool:
        bounds = self.bounds
        bounds.append(self.lp.bound())
        if len(bounds) > 1:
            self.lp.drop_slack_cuts()
        recent = bounds[-1] - bounds[max(len(bounds) - 1 - MAX_STALLS, 0)]
        stalled = len(bounds) > MAX_STALLS and recent <= LITTLE * (bounds[-1] - bounds[0]) + 1e-6
        costly = self.spent > 5 * self.first_solve + 30 * LEAST_ALLOWANCE
        if self.goal is None or stalled or costly or len(bounds) > MAX_ROUNDS:
            return False
        return bool(self.lp.cut(self.separators))

"""The member of the mix that runs local search.

Local search is never trusted. Its points are only proposals, which the network checks and costs.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from xsolve.flat.atoms import UNBOUNDED, Integers, variable_of
from xsolve.flat.model import FlatModel
from xsolve.mix.plan import Plan
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome

if TYPE_CHECKING:
    from xsolve.local.search import LocalSearch
    from xsolve.mix.side import Side

#: The effort of setting it up: at least, and for each of these things.
LEAST_SETUP, PER_VARIABLE, PER_ROW, PER_ENTRY, PER_CONSTRAINT = 3_000_000, 300, 1000, 200, 10_000
MAX_SETUP = 800_000_000
#: The mix first spends this many times the effort of the set-up, and a tenth of a second or so.
PATIENCE, LEAST_DELAY = 2, 15_000_000
#: The graph's units of work in one of the network's.
WORK_PER_EFFORT = 2
LEAST_USE = 0.1
#: The effort for which it counts as making progress, at least.
TRIAL = 15_000_000


def setup_effort(flat: FlatModel) -> int:
    rows = len(flat.clauses) + len(flat.at_most_ones) + len(flat.linears)
    entries = len(flat.clauses.atoms) + len(flat.at_most_ones.atoms) + len(flat.linears.view)
    tables = PER_ROW * rows + PER_ENTRY * entries + PER_CONSTRAINT * len(flat.constraints)
    return LEAST_SETUP + PER_VARIABLE * len(flat.domains) + tables


def delay_of(flat: FlatModel, asked: bool) -> int:
    """The effort of the mix before its first turn. An easy instance ends sooner."""
    if asked:
        return 0
    effort = setup_effort(flat)
    return max(PATIENCE * effort, LEAST_DELAY) if effort <= MAX_SETUP else UNBOUNDED


class WalkingSearch:
    def __init__(self, side: Side, plan: Plan) -> None:
        # Imported here so that an easy instance ends sooner.
        from xsolve.search.proposal import Proposal

        self.context, self.seed = side.context, plan.options.seed
        self.flat = self.context.problem.flat
        self.setup_effort = setup_effort(self.flat)
        self.proposal = Proposal(self.context)
        self.check = Search(side.traversal(plan), self.proposal, plan.options)
        self.local: LocalSearch | None = None
        self.is_set_up = False
        #: The proposals that the network has turned down.
        self.refusals = 0
        #: The cost of its last solution, and by how much that beat the one before.
        self.own_best: int | None = None
        self.own_gain = 0

    @property
    def usefulness(self) -> float:
        """A factor on its share of the mix's time."""
        local, context = self.local, self.context
        if not local:
            return 1 / UNBOUNDED
        trial = max(TRIAL, self.setup_effort) * WORK_PER_EFFORT
        # 1 if its last progress is as recent as can be, and 1/2 once its work has doubled since.
        recency: float = (local.progressed + trial) / (local.graph.work + trial)
        if not context.has_solution:
            earned = 0.7 * recency**2 + 0.25 * recency**0.5 / max(local.fewest, 1)
        elif self.own_best is None:
            earned = recency**2
        elif self.own_best - context.upper <= self.own_gain:  # the others have only polished it
            earned = 3 * recency**2 + 0.8 * recency
        else:
            earned = recency
        return LEAST_USE + earned / (1 + self.refusals)

    def run(self, budget: int) -> Outcome:
        """As `Search.run`."""
        context = self.context
        outcome: Outcome = self.check.run(0)  # from a solution, back to the root
        if outcome != Outcome.PAUSED:
            return outcome
        if not self.is_set_up:
            self._set_up()
            budget += self.setup_effort
        if not (local := self.local):
            return Outcome.PAUSED
        if context.has_solution:
            local.adopt(context.values, context.upper)
        while context.effort() < budget and (context.has_solution or local.found is None):
            if context.store.halted:
                return Outcome.HALTED
            context.charge(local.advance() // WORK_PER_EFFORT)
        found = local.take()
        return Outcome.PAUSED if found is None else self._propose(local, found)

    def _set_up(self) -> None:
        from xsolve.local.layout import UnsuitableError
        from xsolve.local.search import LocalSearch

        self.is_set_up = True
        self.context.charge(self.setup_effort)
        try:
            self.local = LocalSearch(self.flat, self.seed)
        except UnsuitableError:
            self.local = None

    def _propose(self, local: LocalSearch, values: Integers) -> Outcome:
        context, variables = self.context, local.land.variables
        # The network may find a better value for a variable that merely bounds the cost.
        goal = context.problem.goal
        kept = variables != (variable_of(goal.view) if goal else -1)
        self.proposal.set(variables[kept], values[kept])
        before = context.upper if context.has_solution else None
        outcome: Outcome = self.check.run(context.effort() + 1)
        self.refusals += outcome == Outcome.PAUSED
        if outcome == Outcome.SOLUTION:
            self.own_best = context.upper
            self.own_gain = 0 if before is None else before - context.upper
        return outcome

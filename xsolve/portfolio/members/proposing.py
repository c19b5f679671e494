"""The base of the members that search outside any network, as local search does.

Such a search is never trusted. It makes *proposals*, which a network checks, completes and costs.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from xsolve.flat.atoms import EQ, UNBOUNDED, AtomArray, Integers, at_most, is_opposite, pack, plain
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.networks import PLAIN, Lane
from xsolve.search.loop import Search
from xsolve.search.strategy import build_traversal
from xsolve.util import halting

#: The most effort between two polls: some 15 ms.
MAX_BATCH = 5_000_000


class ProposingMember(Member):
    """A subclass builds its search in `set_up`, and defines `adopt`, `advance` and `take`.

    A cost is the sum of the objective's terms, as in `context.upper`.
    """

    techniques = frozenset({"ls"})

    def __init__(self, lane: Lane, share: float) -> None:
        super().__init__(lane, PLAIN, share)
        self.checker: Any = None
        #: The proposals that the network has turned down.
        self.refusals = 0
        #: The cost of its last solution, and by how much that beat the one before.
        self.own_best: int | None = None
        self.own_gain = 0
        #: Its effort so far, and at its last solution.
        self.effort = self.progressed = 0
        self._adopted = UNBOUNDED

    @abstractmethod
    def adopt(self, values: Integers, cost: int) -> None:
        """Hears of a new best solution, perhaps its own. It must copy the values that it keeps.

        The solution of a hint may break constraints that presolve has added.
        """

    @abstractmethod
    def advance(self, effort: int) -> int:
        """Searches for up to about so much effort, and returns the effort that it took."""

    @abstractmethod
    def take(self) -> AtomArray | None:
        """If it has a new best point: atoms that describe it, such as some variables' values."""

    def on_refusal(self) -> None:
        """The network has found no better solution with the atoms of the last proposal."""

    def run(self, budget: int) -> None:
        context = self.context
        if context.has_solution and context.upper < self._adopted:
            self._adopted = context.upper
            self.adopt(context.values, context.upper)
        proposal, before = None, context.effort()
        while proposal is None and (left := budget - context.effort()) > 0:
            halting.poll()
            context.charge(max(self.advance(min(left, MAX_BATCH)), 1))
            # The first solution is wanted at once. Later, one check for each slice is enough.
            if not context.has_solution or context.effort() >= budget:
                proposal = self.take()
        self.effort += context.effort() - before
        if proposal is not None and not self.propose(proposal):
            self.refusals += 1
            self.on_refusal()

    def propose(self, atoms: AtomArray) -> bool:
        """Whether the network completes the atoms to a better solution, which is then shared."""
        context = self.context
        self.checker = self.checker or self._build_checker()
        self.checker.aim.set(self._with_cost_free(atoms))
        before = context.upper if context.has_solution else None
        if not self.follow(self.checker, context.effort() + 1):
            return False
        self.own_best, self.progressed = context.upper, self.effort
        self.own_gain = 0 if before is None else before - context.upper
        return True

    def _with_cost_free(self, atoms: AtomArray) -> AtomArray:
        """A variable that merely bounds the cost gives it only at its best value. So the value
        that is proposed for that variable becomes a limit."""
        objective = self.shared.objective
        if not objective or (view := objective.bounding) is None:
            return atoms
        fixes = (atoms["view"] == plain(view)) & (atoms["op"] == EQ)
        values = atoms["value"][fixes].tolist()
        limits = (at_most(view, -value if is_opposite(view) else value) for value in values)
        return np.concatenate([atoms[~fixes], pack(limits)])

    def _build_checker(self) -> Search:
        # Imported here so that an easy instance ends sooner.
        from xsolve.search.proposal import Proposal

        options = Options(heur="dom/wdeg", val="cost")
        traversal = build_traversal(self.context, options, observers=self.network.observers)
        return Search(traversal, Proposal(self.context), options)

    def recency(self) -> float:
        """1 if its last progress is as recent as can be, and 1/2 once its effort has doubled."""
        trial = PARAMETERS.proposing_trial
        return (self.progressed + trial) / (self.effort + trial)

    def usefulness(self) -> float:
        """A factor on its share: up to 3.8 while the best solution is its own."""
        recency = self.recency()
        if self.own_best is None:
            return recency**2
        if self.own_best - self.context.upper <= self.own_gain:  # the others have only polished it
            return 3 * recency**2 + 0.8 * recency
        return recency

    def weight(self, spent: int) -> float:
        earned = self.usefulness() / (1 + self.refusals)
        return self.share * (PARAMETERS.proposing_least_use + earned)

    def release(self) -> None:
        self.checker, self._adopted = None, UNBOUNDED

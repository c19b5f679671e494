"""The member that runs local search on the flat model's graph of violations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xsolve.flat.atoms import EQ, AtomArray, Integers, atom_array, variable_of, views_of
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import Lane
from xsolve.structure.ranks import ranks_of

if TYPE_CHECKING:
    from xsolve.local.search import LocalSearch

#: The effort of setting it up: at least, and for each of these things.
LEAST_SETUP, PER_VARIABLE, PER_ROW, PER_ENTRY, PER_CONSTRAINT = 3_000_000, 60, 20, 40, 6000
#: The graph's units of work in one unit of effort.
WORK_PER_EFFORT = 2


class LocalSearchMember(ProposingMember):
    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, share=2)
        self.setup_effort = _setup_effort(self.flat)
        self._local: LocalSearch | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane)]

    def __str__(self) -> str:
        return "local search"

    @property
    def local(self) -> LocalSearch:
        assert self._local
        return self._local

    def is_ready(self, spent: int) -> bool:
        """It waits for half the effort of its set-up, unless it is asked for or has ranks."""
        if self.lane.setting.options.ls:
            return True
        delay = self.setup_effort // 2 if len(ranks_of(self.flat)) < 2 else 0
        return spent >= max(delay, PARAMETERS.local_search_delay)

    def set_up(self) -> None:
        # Imported here so that an easy instance ends sooner.
        from xsolve.local.layout import UnsuitableError
        from xsolve.local.search import LocalSearch

        self.context.charge(self.setup_effort)
        try:
            self._local = LocalSearch(self.flat, self.network.seed)
        except UnsuitableError:
            self.is_finished = True

    def adopt(self, values: Integers, cost: int) -> None:
        self.local.adopt(values, cost)

    def advance(self, effort: int) -> int:
        self.local.lower = self.context.lower
        return self.local.advance() // WORK_PER_EFFORT

    def take(self) -> AtomArray | None:
        values, variables = self.local.take(), self.local.landscape.variables
        if values is None:
            return None
        # The network may find a better value for a variable that merely bounds the cost.
        goal = self.context.problem.goal
        kept = variables != (variable_of(goal.view) if goal else -1)
        return atom_array(views_of(variables[kept]), EQ, values[kept])

    def recency(self) -> float:
        """Fewer violations count as progress too."""
        trial = max(PARAMETERS.proposing_trial, self.setup_effort) * WORK_PER_EFFORT
        return float((self.local.progressed + trial) / (self.local.graph.work + trial))

    def weight(self, spent: int) -> float:
        """The small gains of other members say little while a dominant term may still fall."""
        extra = PARAMETERS.top_rank_share * self.recency() ** 2 * self.local.is_lowering_top
        return super().weight(spent) + extra

    def usefulness(self) -> float:
        if self.context.has_solution:
            return super().usefulness()
        recency = self.recency()
        return float(0.7 * recency**2 + 0.25 * recency**0.5 / max(self.local.fewest, 1))

    def release(self) -> None:
        super().release()
        self._local = None


def _setup_effort(flat: FlatModel) -> int:
    rows = len(flat.clauses) + len(flat.at_most_ones) + len(flat.linears)
    entries = len(flat.clauses.atoms) + len(flat.at_most_ones.atoms) + len(flat.linears.view)
    tables = PER_ROW * rows + PER_ENTRY * entries + PER_CONSTRAINT * len(flat.constraints)
    return LEAST_SETUP + PER_VARIABLE * len(flat.domains) + tables

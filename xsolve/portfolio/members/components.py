"""The member that solves the independent parts of a model apart.

Without hubs it is exact: the bounds of the parts add up, and a part with no solution refutes the
model. With hubs it is a heuristic. It solves each part under the hubs' values in the best solution,
and looks for better values on a growing sample of the parts (Kleywegt, Shapiro and Homem-de-Mello,
"The Sample Average Approximation Method for Stochastic Discrete Optimization").
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xsolve.flat.atoms import EQ, AtomArray, Integers, atom_array, views_of
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import posting_effort

if TYPE_CHECKING:
    from xsolve.portfolio.networks import Lane
    from xsolve.portfolio.pieces.by_parts import SearchByParts


class ComponentMember(ProposingMember):
    techniques = frozenset({"learn", "lns"})
    _search: SearchByParts | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane, PARAMETERS.component_share)]

    def __str__(self) -> str:
        return "components"

    @property
    def search(self) -> SearchByParts:
        assert self._search
        return self._search

    def is_ready(self, spent: int) -> bool:
        if self._search and len(self._search.hubs):
            return self.shared.best is not None
        return spent >= max(PARAMETERS.component_delay, posting_effort(self.flat) // 4)

    def suits_model(self) -> bool:
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.components import components_of

        found = components_of(self.flat)
        return found is not None and (self.lane.setting.optimising or not len(found.hubs))

    def set_up(self) -> None:
        from xsolve.portfolio.pieces.by_parts import SearchByParts

        self._search = SearchByParts(self.lane.setting, self.network.seed)

    def adopt(self, values: Integers, cost: int) -> None:
        # After a refusal, the adopted solution may have been a hint that presolve has ruled out.
        self.search.adopt(values[: len(self.flat.domains)], trusted=not self.refusals)

    def advance(self, effort: int) -> int:
        search, context = self.search, self.context
        before, spent = search.progress, search.advance()
        if search.progress > before:
            self.progressed = self.effort
        if search.is_refuted:
            self.shared.finish(context)
        if (lower := search.lower) is not None:
            context.lower = max(context.lower, min(lower, context.upper))
        return effort if spent is None else spent

    def take(self) -> AtomArray | None:
        values = self.search.take(self.context.upper)
        return None if values is None else atom_array(views_of(np.arange(len(values))), EQ, values)

    def on_refusal(self) -> None:
        self.search.forget()

    def usefulness(self) -> float:
        return 0 if self.search.is_idle else max(super().usefulness(), self.recency())

    def release(self) -> None:
        super().release()
        if self._search:
            self._search.close()
        self._search = None

"""The member that improves the best solution of a large model one fragment at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xsolve.flat.atoms import EQ, AtomArray, Integers, atom_array, views_of
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import Lane, posting_effort

if TYPE_CHECKING:
    from xsolve.portfolio.pieces.by_neighbourhoods import SearchByNeighbourhoods


class FragmentMember(ProposingMember):
    """On a small model, LNS on the whole network makes more moves in the same time."""

    techniques = frozenset({"learn", "lns"})
    _search: SearchByNeighbourhoods | None = None

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return [cls(lane, PARAMETERS.fragment_share)] if lane.setting.optimising else []

    def __str__(self) -> str:
        return "fragments"

    @property
    def search(self) -> SearchByNeighbourhoods:
        assert self._search
        return self._search

    def is_ready(self, spent: int) -> bool:
        return self.shared.best is not None and spent >= posting_effort(self.flat) // 4

    def suits_model(self) -> bool:
        flat = self.flat
        return int(np.count_nonzero(flat.low < flat.high)) >= max(
            PARAMETERS.fragment_least_model, 1
        )

    def set_up(self) -> None:
        # Imported here so that an easy instance ends sooner.
        from xsolve.portfolio.pieces.by_neighbourhoods import SearchByNeighbourhoods

        self._search = SearchByNeighbourhoods(self.lane.setting, self.network.seed)

    def adopt(self, values: Integers, cost: int) -> None:
        self.search.adopt(values[: len(self.flat.domains)], cost)

    def advance(self, effort: int) -> int:
        return self.search.move()

    def take(self) -> AtomArray | None:
        if self.search.cost >= self.context.upper:
            return None
        values = self.search.cutter.values
        return atom_array(views_of(np.arange(len(values))), EQ, values)

    def on_refusal(self) -> None:
        self.adopt(self.context.values, self.context.upper)

    def release(self) -> None:
        super().release()
        self._search = None

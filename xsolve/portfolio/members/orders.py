"""The member that searches on an order: routes, a sequence, a placement or an assignment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xsolve.flat.atoms import EQ, AtomArray, Integers, View, atom_array
from xsolve.flat.constraints import Circuit
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import Lane

if TYPE_CHECKING:
    from xsolve.local.orders.search import OrderSearch


class OrderMember(ProposingMember):
    def __init__(self, lane: Lane) -> None:
        super().__init__(lane, PARAMETERS.order_share)
        self._search: OrderSearch | None = None
        #: The ways to state the last point, and the number of the one that was last accepted.
        self._proposals: list[dict[View, int]] = []
        self._favourite = 0
        #: The effort that it may spend on trust while the best solution is its own.
        self._patience = 0

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        constraints = lane.setting.flat.constraints
        may_suit = lane.setting.optimising or any(isinstance(c, Circuit) for c in constraints)
        return [cls(lane)] if may_suit else []

    def __str__(self) -> str:
        return "search on the order"

    @property
    def search(self) -> OrderSearch:
        assert self._search
        return self._search

    def is_ready(self, spent: int) -> bool:
        return self.lane.setting.options.ls or spent >= PARAMETERS.order_delay

    def suits_model(self) -> bool:
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.orders import orders_of

        return bool(orders_of(self.flat))

    def set_up(self) -> None:
        from xsolve.local.orders import search_for
        from xsolve.structure.orders import orders_of

        order = orders_of(self.flat)[0]
        self._search = search_for(order, self.network.seed)
        if order.explains_cost:
            self._patience = PARAMETERS.order_patience * len(order) ** 4
        else:  # it can hope for little but a first solution
            self.share = PARAMETERS.order_share / 20

    def adopt(self, values: Integers, cost: int) -> None:
        # A solution that it takes for infeasible shows that it has misread the model.
        self.refusals += not self.search.adopt(values)

    def advance(self, effort: int) -> int:
        return int(self.search.advance(effort))

    def take(self) -> AtomArray | None:
        self._proposals = self.search.take()
        return _atoms(self._proposals[self._favourite]) if self._proposals else None

    def propose(self, atoms: AtomArray) -> bool:
        """Tries the other ways to state the point too."""
        tried = [self._proposals[self._favourite]]
        is_accepted = super().propose(atoms)
        for number, values in enumerate(self._proposals):
            if not is_accepted and values not in tried:
                tried.append(values)
                if is_accepted := super().propose(_atoms(values)):
                    self._favourite = number
        if is_accepted:
            self.refusals //= 2
        return is_accepted

    def on_refusal(self) -> None:
        self.search.retract()

    def weight(self, spent: int) -> float:
        """Annealing may go long without progress, and the longer the larger the order is."""
        patience, least = 0, PARAMETERS.order_least_use
        if not self.context.has_solution:
            patience = self._patience // 30
        elif self.own_best is not None and self.own_best - self.context.upper <= self.own_gain:
            # The others have at most polished its solution.
            patience, least = self._patience, 8 * least
        patience = max(patience, PARAMETERS.proposing_trial)
        recency = (self.progressed + patience) / (self.effort + patience)
        return self.share * max((recency / (1 + self.refusals)) ** 2, least)

    def release(self) -> None:
        super().release()
        self._search = None


def _atoms(values: dict[View, int]) -> AtomArray:
    return atom_array(
        np.array(list(values), np.int32), EQ, np.array(list(values.values()), np.int64)
    )

"""What posting hands to search."""

from __future__ import annotations

from dataclasses import dataclass, field

from xsolve.engine.network import Network
from xsolve.flat.atoms import UNBOUNDED, View
from xsolve.flat.model import FlatModel, Objective
from xsolve.model.instance import Instance
from xsolve.propagators.fitter import Fitter

#: Bounds the magnitude of a goal's expansion, which core-guided search handles in 64 bits.
MAX_EXPANSION = 1 << 40


@dataclass(frozen=True)
class Goal:
    """Search minimises a view. Its *penalty* is the instance's cost, negated if maximising."""

    view: View
    objective: Objective
    #: The views that the cost grows with, as far as posting can tell.
    terms: list[View]
    #: (a weight > 0 for each of some views, constant): the view is at least that sum.
    expansion: tuple[dict[View, int], int]

    def penalty(self, value: int) -> int:
        return self.objective.scale * value + self.objective.offset

    def value_from(self, penalty: int) -> int:
        """The least value of the view with this penalty or more."""
        least = -((self.objective.offset - penalty) // self.objective.scale)
        return max(-UNBOUNDED, min(least, UNBOUNDED))

    def cost(self, penalty: int) -> int | tuple[int, ...]:
        return self.objective.cost(penalty)


@dataclass
class Problem:
    """Variables go by number. The flat model's come first, and the network's own after them."""

    network: Network
    flat: FlatModel
    goal: Goal | None
    #: What the user should know of how the problem is handled.
    notes: list[str] = field(default_factory=list)
    #: If some propagators leave values that no longer fit: what finds one that does.
    fitter: Fitter | None = None

    @property
    def instance(self) -> Instance:
        """For the strategies that go by the instance's own constraints or names."""
        return self.flat.instance

    @property
    def n_declared(self) -> int:
        return self.flat.n_declared

    @property
    def primary(self) -> list[int]:
        return self.flat.primary

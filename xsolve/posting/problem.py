"""What posting hands to search."""

from __future__ import annotations

from dataclasses import dataclass, field

from xsolve.engine.network import Network
from xsolve.flat.atoms import View
from xsolve.flat.model import FlatModel, Objective
from xsolve.flat.rows import Linears
from xsolve.model.instance import Instance
from xsolve.propagators.fitter import Fitter

#: Bounds the magnitude of a goal's expansion, which core-guided search handles in 64 bits.
MAX_EXPANSION = 1 << 40


@dataclass(frozen=True)
class Goal:
    """Search minimises a view. Its value is the sum of the objective's terms."""

    view: View
    objective: Objective
    #: The views that the cost grows with, as far as posting can tell.
    terms: list[View]
    #: (a weight > 0 for each of some views, constant): the view is at least that sum.
    expansion: tuple[dict[View, int], int]


@dataclass
class Problem:
    """Variables go by number. The flat model's come first, and the network's own after them."""

    network: Network
    flat: FlatModel
    goal: Goal | None
    #: The equations that define the network's partial sums, each by its last term.
    partial_sums: Linears = field(default_factory=lambda: Linears.of([]))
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

"""What posting hands to search, and how a search ends."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from xsolve.engine.network import Network
from xsolve.model.instance import Instance

#: Above every value of every domain.
UNBOUNDED = 1 << 62
#: Bounds the magnitude of a goal's expansion, which core-guided search handles in 64 bits.
MAX_EXPANSION = 1 << 40


class Outcome(IntEnum):
    """Why a search returned."""

    SOLUTION = 0
    COMPLETE = 1  # no further solution, or no better one, exists
    PAUSED = 2
    HALTED = 3
    CORE = 4  # its assumptions cannot all hold


@dataclass(frozen=True)
class Goal:
    """Search minimises a view. Its *penalty* is the instance's cost, negated if maximising."""

    view: int
    scale: int
    offset: int
    maximize: bool
    #: For a lexicographic objective, the cost is a number with these (least, base) digits.
    digits: list[tuple[int, int]]
    #: The views that the cost grows with, as far as posting can tell.
    terms: list[int]
    #: (a weight > 0 for each of some views, constant): the view is at least that sum.
    expansion: tuple[dict[int, int], int]

    def penalty(self, value: int) -> int:
        return self.scale * value + self.offset

    def value_from(self, penalty: int) -> int:
        """The least value of the view with this penalty or more."""
        return max(-UNBOUNDED, min(-((self.offset - penalty) // self.scale), UNBOUNDED))

    def cost(self, penalty: int) -> int | tuple[int, ...]:
        number = -penalty if self.maximize else penalty
        if not self.digits:
            return number
        cost = []
        for least, base in reversed(self.digits):
            number, digit = divmod(number, base)
            cost.append(least + digit)
        return tuple(reversed(cost))


@dataclass
class Problem:
    """Variables go by number. The instance's come first, and auxiliary ones after them."""

    network: Network
    n_declared: int
    #: For the strategies that go by the instance's own constraints or names.
    instance: Instance
    #: The instance's variables that occur in a constraint or the objective.
    primary: list[int] = field(default_factory=list)
    goal: Goal | None = None
    #: The start times of scheduled tasks.
    tasks: list[int] = field(default_factory=list)
    #: What the user should know of how the problem is handled.
    notes: list[str] = field(default_factory=list)

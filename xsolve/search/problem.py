"""What posting hands to search."""

from __future__ import annotations

from dataclasses import dataclass, field

from xsolve.engine.network import Network


@dataclass(frozen=True)
class Goal:
    """Search minimises a view; the instance's cost is `scale * value + offset`."""

    view: int
    scale: int
    offset: int
    #: For a lexicographic objective, the cost is a number with these (least, base) digits.
    digits: list[tuple[int, int]]

    def cost(self, value: int) -> int | tuple[int, ...]:
        number = self.scale * value + self.offset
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
    #: The instance's variables that occur in a constraint or the objective.
    primary: list[int] = field(default_factory=list)
    goal: Goal | None = None
    #: The start times of scheduled tasks.
    tasks: list[int] = field(default_factory=list)

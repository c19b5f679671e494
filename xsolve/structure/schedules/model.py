"""A scheduling problem as plain data, in terms of the variables of a flat model.

A *time* is a variable such as a start, a makespan or a tardiness. A *choice* is a few other
variables that take their values together, and each way to do so is a *mode*: a machine with its
duration, for instance.

Everything here holds in every solution of the flat model, so a proof may rely on it. There are two
exceptions, which only a search for solutions may use: a machine that is not `implied`, and the
cost. The converse does not hold: a point that satisfies all of this must still be checked.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import Atom
from xsolve.model.domain import Domain

#: The choice of whatever depends on none. It has the one mode 0.
NO_CHOICE = -1
NO_TIME = -1
#: No time, length or lag exceeds this in magnitude.
MAX_TIME = 1 << 40
#: Added to the lag of a precedence in the modes in which it does not apply.
WAIVED = -(1 << 50)


class Choice(NamedTuple):
    variables: tuple[int, ...]
    #: A row for each mode, with a column for each variable.
    modes: NDArray[np.int64]


class Amount(NamedTuple):
    """A number that depends on choices: a constant, plus a term for the mode of each choice."""

    constant: int = 0
    #: (choice, the term of each mode), in the order of the choices.
    parts: tuple[tuple[int, tuple[int, ...]], ...] = ()

    def plus(self, other: Amount) -> Amount:
        constant = self.constant + other.constant
        if not (self.parts and other.parts):
            return Amount(constant, self.parts or other.parts)
        parts = dict(self.parts)
        for choice, terms in other.parts:
            parts[choice] = tuple(map(add, parts[choice], terms)) if choice in parts else terms
        return Amount(constant, tuple(sorted(part for part in parts.items() if any(part[1]))))

    def times(self, factor: int) -> Amount:
        if factor == 1:
            return self
        parts = tuple((choice, tuple([factor * t for t in terms])) for choice, terms in self.parts)
        return Amount(factor * self.constant, parts)

    def at(self, modes: Mapping[int, int]) -> int:
        total = self.constant
        for choice, terms in self.parts:
            total += terms[modes[choice]]
        return total

    def least_with(self, option: Option) -> int:
        """Given that the option is present."""
        _, choice, mode = option
        return self.constant + sum([t[mode] if c == choice else min(t) for c, t in self.parts])

    @property
    def least(self) -> int:
        return self.constant + sum([min(terms) for _, terms in self.parts])

    @property
    def most(self) -> int:
        return self.constant + sum([max(terms) for _, terms in self.parts])


class Precedence(NamedTuple):
    """before + lag <= after. A negative lag is a maximal one, read backwards."""

    before: int
    after: int
    lag: Amount


class Calendar(NamedTuple):
    """time + offset is in allowed[the mode of the choice]: a release date, a deadline or breaks."""

    time: int
    offset: Amount
    choice: int
    allowed: tuple[Domain, ...]


class Option(NamedTuple):
    """One way to do whatever starts at a time. It is *present* if the choice has the mode."""

    start: int
    choice: int
    mode: int


class Task(NamedTuple):
    """If present, it takes `height` of a resource from its start for `length`, both positive."""

    option: Option
    length: int
    height: int = 1
    #: If it is a time, the task also keeps the resource until then, as in a shop with no buffers.
    until: int = NO_TIME


class Machine(NamedTuple):
    """Of two present tasks, one starts after the other's length and the setup between them.

    It also waits for the other's `until`, but a setup may run before that.
    """

    tasks: tuple[Task, ...]
    #: From the task of a row to any later task of a column. None if all are 0.
    setups: NDArray[np.int64] | None
    #: False if some pairs are only presumed to be apart, because precedences order their starts.
    implied: bool


class CumulativeResource(NamedTuple):
    tasks: tuple[Task, ...]
    capacity: Amount


class Limit(NamedTuple):
    """A constraint on choices alone: allowed[amount] holds, or with no table, amount <= 0."""

    amount: Amount
    allowed: NDArray[np.bool_] | None = None


class Curve(NamedTuple):
    """It costs costs[k], where k of the increasing `steps` are at most time + offset."""

    time: int
    offset: Amount
    steps: tuple[int, ...]
    costs: tuple[int, ...]


class Cost(NamedTuple):
    """The part of the objective that never falls when a time grows."""

    #: A positive weight for some times.
    weights: dict[int, int]
    curves: tuple[Curve, ...]
    of_choices: Amount
    is_whole: bool


class Order(NamedTuple):
    """If both options are present, the atom puts the first before the second."""

    atom: Atom
    first: Option
    second: Option


@dataclass(frozen=True, eq=False)
class Schedule:
    #: The bounds of each time.
    times: dict[int, tuple[int, int]]
    #: The variables, such as ends, that equal a time plus an amount. Nothing else mentions them.
    aliases: dict[int, tuple[int, Amount]]
    choices: dict[int, Choice]
    precedences: list[Precedence]
    calendars: list[Calendar]
    machines: list[Machine]
    cumulatives: list[CumulativeResource]
    limits: list[Limit]
    cost: Cost
    #: How many flat constraints say more than all this does.
    n_unread: int

    def tasks(self) -> list[Task]:
        """Those of all the resources."""
        lists = [each.tasks for each in self.machines] + [each.tasks for each in self.cumulatives]
        return [task for tasks in lists for task in tasks]

    def describe(self) -> dict[str, object]:
        """For `xsolve info`."""
        options = {task.option for task in self.tasks()}
        gapped = [c for c in self.calendars if any(len(each.ranges) > 1 for each in c.allowed)]
        return {
            "tasks": len({option.start for option in options}),
            "tasks with modes": len({o.start for o in options if o.choice != NO_CHOICE}),
            "tasks with calendars": len({calendar.time for calendar in gapped}),
            "precedences": len(self.precedences),
            "machines": len(self.machines),
            "machines with setups": sum(machine.setups is not None for machine in self.machines),
            "cumulative resources": len(self.cumulatives),
            "constraints on modes": len(self.limits),
            "other flat constraints": self.n_unread,
            "cost": self._describe_cost(),
        }

    def _describe_cost(self) -> str | None:
        weights, curves, of_choices, is_whole = self.cost
        kinds = {
            "makespan": len(weights) == 1,
            f"sum of {len(weights)} times": len(weights) > 1,
            f"{len(curves)} penalties for lateness": bool(curves),
            "costs of modes": bool(of_choices.parts),
            "other terms": not is_whole,
        }
        return ", ".join(kind for kind, present in kinds.items() if present) or None

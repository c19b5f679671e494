"""Parts of an instance: some of its constraints, by number, over only the variables they need."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.model.arguments import Arguments
from xsolve.model.constraints import Constraint, IntensionGroup, Regular
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance, Objective
from xsolve.model.origins import Label
from xsolve.model.terms import Condition, Expr, Var
from xsolve.util.halting import polled

#: Numbers of constraints, as `Instance.first_numbers` gives them, in increasing order.
Numbers: TypeAlias = NDArray[np.int64]


def extended(
    instance: Instance, constraints: Iterable[Constraint], label: Label | None = None
) -> Instance:
    """With more constraints after its own, which keep their numbers."""
    more = tuple(constraints)
    labels = instance.labels or (None,) * len(instance.constraints)
    return replace(
        instance, constraints=instance.constraints + more, labels=labels + (label,) * len(more)
    )


def by_entry(instance: Instance, numbers: Numbers) -> Iterator[tuple[int, Numbers]]:
    """Each position in `instance.constraints` that has some of the numbers, with those."""
    entries = np.searchsorted(instance.first_numbers, numbers, side="right") - 1
    positions, starts = np.unique(entries, return_index=True)
    bounds = [*starts.tolist(), len(numbers)]
    for i, k in enumerate(polled(positions.tolist())):
        yield k, numbers[bounds[i] : bounds[i + 1]]


def select(instance: Instance, numbers: Numbers) -> Iterator[Constraint]:
    """Those constraints, in order. The members of a group stay a group."""
    for k, own in by_entry(instance, numbers):
        c = instance.constraints[k]
        if isinstance(c, IntensionGroup) and len(own) < c.n_members():
            members = own - instance.first_numbers[k]
            rows = Arguments(c.rows.terms, c.rows.codes[members])
            c = replace(c, rows=rows, lines=[c.lines[m] for m in members.tolist()])
        yield c


def renamed(item: Any, rename: Callable[[Var], Var]) -> Any:
    """A constraint, or a part of one, with each variable replaced."""
    if type(item) is Var:
        return rename(item)
    if type(item) is Expr:
        return Expr(item.op, tuple([renamed(arg, rename) for arg in item.args]))
    if type(item) is Condition:
        return Condition(item.op, renamed(item.operand, rename))
    if type(item) is tuple and set(map(type, item)) != {int}:
        return tuple([renamed(entry, rename) for entry in item])
    if type(item) is Arguments:
        used, codes = np.unique(item.codes, return_inverse=True)
        terms = [renamed(item.terms[code], rename) for code in used.tolist()]
        return Arguments(terms, codes.reshape(item.codes.shape).astype(np.int32))
    if type(item) is int or not isinstance(item, Constraint):
        return item
    fields = {"terms": item.terms} if isinstance(item, Regular) else vars(item)
    # By identity, since a channel on one list has it in two fields.
    new = {id(value): renamed(value, rename) for value in fields.values()}
    return replace(item, **{name: new[id(value)] for name, value in fields.items()})


class Part(NamedTuple):
    instance: Instance
    #: For each variable of the whole that the part has, its number in the part.
    index_of: dict[int, int]

    def restore(self, values: NDArray[np.int64], whole: NDArray[np.int64]) -> NDArray[np.int64]:
        """The values of the whole, with those of the part in their places."""
        restored = whole.copy()
        restored[list(self.index_of)] = values[list(self.index_of.values())]
        return restored


class PartBuilder:
    """Numbers the variables as the constraints come to need them."""

    def __init__(self) -> None:
        self.variables: list[Var] = []
        self.constraints: list[Constraint] = []
        self._own: dict[Var, Var] = {}

    def new_var(self, name: str, domain: Domain) -> Var:
        self.variables.append(Var(len(self.variables), name, domain))
        return self.variables[-1]

    def own(self, variable: Var) -> Var:
        """What stands here for a variable of the whole."""
        if variable not in self._own:
            self._own[variable] = self.new_var(variable.name, variable.domain)
        return self._own[variable]

    def require(self, constraints: Iterable[Constraint]) -> None:
        self.constraints += [renamed(c, self.own) for c in constraints]

    def finish(self, objective: Objective | None = None) -> Part:
        if objective:
            terms, coeffs = renamed((objective.terms, objective.coeffs), self.own)
            objective = replace(objective, terms=terms, coeffs=coeffs)
        instance = Instance(tuple(self.variables), (), tuple(self.constraints), objective)
        return Part(instance, {whole.index: own.index for whole, own in self._own.items()})

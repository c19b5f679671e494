"""The scopes of an instance's constraints, as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from xsolve.model.constraints import IntensionGroup
from xsolve.model.instance import Instance
from xsolve.model.terms import Var, variables_of

#: For each constraint, the indexes of its variables.
Scopes: TypeAlias = Sequence[Sequence[int]]


class Hyperedge(NamedTuple):
    """One constraint of the file."""

    kind: str
    line: int
    scope: list[int]


def hyperedges(instance: Instance) -> Iterator[Hyperedge]:
    """The constraints in order, each member of a group by itself. The objective is not one."""
    for constraint in instance.constraints:
        if not isinstance(constraint, IntensionGroup):
            yield Hyperedge(constraint.kind, constraint.line, [x.index for x in constraint.scope()])
            continue
        shared = [x.index for x in variables_of(constraint.template)]
        for row, line in zip(constraint.rows, constraint.lines, strict=True):
            scope = shared.copy()
            for term in row:
                if type(term) is Var:
                    scope.append(term.index)
                elif type(term) is not int:
                    scope.extend(x.index for x in variables_of(term))
            yield Hyperedge(constraint.kind, line, list(dict.fromkeys(scope)))


def scopes_of(instance: Instance) -> list[list[int]]:
    return [edge.scope for edge in hyperedges(instance)]


def incidence(n: int, scopes: Scopes) -> list[list[int]]:
    """For each variable, the positions of the scopes that hold it."""
    holders: list[list[int]] = [[] for _ in range(n)]
    for position, scope in enumerate(scopes):
        for x in scope:
            holders[x].append(position)
    return holders

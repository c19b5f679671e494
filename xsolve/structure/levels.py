"""H5-TD-WT: a tree decomposition with bounded separators, made without a triangulation.

A cluster grows from its separator by breadth-first levels. After each level, any part of the rest
that has few enough neighbours in the cluster is set aside as a child. Source: Jégou, Kanso and
Terrioux, "Towards a Dynamic Decomposition of CSPs with Separators of Bounded Size".

All those levels are levels of one search from the first cluster. So the parts are found in a single
pass from the deepest level up, in time nearly linear in the size of the scopes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from xsolve.structure.decomposition import TreeDecomposition, with_small_separators
from xsolve.structure.scopes import Scopes, incidence
from xsolve.util.halting import polled


@dataclass(eq=False)
class _Part:
    """A connected component of the variables from some level on."""

    own: list[int] = field(default_factory=list)  # those of that level
    separator: set[int] = field(default_factory=set)  # its neighbours in the level before
    parent: _Part | None = None


def decompose_by_levels(n: int, scopes: Scopes, max_separator: int) -> TreeDecomposition:
    holders = incidence(n, scopes)
    degrees = [sum(len(scopes[position]) - 1 for position in held) for held in holders]
    depths = [-1] * n
    parts: list[_Part] = []
    for x in polled(sorted(range(n), key=lambda x: -degrees[x])):
        if depths[x] < 0:
            levels = _levels(_greedy_clique(x, scopes, holders, degrees), scopes, holders, depths)
            parts += _parts(levels, depths)
    numbers = {part: number for number, part in enumerate(parts)}
    tree = TreeDecomposition(
        n,
        clusters=[sorted([*part.own, *part.separator]) for part in parts],
        parents=[numbers[part.parent] if part.parent else -1 for part in parts],
        separators=[sorted(part.separator) for part in parts],
    )
    return with_small_separators(tree, max_separator)


def _greedy_clique(
    x: int, scopes: Scopes, holders: list[list[int]], degrees: list[int]
) -> list[int]:
    def neighbours(y: int) -> set[int]:
        return set().union(*(scopes[position] for position in holders[y])) - {y}

    clique, candidates = [x], neighbours(x)
    for y in polled(sorted(candidates, key=lambda y: (-degrees[y], y))):
        if y in candidates:
            if any(candidates.issubset(scopes[position]) for position in holders[y]):
                return clique + sorted(candidates)  # at once, as a scope may be very long
            clique.append(y)
            candidates &= neighbours(y)
    return clique


def _levels(
    first: list[int], scopes: Scopes, holders: list[list[int]], depths: list[int]
) -> list[tuple[list[int], Scopes]]:
    """Each level's variables, and the scopes that start there. Fills in the depths."""
    for x in first:
        depths[x] = 0
    levels: list[tuple[list[int], Scopes]] = []
    level = first
    used: set[int] = set()
    while level:
        starting = {position for x in polled(level) for position in holders[x]} - used
        used |= starting
        levels.append((level, [scopes[position] for position in starting]))
        level = sorted({y for position in starting for y in scopes[position] if depths[y] < 0})
        for y in level:
            depths[y] = len(levels)
    return levels


def _parts(levels: list[tuple[list[int], Scopes]], depths: list[int]) -> list[_Part]:
    """Parents first."""
    leaders = {x: x for level, _ in levels for x in level}  # union-find

    def find(x: int) -> int:
        while leaders[x] != x:
            leaders[x] = leaders[leaders[x]]
            x = leaders[x]
        return x

    def join(variables: Sequence[int]) -> None:
        for x in variables:
            leaders[find(x)] = find(variables[0])

    found: list[_Part] = []
    below: dict[int, _Part] = {}  # the parts of the next level, by each of their own variables
    for depth, (level, scopes) in reversed(list(enumerate(levels))):
        for scope in polled(scopes):
            deeper = next((y for y in scope if depths[y] > depth), None)
            if deeper is not None:
                below[deeper].separator.update(x for x in scope if depths[x] == depth)
            join(scope)
        for scope in levels[depth - 1][1] if depth else ():
            join([x for x in scope if depths[x] == depth])
        parts: dict[int, _Part] = {}
        for x in level:
            parts.setdefault(find(x), _Part()).own.append(x)
        for y, child in below.items():
            child.parent = parts[find(y)]
        found += parts.values()
        below = {x: parts[find(x)] for x in level}
    return found[::-1]

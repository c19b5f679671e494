"""Finds the counts and the tables that define a variable."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from xsolve.flat.atoms import Mask, opposite, variable_of
from xsolve.flat.constraints import AtMost, Table
from xsolve.flat.model import FlatModel
from xsolve.model.constraints import STAR
from xsolve.presolve.task import Task
from xsolve.util.halting import polled

#: The most rows of a table that is read as a function.
MAX_LOOKUP = 1024


def exact_counts(model: FlatModel) -> Iterator[tuple[int, AtMost]]:
    """Each count that the next constraint makes an equality, with its place."""
    for place, (upper, lower) in enumerate(pairwise(model.constraints)):
        if (
            isinstance(upper, AtMost)
            and isinstance(lower, AtMost)
            and lower.limit == opposite(upper.limit)
            and upper.offset + lower.offset == len(upper.atoms) == len(lower.atoms)
            and all(a == ~b for a, b in zip(upper.atoms, lower.atoms, strict=True))
        ):
            yield place, upper


class Lookup(NamedTuple):
    """variable = table[key]. The table has just the pairs that the domains allow."""

    place: int
    variable: int
    key: int
    table: dict[int, int]


def lookups(model: FlatModel, task: Task, wanted: Mask) -> Iterator[Lookup]:
    """The binary tables that make one of these variables a function of another, each once."""
    found = task.occurrences(model)
    for place in polled(dict.fromkeys(found.pinned_in[wanted[found.pinned]].tolist())):
        c = model.constraints[place]
        if not (isinstance(c, Table) and c.positive and len(c.scope) == 2 == len(set(c.scope))):
            continue
        if len(c.tuples) > MAX_LOOKUP or not task.affords(10 * len(c.tuples)):
            continue
        if (c.tuples == STAR).any():
            continue
        x, y = map(variable_of, c.scope)
        xs, ys = model.domains[x], model.domains[y]
        pairs = {(a, b) for a, b in c.tuples.tolist() if a in xs and b in ys}
        if wanted[y] and len(table := dict(pairs)) == len(pairs):
            yield Lookup(place, y, x, table)
        elif wanted[x] and len(table := {b: a for a, b in pairs}) == len(pairs):
            yield Lookup(place, x, y, table)

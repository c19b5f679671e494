"""Which free variables each constraint of a flat model has, and which constraints each variable.

Constraints are numbered through the clauses, the at-most-ones, the linear rows and the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, are_true, variables_of
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.flat.renumbering import sorted_set
from xsolve.flat.rows import offsets
from xsolve.util.halting import polled


class Lists(NamedTuple):
    """List k is `items[start[k] : start[k + 1]]`."""

    start: Integers
    items: Integers

    @staticmethod
    def of(keys: Integers, items: Integers, count: int) -> Lists:
        """The items of each key, in their own order."""
        order = np.argsort(keys, kind="stable")
        return Lists(offsets(np.bincount(keys, minlength=count)), items[order].astype(np.int32))

    @property
    def sizes(self) -> Integers:
        return np.diff(self.start)

    def at(self, k: int) -> Integers:
        return self.items[self.start[k] : self.start[k + 1]]

    def union(self, chosen: Integers) -> Integers:
        """The items of some lists, in increasing order."""
        sizes = self.start[chosen + 1] - self.start[chosen]
        start = offsets(sizes)
        places = np.arange(start[-1]) + np.repeat(self.start[chosen] - start[:-1], sizes)
        return sorted_set(self.items[places])


class Incidence(NamedTuple):
    scopes: Lists
    constraints: Lists


def first_numbers(model: FlatModel) -> Integers:
    """Of the first clause, at-most-one, linear row and other constraint, and then the count."""
    kinds = model.clauses, model.at_most_ones, model.linears, model.constraints
    return offsets([len(each) for each in kinds])


@once_per_model
def incidence_of(model: FlatModel) -> Incidence:
    first, linears = first_numbers(model), model.linears
    numbers = [np.arange(first[k], first[k + 1]) for k in range(4)]
    scopes = [list(c.views()) for c in polled(model.constraints)]
    guarded = ~are_true(linears.guard)
    entries = [
        (model.clauses.spread(numbers[0]), model.clauses.atoms["view"]),
        (model.at_most_ones.spread(numbers[1]), model.at_most_ones.atoms["view"]),
        (linears.spread(numbers[2]), linears.view),
        (numbers[2][guarded], linears.guard["view"][guarded]),
        (
            numbers[3].repeat(np.array([len(scope) for scope in scopes], np.int64)),
            np.array([x for scope in scopes for x in scope], np.int32),
        ),
    ]
    constraints, views = map(np.concatenate, zip(*entries, strict=True))
    variables = variables_of(views)
    free = (model.low < model.high)[variables]
    constraints, variables = constraints[free], variables[free]
    return Incidence(
        Lists.of(constraints, variables, int(first[-1])),
        Lists.of(variables, constraints, len(model.domains)),
    )

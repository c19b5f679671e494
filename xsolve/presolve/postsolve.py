"""Gives back their values to the variables that presolve removed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from xsolve.flat.atoms import GE, NE, AtomArray, Integers, Mask, variables_of
from xsolve.flat.rows import AtomRows, Linears


class Step(Protocol):
    """It defines some variables by others that were still in the model when they left it."""

    @property
    def variables(self) -> Integers: ...

    def evaluate(self, values: Integers) -> Integers: ...


def holds(atoms: AtomArray, values: Integers) -> Mask:
    """Whether each atom holds when its variable has the value that is in its place."""
    taken, ops = np.where(atoms["view"] & 1, -values, values), atoms["op"]
    return np.where(ops == GE, taken >= atoms["value"], (taken == atoms["value"]) ^ (ops == NE))


@dataclass(frozen=True)
class Sums:
    """Each variable is the sum of the terms of its row, plus the row's constant."""

    variables: Integers
    rows: Linears

    def evaluate(self, values: Integers) -> Integers:
        rows = self.rows
        return rows.total(rows.coefficient * values[variables_of(rows.view)]) + rows.constant


@dataclass(frozen=True)
class RunningTotals:
    """Each row with a sign gives a variable: that sign times the sum of (terms - constant) over
    the rows up to it."""

    variables: Integers
    rows: Linears
    signs: Integers

    def evaluate(self, values: Integers) -> Integers:
        rows = self.rows
        steps = rows.total(rows.coefficient * values[variables_of(rows.view)]) - rows.constant
        return (self.signs * np.cumsum(steps))[self.signs != 0]


@dataclass(frozen=True)
class Counts:
    """Each variable is its base, plus its stride for each true atom of its row."""

    variables: Integers
    rows: AtomRows
    bases: Integers
    strides: Integers

    def evaluate(self, values: Integers) -> Integers:
        atoms = self.rows.atoms
        true = holds(atoms, values[variables_of(atoms["view"])])
        return self.bases + self.strides * self.rows.total(true)


@dataclass(frozen=True)
class Lookups:
    """Each variable has the value that its table gives for the value of its key."""

    variables: Integers
    keys: Integers
    tables: Sequence[dict[int, int]]

    def evaluate(self, values: Integers) -> Integers:
        pairs = zip(self.tables, values[self.keys].tolist(), strict=True)
        return np.array([table[key] for table, key in pairs], np.int64)


class Postsolve:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        #: After renumbering: the former number of each variable, and by former number the values
        #: of those that were dropped.
        self.kept: Integers | None = None
        self.fixed_values: Integers = np.zeros(0, np.int64)

    def project(self, values: Integers) -> Integers:
        """From values of the flattened instance, those of the presolved model's first variables."""
        return values if self.kept is None else values[self.kept[self.kept < len(values)]]

    def __call__(self, solution: Integers) -> Integers:
        """From a solution of the presolved model, one of each model before it."""
        values = solution.copy()
        if self.kept is not None:
            values = self.fixed_values.copy()
            values[self.kept] = solution[: len(self.kept)]
        for step in reversed(self.steps):
            values[step.variables] = step.evaluate(values)
        return values

"""Constraints given by tuples or by an automaton."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.model.constraints.base import Constraint
from xsolve.model.expressions import (
    Values,
    evaluate_all,
    satisfies,
)
from xsolve.model.terms import Condition, Term

#: The `*` of a tuple. No value is this small.
STAR = -(2**63)

Tuples: TypeAlias = NDArray[np.signedinteger[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Extension(Constraint):
    """The terms match a row of `tuples` (if `positive`) or none.

    `tuples` has one column per term; it may repeat rows and hold values outside the domains.
    The members of a group share one array object, which must not be written to. A long table
    may have fewer than 64 bits for each cell.
    """

    kind = "extension"
    terms: tuple[Term, ...]
    tuples: Tuples
    positive: bool = True

    def is_true(self, values: Values) -> bool:
        rows = self.tuples
        for position, value in enumerate(evaluate_all(self.terms, values)):
            column = rows[:, position]
            matches = column == STAR
            if abs(value) < -STAR:
                matches |= column == value
            rows = rows[matches]
        return (len(rows) > 0) == self.positive


@dataclass(frozen=True, eq=False, repr=False)
class HybridTable(Constraint):
    """As Extension, but a cell is a condition on its term, or None for `*`.

    A reference to a column is already replaced by that column's term.
    """

    kind = "extension"
    terms: tuple[Term, ...]
    rows: tuple[tuple[Condition | None, ...], ...]
    positive: bool = True

    def is_true(self, values: Values) -> bool:
        entries = evaluate_all(self.terms, values)
        return self.positive == any(
            all(
                cell is None or satisfies(entry, cell, values)
                for entry, cell in zip(entries, row, strict=True)
            )
            for row in self.rows
        )


@dataclass(frozen=True, eq=False, repr=False)
class Regular(Constraint):
    """Some run over the terms leads from `start` to one of `finals`.

    Transitions are (state, value, state), maybe nondeterministic, on states 0..n_states-1.
    """

    kind = "regular"
    terms: tuple[Term, ...]
    transitions: tuple[tuple[int, int, int], ...]
    start: int
    finals: frozenset[int]
    n_states: int

    def open_terms(self) -> list[Term]:
        return list(self.terms)

    def is_true(self, values: Values) -> bool:
        targets: dict[tuple[int, int], list[int]] = {}
        for source, label, target in self.transitions:
            targets.setdefault((source, label), []).append(target)
        states = {self.start}
        for value in evaluate_all(self.terms, values):
            states = {target for state in states for target in targets.get((state, value), ())}
        return not states.isdisjoint(self.finals)


@dataclass(frozen=True, eq=False, repr=False)
class Mdd(Regular):
    """An automaton without cycles: `start` is the root, and `finals` holds the terminal."""

    kind = "mdd"

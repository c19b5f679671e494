"""A whole instance: variables, constraints and objective."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from xsolve.model.constraints import Constraint
from xsolve.model.expressions import Values, evaluate_all
from xsolve.model.origins import Label, Origin
from xsolve.model.terms import Term, Var, variables_of
from xsolve.util.halting import polled

AGGREGATES: dict[str, Callable[[list[int]], int | tuple[int, ...]]] = {
    "sum": sum,
    "minimum": min,
    "maximum": max,
    "nValues": lambda entries: len(set(entries)),
    "product": math.prod,
    "lex": tuple,
}
ValueOrder = tuple[tuple[Var, ...], tuple[int, ...]]


class Declaration(NamedTuple):
    """A `<var>` (shape `()`) or an `<array>`, with its cells row-major and None for a hole.

    `start` is the first index of each dimension.
    """

    name: str
    shape: tuple[int, ...]
    cells: tuple[Var | None, ...]
    symbolic: bool = False
    start: int = 0


@dataclass(frozen=True)
class Objective:
    """The aggregate `kind` of `coeffs[i] * terms[i]`. A plain expression is a sum of one term.

    For "lex" the coefficients are all 1 and the cost is a tuple. A term that the file optimises
    in the opposite sense is stored negated, and its position is in `negated`.
    """

    maximize: bool
    kind: str
    terms: tuple[Term, ...]
    coeffs: tuple[Term, ...]
    line: int = 0
    negated: frozenset[int] = frozenset()
    #: The entries of a "lex" cost are of equal rank. Whatever ignores this finds one optimal point.
    is_pareto: bool = False

    @property
    def n_entries(self) -> int:
        """How many numbers a cost has."""
        return len(self.terms) if self.kind == "lex" else 1

    def scope(self) -> list[Var]:
        return variables_of(*self.terms, *self.coeffs)

    def cost(self, values: Values) -> int | tuple[int, ...]:
        """Raises ZeroDivisionError where the objective is undefined."""
        terms, coeffs = evaluate_all(polled(self.terms), values), evaluate_all(self.coeffs, values)
        return AGGREGATES[self.kind]([c * t for c, t in zip(coeffs, terms, strict=True)])

    def stored_cost(self, entries: Sequence[int]) -> int | tuple[int, ...]:
        """A cost in the file's own signs, as `cost` would give it."""
        if self.kind != "lex":
            return entries[0]
        return tuple(-entry if i in self.negated else entry for i, entry in enumerate(entries))

    def is_better(self, cost: Any, other: Any) -> bool:
        return bool(cost > other if self.maximize else cost < other)

    def format_cost(self, cost: int | tuple[int, ...]) -> str:
        """The cost in the file's own signs, as `o` lines and the `cost` attribute give it."""
        if isinstance(cost, int):
            return str(cost)
        return " ".join(str(-c if i in self.negated else c) for i, c in enumerate(cost))


class Violation(NamedTuple):
    """Why an assignment is not a solution: `what` fails at `line` (0 if it has none)."""

    what: str
    line: int
    scope: list[Var]
    label: Label | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """`variables[i].index == i`. The value k of a symbolic variable is named `symbols[k]`.

    `labels` is empty, or has the innermost label around each entry of `constraints`.
    """

    variables: tuple[Var, ...]
    declarations: tuple[Declaration, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    objective: Objective | None = None
    decision: tuple[Var, ...] | None = None
    symbols: Mapping[int, str] = field(default_factory=dict)
    labels: tuple[Label | None, ...] = ()
    #: From the <valHeuristic> annotation: variables, and the values to try for them, in order.
    value_orders: tuple[ValueOrder, ...] = ()
    #: The `note` of each declaration that has one, by name, as the file has it: escape it.
    notes: Mapping[str, str] = field(default_factory=dict)
    #: For an enumeration: only these variables tell solutions apart. None stands for all.
    counted: tuple[Var, ...] | None = None

    @cached_property
    def symbolic_variables(self) -> set[Var]:
        return {cell for d in self.declarations if d.symbolic for cell in d.cells if cell}

    def shown_value(self, variable: Var, value: int) -> int | str:
        return self.symbols[value] if variable in self.symbolic_variables else value

    @cached_property
    def first_numbers(self) -> list[int]:
        """Constraints are numbered from 0, each member of a group counting as one.

        Member m of `constraints[k]` has number `first_numbers[k] + m`. The last entry is the total.
        """
        return [0, *accumulate(constraint.n_members() for constraint in self.constraints)]

    def origin(self, number: int) -> Origin:
        """The single constraint that has this number, and its labels."""
        if not 0 <= number < self.first_numbers[-1]:
            raise IndexError(f"no constraint has the number {number}")
        k = bisect_right(self.first_numbers, number) - 1
        return Origin(self.constraints[k].member(number - self.first_numbers[k]), self.label(k))

    def label(self, k: int) -> Label | None:
        """The innermost label around `constraints[k]`."""
        return self.labels[k] if self.labels else None

    def constrained_variables(self) -> list[Var]:
        """The variables that occur in a constraint or the objective, by index."""
        found = set(self.objective.scope() if self.objective else ())
        for constraint in self.constraints:
            if len(found) == len(self.variables):
                break
            found.update(constraint.scope())
        return [variable for variable in self.variables if variable in found]

    def counted_variables(self) -> list[Var]:
        """The constrained variables that tell solutions apart, by index."""
        if self.counted is None:
            return self.constrained_variables()
        counted = set(self.counted)
        return [variable for variable in self.constrained_variables() if variable in counted]

    def cost(self, values: Values) -> int | tuple[int, ...] | None:
        """The objective's value, or None if there is no objective."""
        return self.objective.cost(values) if self.objective else None

    def is_solution(self, values: Values) -> bool:
        return next(self.iter_violations(values), None) is None

    def violations(self, values: Values) -> list[Violation]:
        return list(self.iter_violations(values))

    def iter_violations(self, values: Values) -> Iterator[Violation]:
        for variable, value in zip(self.variables, values, strict=True):
            if value not in variable.domain:
                yield Violation("domain", 0, [variable])
        for k, constraint in enumerate(polled(self.constraints)):
            for part in constraint.violated(values):
                yield Violation(part.kind, part.line, part.scope(), self.label(k))
        if self.objective:
            try:
                self.objective.cost(values)
            except ZeroDivisionError:
                yield Violation("objective", self.objective.line, self.objective.scope())

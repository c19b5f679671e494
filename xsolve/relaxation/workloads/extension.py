"""Collects the variables and constraints that are added to the flat model of a schedule."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from xsolve.flat.atoms import TRUE, Atom, View, at_least, variable_of, view_of
from xsolve.flat.constraints import FlatConstraint
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear, Linears, concatenate, magnitude
from xsolve.model.domain import Domain
from xsolve.structure.schedules.model import NO_CHOICE, Amount, Option, Schedule

#: A row whose terms could add up to more is left out.
MAX_MAGNITUDE = 1 << 60

BOOLEAN = Domain.between(0, 1)


class Extension:
    def __init__(self, flat: FlatModel, schedule: Schedule) -> None:
        self.choices = schedule.choices
        self.domains = list(flat.domains)
        self.rows: list[Linear] = []
        self.constraints: list[FlatConstraint] = []
        self._modes: dict[int, list[int]] = {}
        self._lags: dict[tuple[int, tuple[int, ...]], int] = {}

    def n_modes(self, choice: int) -> int:
        return 1 if choice == NO_CHOICE else len(self.choices[choice].modes)

    def new_variable(self, domain: Domain) -> int:
        self.domains.append(domain)
        return len(self.domains) - 1

    def presence(self, option: Option) -> Atom:
        _, choice, mode = option
        return TRUE if choice == NO_CHOICE else at_least(view_of(self._booleans(choice)[mode]), 1)

    def require(self, terms: Mapping[int, int], amount: Amount, is_lag: bool = False) -> None:
        """The variables with their coefficients, and the amount, add up to at most 0.

        A lag gets a variable for each choice, whose minimum then moves the times.
        """
        total = Counter(terms)
        for choice, values in amount.parts:
            if is_lag:
                total[self._lag(choice, values)] += 1
            else:
                total.update(dict(zip(self._booleans(choice), values, strict=True)))
        self._add(total.items(), Comparison.LE, -amount.constant)

    def added_to(self, flat: FlatModel) -> FlatModel:
        return replace(
            flat,
            domains=self.domains,
            initial_domains=flat.initial_domains + self.domains[len(flat.domains) :],
            linears=concatenate([flat.linears, Linears.of(self.rows)]),
            constraints=flat.constraints + self.constraints,
        )

    def _booleans(self, choice: int) -> list[int]:
        """One for each mode, which is 1 if the choice has that mode."""
        if choice not in self._modes:
            variables, modes = self.choices[choice]
            booleans = self._modes[choice] = [self.new_variable(BOOLEAN) for _ in modes]
            self._add([(each, 1) for each in booleans], Comparison.EQ, 1)
            for variable, values in zip(variables, modes.T.tolist(), strict=True):
                self._define(variable, choice, values)
        return self._modes[choice]

    def _lag(self, choice: int, values: tuple[int, ...]) -> int:
        if (choice, values) not in self._lags:
            self._lags[choice, values] = self.new_variable(Domain.of(values))
            self._define(self._lags[choice, values], choice, values)
        return self._lags[choice, values]

    def _define(self, variable: int, choice: int, values: Iterable[int]) -> None:
        terms = zip(self._booleans(choice), values, strict=True)
        self._add([*terms, (variable, -1)], Comparison.EQ, 0)

    def _add(self, terms: Iterable[tuple[int, int]], op: Comparison, constant: int) -> None:
        row = {view_of(variable): a for variable, a in terms if a}
        if magnitude(self._bounds, row) + abs(constant) < MAX_MAGNITUDE:
            self.rows.append(Linear(row, op, constant))

    def _bounds(self, x: View) -> tuple[int, int]:
        domain = self.domains[variable_of(x)]
        return domain.min, domain.max

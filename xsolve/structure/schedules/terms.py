"""Expresses the variables, atoms and linear rows of a flat model by times and choices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    TRUE,
    UNBOUNDED,
    Atom,
    Integers,
    Mask,
    View,
    is_opposite,
    variable_of,
)
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear
from xsolve.model.domain import Domain
from xsolve.structure.schedules.choices import MAX_MODES, Groups, compare, holds
from xsolve.structure.schedules.model import MAX_TIME, NO_TIME, Amount, Precedence

ALWAYS = Domain.between(-UNBOUNDED, UNBOUNDED)


class Window(NamedTuple):
    """time + offset is in the set."""

    time: int
    offset: Amount
    allowed: Domain


class Modes(NamedTuple):
    """The choice has one of the modes whose bits are set."""

    choice: int
    bits: int


class Condition(NamedTuple):
    """amount op 0, or if there are `values`, the amount is one of them."""

    amount: Amount
    op: Comparison
    values: frozenset[int] | None = None

    def holds(self, modes: Mapping[int, int]) -> bool:
        value = self.amount.at(modes)
        return bool(compare(value, self.op, 0)) if self.values is None else value in self.values


#: None stands for what cannot be expressed.
Literal: TypeAlias = Precedence | Window | Modes | Condition | bool | None


class Sum(NamedTuple):
    """The times, with their coefficients, plus the amount."""

    times: dict[int, int]
    amount: Amount
    #: False if some other variable was taken at its least, which makes the sum a lower bound.
    is_exact: bool


class Terms:
    def __init__(self, flat: FlatModel, is_time: Mask, groups: Groups) -> None:
        self.groups, self.is_time = groups, is_time.tolist()
        self.low: list[int] = flat.low.tolist()
        self.high: list[int] = flat.high.tolist()
        #: A time that equals another time plus an amount.
        self.aliases: dict[int, tuple[int, Amount]] = {}
        #: A length that is only the distance from its task's start to a later time: both of them.
        self.spans: dict[int, tuple[int, int]] = {}
        self._amounts: dict[tuple[int, int], Amount | None] = {}

    def amount(self, variable: int, coefficient: int = 1) -> Amount | None:
        """Of a variable that is fixed or belongs to a choice."""
        key = variable, coefficient
        if key not in self._amounts:
            low, high, group = self.low[variable], self.high[variable], self.groups.group(variable)
            if max(-low, high) * abs(coefficient) > MAX_TIME:
                self._amounts[key] = None
            elif low == high:
                self._amounts[key] = Amount(coefficient * low)
            elif self.is_choice(variable):
                values = tuple((coefficient * self.groups.values(variable)).tolist())
                self._amounts[key] = Amount(0, ((group, values),))
            else:
                self._amounts[key] = None
        return self._amounts[key]

    def is_choice(self, variable: int) -> bool:
        if self.is_time[variable] or variable in self.spans:
            return False
        return self.groups.size(self.groups.group(variable)) <= MAX_MODES

    def root(self, time: int) -> tuple[int, Amount]:
        """The time that it is an alias of, or itself, and the offset."""
        offset = Amount()
        while time in self.aliases:
            time, step = self.aliases[time]
            offset = offset.plus(step)
        return time, offset

    def sum(self, terms: Iterable[tuple[View, int]], constant: int, sign: int = 1) -> Sum:
        """sign * (the terms - constant)."""
        times: dict[int, int] = {}
        amount, is_exact = Amount(-sign * constant), True
        for x, a in terms:
            v, a = variable_of(x), a * sign
            if v in self.aliases:
                v, offset = self.root(v)
                amount = amount.plus(offset.times(a))
            if self.is_time[v]:
                times[v] = times.get(v, 0) + a
                if not times[v]:
                    del times[v]
            else:
                part = self.amount(v, a)
                is_exact = is_exact and (part is not None or v in self.spans)
                amount = amount.plus(part or Amount(min(a * self.low[v], a * self.high[v])))
        return Sum(times, amount, is_exact)

    def of_row(self, row: Linear) -> list[Literal]:
        """Literals that all hold if the row's comparison does. A None marks that it says more."""
        terms = row.terms.items()
        total = self.sum(terms, row.constant)
        if row.op == Comparison.LE:
            return self.at_most_zero(total)
        if (
            total.is_exact
            and not total.times
            and self.spans.keys().isdisjoint(map(variable_of, row.terms))
        ):
            return [Condition(total.amount, row.op)]
        if row.op == Comparison.NE:
            return [None]
        return self.at_most_zero(total) + self.at_most_zero(self.sum(terms, row.constant, -1))

    def at_most_zero(self, total: Sum) -> list[Literal]:
        times, amount, is_exact = total
        before = after = NO_TIME
        for time, a in times.items():
            if a == 1 and before == NO_TIME:
                before = time
            elif a == -1 and after == NO_TIME:
                after = time
            else:
                return [None]
        literal: Literal
        if abs(amount.constant) > MAX_TIME:
            return [None]
        if len(times) == 2:
            literal = Precedence(before, after, amount)
        elif before != NO_TIME:
            literal = _window(before, amount, Domain.between(-UNBOUNDED, 0))
        elif after != NO_TIME:
            literal = _window(after, amount.times(-1), Domain.between(0, UNBOUNDED))
        else:
            literal = Condition(amount, Comparison.LE)
        return [literal] if is_exact else [literal, None]

    def of_atom(self, atom: Atom) -> Literal:
        """For an atom that is not on a switch."""
        x, op, value = atom
        v, sign = variable_of(x), -1 if is_opposite(x) else 1
        if atom == TRUE or self.low[v] == self.high[v]:
            return bool(holds(atom, sign * self.low[v]))
        if self.is_time[v]:
            if op == GE:
                ends = (value, UNBOUNDED) if sign > 0 else (-UNBOUNDED, -value)
                return self.window(v, Domain.between(*ends))
            only = Domain.between(value, value)
            return self.window(v, only if op == EQ else ALWAYS - only)
        if not self.is_choice(v):
            return None
        truths = holds(atom, sign * self.groups.values(v)).tolist()
        return Modes(self.groups.group(v), sum([true << k for k, true in enumerate(truths)]))

    def rank(self, choices: list[int]) -> tuple[Amount, Integers]:
        """The number of a tuple of modes among all tuples, and the stride of each choice."""
        sizes = list(map(self.groups.size, choices))
        strides = [prod(sizes[k + 1 :]) for k in range(len(sizes))]
        steps = (tuple(range(0, a * n, a)) for a, n in zip(strides, sizes, strict=True))
        return Amount(0, tuple(zip(choices, steps, strict=True))), np.array(strides, np.int64)

    def window(self, time: int, allowed: Domain) -> Window:
        return _window(*self.root(time), allowed)


def _window(time: int, offset: Amount, allowed: Domain) -> Window:
    """With no constant in its offset, so that windows on one end can be put together."""
    return Window(time, Amount(0, offset.parts), shifted(allowed, -offset.constant))


def shifted(domain: Domain, distance: int) -> Domain:
    if not distance:
        return domain
    return Domain((low + distance, high + distance) for low, high in domain.ranges)

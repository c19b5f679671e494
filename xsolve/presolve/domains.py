"""Reads the domains of a model in bulk, and narrows them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    UNBOUNDED,
    Atom,
    AtomArray,
    Integers,
    Mask,
    is_opposite,
    variable_of,
    variables_of,
)
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.util.halting import polled


class NoSolutionError(Exception):
    """A rule has shown that the model has no solution."""


class Literals(NamedTuple):
    """What the domains say of each of some atoms."""

    true: Mask
    false: Mask
    #: Of the others, those that say the same have one key, and their negation has `key ^ 1`.
    key: Integers


class Domains:
    """Arrays by variable."""

    def __init__(self, domains: list[Domain]) -> None:
        # Variables share their Domain objects, mostly.
        addresses = np.fromiter(map(id, domains), np.int64, len(domains))
        _, first, self._kind = np.unique(addresses, return_index=True, return_inverse=True)
        self._distinct = [domains[i] for i in first.tolist()]
        facts = np.array([(d.min, d.max, d.size) for d in self._distinct], np.int64)
        self.low, self.high, self.size = facts.T[:, self._kind]
        self.holed: Mask = self.size <= self.high - self.low
        self._longest: tuple[AtomArray, Literals] | None = None

    @cached_property
    def magnitude(self) -> Integers:
        """At least 1, and at least the absolute value of each value."""
        return np.maximum(np.maximum(-self.low, self.high), 1)

    def ceiling(self, variables: Integers, values: Integers) -> Integers:
        """The least value of each variable from the given one on, or else its maximum."""
        found = np.clip(values, self.low[variables], self.high[variables])
        holed = np.flatnonzero((self.holed & (self.size > 2))[variables])
        if (is_pair := self.holed & (self.size == 2)).any():
            inside = is_pair[variables] & (found > self.low[variables])
            found = np.where(inside, self.high[variables], found)
        if len(holed):
            starts, ends, places = self._ranges
            sought = self._kind[variables[holed]] * len(ends) + ends.searchsorted(found[holed])
            found[holed] = np.maximum(found[holed], starts[places.searchsorted(sought)])
        return found

    @cached_property
    def _ranges(self) -> tuple[Integers, Integers, Integers]:
        """Each range's start; all ends, sorted; and a number that orders ranges by kind and end."""
        ranges = np.array([r for domain in self._distinct for r in domain.ranges], np.int64)
        kinds = np.repeat(np.arange(len(self._distinct)), [len(d.ranges) for d in self._distinct])
        ends = np.sort(ranges[:, 1])
        return ranges[:, 0], ends, kinds * len(ends) + ends.searchsorted(ranges[:, 1])

    def literals(self, atoms: AtomArray) -> Literals:
        """One rule after another asks about the same clauses, so it keeps the longest answer."""
        if self._longest and self._longest[0] is atoms:
            found = self._longest[1]
        else:
            found = self._literals(atoms)
            if not self._longest or 2 * len(atoms) > len(self._longest[0]):
                self._longest = atoms, found
        return Literals(found.true.copy(), found.false.copy(), found.key.copy())

    def _literals(self, atoms: AtomArray) -> Literals:
        views, ops = atoms["view"], atoms["op"]
        variables, opposite = variables_of(views), views & 1 == 1
        low, high = self.low[variables], self.high[variables]
        # Each atom is [x >= value] or [x = value], or the negation of that.
        value = np.where(opposite, 1 - atoms["value"], atoms["value"])
        negated, equality = opposite | (ops == NE), ops != GE
        nearest = self.ceiling(variables, value)
        never = np.where(equality, nearest != value, value > high)
        always = ~never & (nearest == low) & (~equality | (low == high))
        # An equality with an end of the domain is a bound.
        lowest = equality & (value == low)
        nearest[lowest] = self.ceiling(variables[lowest], value[lowest] + 1)
        equality &= ~lowest & (value != high)
        ranks = _ranks(nearest - low)
        # Views have 32 bits, and before version 2 numpy does not widen an array for a scalar.
        numbers = variables.astype(np.int64) * (ranks.max(initial=0) + 1) + ranks
        key = 4 * numbers + 2 * equality + (negated ^ lowest)
        return Literals(np.where(negated, never, always), np.where(negated, always, never), key)

    def names(self, atoms: AtomArray) -> Integers:
        """Numbers that are equal for those of the atoms that say the same."""
        true, false, key = self.literals(atoms)
        return np.select([true, false], [-1, -2], key)


def _ranks(numbers: Integers) -> Integers:
    """Small numbers that are equal where these are, none of which is negative."""
    if numbers.max(initial=0) < 1 << 28:
        return numbers
    return np.unique(numbers, return_inverse=True)[1]


def satisfying(domain: Domain, atom: Atom) -> Domain:
    """The values of the atom's variable that make it true."""
    x, op, value = atom
    if op == GE:
        bounds = (-UNBOUNDED, -value) if is_opposite(x) else (value, UNBOUNDED)
        return domain & Domain.between(*bounds)
    single = Domain.between(value, value)
    return domain & single if op == EQ else domain - single


def with_domains(model: FlatModel, changes: Mapping[int, Domain]) -> FlatModel:
    if not changes:
        return model
    if not all(changes.values()):
        raise NoSolutionError
    domains = model.domains.copy()
    shared: dict[Domain, Domain] = {}
    for variable, domain in changes.items():
        domains[variable] = shared.setdefault(domain, domain)
    return replace(model, domains=domains)


def with_true(model: FlatModel, atoms: Iterable[Atom]) -> FlatModel:
    changes: dict[int, Domain] = {}
    holes: dict[int, list[int]] = {}
    for atom in polled(atoms):
        x = variable_of(atom.view)
        if atom.op == NE:  # one at a time, they would take quadratic time
            holes.setdefault(x, []).append(atom.value)
        else:
            changes[x] = satisfying(changes.get(x, model.domains[x]), atom)
    for x, values in holes.items():
        changes[x] = changes.get(x, model.domains[x]) - Domain.of(values)
    return with_domains(model, {x: d for x, d in changes.items() if d != model.domains[x]})

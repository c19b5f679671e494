"""Finds the two-valued variables that clauses and guarded constraints define.

A *need* of a value is what must hold if the variable takes it: the rest of a clause, or what the
value guards. A *gate* gives the variable that value exactly when some of its needs all hold. This
loses nothing if the other value's needs fail whenever these hold, or if nothing else stands
against the value.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    TRUE,
    Atom,
    AtomArray,
    Integers,
    Mask,
    are_opposite,
    are_true,
    is_opposite,
    pack,
    unpack,
    variable_of,
    variables_of,
)
from xsolve.flat.constraints import Member
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear
from xsolve.util.halting import polled

MAX_PAIRS = 10_000  # of a clause for each value of one variable
MAX_SPAN = 4096  # of a variable whose atoms are compared
MAX_SPLITS = 2
MAX_RETRIED = 100_000  # atoms

#: For each variable of a clause, the values that satisfy it, as bits.
Masks = dict[int | Atom, int]


class Clause(NamedTuple):
    row: int
    rest: list[Atom]


class Row(NamedTuple):
    row: int
    linear: Linear


Need = Clause | Row | Member
#: By variable, those of its low and of its high value.
Needs = dict[int, tuple[list[Need], list[Need]]]


class Gate(NamedTuple):
    variable: int
    high: bool  # which of its values
    needs: list[Need]
    #: Needs of the other value that the gate makes sure of.
    implied: list[Need]

    def rows(self, kind: type[Clause | Row]) -> list[int]:
        """Those of this kind that it takes the place of."""
        return [need.row for need in self.needs + self.implied if isinstance(need, kind)]

    def inputs(self) -> Iterator[int]:
        for need in self.needs:
            if isinstance(need, Clause):
                yield from (variable_of(atom.view) for atom in need.rest)
            else:
                yield from (
                    variable_of(x)
                    for x in (need.linear.terms if isinstance(need, Row) else [need.x])
                )


def find_gates(flat: FlatModel) -> list[Gate]:
    binary = np.array([domain.size == 2 for domain in flat.domains])
    locks = _locks(flat).tolist()
    refuter = Refuter(flat)
    costs = flat.objective.terms if flat.objective else {}
    gates = []
    for i, (low, high) in polled(_own_needs(flat, binary).items()):
        gate = _reification(flat, i, low, high) or refuter.gate(i, low, high)
        guards = [any(not isinstance(need, Clause) for need in side) for side in (low, high)]
        # A plain clause has no direction, so it is not read this way for just any variable.
        if not gate and (i >= flat.n_declared or any(guards) or 2 * i in costs):
            for side in (True, False) if guards[True] else (False, True):
                if 0 < len((low, high)[side]) == locks[i][side]:
                    gate = gate or Gate(i, side, (low, high)[side], [])
        if gate:
            gates.append(gate)
    return gates + _declared_gates(flat, binary, gates, refuter)


def _declared_gates(
    flat: FlatModel, binary: Mask, gates: list[Gate], refuter: Refuter
) -> list[Gate]:
    """The instance may declare a variable before those that define it. So it gets a second try,
    with all the clauses that no gate has taken."""
    clauses = flat.clauses
    left = binary & (np.arange(len(binary)) < flat.n_declared)
    left[[gate.variable for gate in gates]] = False
    is_spent = np.zeros(len(clauses), bool)
    is_spent[[row for gate in gates for row in gate.rows(Clause)]] = True
    chosen = _are_open(flat, clauses.atoms, left) & ~clauses.spread(is_spent)
    chosen &= np.cumsum(chosen * clauses.spread(clauses.sizes)) <= MAX_RETRIED
    found = []
    for i, sides in polled(_clause_needs(flat, chosen).items()):
        low, high = (
            [c for c in side if isinstance(c, Clause) and not is_spent[c.row]] for side in sides
        )
        if gate := refuter.gate(i, low, high):
            found.append(gate)
            is_spent[gate.rows(Clause)] = True
    return found


def _holds_when_high(flat: FlatModel, atoms: AtomArray) -> Mask:
    views, ops, values = atoms["view"], atoms["op"], atoms["value"]
    taken = np.where(are_opposite(views), -1, 1) * flat.high[variables_of(views)]
    return np.where(ops == GE, taken >= values, (taken == values) == (ops == EQ))


def _are_open(flat: FlatModel, atoms: AtomArray, binary: Mask) -> Mask:
    """Which are on a two-valued variable, and true of just one value."""
    views, ops, values = atoms["view"], atoms["op"], atoms["value"]
    variables = variables_of(views)
    ends = np.where(are_opposite(views), -1, 1) * [flat.low[variables], flat.high[variables]]
    truths = np.where(ops == GE, ends >= values, ends == values)
    return binary[variables] & (truths[0] != truths[1])


def _clause_needs(flat: FlatModel, chosen: Mask) -> Needs:
    """From these entries of the clauses, but for those whose variable stands there twice."""
    needs: Needs = defaultdict(lambda: ([], []))
    clauses, entries = flat.clauses, np.flatnonzero(chosen)
    rows = clauses.spread(np.arange(len(clauses)))[entries].tolist()
    sides = (~_holds_when_high(flat, clauses.atoms[entries])).tolist()
    atoms, start = unpack(clauses.atoms) if rows else [], clauses.start.tolist()
    for e, row, side in polled(zip(entries.tolist(), rows, sides, strict=True)):
        i, rest = variable_of(atoms[e].view), atoms[start[row] : e] + atoms[e + 1 : start[row + 1]]
        if all(variable_of(atom.view) != i for atom in rest):
            needs[i][side].append(Clause(row, rest))
    return needs


def _own_needs(flat: FlatModel, binary: Mask) -> Needs:
    """A clause counts only for its last variable, since flattening makes a variable after those
    that define it."""
    clauses, linears = flat.clauses, flat.linears
    variables = variables_of(clauses.atoms["view"])
    last = variables == clauses.spread(clauses.reduce(np.maximum, variables))
    needs = _clause_needs(flat, last & _are_open(flat, clauses.atoms, binary))
    guarded = _are_open(flat, linears.guard, binary)
    numbered = zip(np.flatnonzero(guarded).tolist(), linears.keep_rows(guarded), strict=True)
    others: list[tuple[Atom, Need]] = [(c.guard, Row(row, c)) for row, c in polled(numbered)]
    others += [(c.guard, c) for c in flat.constraints if isinstance(c, Member)]
    guards = pack(guard for guard, _ in others)
    columns = _are_open(flat, guards, binary).tolist(), _holds_when_high(flat, guards).tolist()
    for (guard, need), is_open, side in zip(others, *columns, strict=True):
        if is_open:
            needs[variable_of(guard.view)][side].append(need)
    return needs


def _locks(flat: FlatModel) -> Integers:
    """For a two-valued variable, how many things stand against its low and its high value."""
    locks = np.zeros((len(flat.domains), 2), np.int64)

    def lock(views: Integers, sides: Mask | bool) -> None:
        np.add.at(locks, (variables_of(views), np.asarray(sides, np.int64)), 1)

    linears = flat.linears
    members = pack(c.guard for c in flat.constraints if isinstance(c, Member) and c.guard != TRUE)
    lock(flat.clauses.atoms["view"], ~_holds_when_high(flat, flat.clauses.atoms))
    for atoms in (flat.at_most_ones.atoms, linears.guard[~are_true(linears.guard)], members):
        lock(atoms["view"], _holds_when_high(flat, atoms))
    lock(linears.view, linears.coefficient > 0)
    both = linears.spread(linears.op != Comparison.LE)
    lock(linears.view[both], linears.coefficient[both] < 0)
    views = [x for c in flat.constraints for x in ([c.x] if isinstance(c, Member) else c.views())]
    for side in (False, True):
        lock(np.array(views, np.int64), side)
    for x, a in flat.objective.terms.items() if flat.objective else ():
        locks[variable_of(x), int(a > 0)] += 1
    return locks


def _reification(flat: FlatModel, i: int, low: list[Need], high: list[Need]) -> Gate | None:
    """If one value guards a constraint, and the other its negation."""
    one = next((need for need in high if not isinstance(need, Clause)), None)
    other = next((need for need in low if not isinstance(need, Clause)), None)
    if isinstance(one, Member) and isinstance(other, Member) and one.x == other.x:
        domain = flat.domains[variable_of(one.x)]
        if domain & one.allowed == domain - other.allowed:
            return Gate(i, True, [one], [other])
    if isinstance(one, Row) and isinstance(other, Row):
        a, b = one.linear, other.linear
        mirrored = a.terms == {x: -coefficient for x, coefficient in b.terms.items()}
        if a.op == b.op == Comparison.LE:
            opposed = mirrored and a.constant + b.constant == -1
        else:
            opposed = {a.op, b.op} == {Comparison.EQ, Comparison.NE} and (
                a.constant == -b.constant
                if mirrored
                else (a.terms, a.constant) == (b.terms, b.constant)
            )
        if opposed:
            return Gate(i, True, [one], [other])
    return None


class Refuter:
    """Clauses define a variable if their rests, for both values, cannot all hold. That covers
    conjunctions, parities and lookups (Fleury and Biere, "Mining Definitions in Kissat with
    Kittens")."""

    def __init__(self, flat: FlatModel) -> None:
        self.domains = flat.domains
        self.all_values: Masks = {}
        self.mask = cache(self._mask)

    def gate(self, i: int, low: Sequence[Need], high: Sequence[Need]) -> Gate | None:
        lows, highs = ([need for need in side if isinstance(need, Clause)] for side in (low, high))
        if not lows or not highs or len(lows) * len(highs) > MAX_PAIRS:
            return None
        clauses = sorted(lows + highs)
        masks = {clause.row: self._masks(clause.rest) for clause in clauses}
        core = self._earliest_core(list(masks.values()))
        rows = {clause.row for k, clause in enumerate(clauses) if core >> k & 1}
        sides = [[clause for clause in side if clause.row in rows] for side in (lows, highs)]
        if not all(sides):
            return None
        side = len(sides[True]) < len(sides[False])
        # Where a clause fails, each of the other value's holds if the two have a variable covered.
        implied: list[Need] = [
            other
            for other in (highs, lows)[side]
            if all(self._cover(masks[other.row], masks[need.row]) for need in sides[side])
        ]
        return Gate(i, side, [*sides[side]], implied)

    def _earliest_core(self, clauses: list[Masks]) -> int:
        """The clauses that define a variable come before those that use it."""
        core = self._refute(clauses, {}, MAX_SPLITS)
        while core & (core + 1):  # it has skipped some
            earlier = self._refute(clauses[: core.bit_length() - 1], {}, MAX_SPLITS)
            if not earlier:
                break
            core = earlier
        return core

    def _cover(self, one: Masks, other: Masks) -> bool:
        return any(mask | other.get(x, 0) == self.all_values[x] for x, mask in one.items())

    def _masks(self, atoms: list[Atom]) -> Masks:
        masks: Masks = {}
        for x, mask in map(self.mask, atoms):
            masks[x] = masks.get(x, 0) | mask
        return masks

    def _mask(self, atom: Atom) -> tuple[int | Atom, int]:
        x, op, value = atom
        domain = self.domains[variable_of(x)]
        least, span = domain.min, domain.max - domain.min
        if span > MAX_SPAN:  # the atom is then a Boolean of its own
            key = min(atom, ~atom)
            self.all_values[key] = 3
            return key, 1 + (key == atom)
        if variable_of(x) not in self.all_values:
            bits = (((2 << (b - a)) - 1) << (a - least) for a, b in domain.ranges)
            self.all_values[variable_of(x)] = sum(bits)
        if op == GE:
            first = (1 - value if is_opposite(x) else value) - least
            mask = -1 << min(max(first, 0), span + 1)
        else:
            mask = 1 << (value - least) if 0 <= value - least <= span else 0
        negated = is_opposite(x) if op == GE else op != EQ
        return variable_of(x), self.all_values[variable_of(x)] & (~mask if negated else mask)

    def _refute(
        self, clauses: list[Masks], left: dict[int | Atom, tuple[int, int]], splits: int
    ) -> int:
        """The clauses of a refutation, as bits, or 0. `left` has the values that remain to some
        variables, and the clauses that removed the others."""
        undecided: list[tuple[int | Atom, int, int]] = []
        progress = True
        while progress:
            progress, undecided = False, []
            for k, clause in enumerate(clauses):
                reason, alive = 1 << k, []
                for x, mask in clause.items():
                    values, why = left.get(x) or (self.all_values[x], 0)
                    if not values & ~mask:
                        break
                    reason |= why
                    if values & mask:
                        alive.append((x, values & mask, values & ~mask))
                else:
                    if not alive:
                        return reason
                    if len(alive) == 1:
                        left[alive[0][0]], progress = (alive[0][1], reason), True
                    undecided = undecided or alive
        if not splits or not undecided:
            return 0
        x, *halves = undecided[0]
        core = 0
        for half in halves:
            part = self._refute(clauses, left | {x: (half, left.get(x, (0, 0))[1])}, splits - 1)
            if not part:
                return 0
            core |= part
        return core

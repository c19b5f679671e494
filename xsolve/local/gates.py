"""Finds the two-valued variables that clauses and guarded constraints define.

A *need* of a value is what must hold if the variable takes it: the rest of a clause, or what the
value guards. A *gate* gives the variable that value exactly when its *defining* needs all hold.
This loses no solution if the other value's needs fail whenever these hold, or if nothing else
stands against the value. A need of the other value is *implied* if the gate makes sure of it.
"""

from __future__ import annotations

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import (
    EQ,
    GE,
    AtomArray,
    Integers,
    Mask,
    are_opposite,
    are_true,
    pack,
    variable_of,
    variables_of,
)
from xsolve.flat.constraints import Member
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.local.definitions import DEFINING, IMPLIED, UNUSED, Refuter
from xsolve.model.domain import Domain
from xsolve.util.halting import poll, polled

#: The kinds of need. Its number is that of a clause, of a linear row, or of a flat constraint.
CLAUSE, ROW, MEMBER = range(3)
NEED = np.dtype(
    [("variable", "i4"), ("number", "i4"), ("is_high", "?"), ("kind", "i1"), ("role", "i1")],
    align=True,
)
Needs: TypeAlias = NDArray[np.void]

#: A variable with more pairs of a clause for each value is not tried.
MAX_PAIRS = 100_000
#: The second try for declared variables reads at most so many atoms.
MAX_RETRIED = 2_000_000


def find_gates(flat: FlatModel, sizes: Integers) -> Needs:
    """The defining and the implied needs of all gates. `sizes` are those of the domains."""
    clauses, is_binary = flat.clauses, sizes == 2
    variables = variables_of(clauses.atoms["view"])
    # Flattening makes a variable after those that define it, so a clause is tried for its last.
    is_last = variables == clauses.spread(clauses.reduce(np.maximum, variables))
    is_last &= clauses.spread(clauses.total(is_last) == 1)
    guarded = _guarded_needs(flat, is_binary)
    _mark_reifications(flat, guarded)
    own = _clause_needs(flat, np.flatnonzero(is_last), is_binary & ~_have_gate(flat, guarded))
    refuter = Refuter(clauses, flat.low, _value_bits(flat.domains))
    _mark_refuted(refuter, own)
    needs = np.concatenate([guarded, own])
    _mark_unopposed(flat, needs)
    needs = needs[needs["role"] != UNUSED]
    poll()

    # The instance may declare a variable before those that define it, so it gets a second try.
    left = is_binary & ~_have_gate(flat, needs) & (np.arange(len(sizes)) < flat.n_declared)
    is_free = np.ones(len(clauses), bool)
    is_free[needs["number"][needs["kind"] == CLAUSE]] = False
    entries = np.flatnonzero(left[variables] & clauses.spread(is_free))
    rows = np.searchsorted(clauses.start, entries, side="right") - 1
    _, pairs, counts = np.unique(
        rows * len(sizes) + variables[entries], return_inverse=True, return_counts=True
    )
    kept = (counts[pairs] == 1) & (np.cumsum(clauses.sizes[rows]) <= MAX_RETRIED)
    retried = _clause_needs(flat, entries[kept], left)
    _mark_refuted(refuter, retried)
    return np.concatenate([needs, retried[retried["role"] != UNUSED]])


def holds_at(values: Integers, atoms: AtomArray) -> Mask:
    """Which atoms are true, given a value for each variable."""
    views, ops = atoms["view"], atoms["op"]
    taken = values[variables_of(views)]
    np.negative(taken, out=taken, where=are_opposite(views))
    return np.where(ops == GE, taken >= atoms["value"], (taken == atoms["value"]) == (ops == EQ))


def _have_gate(flat: FlatModel, needs: Needs) -> Mask:
    found = np.zeros(len(flat.domains), bool)
    found[needs["variable"][needs["role"] == DEFINING]] = True
    return found


def _needs(flat: FlatModel, kind: int, numbers: Integers, guards: AtomArray, tried: Mask) -> Needs:
    """For the guards that are on a tried variable, and true of just one of its two values."""
    needs = np.zeros(len(numbers), NEED)
    needs["variable"], needs["number"], needs["kind"] = variables_of(guards["view"]), numbers, kind
    needs["is_high"] = holds_at(flat.high, guards)
    return needs[tried[needs["variable"]] & (needs["is_high"] != holds_at(flat.low, guards))]


def _clause_needs(flat: FlatModel, entries: Integers, tried: Mask) -> Needs:
    """From these entries of the clauses; sorted by variable."""
    rows = np.searchsorted(flat.clauses.start, entries, side="right") - 1
    needs = _needs(flat, CLAUSE, rows, flat.clauses.atoms[entries], tried)
    needs["is_high"] ^= True  # the rest must hold when the atom does not
    return needs[np.argsort(needs["variable"], kind="stable")]


def _guarded_needs(flat: FlatModel, tried: Mask) -> Needs:
    members = {k: c.guard for k, c in enumerate(flat.constraints) if isinstance(c, Member)}
    rows = _needs(flat, ROW, np.arange(len(flat.linears)), flat.linears.guard, tried)
    numbers = np.array(list(members), np.int64)
    return np.concatenate([rows, _needs(flat, MEMBER, numbers, pack(members.values()), tried)])


def _value_bits(domains: list[Domain]) -> NDArray[np.uint64]:
    @cache
    def bits(ranges: tuple[tuple[int, int], ...]) -> int:
        return sum(((2 << (high - low)) - 1) << (low - ranges[0][0]) for low, high in ranges)

    narrow = (d.ranges if d.ranges[-1][1] - d.ranges[0][0] < 64 else () for d in domains)
    return np.fromiter(map(bits, narrow), np.uint64, len(domains))


def _counts(needs: Needs, n_variables: int) -> Integers:
    """By variable, the needs of its low and of its high value."""
    places = 2 * needs["variable"] + needs["is_high"]
    return np.bincount(places, minlength=2 * n_variables).reshape(-1, 2)


def _mark_refuted(refuter: Refuter, needs: Needs) -> None:
    pairs = _counts(needs, int(needs["variable"].max(initial=0)) + 1).prod(axis=1)
    tried = ((pairs > 0) & (pairs <= MAX_PAIRS))[needs["variable"]]
    variables, rows, sides = (needs[name][tried] for name in ("variable", "number", "is_high"))
    needs["role"][tried] = refuter.roles(variables, rows, sides.view(np.uint8))


def _mark_reifications(flat: FlatModel, needs: Needs) -> None:
    """Where one value guards a constraint, and the other value guards its negation."""
    firsts = np.full((len(flat.domains), 2), -1)
    places = np.arange(len(needs))[::-1]
    firsts[needs["variable"][places], needs["is_high"][places].astype(int)] = places
    low, high = firsts[(firsts >= 0).all(axis=1)].T
    opposed = np.zeros(len(low), bool)
    for kind, test in ((ROW, _are_opposed_rows), (MEMBER, _are_opposed_members)):
        both = (needs["kind"][low] == kind) & (needs["kind"][high] == kind)
        opposed[both] = test(flat, needs["number"][low[both]], needs["number"][high[both]])
    needs["role"][high[opposed]], needs["role"][low[opposed]] = DEFINING, IMPLIED


def _are_opposed_rows(flat: FlatModel, a: Integers, b: Integers) -> Mask:
    """Sums are compared by a hash. A collision would only mislead local search."""
    rows = flat.linears
    weights = (rows.view + 1) * np.int64(0x5851F42D4C957F2D)
    sums = rows.total((weights ^ (weights >> 29)) * rows.coefficient)
    same, mirrored = sums[a] == sums[b], sums[a] == -sums[b]
    ops, constants = (rows.op[a], rows.op[b]), (rows.constant[a], rows.constant[b])
    bounds = (ops[0] == Comparison.LE) & (ops[1] == Comparison.LE)
    values = ops[0] + ops[1] == Comparison.EQ + Comparison.NE
    return np.where(
        bounds,
        mirrored & (constants[0] + constants[1] == -1),
        values & np.where(mirrored, constants[0] == -constants[1], same & np.equal(*constants)),
    )


def _are_opposed_members(flat: FlatModel, a: Integers, b: Integers) -> Mask:
    @cache
    def partition(domain: Domain, one: Domain, other: Domain) -> bool:
        return domain & one == domain - other

    def are_opposed(i: int, j: int) -> bool:
        one, other = flat.constraints[i], flat.constraints[j]
        assert isinstance(one, Member) and isinstance(other, Member)
        domain = flat.domains[variable_of(one.x)]
        return one.x == other.x and partition(domain, one.allowed, other.allowed)

    return np.fromiter(polled(map(are_opposed, a.tolist(), b.tolist())), bool, len(a))


def _mark_unopposed(flat: FlatModel, needs: Needs) -> None:
    """Where the needs of a value are all that stands against it."""
    n = len(flat.domains)
    counts, guards = _counts(needs, n), _counts(needs[needs["kind"] != CLAUSE], n)
    fits = (counts > 0) & (counts == _locks(flat))
    # A plain clause has no direction, so it is not read this way for just any variable.
    tried = (np.arange(n) >= flat.n_declared) | guards.any(axis=1)
    tried[[variable_of(x) for x in flat.objective.terms] if flat.objective else []] = True
    tried &= fits.any(axis=1) & ~_have_gate(flat, needs)
    is_high = fits[:, 1] & ((guards[:, 1] > 0) | ~fits[:, 0])
    variables = needs["variable"]
    needs["role"][tried[variables] & (needs["is_high"] == is_high[variables])] = DEFINING


def _locks(flat: FlatModel) -> Integers:
    """For a two-valued variable, how many things stand against its low and its high value."""
    locks = np.zeros(2 * len(flat.domains), np.int64)

    def lock(views: Integers, is_high: Mask | bool) -> None:
        locks[:] += np.bincount(2 * variables_of(views) + is_high, minlength=len(locks))

    linears = flat.linears
    members = pack(c.guard for c in flat.constraints if isinstance(c, Member))
    lock(flat.clauses.atoms["view"], ~holds_at(flat.high, flat.clauses.atoms))
    for atoms in (flat.at_most_ones.atoms, linears.guard, members):
        atoms = atoms[~are_true(atoms)]
        lock(atoms["view"], holds_at(flat.high, atoms))
    lock(linears.view, linears.coefficient > 0)
    both = linears.spread(linears.op != Comparison.LE)
    lock(linears.view[both], linears.coefficient[both] < 0)
    views = [x for c in flat.constraints for x in ([c.x] if isinstance(c, Member) else c.views())]
    for is_high in (False, True):
        lock(np.array(views, np.int64), is_high)
    if flat.objective:
        terms = flat.objective.terms
        lock(np.array(list(terms), np.int64), np.array([a > 0 for a in terms.values()], bool))
    return locks.reshape(-1, 2)

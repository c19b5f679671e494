"""The nodes of clauses, at-most-ones, linear rows and memberships, and of what they define."""

from __future__ import annotations

from itertools import product

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    TRUE,
    UNBOUNDED,
    AtomArray,
    Integers,
    Mask,
    are_opposite,
    are_true,
    atom_array,
    negations,
    opposites,
    pack,
    variable_of,
    variables_of,
    view_of,
    views_of,
)
from xsolve.flat.constraints import Member
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRows, Comparison
from xsolve.local.builder import GraphBuilder
from xsolve.local.definitions import DEFINING
from xsolve.local.functions import Gap
from xsolve.local.gates import CLAUSE, MEMBER, ROW, Needs, holds_at
from xsolve.local.graph import LINEAR
from xsolve.model.domain import Domain
from xsolve.util.halting import poll, polled


def solvable_entries(flat: FlatModel) -> Mask:
    """An equation may define a term with a unit coefficient that spans more than the others, or as
    much if there are few. The last of many like terms would seldom fit its domain."""
    rows = flat.linears
    least, greatest = rows.term_bounds(flat.low, flat.high)
    spans = greatest - least
    widest = rows.spread(rows.reduce(np.maximum, spans))
    free = rows.spread(rows.total(spans > 0))
    alone = (spans == widest) & rows.spread(rows.total(spans == widest) == 1)
    wide = alone | (free == 2) | ((free == 3) & (spans > 1) & (2 * spans >= widest))
    exact = rows.spread((rows.op == Comparison.EQ) & are_true(rows.guard))
    solvable: Mask = exact & wide & (spans > 0) & (np.abs(rows.coefficient) == 1)
    return solvable


def gate_inputs(flat: FlatModel, needs: Needs) -> tuple[Integers, Integers]:
    """Pairs of a gate's variable and a variable that the gate reads."""
    needs = needs[needs["role"] == DEFINING]
    clauses, rows, members = (needs[needs["kind"] == kind] for kind in (CLAUSE, ROW, MEMBER))
    rests, sums = _rests(flat, clauses), flat.linears.take(rows["number"])
    tested = np.array([c.x for c in _members(flat, members["number"])], np.int64)
    gates = rests.spread(clauses["variable"]), sums.spread(rows["variable"]), members["variable"]
    views = rests.atoms["view"], sums.view, tested
    return np.concatenate(gates), variables_of(np.concatenate(views))


def add_gap(builder: GraphBuilder, node: int, allowed: Domain) -> int:
    """A node for the distance from another to a set."""
    gap = builder.function(Gap(), [view_of(node)])
    builder.sets[gap] = allowed
    return gap


def add_rows(builder: GraphBuilder, needs: Needs, solved: Integers, variables: Integers) -> None:
    """Adds the gates that have these needs, the equations that are solved for these variables, and
    all other rows as constraints."""
    flat = builder.flat
    clauses, linears = np.ones(len(flat.clauses), bool), np.ones(len(flat.linears), bool)
    members = np.array([isinstance(c, Member) for c in flat.constraints], bool)
    for kind, kept in ((CLAUSE, clauses), (ROW, linears), (MEMBER, members)):
        kept[needs["number"][needs["kind"] == kind]] = False
    linears[solved] = False
    for rows, low, high in (
        (flat.clauses.keep_rows(clauses), 1, UNBOUNDED),
        (flat.at_most_ones, 0, 1),
    ):
        builder.add_atoms(rows.spread(builder.nodes(len(rows), low, high)), rows.atoms)
    left = _members(flat, np.flatnonzero(members))
    nodes = builder.nodes(len(left), 1)
    builder.add_atoms(nodes, _memberships(builder, left))
    builder.add_atoms(nodes, negations(pack(c.guard for c in left)))
    _add_linears(builder, linears)
    poll()
    needs = needs[needs["role"] == DEFINING]
    needs = needs[np.argsort(needs["variable"], kind="stable")]
    for add in (_add_conjunctions, _add_parities):
        needs = needs[~add(builder, needs)]
        poll()
    _add_gates(builder, needs)
    _add_solved(builder, solved, variables)


def _members(flat: FlatModel, numbers: Integers) -> list[Member]:
    return [c for k in numbers.tolist() if isinstance(c := flat.constraints[k], Member)]


def _memberships(builder: GraphBuilder, members: list[Member]) -> AtomArray:
    """For each, an atom that is true if the variable is in the set."""
    gaps = [
        add_gap(builder, variable_of(c.x), c.allowed) if c.allowed else builder.node(1, 1, 1)
        for c in polled(members)
    ]
    return _are_zero(np.array(gaps, np.int64))


def _are_zero(nodes: Integers) -> AtomArray:
    """For nodes that are never negative."""
    return atom_array(opposites(views_of(nodes)), GE, 0)


def _rests(flat: FlatModel, needs: Needs) -> AtomRows:
    """The clauses of these needs, without the atom of the need's variable."""
    rows = flat.clauses.take(needs["number"])
    return rows.keep_entries(variables_of(rows.atoms["view"]) != rows.spread(needs["variable"]))


def _add_linears(builder: GraphBuilder, kept: Mask) -> None:
    rows = builder.flat.linears.keep_rows(kept)
    guarded, at_most = ~are_true(rows.guard), rows.op == Comparison.LE
    # Some rows are a clause on their sum, and the others bound it.
    clausal = (rows.op == Comparison.NE) | (guarded & ~at_most)
    low = np.where(clausal | at_most, -UNBOUNDED, rows.constant)
    sums = builder.nodes(len(rows), low, np.where(clausal, UNBOUNDED, rows.constant))
    builder.add_many(rows.spread(sums), rows.view, LINEAR, 0, rows.coefficient)
    clauses = builder.nodes(int(clausal.sum()), 1)
    ops = np.where(rows.op[clausal] == Comparison.EQ, EQ, NE)
    builder.add_many(clauses, 2 * sums[clausal], ops, rows.constant[clausal], 1)
    builder.add_atoms(clauses[guarded[clausal]], negations(rows.guard[guarded & clausal]))
    # A false guard takes off as much as the sum can exceed its limit by.
    excess = rows.total(rows.term_bounds(builder.flat.low, builder.flat.high)[1]) - rows.constant
    eased = guarded & at_most & (excess > 0)
    builder.add_atoms(sums[eased], negations(rows.guard[eased]), -excess[eased])


def _add_solved(builder: GraphBuilder, solved: Integers, variables: Integers) -> None:
    rows = builder.flat.linears.take(solved)
    own = rows.view == rows.spread(views_of(variables))
    signs = rows.coefficient[own]
    nodes = builder.define(variables, signs * rows.constant)
    coefficients = -rows.spread(signs) * rows.coefficient
    builder.add_many(rows.spread(nodes)[~own], rows.view[~own], LINEAR, 0, coefficients[~own])


# Gates. The needs are the defining ones, sorted by variable.


def _ends(flat: FlatModel, needs: Needs) -> tuple[Integers, Integers]:
    """For each need, its variable's value if the gate's needs hold, and its other value."""
    low, high = flat.low[needs["variable"]], flat.high[needs["variable"]]
    return np.where(needs["is_high"], high, low), np.where(needs["is_high"], low, high)


def _short_clauses(flat: FlatModel, needs: Needs, per_gate: int, sizes: list[int]) -> Mask:
    """The needs of the gates that have just so many clauses, with rests of these sizes."""
    fits = needs["kind"] == CLAUSE
    fits[fits] = np.isin(flat.clauses.sizes[needs["number"][fits]] - 1, sizes)
    variables = needs["variable"]
    whole = (np.bincount(variables) == per_gate) & (np.bincount(variables, fits) == per_gate)
    chosen: Mask = whole[variables]
    return chosen


def _add_conjunctions(builder: GraphBuilder, needs: Needs) -> Mask:
    """A gate on one short clause is a product of its negated atoms. Says which needs it took."""
    flat = builder.flat
    chosen = _short_clauses(flat, needs, 1, [2, 3])
    rests = _rests(flat, needs[chosen])
    factors = np.full((len(rests), 3), builder.one)
    rows = rests.spread(np.arange(len(rests)))
    factors[rows, np.arange(len(rows)) - rests.start[rows]] = _indicators(builder, rests.atoms)
    distinct = (factors != np.roll(factors, 1, axis=1)).all(axis=1)
    chosen[chosen] = distinct
    holding, failing = _ends(flat, needs[chosen])
    nodes = builder.define(needs["variable"][chosen], holding)
    x, y, z = factors[distinct].T
    builder.add_products(nodes, x, y, z, failing - holding)
    return chosen


def _indicators(builder: GraphBuilder, atoms: AtomArray) -> Integers:
    """For each atom, a node that is 1 if the atom is false, and else 0. Equal atoms share it."""
    flat, atoms = builder.flat, negations(atoms)
    variables = variables_of(atoms["view"])
    other = (flat.low[variables] != 0) | (flat.high[variables] != 1) | are_opposite(atoms["view"])
    other |= (atoms["op"] != GE) | (atoms["value"] != 1)
    atoms = atoms[other]
    values, ranks = np.unique(atoms["value"], return_inverse=True)
    keys = (4 * atoms["view"].astype(np.int64) + atoms["op"]) * len(values) + ranks
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    nodes = builder.nodes(len(firsts), 0, 1)
    builder.add_atoms(nodes, atoms[firsts])
    variables[other] = nodes[numbers]
    return variables


def _add_parities(builder: GraphBuilder, needs: Needs) -> Mask:
    """A gate on (p or q) and (not p or not q) is a polynomial in the variables x and y of the two
    atoms, if their values are 0 and 1, or -1 and 1. Says which needs it took."""
    flat = builder.flat
    chosen = _short_clauses(flat, needs, 2, [2])
    atoms = _rests(flat, needs[chosen]).atoms
    variables = variables_of(atoms["view"]).reshape(-1, 2, 2)
    signs = np.where(holds_at(flat.high, atoms), 1, -1).reshape(-1, 2, 2)
    is_open = holds_at(flat.high, atoms) != holds_at(flat.low, atoms)
    swapped = variables[:, 0, 0] != variables[:, 1, 0]
    for array in (variables, signs):
        array[swapped, 1] = array[swapped, 1, ::-1]
    xs, gates = variables[:, 0], needs[chosen][::2]
    low, high = flat.low[xs], flat.high[xs]
    fits = (xs == variables[:, 1]) & (signs[:, 0] != signs[:, 1]) & (builder.sizes[xs] == 2)
    fits = (fits & (high == 1) & (low >= -1)).all(axis=1) & is_open.reshape(-1, 4).all(axis=1)
    # With s = (2x - low - high) / (high - low), which is -1 or 1, the gate holds if
    # sign(p) s(x) sign(q) s(y) = -1. These are twice the coefficients of xy, x, y and 1.
    holding, failing = _ends(flat, gates)
    fits &= (xs[:, 0] != xs[:, 1]) & (np.abs(holding) + np.abs(failing) < 1 << 40)
    slopes, shifts = np.where(low == 0, 2, 1), np.where(low == 0, -1, 0)
    scale = (failing - holding) * signs[:, 0].prod(axis=1)
    doubled = scale * np.array(
        [a[:, 0] * b[:, 1] for a, b in product((slopes, shifts), repeat=2)]
    ).reshape(4, -1)
    doubled[3] += holding + failing
    fits &= (doubled % 2 == 0).all(axis=0)
    (both, first, second, constant), (x, y) = doubled[:, fits] // 2, xs[fits].T
    nodes = builder.define(gates["variable"][fits], constant)
    builder.never_clamped.append(nodes)
    builder.add_products(nodes, x, y, builder.one, coefficients=both)
    for sources, factors in ((x, first), (y, second)):
        used = factors != 0
        builder.add_many(nodes[used], views_of(sources[used]), LINEAR, 0, factors[used])
    chosen[chosen] = np.repeat(fits, 2)
    return chosen


def _add_gates(builder: GraphBuilder, needs: Needs) -> None:
    """A gate on any needs counts those that fail."""
    holds = _need_atoms(builder, needs)
    _, firsts, gates, counts = np.unique(
        needs["variable"], return_index=True, return_inverse=True, return_counts=True
    )
    all_hold, several = holds[firsts], counts > 1
    failures = np.zeros(len(firsts), np.int64)
    failures[several] = builder.nodes(int(several.sum()))
    builder.add_atoms(failures[gates][several[gates]], negations(holds[several[gates]]))
    all_hold[several] = _are_zero(failures[several])
    holding, failing = _ends(builder.flat, needs[firsts])
    builder.add_atoms(
        builder.define(needs["variable"][firsts], failing), all_hold, holding - failing
    )


def _need_atoms(builder: GraphBuilder, needs: Needs) -> AtomArray:
    """For each need, an atom that is true if the need holds."""
    flat, holds = builder.flat, np.repeat(pack([TRUE]), len(needs))
    clauses, rows, members = (np.flatnonzero(needs["kind"] == k) for k in (CLAUSE, ROW, MEMBER))
    rests = _rests(flat, needs[clauses])
    single = rests.sizes == 1
    holds[clauses[single]] = rests.keep_rows(single).atoms
    rests = rests.keep_rows(~single)
    counts = builder.nodes(len(rests))
    builder.add_atoms(rests.spread(counts), rests.atoms)
    holds[clauses[~single]] = atom_array(views_of(counts), GE, 1)
    linears = flat.linears.take(needs["number"][rows])
    sums = builder.nodes(len(linears))
    builder.add_many(linears.spread(sums), linears.view, LINEAR, 0, linears.coefficient)
    at_most = linears.op == Comparison.LE
    holds[rows] = atom_array(
        opposites(views_of(sums), at_most),
        np.where(at_most, GE, np.where(linears.op == Comparison.EQ, EQ, NE)),
        np.where(at_most, -linears.constant, linears.constant),
    )
    holds[members] = _memberships(builder, _members(flat, needs["number"][members]))
    return holds

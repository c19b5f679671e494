"""The relaxation as data: integer rows that every solution of a flat model satisfies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, AtomArray, Integers, atom_array
from xsolve.flat.constraints import Circuit
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import concatenate, offsets
from xsolve.relaxation.builder import Builder, Meaning, Ranges, as_matrix
from xsolve.relaxation.columns import VALUE, Affine, numbered
from xsolve.relaxation.linking import link_columns
from xsolve.relaxation.packing import packing_rows
from xsolve.relaxation.routes import provable_routes, relax_routes, side_constraints
from xsolve.relaxation.rules import RULES, relax_conflicts, relax_rows
from xsolve.structure.orders.routes import Capacity, RoutesBySuccessor
from xsolve.util.halting import polled


@dataclass(frozen=True, eq=False)
class Relaxation:
    """In each row, |side| + the sum of |coefficient| * max(1, |value|) is below 2^62."""

    #: Quantities, by variable, with the hidden ones last. All take integer values.
    columns: AtomArray
    low: Integers
    high: Integers
    #: The first says that the objective's terms, less its `high`, add up to the objective's total.
    #: It has no `high` if there is no objective to reason about. Every other can be violated.
    rows: Ranges
    #: For each circuit of n nodes, its n * n arcs, whose `column` is a number.
    circuits: list[Affine]
    #: Of the first circuit, all of whose nodes are visited.
    capacities: list[Capacity]
    #: Rows of two column numbers: a value, and its square.
    squares: Integers
    #: For each hidden column, by its name.
    meanings: list[Meaning]


def relax(flat: FlatModel) -> Relaxation:
    b = Builder(flat)
    has_circuit = any(isinstance(c, Circuit) for c in flat.constraints)
    routes = provable_routes(flat) if has_circuit else None
    if isinstance(routes, RoutesBySuccessor):
        objective, flat = relax_routes(b, routes), side_constraints(flat)
    else:
        objective = _sum_of_terms(flat)
    objective = _objective_row(b, objective)
    b.add_table(replace(objective, high=np.array([UNBOUNDED])))
    relax_rows(b, flat)
    for constraint in polled(flat.constraints):
        if type(constraint) in RULES and b.affords(1):
            RULES[type(constraint)](b, constraint)
    if flat.objective:
        relax_conflicts(b, flat)
    link_columns(b)
    columns, rows = as_matrix(concatenate([objective, b.rows()]))
    low, high = b.canon.bounds(columns)
    circuits = [_with_numbers(b.canon.of(arcs.ravel()), columns) for arcs in b.circuits]
    rows = _without_slack(_without_twins(rows, len(columns)), low, high)
    rows = concatenate([rows, packing_rows(rows.slice(1, len(rows)), low, high)])
    values = atom_array(np.array(b.squares, np.int32).ravel(), VALUE, 0)
    squares = _numbers(values, columns).reshape(-1, 2)
    return Relaxation(columns, low, high, rows, circuits, b.capacities, squares, b.meanings)


def _sum_of_terms(flat: FlatModel) -> Ranges:
    terms = flat.objective.terms if flat.objective else {}
    items = atom_array(np.array(list(terms), np.int32), VALUE, 0)
    coefficients = np.array(list(terms.values()), np.int64)
    return Ranges.of(offsets([len(terms)]), items, coefficients, -UNBOUNDED, 0)


def _objective_row(b: Builder, row: Ranges) -> Ranges:
    if b.flat.objective and len(row := b.over_columns(row)):
        return row
    return Ranges.of(offsets([0]), atom_array(np.zeros(0, int), 0, 0), 0, -UNBOUNDED, UNBOUNDED)


def _without_twins(rows: Ranges, n: int) -> Ranges:
    """Merges rows with the same terms or their opposites: two halves of an equation, mostly."""
    flipped = np.zeros(len(rows), bool)
    flipped[rows.sizes > 0] = rows.coefficient[rows.start[:-1][rows.sizes > 0]] < 0
    flipped[0] = False
    terms = np.where(rows.spread(flipped), -rows.coefficient, rows.coefficient)
    low, high = np.where(flipped, [-rows.high, -rows.low], [rows.low, rows.high])
    codes = np.random.default_rng(0).integers(1 << 62, size=n)
    hashes = rows.total(terms * codes[rows.item])  # wraps around
    _, first, group = np.unique(hashes[1:], return_index=True, return_inverse=True)
    own = np.arange(len(rows))
    twin = np.concatenate([[0], 1 + first[group]])
    twin = np.where(rows.sizes[twin] == rows.sizes, twin, own)
    facing = np.arange(len(terms)) + rows.spread(rows.start[twin] - rows.start[own])
    differing = rows.total((terms != terms[facing]) | (rows.item != rows.item[facing]))
    twin = np.where(differing, own, twin)
    np.maximum.at(low, twin, low.copy())
    np.minimum.at(high, twin, high.copy())
    # The simplex cannot take sides that cross, and propagation will refute them anyway.
    merged = replace(rows, coefficient=terms, low=np.minimum(low, high), high=high)
    return merged.keep_rows(twin == own)


def _without_slack(rows: Ranges, low: Integers, high: Integers) -> Ranges:
    """Drops the sides that the bounds imply, and the rows that this leaves with none."""
    ends = rows.coefficient * low[rows.item], rows.coefficient * high[rows.item]
    lower = rows.total(np.minimum(*ends)) < rows.low
    upper = rows.total(np.maximum(*ends)) > rows.high
    upper[0] = True
    rows = replace(
        rows,
        low=np.where(lower, rows.low, -UNBOUNDED),
        high=np.where(upper, rows.high, UNBOUNDED),
    )
    return rows.keep_rows(lower | upper)


def _with_numbers(quantities: Affine, columns: AtomArray) -> Affine:
    used = quantities.factor != 0
    numbers = np.zeros(len(used), np.int32)
    numbers[used] = _numbers(quantities.column[used], columns)
    return Affine(numbers, quantities.factor, quantities.offset)  # type: ignore[arg-type]


def _numbers(some: AtomArray, columns: AtomArray) -> Integers:
    """The places of some of the columns."""
    if not len(some):
        return np.zeros(0, np.int32)
    return numbered(np.concatenate([columns, some]))[1][len(columns) :]

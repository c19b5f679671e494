"""Simplifies a whole table of linear rows at once, by the bounds of their variables."""

from __future__ import annotations

from dataclasses import replace
from operator import is_

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    UNBOUNDED,
    Integers,
    Mask,
    are_true,
    atom_array,
    negations,
    opposites,
    variables_of,
)
from xsolve.flat.rows import AtomRows, Comparison, Linears, concatenate, offsets
from xsolve.util.halting import polled

#: So many rows are handled at a time, which keeps the intermediate arrays in the cache.
BATCH = 1 << 14


def simplify(rows: Linears, low: Integers, high: Integers) -> tuple[Linears, AtomRows]:
    """The same constraints, without entailed rows, and as clauses where they are.

    The rows left have two terms or more, none of them fixed, and coprime coefficients.
    """
    if not len(rows):
        return rows, AtomRows.of([])
    if len(rows) > BATCH:
        batches = [rows.slice(first, first + BATCH) for first in range(0, len(rows), BATCH)]
        kept, made = zip(*(simplify(batch, low, high) for batch in polled(batches)), strict=True)
        return rows if all(map(is_, kept, batches)) else concatenate(kept), concatenate(made)
    rows = _without_fixed(rows, low, high)
    rows, indivisible = _divided(rows)
    term_low, term_high = rows.term_bounds(low, high)
    least, greatest = rows.total(term_low), rows.total(term_high)
    excess = greatest - rows.constant
    inequality, equation = rows.op == Comparison.LE, rows.op == Comparison.EQ
    never_equal = indivisible | (least > rows.constant) | (excess < 0)
    always_equal = ~never_equal & (least == greatest)
    true = np.select([inequality, equation], [excess <= 0, always_equal], never_equal)
    false = np.select([inequality, equation], [least > rows.constant, never_equal], always_equal)
    # It may be enough for any one term to stay below its maximum.
    steps = rows.reduce(np.minimum, np.abs(rows.coefficient), UNBOUNDED)
    clausal = ~true & (false | (rows.sizes == 1) | (inequality & (steps >= excess)))
    chosen = rows.keep_rows(clausal)
    clauses = _as_clauses(chosen.keep_entries(chosen.spread(~false[clausal])), low, high)
    return rows.keep_rows(~true & ~clausal), clauses


def _without_fixed(rows: Linears, low: Integers, high: Integers) -> Linears:
    variables = variables_of(rows.view)
    fixed = low[variables] == high[variables]
    if not fixed.any():
        return rows
    known = rows.total(np.where(fixed, rows.coefficient * low[variables], 0))
    return replace(rows, constant=rows.constant - known).keep_entries(~fixed)


def _divided(rows: Linears) -> tuple[Linears, Mask]:
    """The rows with coprime coefficients, and those whose sum could not equal its constant."""
    divisors = rows.reduce(np.gcd, np.abs(rows.coefficient), 1)
    constant, rest = np.divmod(rows.constant, divisors)
    if divisors.max() > 1:
        rows = replace(
            rows, coefficient=rows.coefficient // rows.spread(divisors), constant=constant
        )
    return rows, rest != 0


def _as_clauses(rows: Linears, low: Integers, high: Integers) -> AtomRows:
    """A row with no term is false. One with several holds unless all are at their maximum."""
    variables, rising = variables_of(rows.view), rows.coefficient > 0
    op, constant = rows.spread(rows.op), rows.spread(rows.constant)
    inequality, single = op == Comparison.LE, rows.spread(rows.sizes == 1)
    limits = np.where(single, constant, np.where(rising, high[variables], -low[variables]) - 1)
    atoms = atom_array(
        opposites(rows.view, inequality & rising),
        np.select([inequality, op == Comparison.EQ], [GE, EQ], NE),
        np.where(inequality, -limits, np.where(rising, constant, -constant)),
    )
    guarded = ~are_true(rows.guard)
    atoms = np.insert(atoms, rows.start[:-1][guarded], negations(rows.guard[guarded]))
    return AtomRows(offsets(rows.sizes + guarded), rows.origin, atoms)

"""Small equations as tables, which makes them domain consistent."""

from __future__ import annotations

import math

import numpy as np

from xsolve.flat.atoms import View, are_true
from xsolve.flat.rows import Comparison, Linears, Terms
from xsolve.posting.poster import Plans, Poster
from xsolve.posting.tables import Tuples, post_table
from xsolve.util.halting import polled

#: The most rows of such a table; fewer if no coefficient makes gaps.
GRID = 1 << 13
UNIT_GRID = 1 << 8
#: Once so many rows have been made, only the tables with at most UNIT_GRID are.
BUDGET = 2_000_000


def post_small_equations(p: Poster, rows: Linears) -> Linears:
    """Returns the other rows."""
    posted = (rows.op == Comparison.EQ) & (rows.sizes <= 3)
    if not posted.any():
        return rows
    posted &= are_true(rows.guard)
    tables: dict[tuple[object, ...], Tuples] = {}
    plans: Plans = {}
    budget = BUDGET
    candidates = zip(np.flatnonzero(posted).tolist(), rows.keep_rows(posted), strict=True)
    for r, (terms, _, constant, _, p.network.origin) in polled(candidates):
        output = _output(p, terms, GRID if budget > 0 else UNIT_GRID)
        posted[r] = output is not None
        if output is None:
            continue
        sign = terms.pop(output)
        key = (sign, constant, *terms.values(), *map(p.domain, terms))
        if key not in tables:
            tables[key] = _tabulate(p, terms, sign, constant)
            budget -= len(tables[key])
        post_table(p, [*terms, output], tables[key], True, plans)
    return rows.keep_rows(~posted)


def _output(p: Poster, terms: Terms, grid: int) -> View | None:
    """If an equation suits a table: the view, of coefficient 1 or -1, to compute from the rest."""
    unit = [x for x, a in terms.items() if abs(a) == 1]
    if not unit or len(terms) < 2 or len(unit) == len(terms) == 2 or any(map(p.store.wide, terms)):
        return None
    output = max(unit, key=lambda x: p.domain(x).size)
    sizes = [p.domain(x).size for x in terms if x != output]
    if len(unit) == len(terms):
        return output if min(sizes) > 2 and math.prod(sizes) <= UNIT_GRID else None
    return output if math.prod(sizes) <= grid else None


def _tabulate(p: Poster, inputs: Terms, sign: int, constant: int) -> Tuples:
    axes = np.meshgrid(*(np.fromiter(p.domain(x), np.int64) for x in inputs), indexing="ij")
    columns = np.stack([axis.ravel() for axis in axes], axis=1)
    return np.column_stack([columns, sign * (constant - columns @ list(inputs.values()))])

"""Tuples over variables: chooses the propagator, and prepares each table once for a whole group."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import View, differs
from xsolve.flat.constraints import Table
from xsolve.posting.poster import PROPAGATORS, Plan, Plans, Poster
from xsolve.propagators.binary_table import BinaryTable, Pairs
from xsolve.propagators.compact_table import CompactTable, NegativeTable, SmallTable
from xsolve.propagators.dense_table import DenseTable, Grid, is_dense
from xsolve.propagators.str2 import Str2
from xsolve.propagators.supports import Supports, rank_rows

Tuples = NDArray[np.int64]
#: Tuples with a rank for each value, and -1 for a star.
Ranks = NDArray[np.int32]

#: Up to this many conflicts, once those outside the domains are dropped, are a clause each.
FEW_CONFLICTS = 1
#: The most pairs of values for bitwise AC: if the supports are listed one by one, and if not.
SPARSE_PAIRS = 1 << 28
DENSE_PAIRS = 1 << 24
#: Conflicts become supports if that takes no more than so many tuples for each.
COMPLEMENT_RATIO = 16
#: The stars of conflicts are expanded up to this many cells.
MAX_EXPANSION = 1 << 21


@PROPAGATORS.on(Table)
def _table(c: Table, p: Poster) -> None:
    post_table(p, list(c.scope), c.tuples, c.positive, p.plans)


def post_table(p: Poster, scope: list[View], tuples: Tuples, positive: bool, plans: Plans) -> None:
    """The array of tuples must live as long as the plans do."""
    distinct = list(dict.fromkeys(scope))
    repeats = tuple(map(distinct.index, scope)) if len(distinct) < len(scope) else None
    key = (id(tuples), positive, p.options.table, repeats, *map(p.layout, scope))
    if key not in plans:
        plans[key] = _prepare(p, scope, tuples, positive)
    plans[key](p, distinct)


def _prepare(p: Poster, scope: list[View], tuples: Tuples, positive: bool) -> Plan:
    """How to post on any distinct views that are laid out as those of the scope."""
    ranks, distinct = rank_rows(p.store, scope, tuples), list(dict.fromkeys(scope))
    columns = [c for c, x in enumerate(distinct) if p.layout(x).size > 1]
    if not columns or not len(ranks):
        return lambda p, _: None if positive == (len(ranks) > 0) else p.fail()
    if len(columns) == len(distinct):
        return _choose(p, distinct, ranks, positive)
    plan = _choose(p, [distinct[c] for c in columns], ranks[:, columns], positive)
    return lambda p, views: plan(p, [views[c] for c in columns])


def _choose(p: Poster, views: list[View], ranks: Ranks, positive: bool) -> Plan:
    values = list(map(p.ranked_values, views))
    sizes = list(map(len, values))
    grid = math.prod(sizes)
    if len(views) == 1 and positive:
        missing = np.ones(grid, bool)
        missing[ranks[:, 0] if ranks.min() >= 0 else slice(None)] = False
        return partial(_forbid, np.argwhere(missing).astype(np.int32), values)
    if not positive and (len(views) == 1 or len(ranks) <= FEW_CONFLICTS):
        return partial(_forbid, ranks, values)
    if len(views) == 2 and grid <= (SPARSE_PAIRS if positive and ranks.min() >= 0 else DENSE_PAIRS):
        return _plan(BinaryTable, Pairs(p.index_arena, ranks, sizes, positive))
    if not positive:
        plain = _expand_stars(ranks, sizes)
        if plain is None:
            return partial(_forbid, ranks, values)
        if grid > COMPLEMENT_RATIO * len(plain):
            return _plan(NegativeTable, Supports(p.index_arena, _distinct_rows(plain), sizes))
        allowed = np.ones(sizes, bool)
        allowed[tuple(plain.T)] = False
        ranks = np.argwhere(allowed).astype(np.int32)
        if not len(ranks):
            return lambda p, _: p.fail()
    if p.options.table == "str2":
        return _plan(Str2, Supports(p.index_arena, ranks, sizes))
    if len(ranks) <= 64:
        return _plan(SmallTable, Supports(p.index_arena, ranks, sizes))
    if is_dense(len(ranks), sizes):
        return _plan(DenseTable, Grid(p.index_arena, ranks, sizes))
    return _plan(CompactTable, Supports(p.index_arena, ranks, sizes))


def _plan(propagator: Any, index: Any) -> Plan:
    return lambda p, views: p.post_indexed(propagator, views, index)


def _forbid(conflicts: Ranks, values: list[Tuples], p: Poster, views: list[View]) -> None:
    for row in conflicts.tolist():
        cells = zip(views, values, row, strict=True)
        p.post_clause([differs(x, int(ranked[r])) for x, ranked, r in cells if r >= 0])


def _expand_stars(ranks: Ranks, sizes: list[int]) -> Ranks | None:
    """None if the result would be too large."""
    for c, size in enumerate(sizes):
        starred = ranks[:, c] < 0
        if count := int(np.count_nonzero(starred)):
            if (len(ranks) + count * size) * len(sizes) > MAX_EXPANSION:
                return None
            expanded = np.repeat(ranks[starred], size, axis=0)
            expanded[:, c] = np.tile(np.arange(size), count)
            ranks = np.concatenate([ranks[~starred], expanded])
    return ranks


def _distinct_rows(ranks: Ranks) -> Ranks:
    ranks = ranks[np.lexsort(ranks.T[::-1])]
    return ranks[np.concatenate([[True], (ranks[1:] != ranks[:-1]).any(axis=1)])]

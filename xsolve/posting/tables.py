"""Tuples over variables: chooses the propagator, and prepares each table once for a whole group."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.atoms import EQ, NE, negate
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.model.terms import Var
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.posting.logic import all_of
from xsolve.posting.membership import restrict
from xsolve.propagators.binary_table import BinaryTable, Pairs
from xsolve.propagators.compact_table import CompactTable, NegativeTable, SmallTable
from xsolve.propagators.dense_table import DenseTable, Grid, is_dense
from xsolve.propagators.equal import Equal
from xsolve.propagators.str2 import Str2
from xsolve.propagators.supports import Supports, rank_rows

Tuples = NDArray[np.int64]
#: Tuples with a rank for each value, and -1 for a star.
Ranks = NDArray[np.int32]
#: Posts a prepared table on these views.
Plan = Callable[[list[int]], None]

#: Up to this many conflicts are a clause each.
FEW_CONFLICTS = 3
#: A table on up to so many variables of two values becomes clauses, if it needs only so many.
CLAUSAL_ARITY = 4
MAX_CLAUSES = 8
#: The most pairs of values for bitwise AC: if the supports are listed one by one, and if not.
SPARSE_PAIRS = 1 << 28
DENSE_PAIRS = 1 << 24
#: Conflicts become supports if that takes no more than so many tuples for each.
COMPLEMENT_RATIO = 16
#: The stars of conflicts are expanded up to this many cells.
MAX_EXPANSION = 1 << 21


def post_table(b: Builder, scope: list[Var], tuples: Tuples, positive: bool) -> None:
    """The scope matches a row (if `positive`) or none. Variables may repeat."""
    if len(scope) == 1:
        _post_unary(b, scope[0], _column_values(b, tuples, 0), positive)
        return
    if positive and len(tuples) == 1:
        for x, value in zip(scope, tuples[0].tolist(), strict=True):
            b.clause([(2 * x.index, EQ, value) if value != STAR else b.true])
        return
    scope = list(scope)
    for c in [c for c, x in enumerate(scope) if b.store.wide(2 * x.index)]:
        values = _column_values(b, tuples, c) if positive else None
        if values is None:
            _post_row_by_row(b, scope, tuples, positive)
            return
        scope[c] = enumerable(b, scope[c], values)
    views = [2 * x.index for x in scope]
    distinct = list(dict.fromkeys(views))
    repeats = tuple(map(distinct.index, views)) if len(distinct) < len(views) else None
    key = ("table", id(tuples), positive, repeats, *[x.domain for x in scope])
    if (known := b.cache.get(key)) is None:
        # The entry holds the tuples, so that no other array takes their id.
        known = b.cache[key] = (*_prepare(b, views, tuples, positive), tuples)
    columns, plan, _ = known
    plan([distinct[c] for c in columns])


def enumerable(b: Builder, x: Var, values: Domain) -> Var:
    """A variable with a bitset that equals x, which must take one of these values."""
    if not b.store.wide(2 * x.index):
        return x
    key = ("enumerable", x, values)
    if key not in b.cache:
        if ("common", x.domain, values) not in b.cache:
            b.cache["common", x.domain, values] = x.domain & values
        y = b.cache[key] = b.new_var(b.cache["common", x.domain, values], enumerable=True)
        b.post(Equal(b.store, 2 * y.index, 2 * x.index, 0, b.true))
    return b.cache[key]


def _column_values(b: Builder, tuples: Tuples, c: int) -> Domain | None:
    """None if the column has a star."""
    key = ("column", id(tuples), c)
    if key not in b.cache:
        values = set(tuples[:, c].tolist())
        b.cache[key] = None if STAR in values else Domain.of(values), tuples
    return b.cache[key][0]


def _post_unary(b: Builder, x: Var, values: Domain | None, positive: bool) -> None:
    if values is not None:
        restrict(b, x, values if positive else b.domain(x) - values)
    elif not positive:
        raise InconsistentError


def _post_row_by_row(b: Builder, scope: list[Var], tuples: Tuples, positive: bool) -> None:
    """As clauses, which take any domain."""
    matches = [
        [(2 * x.index, EQ, value) for x, value in zip(scope, row, strict=True) if value != STAR]
        for row in tuples.tolist()
    ]
    if positive:
        b.clause([all_of(b, match) for match in matches])
    else:
        for match in matches:
            b.clause(map(negate, match))


def _prepare(
    b: Builder, views: list[int], tuples: Tuples, positive: bool
) -> tuple[list[int], Plan]:
    """Which of the distinct views matter, and how to post on any that have their layouts."""
    ranks = rank_rows(b.store, views, tuples)
    distinct = list(dict.fromkeys(views))
    columns = [c for c, x in enumerate(distinct) if b.variables[x >> 1].domain.size > 1]
    if not columns or not len(ranks):
        if positive != (len(ranks) > 0):
            raise InconsistentError
        return [], lambda _: None
    if len(columns) < len(distinct):
        ranks = ranks[:, columns]
    return columns, _choose(b, [distinct[c] for c in columns], ranks, positive)


def _choose(b: Builder, views: list[int], ranks: Ranks, positive: bool) -> Plan:
    domains = [b.variables[x >> 1].domain for x in views]
    values = [ranked_values(b, x) for x in views]
    sizes = list(map(len, values))
    grid = math.prod(sizes)
    if len(views) == 1:
        listed = None if ranks.min() < 0 else Domain.of(values[0][ranks[:, 0]].tolist())
        return lambda xs: _post_unary(b, b.variables[xs[0] >> 1], listed, positive)
    if len(views) <= CLAUSAL_ARITY and all(domain.size == 2 for domain in domains):
        conflicts = _prime_conflicts(_as_values(ranks, values), domains, positive)
        if len(conflicts) <= MAX_CLAUSES:
            return partial(_post_conflicts, b, conflicts)
    if not positive and len(ranks) <= (1 if len(views) == 2 else FEW_CONFLICTS):
        return partial(_post_conflicts, b, _as_values(ranks, values))
    if len(views) == 2 and grid <= (SPARSE_PAIRS if positive and ranks.min() >= 0 else DENSE_PAIRS):
        return _plan(b, BinaryTable, Pairs(b.store, ranks, sizes, positive))
    if not positive:
        plain = _expand_stars(ranks, sizes)
        if plain is None:
            return partial(_post_conflicts, b, _as_values(ranks, values))
        if grid > COMPLEMENT_RATIO * len(plain):
            return _plan(b, NegativeTable, Supports(b.store, _distinct_rows(plain), sizes))
        allowed = np.ones(sizes, bool)
        allowed[tuple(plain.T)] = False
        ranks = np.argwhere(allowed).astype(np.int32)
        if not len(ranks):
            raise InconsistentError
    if b.options.table == "str2":
        return _plan(b, Str2, Supports(b.store, ranks, sizes))
    if len(ranks) <= 64:
        return _plan(b, SmallTable, Supports(b.store, ranks, sizes))
    if is_dense(len(ranks), sizes):
        return _plan(b, DenseTable, Grid(b.store, ranks, sizes))
    return _plan(b, CompactTable, Supports(b.store, ranks, sizes))


def _plan(b: Builder, propagator: Any, table: Any) -> Plan:
    return lambda views: b.post(propagator(b.store, views, table))


def _as_values(ranks: Ranks, values: list[Tuples]) -> list[list[int]]:
    columns = [np.where(r < 0, STAR, v[r]) for r, v in zip(ranks.T, values, strict=True)]
    return np.stack(columns, axis=1).tolist()


def _post_conflicts(b: Builder, conflicts: list[list[int]], views: list[int]) -> None:
    for row in conflicts:
        b.clause([(x, NE, value) for x, value in zip(views, row, strict=True) if value != STAR])


def _prime_conflicts(
    rows: list[list[int]], domains: list[Domain], positive: bool
) -> list[list[int]]:
    """The most general starred conflicts; unit propagation on them all is domain consistent."""
    pairs = [(domain.min, domain.max) for domain in domains]
    listed = {
        point
        for row in rows
        for point in product(*(p if v == STAR else (v,) for v, p in zip(row, pairs, strict=True)))
    }
    level = {point for point in product(*pairs) if (point in listed) != positive}
    primes: list[tuple[int, ...]] = []
    while level:
        # Quine's method: two conflicts that differ in one place merge into one with a star there.
        merges = {
            (row, (*row[:c], STAR, *row[c + 1 :]))
            for row in level
            for c, value in enumerate(row)
            if value != STAR and (*row[:c], sum(pairs[c]) - value, *row[c + 1 :]) in level
        }
        primes += sorted(level - {row for row, _ in merges})
        level = {merged for _, merged in merges}
    return list(map(list, primes))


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


def ranked_values(b: Builder, x: int) -> Tuples:
    """The value of each rank of a view that has a bitset."""
    key = ("ranked", b.variables[x >> 1].domain)
    if key not in b.cache:
        b.cache[key] = np.array(b.store.ranked_values(x), np.int64)
    return b.cache[key]

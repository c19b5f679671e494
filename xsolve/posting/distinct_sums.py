"""Finds the sums, the objective's too, over variables that an allDifferent keeps apart."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from xsolve.flat.atoms import View, are_true, is_opposite, opposite, plain, signed
from xsolve.flat.constraints import AllDifferent
from xsolve.flat.rows import Comparison, Linears
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.posting.poster import Poster
from xsolve.propagators.distinct_sum import DistinctSum
from xsolve.util.halting import polled

#: Fewer terms than this in one allDifferent tighten a sum too little.
MIN_GROUP = 3
#: The sums that are tightened have no more terms in all.
MAX_TERMS = 200_000

#: For a plain view, its offset in each allDifferent, by the constraint's number.
Memberships = dict[View, dict[int, int]]


def post_distinct_sums(p: Poster, rows: Linears) -> None:
    memberships: Memberships = defaultdict(dict)
    for k, c in enumerate(p.of_kind(AllDifferent) if len(rows) else ()):
        if len(c.xs) >= MIN_GROUP:
            for x, offset in zip(c.xs, c.offsets, strict=True):
                if not any(v - offset in p.domain(x) for v in c.excepted):
                    memberships[x][k] = offset
    if not memberships:
        return
    covered = rows.total(np.isin(rows.view, list(memberships))) >= MIN_GROUP
    rows = rows.keep_rows(covered & (rows.op != Comparison.NE) & are_true(rows.guard))
    # From the end, where the objective's row is.
    rows = rows.keep_rows(rows.start[-1] - rows.start[:-1] <= MAX_TERMS)
    for terms, op, constant, _, p.network.origin in polled(rows):
        weights = {signed(x, a): abs(a) for x, a in terms.items()}
        if groups := _groups(list(weights), memberships):
            _post(p, weights, constant, groups)
            if op == Comparison.EQ:
                mirrored = [{opposite(x): -offset for x, offset in g.items()} for g in groups]
                _post(p, {opposite(x): a for x, a in weights.items()}, -constant, mirrored)


def _groups(views: list[View], memberships: Memberships) -> list[dict[View, int]]:
    """Disjoint sets of views of one sign in one allDifferent, the largest first, with offsets."""
    candidates: dict[tuple[int, bool], dict[View, int]] = defaultdict(dict)
    for x in views:
        for k, offset in memberships.get(plain(x), {}).items():
            candidates[k, is_opposite(x)][x] = -offset if is_opposite(x) else offset
    groups, left = [], set(views)
    for candidate in sorted(candidates.values(), key=len, reverse=True):
        group = {x: offset for x, offset in candidate.items() if x in left}
        if len(group) >= MIN_GROUP:
            groups.append(group)
            left.difference_update(group)
    return groups


def _post(p: Poster, weights: dict[View, int], limit: int, groups: list[dict[View, int]]) -> None:
    offsets = {x: offset for group in groups for x, offset in group.items()}
    kinds = {(p.domain(plain(x)), is_opposite(x), offset) for x, offset in offsets.items()}
    values = Domain(
        (offset - high, offset - low) if negated else (offset + low, offset + high)
        for domain, negated, offset in kinds
        for low, high in domain.ranges
    )
    reach = max(-values.min, values.max) + max(map(abs, offsets.values())) + len(offsets)
    sizes = {x: reach if x in offsets else max(map(abs, p.store.bounds(x))) for x in weights}
    if abs(limit) + 2 * sum(a * sizes[x] for x, a in weights.items()) <= MAX_MAGNITUDE:
        p.post(DistinctSum, weights, limit, groups, values)

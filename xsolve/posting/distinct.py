"""Chooses the propagators that keep entries `x + offset` distinct."""

from __future__ import annotations

from collections.abc import Collection

from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.propagators.alldifferent_bounds import AllDifferentBounds
from xsolve.propagators.alldifferent_matching import AllDifferentMatching
from xsolve.propagators.alldifferent_values import AllDifferentValues

#: (plain view, offset)
Entry = tuple[int, int]

#: Matching is used while the domains, as bitsets over all their values, fit in so many words...
MATCHING_WORDS = 1 << 14
#: ...and each of them in so many.
ROW_WORDS = 32
#: A permutation up to this size still places its values, and finds small Hall sets.
PERMUTATION_WORDS = 1 << 19
SMALL_HALL_SET = 32


def all_values(b: Builder, entries: list[Entry]) -> Domain:
    """What the entries can take. A wide variable counts as the interval that the store holds."""
    domains = {
        (Domain([b.store.bounds(x)]) if b.store.wide(x) else b.domain(b.variables[x >> 1]), offset)
        for x, offset in entries
    }
    return Domain((a + offset, z + offset) for d, offset in domains for a, z in d.ranges)


def post_distinct(b: Builder, entries: list[Entry], excepted: Collection[int] = ()) -> None:
    n = len(entries)
    if n < 2:
        return
    values = all_values(b, entries)
    exempt = sorted(v for v in excepted if v in values)
    if values.size < n and not exempt:
        raise InconsistentError
    b.post(AllDifferentValues(b.store, entries, exempt))
    if n == 2:
        return
    words = (values.size + 63) // 64
    if words <= ROW_WORDS and n * words <= MATCHING_WORDS:
        b.post(AllDifferentMatching(b.store, entries, values, exempt, n))
    elif values.size == n and n * words <= PERMUTATION_WORDS:
        b.post(AllDifferentMatching(b.store, entries, values, exempt, SMALL_HALL_SET))
    elif not exempt and values.max - values.min < MAX_MAGNITUDE:
        b.post(AllDifferentBounds(b.store, entries))
        b.post(AllDifferentBounds(b.store, [(x ^ 1, -offset) for x, offset in entries]))

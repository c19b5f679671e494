"""Chooses the propagators that keep entries `x + offset` distinct."""

from __future__ import annotations

from xsolve.flat.atoms import View, opposite
from xsolve.flat.constraints import AllDifferent, DistinctLists
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.parameters import PARAMETERS
from xsolve.posting.poster import PROPAGATORS, Poster
from xsolve.propagators import alldifferent_lists
from xsolve.propagators.alldifferent_bounds import AllDifferentBounds
from xsolve.propagators.alldifferent_matching import AllDifferentMatching
from xsolve.propagators.alldifferent_values import AllDifferentValues
from xsolve.propagators.lazy_timetable import LazyTimetable

#: (plain view, offset)
Entry = tuple[View, int]

#: Matching is used while the domains, as bitsets over all their values, fit in so many words...
MATCHING_WORDS = 1 << 14
#: ...and each of them in so many.
ROW_WORDS = 32
#: A permutation up to this size still places its values, and finds small Hall sets.
PERMUTATION_WORDS = 1 << 19
SMALL_HALL_SET = 32
#: With more entries, taking each value from all the others would fill the memory with its trail.
#: The default portfolio has many networks, and a lower limit: `max_eager_distinct`.
MAX_EAGER = 6000


def all_values(p: Poster, entries: list[Entry]) -> Domain:
    domains = {(p.domain(x), offset) for x, offset in entries}
    return Domain((a + offset, z + offset) for d, offset in domains for a, z in d.ranges)


@PROPAGATORS.on(AllDifferent)
def _all_different(c: AllDifferent, p: Poster) -> None:
    entries, n = list(zip(c.xs, c.offsets, strict=True)), len(c.xs)
    values = all_values(p, entries)
    exempt = sorted(v for v in c.excepted if v in values)
    if values.size < n and not exempt:
        return p.fail()
    most = MAX_EAGER if p.options.names_heuristic else PARAMETERS.max_eager_distinct
    # As tasks, the entries must start and end within range, which an offset can take them out of.
    if n > most and not exempt and max(-values.min, values.max + 1) <= MAX_MAGNITUDE:
        one = p.new_variable(Domain.between(1, 1))
        return p.post_resource(LazyTimetable, [(x, offset, one, one) for x, offset in entries], one)
    p.post(AllDifferentValues, entries, exempt)
    if n <= 2:
        return
    words = (values.size + 63) // 64
    if words <= ROW_WORDS and n * words <= MATCHING_WORDS:
        p.post(AllDifferentMatching, entries, values, exempt, n)
    elif values.size == n and n * words <= PERMUTATION_WORDS:
        p.post(AllDifferentMatching, entries, values, exempt, SMALL_HALL_SET)
    elif not exempt and values.max - values.min < MAX_MAGNITUDE:
        p.post(AllDifferentBounds, entries)
        p.post(AllDifferentBounds, [(opposite(x), -offset) for x, offset in entries])


@PROPAGATORS.on(DistinctLists)
def _distinct_lists(c: DistinctLists, p: Poster) -> None:
    lists = [list(c.cells[start : start + c.length]) for start in range(0, len(c.cells), c.length)]
    p.post(alldifferent_lists.DistinctLists, lists, sorted(c.excepted))

"""Chooses the propagators of unary and cumulative resources."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from math import gcd
from typing import Any

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import TRUE, View, at_least
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.posting.poster import PROPAGATORS, Poster
from xsolve.propagators.cumulative import Timetable
from xsolve.propagators.cumulative_energy import Energy
from xsolve.propagators.disjunctive import Disjunctive
from xsolve.propagators.lazy_timetable import LazyTimetable
from xsolve.propagators.optional_tasks import OptionalTasks

#: A resource with more tasks than this filters only those that change.
MAX_EAGER = 2000
#: So many of the commonest heights are tried as the unit that rounds the others.
MAX_UNITS = 16
#: Up to this capacity, the loads that the heights add up to are listed.
MAX_LISTED_LOAD = 1 << 16


@PROPAGATORS.on(flat.Disjunctive)
def _disjunctive(c: flat.Disjunctive, p: Poster) -> None:
    if len(c.starts) > MAX_EAGER and set(c.present) == {TRUE} and not c.redundant:
        one = p.new_variable(Domain.between(1, 1))
        _cumulative(flat.Cumulative(c.starts, c.lengths, (one,) * len(c.starts), one), p)
    else:
        tasks = list(zip(c.starts, c.lengths, c.present, strict=True))
        p.post(Disjunctive, tasks, c.redundant)
        if not p.options.names_heuristic:
            _post_optional_tasks(c, p)


def _post_optional_tasks(c: flat.Disjunctive, p: Poster) -> None:
    """A length that may be 0 is another way to say that a task is optional."""
    tasks = []
    for start, length, present in zip(c.starts, c.lengths, c.present, strict=True):
        lengths = p.domain(length)
        if lengths.min > 0:
            tasks.append((start, lengths.min, present))
        elif lengths.max > 0 and present == TRUE:
            least = (lengths & Domain.between(1, lengths.max)).min
            tasks.append((start, least, at_least(length, 1)))
    if 1 < len(tasks) <= MAX_EAGER and any(present != TRUE for _, _, present in tasks):
        p.post(OptionalTasks, tasks)


@PROPAGATORS.on(flat.Cumulative)
def _cumulative(c: flat.Cumulative, p: Poster) -> None:
    def magnitude(x: View) -> int:
        return max(map(abs, p.store.bounds(x)))

    tasks = list(zip(c.starts, c.lengths, c.heights, strict=True))
    lazy = len(tasks) > MAX_EAGER
    if lazy:
        p.post_resource(LazyTimetable, [(x, 0, d, h) for x, d, h in tasks], c.limit)
    else:
        p.post(Timetable, tasks, c.limit)
    horizon = max(map(magnitude, c.starts)) + sum(map(magnitude, c.lengths))
    height = sum(map(magnitude, c.heights)) + magnitude(c.limit)
    if len(tasks) > 2 and 4 * horizon * height <= MAX_MAGNITUDE:
        roundings = _roundings(p, c)
        twins = [(roundings[0], True)] * (not lazy) + [(each, False) for each in roundings]
        for rounding, backward in twins:
            p.post(_confined_energy if lazy else Energy, tasks, c.limit, rounding, backward)


def _confined_energy(*arguments: Any) -> Energy:
    energy = Energy(*arguments)
    energy.confine()
    return energy


def _roundings(p: Poster, c: flat.Cumulative) -> list[tuple[int, int, int]]:
    """(unit, ceiling, grain): one that loses no height, and one that fills the resource more."""
    limit = max(p.store.bounds(c.limit)[1], 0)
    lengths = [max(p.store.bounds(x)[0], 0) for x in c.lengths]
    positive = {x: p.domain(x) - Domain.between(0, 0) for x in set(c.heights)}
    heights = [positive[x].min if positive[x] else 0 for x in c.heights]
    known = all(domain.size <= 1 for domain in positive.values())
    counts, durations = Counter(heights), Counter[int]()
    for height, length in zip(heights, lengths, strict=True):
        durations[height] += length

    def ceiling(unit: int) -> int:
        most = limit // unit
        return _highest_load(counts, unit, most) if known and most <= MAX_LISTED_LOAD else most

    def fullness(unit: int) -> Fraction:
        return Fraction(
            sum(h // unit * total for h, total in durations.items()), ceiling(unit) or 1
        )

    steps = (gcd(low, int(low < high)) for d in positive.values() for low, high in d.ranges)
    exact = gcd(*steps) or 1
    best = max([exact, *(h for h, _ in counts.most_common(MAX_UNITS) if h)], key=fullness)
    return [(unit, ceiling(unit), gcd(*lengths) or 1) for unit in dict.fromkeys([exact, best])]


def _highest_load(counts: Counter[int], unit: int, most: int) -> int:
    """The greatest sum of some of the heights, in whole units, that is at most `most`."""
    loads, wanted = 1, (2 << most) - 1
    for height, count in counts.items():
        for _ in range(min(count, most // (height // unit)) if height >= unit else 0):
            loads |= (loads << height // unit) & wanted
            if loads >> most:
                return most
    return loads.bit_length() - 1

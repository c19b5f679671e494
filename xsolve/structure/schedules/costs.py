"""Reads the objective as a function of times and choices."""

from __future__ import annotations

from functools import reduce
from itertools import pairwise
from operator import or_

from xsolve.flat.atoms import TRUE, View, variable_of
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear
from xsolve.structure.schedules.model import MAX_TIME, NO_CHOICE, Amount, Calendar, Cost, Curve
from xsolve.structure.schedules.terms import Terms

#: No cost exceeds this, so that a search can add penalties to it.
MAX_COST = 1 << 56
#: Totals are expanded so many levels deep.
MAX_DEPTH = 3


def read_cost(flat: FlatModel, terms: Terms, rows: list[Linear]) -> tuple[Cost, list[Linear]]:
    """Also returns the rows that it used to expand totals, as in z = the sum of the ends."""
    objective, used = _expand(flat, terms, rows)
    times, of_choices, is_whole = terms.sum(objective.items(), 0)
    weights = {time: weight for time, weight in times.items() if weight > 0}
    size = sum(w * max(-terms.low[time], terms.high[time]) for time, w in weights.items())
    if size + max(-of_choices.least, of_choices.most) > MAX_COST:
        return Cost({}, (), Amount(), False), []
    return Cost(weights, (), of_choices, is_whole and weights == times), used


def _expand(
    flat: FlatModel, terms: Terms, rows: list[Linear]
) -> tuple[dict[View, int], list[Linear]]:
    objective = dict(flat.objective.terms) if flat.objective else {}
    used: list[Linear] = []
    for _ in range(MAX_DEPTH):
        totals = {x for x in objective if _may_be_total(terms, variable_of(x))}
        for row in rows if totals else ():
            x = next(iter(totals.intersection(row.terms)), None)
            if x is None or row.guard != TRUE or abs(row.terms[x]) != 1 or row in used:
                continue
            factor = -objective[x] * row.terms[x]
            if row.op == Comparison.EQ or (row.op == Comparison.LE and factor > 0):
                for y, a in row.terms.items():
                    objective[y] = objective.get(y, 0) + factor * a
                totals.remove(x)
                used.append(row)
        objective = {x: a for x, a in objective.items() if a}
    return objective, used


def _may_be_total(terms: Terms, v: int) -> bool:
    is_alone = terms.groups.group(v) == v and terms.groups.size(v) > 2
    if terms.is_time[v] or not is_alone:
        return False
    return not terms.is_choice(v) or len(terms.groups.choice(v).variables) == 1


def with_curves(
    cost: Cost, calendars: list[Calendar], needed: set[int], bounds: dict[int, tuple[int, int]]
) -> tuple[Cost, list[Calendar]]:
    """Turns into a curve each priced choice that only tells how late a time is.

    `needed` has the choices that anything but the cost or the key of a calendar depends on.
    Returns the calendars that are left. One whose choice only tells on which side of a break the
    time is allows the times of any mode.
    """
    by_choice: dict[int, list[Calendar]] = {}
    for calendar in calendars:
        by_choice.setdefault(calendar.choice, []).append(calendar)
    curves, parts = [], []
    for choice, prices in cost.of_choices.parts:
        own = by_choice.get(choice, [])
        is_free = choice != NO_CHOICE and choice not in needed and len(own) == 1
        curve = _curve(own[0], prices, bounds[own[0].time]) if is_free else None
        if curve:
            curves.append(curve)
            del by_choice[choice]
        else:
            parts.append((choice, prices))
    of_choices = Amount(cost.of_choices.constant, tuple(parts))
    left, priced = [], dict(parts)
    for choice, own in by_choice.items():
        if len(own) == 1 and choice not in needed and choice not in priced:
            own = [own[0]._replace(choice=NO_CHOICE, allowed=(reduce(or_, own[0].allowed),))]
        left += own
    return cost._replace(curves=tuple(curves), of_choices=of_choices), left


def _curve(calendar: Calendar, prices: tuple[int, ...], bounds: tuple[int, int]) -> Curve | None:
    """The least price at each time, if every time has one and it never falls."""
    time, offset, _, allowed = calendar
    first, last = bounds[0] + offset.least, bounds[1] + offset.most
    edges = {edge for each in allowed for low, high in each.ranges for edge in (low, high + 1)}
    steps = sorted(edge for edge in edges if first < edge <= last)
    costs = []
    for moment in (first, *steps):
        offers = [price for price, each in zip(prices, allowed, strict=True) if moment in each]
        if not offers or abs(moment) > 2 * MAX_TIME:
            return None
        costs.append(min(offers))
    is_monotone = all(a <= b for a, b in pairwise(costs))
    return Curve(time, offset, tuple(steps), tuple(costs)) if is_monotone else None

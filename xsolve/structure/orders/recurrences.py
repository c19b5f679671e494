"""Recognises a sequence whose times follow from it, as in a flow shop or on a single machine.

The keys hold the item at each position. Each time is the least that its differences allow, and the
cost grows with the times. It ignores all other constraints, and that a time might have to be later
than it could be, so a solution costs at least what the recurrence gives for its sequence.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, View, is_opposite, variable_of
from xsolve.flat.constraints import Product
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Terms
from xsolve.structure.orders.differences import ZERO, Difference, differences
from xsolve.structure.orders.item_times import ItemTimes
from xsolve.structure.orders.lookups import NONE, Lookup, Lookups, Sum, constant
from xsolve.structure.orders.permutations import Permutation


class Term(NamedTuple):
    """A time and a lookup. An arc adds them, and a cost multiplies them."""

    time: int
    lookup: Lookup


@dataclass(eq=False)
class Recurrence(Permutation):
    """Time 0 is 0, time 1 is 1, and each other time is the greatest of its arcs."""

    #: By time. They come from earlier times.
    arcs: list[list[Term]]
    #: Their sum, plus the offset, stands for that of the objective's terms.
    costs: list[Term]
    offset: int
    #: Times that must be 0: each is by how much a deadline is missed.
    overruns: list[int]
    #: The time of each variable that has one.
    times: dict[View, int]
    #: By time: the last position on which it depends, or -1; and a bound on it from below.
    stages: list[int]
    least: list[int]


def find_recurrence(flat: FlatModel, lookups: Lookups) -> Recurrence | None:
    found = differences(flat, lookups, flat.linears, flat.clauses)
    plain = [d for d in found if all(x == ZERO or not is_opposite(x) for x in d[:2])]
    items = ItemTimes(flat, lookups, plain)
    unknown, total = lookups.split(flat.objective.terms if flat.objective else {})
    # Where the cost is a time, the ends of the domains are most likely a horizon.
    restated = items.differences(ignores_horizon=bool(unknown))
    builder = RecurrenceBuilder(lookups)
    try:
        builder.add_times(flat, restated)
    except CycleError:
        return None
    costs = builder.costs(flat, *items.costs(unknown), total)
    if costs is None:
        return None
    overruns = builder.overruns(restated, ignores_horizon=bool(unknown))
    arcs, number = _needed(builder.arcs, [*(time for time, _ in costs), *overruns])
    if not _follows_positions(len(lookups.keys), arcs, costs):
        return None
    stages: list[int] = []
    for own in arcs:
        stages.append(max((max([stages[time], *gap.keys]) for time, gap in own), default=-1))
    return Recurrence(
        lookups.keys,
        lookups.first,
        lookups.allowed,
        lookups.allowed_pairs,
        arcs,
        [Term(number[time], lookup) for time, lookup in costs],
        lookups.split(flat.objective.terms if flat.objective else {})[1].constant,
        [number[time] for time in overruns],
        {x: number[time] for x, time in builder.variables() if time in number},
        stages,
        [builder.least[time] for time in number],
    )


def _follows_positions(n: int, arcs: list[list[Term]], costs: list[Term]) -> bool:
    """Whether times run along most of the keys, and most pairs that are read are neighbours."""
    keys = {k for own in arcs for _, lookup in own for k in lookup.keys}
    gaps = [lookup.keys for own in (*arcs, costs) for _, lookup in own if len(lookup.keys) == 2]
    return 2 * min(len(keys), len(arcs)) > n and 4 * sum(b - a > 1 for a, b in gaps) <= len(gaps)


def _root(leaders: dict[View, Difference], x: View) -> View:
    while x in leaders:
        x = leaders[x].source
    return x


def _needed(arcs: list[list[Term]], read: list[int]) -> tuple[list[list[Term]], dict[int, int]]:
    """The arcs of the times on which those that are read depend, and their new numbers."""
    needed = {0, 1, *read}
    for time in reversed(range(len(arcs))):
        if time in needed:
            needed.update(source for source, _ in arcs[time])
    number = {time: k for k, time in enumerate(sorted(needed))}
    return [[Term(number[source], gap) for source, gap in arcs[time]] for time in number], number


class RecurrenceBuilder:
    def __init__(self, lookups: Lookups) -> None:
        self.lookups = lookups
        self.arcs: list[list[Term]] = [[], [Term(0, constant(1))]]
        self.times: dict[View, int] = {ZERO: 0}
        #: By time: bounds that hold for every sequence.
        self.least, self.greatest = [0, 1], [0, 1]
        self._sums: dict[tuple[object, ...], int] = {}
        self._extremes: dict[tuple[object, ...], tuple[int, int, Integers]] = {}

    def add_times(self, flat: FlatModel, found: list[Difference]) -> None:
        """May raise CycleError."""
        leaders = self._leaders(found)
        entering: dict[View, list[Difference]] = defaultdict(list)
        for d in found:
            entering[d.source] += []
            # Of the two halves of a guarded equation, it keeps that which follows the declarations.
            if d.is_guarded_equation and _root(leaders, d.source) > _root(leaders, d.target):
                continue
            if d.target != ZERO and not (d.is_equation and d.source != ZERO):
                # What delays a variable that an equation ties to another delays that one.
                while tie := leaders.get(d.target):
                    d = d._replace(target=tie.source, gap=self._less(d.gap, tie.gap))
                entering[d.target] += [d] if d.source != d.target else []
        entering |= {x: [tie] for x, tie in leaders.items()}
        sources = {x: [d.source for d in own] for x, own in entering.items()}
        for x in TopologicalSorter(sources).static_order():
            if x == ZERO:
                continue
            arcs, floor = [self._arc(self.times[d.source], d.gap) for d in entering[x]], None
            if self._is_variable(x) and self.lookups.is_known[variable_of(x)]:
                arcs = [self._arc(0, self._gap(self.lookups.split({x: 1})[1]))]
            elif self._is_variable(x) and x not in leaders:
                # Presolve raises minima that the arcs imply, and each would cost one more arc.
                floor = (flat.initial_domains if arcs else flat.domains)[variable_of(x)].min
            self.times[x] = self._new_time(arcs, floor if arcs or floor else 0)

    def _is_variable(self, x: View) -> bool:
        return 0 <= variable_of(x) < len(self.lookups.low)

    def variables(self) -> list[tuple[View, int]]:
        """With their times."""
        return [(x, time) for x, time in self.times.items() if self._is_variable(x)]

    def _leaders(self, found: list[Difference]) -> dict[View, Difference]:
        """For each variable but one of those that equations tie together, its equation."""
        ties, delayed = defaultdict(list), set()
        for d in found:
            if d.is_equation and ZERO not in d[:2]:
                ties[d.source].append(d)
            elif d.source != ZERO and not d.is_guarded_equation:
                delayed.add(d.target)
        leaders: dict[View, Difference] = {}
        seen: set[View] = set()
        for root in sorted(ties, key=lambda x: (x not in delayed, x)):
            queue = [] if root in seen else [root]
            seen.add(root)
            for x in queue:
                for tie in ties[x]:
                    if tie.target not in seen:
                        seen.add(tie.target)
                        leaders[tie.target] = tie
                        queue.append(tie.target)
        return leaders

    def _less(self, gap: list[Lookup], other: list[Lookup]) -> list[Lookup]:
        for each in other:
            merged = self.lookups.combine("less", [gap[-1], each], np.subtract)
            negated = self.lookups.combine("-", [each], np.negative)
            assert negated
            gap = [*gap[:-1], merged] if merged else [*gap, negated]
        return gap

    def _arc(self, source: int, gap: list[Lookup]) -> Term:
        """A long gap becomes a chain of times, which sums with the same beginning share."""
        offset = sum(int(table) for keys, table in gap if not keys)
        *chain, last = [each for each in gap if each.keys] or [constant(0)]
        self.lookups.spend(20 * len(chain))
        for each in chain:
            name = source, each.keys, id(each.table)
            if name not in self._sums:
                self._sums[name] = self._new_time([Term(source, each)])
            source = self._sums[name]
        shifted = self.lookups.combine("+", [last, constant(offset)], np.add) if offset else last
        assert shifted
        return Term(source, shifted)

    def _bounds(self, arc: Term) -> tuple[int, int]:
        keys, table = arc.lookup
        taken = [self.lookups.allowed[k] for k in keys]
        name = id(table), *(each.tobytes() for each in taken)
        if name not in self._extremes:
            self.lookups.spend(table.size)
            cells = table[np.ix_(*taken)] if keys else table
            self._extremes[name] = (
                int(cells.min(initial=-NONE)),
                int(cells.max(initial=NONE)),
                table,
            )
        low, high, _ = self._extremes[name]
        return self.least[arc.time] + low, self.greatest[arc.time] + high

    def _new_time(self, arcs: list[Term], floor: int | None = None) -> int:
        bounds = list(map(self._bounds, arcs))
        if floor is not None and all(low < floor for low, _ in bounds):
            arcs, bounds = [*arcs, Term(0, constant(floor))], [*bounds, (floor, floor)]
        self.arcs.append(arcs)
        self.least.append(max(low for low, _ in bounds))
        self.greatest.append(max(high for _, high in bounds))
        return len(self.arcs) - 1

    def costs(
        self, flat: FlatModel, unknown: Terms, weighted: list[tuple[View, Lookup]], total: Sum
    ) -> list[Term] | None:
        """Of the objective's three parts. None unless each term is a time with a weight."""
        lookups = self.lookups
        if not lookups.is_moderate(total):
            return None
        parts = lookups.by_keys(total)
        is_one_time = list(unknown.values()) == [1] and not weighted and len(parts) <= 2
        if is_one_time and (x := min(unknown)) in self.times:
            return [Term(self._new_time([self._arc(self.times[x], parts)]), constant(1))]
        products = {c.z: c for c in flat.constraints if isinstance(c, Product)}
        for x, a in unknown.items():
            weight: Lookup | None = constant(1)
            if c := products.get(x):
                x, factor = (c.y, c.x) if lookups.get(c.x) else (c.x, c.y)
                weight = lookups.get(factor)
            if abs(a) > 1 << 20 or weight is None:
                return None
            weighted = [
                *weighted,
                (x, lookups.combine("*", [weight, constant(a)], np.multiply) or weight),
            ]
        costs = [Term(1, part) for part in parts]
        for x, factors in weighted:
            time = self._time_of(x)
            if time is None or (factors.table.min() < 0 and x not in lookups.totals):
                return None
            costs.append(Term(time, factors))
        return costs

    def _time_of(self, x: View) -> int | None:
        if total := self.lookups.totals.get(x):
            return self._new_time([self._arc(0, self._gap(total))])
        return self.times.get(x)

    def _gap(self, total: Sum) -> list[Lookup]:
        return [constant(total.constant), *self.lookups.by_keys(total)]

    def overruns(self, found: list[Difference], ignores_horizon: bool) -> list[int]:
        deadlines = [(self.times[d.source], d.gap) for d in found if d.target == ZERO]
        if not ignores_horizon:
            deadlines += [(0, self._gap(limit)) for limit in self.lookups.limits]
            for x, time in self.variables():
                deadlines.append((time, [constant(-self.lookups.bounds(x)[1])]))
        arcs = [self._arc(time, gap) for time, gap in deadlines]
        return [self._new_time([arc], 0) for arc in arcs if self._bounds(arc)[1] > 0]

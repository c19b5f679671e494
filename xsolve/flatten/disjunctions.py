"""Pairs of tasks of fixed lengths that cannot overlap, gathered from all constraints.

A pair gets one ordering Boolean however many constraints state it, and cliques of pairs get a
Disjunctive. Both wait for the end of flattening, when the time windows are known.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from xsolve.flat.atoms import TRUE, View
from xsolve.flat.constraints import Disjunctive
from xsolve.flat.rows import Comparison
from xsolve.flatten.builder import Builder, Memo, check_magnitude, view
from xsolve.flatten.linear import Relation, is_reified, reify_linear, require_linear
from xsolve.util.halting import poll

#: The length of each task, by the view of its start.
Clique = dict[View, int]

#: How many cliques, on average, are sought around a task.
CLIQUES_PER_TASK = 4


class Disjunctions:
    def __init__(self, b: Builder) -> None:
        self.b = b
        #: x + gaps[x][y] <= y or y + gaps[y][x] <= x. Every gap is positive.
        self.gaps: dict[View, dict[View, int]] = {}
        #: The origin of the constraint that first stated each pair.
        self.origins: dict[tuple[View, View], int] = {}
        #: The cliques that constraints have stated.
        self.stated: list[Clique] = []

    def add(self, x: View, x_gap: int, y: View, y_gap: int) -> None:
        """States a pair of distinct plain views."""
        after_x, after_y = self.gaps.setdefault(x, {}), self.gaps.setdefault(y, {})
        after_x[y] = max(x_gap, after_x.get(y, 0))
        after_y[x] = max(y_gap, after_y.get(x, 0))
        self.origins.setdefault((x, y) if x < y else (y, x), self.b.origin)

    def finish(self) -> None:
        b = self.b
        for (x, y), b.origin in self.origins.items():
            poll()
            self._order(x, y)
        for clique in self._cliques():
            x, y, *_ = sorted(clique)
            b.origin = self.origins[x, y]
            lengths = tuple(view(b.constant(length)) for length in clique.values())
            check_horizon(b, clique, lengths)
            b.add(Disjunctive(tuple(clique), lengths, (TRUE,) * len(clique), redundant=True))
            b.tasks.update(dict.fromkeys(map(b.var, clique)))

    def _order(self, x: View, y: View) -> None:
        b, x_gap, y_gap = self.b, self.gaps[x][y], self.gaps[y][x]
        (x_low, x_high), (y_low, y_high) = b.domains.bounds(x), b.domains.bounds(y)
        if x_high + x_gap <= y_low or y_high + y_gap <= x_low:
            return
        before = Relation({x: 1, y: -1}, Comparison.LE, -x_gap)
        after = Relation({y: 1, x: -1}, Comparison.LE, -y_gap)
        if x_low + x_gap > y_high:
            require_linear(b, after)
        elif y_low + y_gap > x_high:
            require_linear(b, before)
        elif is_reified(b, before):
            b.clause([reify_linear(b, before), reify_linear(b, after)])
            b.clause([~reify_linear(b, before), ~reify_linear(b, after)])
        else:
            _require_one(b, before, after)

    def _cliques(self) -> list[Clique]:
        """Grows the stated cliques, then pairs that no clique covers, while the budget lasts."""
        found: list[Clique] = []
        around: dict[View, list[Clique]] = {x: [] for x in self.gaps}
        budget = sum(map(len, self.stated)) + CLIQUES_PER_TASK * len(self.gaps)
        pairs = ({x: self.gaps[x][y], y: self.gaps[y][x]} for x, y in self.origins)
        for seed in chain(sorted(self.stated, key=len, reverse=True), pairs):
            if budget <= 0:
                break
            if any(seed.keys() <= clique.keys() for clique in around[min(seed)]):
                continue
            clique = self._grow(seed)
            budget -= len(clique)
            if len(clique) > 2:
                found.append(clique)
                for x in clique:
                    around[x].append(clique)
        return found

    def _grow(self, seed: Clique) -> Clique:
        """Adds tasks, the longest first, that shorten none of the members."""
        gaps, clique, first = self.gaps, dict(seed), min(seed)
        for y in sorted(gaps[first], key=lambda y: -gaps[y][first]):
            if all(gaps[x].get(y, 0) >= length for x, length in clique.items()):
                clique[y] = min(gaps[y][x] for x in clique)
        return clique


_GATHERED: Memo[None, Disjunctions] = Memo()


def disjunctions(b: Builder) -> Disjunctions:
    return _GATHERED.of(b).get(None) or _GATHERED.of(b).setdefault(None, Disjunctions(b))


def order_pairs(b: Builder) -> None:
    """Once all pairs are stated."""
    disjunctions(b).finish()


def require_either(b: Builder, first: Relation, second: Relation) -> None:
    """One of two inequalities that cannot both hold."""
    if sorted(first.terms.values()) == [-1, 1] and first.constant < 0 and second.constant < 0:
        y, x = sorted(first.terms, key=first.terms.__getitem__)
        disjunctions(b).add(x, -first.constant, y, -second.constant)
    else:
        _require_one(b, first, second)


def _require_one(b: Builder, first: Relation, second: Relation) -> None:
    holds = b.new_atom()
    require_linear(b, first, holds)
    require_linear(b, second, ~holds)


def check_horizon(b: Builder, starts: Iterable[View], lengths: Iterable[View]) -> None:
    """Refuses tasks whose times could overflow."""
    start = max((max(map(abs, b.domains.bounds(x))) for x in starts), default=0)
    check_magnitude(2 * (start + sum(max(map(abs, b.domains.bounds(x))) for x in lengths)))

"""Lays out a recurrence for iterated greedy: its arcs and terms in the order of the positions.

Items are numbered from 0 to n - 1, and
item n is a *blank*, for which every lookup is 0. Blanks lead a sequence that lacks some items.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.flat.rows import offsets
from xsolve.structure.orders.lookups import NONE, Lookup
from xsolve.structure.orders.recurrences import Recurrence, Term

#: The struct `Arc`. Its weight is cells[table + (n + 1) * item at `row` + item at `column`], and a
#: position that it does not read is n. `carry` is NONE for the first arc of a target, and else 0.
ARC = np.dtype(
    [(name, np.int32) for name in ("source", "target", "row", "column")]
    + [("table", np.int64), ("carry", np.int64)]
)
#: Tails are used unless pricing all positions with them reads each arc more often than this.
MAX_READS = 8


class Staged(NamedTuple):
    """The arcs of position p are those from start[p] up to start[p + 1]."""

    start: Integers
    arcs: np.ndarray


class Tails(NamedTuple):
    """For a cost that is one time, and so the length of a longest path."""

    end: int
    #: All the arcs turned round, to compute each time's distance to the end.
    backward: np.ndarray
    #: By position: the arcs into the times whose value and whose tail may both depend on it; and
    #: the arcs from those, or from earlier times, to the times whose tails do not.
    middle: Staged
    crossing: Staged


class SequenceTables:
    def __init__(self, order: Recurrence) -> None:
        n = self.n = len(order.keys)
        self.items = np.flatnonzero(order.allowed.any(axis=0))
        self._tables: list[Integers] = []
        self._places: dict[int, tuple[int, np.ndarray]] = {}
        self._size = 0
        arcs = self._pack([(t, arc) for t, own in enumerate(order.arcs) for arc in own])
        self.stages = np.array(order.stages)
        #: The first position has the arcs of the times that depend on none.
        self.forward = self._staged(_with_carries(arcs), self.stages[arcs["target"]])
        # A term multiplies its source by its weight. Its target is 1 if it counts as a violation.
        one = Lookup((), np.array(1))
        violations = [Term(time, one) for time in order.overruns] + self._restrictions(order)
        terms = self._pack([*((0, term) for term in order.costs), *((1, v) for v in violations)])
        self.terms = self._staged(
            terms, np.maximum(self.stages[terms["source"]], self._last(terms))
        )
        is_path = len(terms) == 1 and not order.costs[0].lookup.keys
        self.tails = self._tails(arcs, order.costs[0].time) if is_path else None
        self.cells = np.concatenate(self._tables)
        #: By item: the sum of its lookups, as a measure of its size.
        unary = arcs["table"][(arcs["row"] == n) & (arcs["column"] < n)]
        places, counts = np.unique(unary, return_counts=True)
        self.sizes = counts @ self.cells[places[:, None] + np.arange(n)].clip(0).astype(float)

    def _restrictions(self, order: Recurrence) -> list[Term]:
        found = [((k,), ~row) for k, row in enumerate(order.allowed) if not row[self.items].all()]
        cells, others = np.ix_(self.items, self.items), ~np.eye(self.n, dtype=bool)
        tables = {id(table): table for table in order.allowed_pairs.values()}
        broken = {name: ~t for name, t in tables.items() if (~t[cells] & others).any()}
        pairs = [
            (keys, broken[id(t)]) for keys, t in order.allowed_pairs.items() if id(t) in broken
        ]
        return [Term(1, Lookup(*each)) for each in [*found, *pairs]]

    def _pack(self, arcs: list[tuple[int, Term]]) -> np.ndarray:
        rows = []
        for target, (source, (keys, table)) in arcs:
            if id(table) not in self._places:
                own = np.pad(table[np.ix_(*[self.items] * len(keys))], (0, 1)) if keys else table
                self._places[id(table)] = self._size, table
                self._tables.append(own.astype(np.int64).ravel())
                self._size += own.size
            row, column = (self.n, self.n, *keys)[-2:]
            rows.append((source, target, row, column, self._places[id(table)][0], 0))
        return np.array(rows, ARC)

    def _last(self, arcs: np.ndarray) -> Integers:
        """The last position that each arc reads, or -1."""
        return np.where(arcs["column"] < self.n, arcs["column"], -1)

    def _staged(self, arcs: np.ndarray, stages: Integers) -> Staged:
        start = offsets(np.bincount(stages.clip(0), minlength=self.n))
        return Staged(start, arcs[np.argsort(stages.clip(0), kind="stable")])

    def _tails(self, arcs: np.ndarray, end: int) -> Tails | None:
        # By time: the first position on which its distance to the end depends.
        firsts = [self.n] * len(self.stages)
        reads = np.minimum(arcs["row"], arcs["column"]).tolist()
        for (source, target), first in zip(_ends(arcs[::-1]), reads[::-1], strict=True):
            firsts[source] = min(firsts[source], firsts[target], first)
        first, last = np.array(firsts), self.stages.copy()
        last[end] = self.n - 1
        sources, targets = arcs["source"], arcs["target"]
        if (last[targets] - first[sources] + 1).clip(0).sum() > MAX_READS * len(arcs):
            return None
        middle, crossing, forward = [], [], _with_carries(arcs)
        for p in range(self.n):
            is_after = (last >= p) & (first > p)
            middle.append(forward[((last >= p) & (first <= p))[targets]])
            crossing.append(arcs[is_after[targets] & ~is_after[sources]])
        backward = arcs[np.argsort(-sources, kind="stable")]
        backward["source"], backward["target"] = (
            backward["target"].copy(),
            backward["source"].copy(),
        )
        lists = (
            Staged(offsets(list(map(len, each))), np.concatenate(each))
            for each in (middle, crossing)
        )
        return Tails(end, _with_carries(backward), *lists)


def _ends(arcs: np.ndarray) -> list[tuple[int, int]]:
    return list(zip(arcs["source"].tolist(), arcs["target"].tolist(), strict=True))


def _with_carries(arcs: np.ndarray) -> np.ndarray:
    """The arcs of one target are next to each other."""
    arcs = arcs.copy()
    arcs["carry"] = np.where(np.diff(arcs["target"], prepend=-1) != 0, 4 * NONE, 0)
    return arcs

"""A Lagrangian bound on a sequence whose times follow from it, as in a flow shop with setups.

A time is at least the length of any path of arcs that leads to it, and so at least any mean of such
lengths. For a fixed *flow*, which is a mix of paths, that mean is a cost for the item at each
position and for each two neighbours. If items have prices and may repeat, the cheapest sequence is
a shortest path through the positions. The prices follow a subgradient, and the flow moves towards
the paths that are longest on average for those sequences.

Floating point only proposes a flow and prices. The bound is computed again in integers.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import Integers, Mask
from xsolve.structure.orders.lookups import MAX_VALUE, Lookup
from xsolve.structure.orders.recurrences import Recurrence
from xsolve.util.halting import poll, polled

#: A flow of 1 is rounded to so many units.
SCALE = 1 << 14
#: No scaled flow costs more, and no price is higher. It is also the cost of a forbidden item.
MAX_COST = 1 << 50
#: So that the costs of a sequence add up in 64 bits.
MAX_ITEMS = 1000
#: If a step would take more products, each pair of neighbours is taken at its least.
MAX_PRODUCTS = 30_000_000

Numbers: TypeAlias = NDArray[Any]


class Lengths(NamedTuple):
    """The arcs whose length is in a table by the items at some positions in a row."""

    arcs: Integers
    #: For each of these arcs: its first position, and the number of its table.
    positions: Integers
    numbers: Integers
    tables: Integers

    @staticmethod
    def of(
        rows: list[tuple[int, int, int]], tables: list[Integers], shape: tuple[int, ...]
    ) -> Lengths:
        arcs, positions, numbers = np.array(rows, np.int64).reshape(-1, 3).T
        return Lengths(arcs, positions, numbers, np.array(tables, np.int64).reshape(-1, *shape))

    def costs(self, flow: Numbers, n_positions: int) -> Numbers:
        """For each position, the table of what the flow costs there."""
        weights = np.zeros((n_positions, len(self.tables)), flow.dtype)
        np.add.at(weights, (self.positions, self.numbers), flow[self.arcs])
        return np.tensordot(weights, self.tables, 1)


class Graph:
    """The times and their arcs. Time 0 is 0, and an arc comes from an earlier time."""

    def __init__(self, sequence: Recurrence) -> None:
        self._items = np.flatnonzero(sequence.allowed.any(axis=0))
        self.n = len(self._items)
        self.allowed: Mask = sequence.allowed[:, self._items]
        entering = [[(time, lookup) for time, lookup in own] for own in sequence.arcs]
        #: What the cost pays for each time. Time 1 is 1, so its costs become times of their own.
        self.weights = [0] * len(entering)
        for time, lookup in sequence.costs:
            if time == 1:
                entering.append([(0, lookup)])
                self.weights.append(1)
            else:
                self.weights[time] += int(lookup.table)
        self._read(entering)

    def _read(self, entering: list[list[tuple[int, Lookup]]]) -> None:
        pairs = {id(table) for own in entering for _, (keys, table) in own if len(keys) == 2}
        self._keeps_pairs = len(pairs) * self.n**3 <= MAX_PRODUCTS
        self._tables: tuple[list[Integers], list[Integers]] = [], []
        self._known: dict[object, tuple[int, int] | None] = {}
        #: By time: each arc's number and source. An arc that may not apply is left out.
        self.entering: list[list[tuple[int, int]]] = []
        rows: tuple[list[tuple[int, int, int]], ...] = [], []
        self.n_arcs = 0
        for own in polled(entering):
            self.entering.append([])
            for source, lookup in own:
                if (source == 0 or self.entering[source]) and (place := self._place(lookup)):
                    rows[place[0]].append((self.n_arcs, min(lookup.keys, default=0), place[1]))
                    self.entering[-1].append((self.n_arcs, source))
                    self.n_arcs += 1
        self.single = Lengths.of(rows[0], self._tables[0], (self.n,))
        self.double = Lengths.of(rows[1], self._tables[1], (self.n, self.n))

    def _place(self, lookup: Lookup) -> tuple[int, int] | None:
        """Whether its table is by one position (0) or by two (1), and that table's number."""
        keys, table = lookup
        masks = [self.allowed[key] for key in keys]
        is_pair = self._keeps_pairs and len(keys) == 2 and keys[1] == keys[0] + 1
        name = id(table) if keys else int(table), is_pair, *(mask.tobytes() for mask in masks)
        if name not in self._known:
            cells = table[np.ix_(*[self._items] * len(keys))] if keys else np.full(self.n, table)
            if len(keys) == 2:
                possible = np.outer(*masks) & ~np.eye(self.n, dtype=bool)
                if not is_pair:
                    cells = np.where(possible, cells, MAX_VALUE).min(axis=1)
                masks = [possible if is_pair else possible.any(axis=1)]
            cells = np.where(masks[0], cells, 0) if keys else cells
            self._known[name] = None
            if cells.min() >= -MAX_VALUE:
                self._known[name] = int(is_pair), len(self._tables[is_pair])
                self._tables[is_pair].append(cells)
        return self._known[name]

    def is_usable(self) -> bool:
        """Whether paths lead to all that the cost pays for, and no sum can overflow."""
        if not any(self.weights[1:]):
            return False
        if any(w and not own for w, own in zip(self.weights[1:], self.entering[1:], strict=True)):
            return False
        largest = max(
            int(np.abs(each.tables).max(initial=0)) for each in (self.single, self.double)
        )
        return SCALE * sum(self.weights) * len(self.entering) * largest <= MAX_COST

    def lengths(self, items: Integers) -> Numbers:
        """Of the arcs, given the item at each position."""
        lengths = np.zeros(self.n_arcs)
        arcs, positions, numbers, tables = self.single
        lengths[arcs] = tables[numbers, items[positions]]
        arcs, positions, numbers, tables = self.double
        lengths[arcs] = tables[numbers, items[positions], items[positions + 1]]
        return lengths

    def longest_paths(self, lengths: Numbers) -> Numbers:
        """The flow that takes the weight of each time along its longest path."""
        times, by_arc, last = [0.0] * len(self.entering), lengths.tolist(), []
        for time, own in enumerate(self.entering):
            if own:
                times[time], arc, source = max([(times[s] + by_arc[a], a, s) for a, s in own])
                last.append((time, arc, source))
        flow, through = [0] * self.n_arcs, list(self.weights)
        for time, arc, source in reversed(last):
            flow[arc] = through[time]
            through[source] += through[time]
        return np.array(flow, float)

    def rounded(self, flow: Numbers) -> Integers:
        """A flow in integers that is near SCALE times this one, and is conserved exactly."""
        wanted, units = flow.tolist(), [0] * self.n_arcs
        through = [SCALE * weight for weight in self.weights]
        for time, own in reversed(list(enumerate(self.entering))):
            left = through[time]
            for rank, (arc, source) in enumerate(sorted(own, key=lambda arc: wanted[arc[0]]), 1):
                units[arc] = left if rank == len(own) else min(round(SCALE * wanted[arc]), left)
                left -= units[arc]
                through[source] += units[arc]
        return np.array(units, np.int64)


class SequenceBound:
    def __init__(self, graph: Graph, offset: int) -> None:
        self.graph, self.offset, n = graph, offset, graph.n
        turns = [np.roll(np.arange(n), shift) for shift in range(0, n, -(-n // 20))]
        #: The mean over the cheapest sequences so far, in which the later ones count more.
        self.lengths = np.mean([graph.lengths(items) for items in turns], axis=0)
        self.flow = graph.longest_paths(self.lengths)
        #: What is added to the mean cost of each item, to give its price.
        self.premiums = np.zeros(n)
        self.n_steps = 0
        per_position = 2000 + n * n * (2 + len(graph.double.tables) // 20) if self.has_pairs else 0
        self.step_effort = 50_000 + 220 * graph.n_arcs + n * per_position
        single, double = self._costs(self.flow)
        self._spread = single.std(axis=1).mean() + (0 if double is None else double.std())
        #: The best value so far, with its flow and prices.
        self._best = -np.inf, self.flow, self.premiums

    @property
    def has_pairs(self) -> bool:
        return len(self.graph.double.arcs) > 0

    def step(self) -> None:
        poll()
        graph, flow = self.graph, self.flow
        single, double = self._costs(flow)
        prices = self.premiums + single.mean(axis=0)
        prices += 0 if double is None else double.mean(axis=(0, 2))
        value, items = self._cheapest(single, double, prices)
        if value > self._best[0]:
            self._best = value, flow, prices
        self.n_steps += 1
        missing = 1 - np.bincount(items, minlength=graph.n)
        pace = self._spread / (self.n_steps + 10) ** 0.7
        self.premiums += pace * missing / max(np.linalg.norm(missing), 1.0)
        self.lengths += 2 * (graph.lengths(items) - self.lengths) / (self.n_steps + 4)
        self.flow = flow + (graph.longest_paths(self.lengths) - flow) / (self.n_steps + 2)

    def bound(self) -> int:
        """On the sum of the objective's terms."""
        _, flow, prices = self._best
        prices = np.rint(SCALE * prices).clip(-MAX_COST, MAX_COST).astype(np.int64)
        value, _ = self._cheapest(*self._costs(self.graph.rounded(flow)), prices)
        return self.offset - (-int(value) // SCALE)

    def _costs(self, flow: Numbers) -> tuple[Numbers, Numbers | None]:
        graph = self.graph
        double = graph.double.costs(flow, graph.n - 1) if self.has_pairs else None
        return graph.single.costs(flow, graph.n), double

    def _cheapest(
        self, single: Numbers, double: Numbers | None, prices: Numbers
    ) -> tuple[Any, Integers]:
        """The least cost of a sequence whose items may repeat, though not at once; and that one."""
        single = np.where(self.graph.allowed, single - prices, MAX_COST)
        if double is None:
            return single.min(axis=1).sum() + prices.sum(), single.argmin(axis=1)
        onward, choices = single[-1], []
        for own, pairs in zip(single[-2::-1], double[::-1], strict=True):
            totals = pairs + onward
            np.fill_diagonal(totals, 4 * MAX_COST)
            choices.append(totals.argmin(axis=1))
            onward = own + totals.min(axis=1)
        items = [onward.argmin()]
        for following in reversed(choices):
            items.append(following[items[-1]])
        return onward.min() + prices.sum(), np.array(items)


def sequence_bound(sequence: Recurrence) -> SequenceBound | None:
    """None if the weight of a time depends on the items or is negative, or numbers are large."""
    weights = [weight for time, weight in sequence.costs if time != 1]
    if len(sequence) > MAX_ITEMS or any(keys or table < 0 for keys, table in weights):
        return None
    graph = Graph(sequence)
    return SequenceBound(graph, sequence.offset) if graph.is_usable() else None

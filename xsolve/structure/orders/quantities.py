"""Finds the loads and times that add up along successors.

A model links the quantity at a node to that at its successor by an element (`load[succ[i]] = ...`)
or by implications (`succ[i] = j => ...`). Both give *links*: differences that hold on one arc. The
step of an arc is the longest path from the node's variable, through differences that hold whatever
the successor or that the successor decides, and at last over a link.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    Integers,
    Mask,
    View,
    are_opposite,
    are_true,
    negations,
    plain,
    signed,
    variables_of,
)
from xsolve.flat.constraints import AllDifferent, Element
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRows, Comparison, Linears, concatenate
from xsolve.structure.orders.differences import ZERO, differences
from xsolve.structure.orders.lookups import MAX_VALUE, NONE, Lookups
from xsolve.structure.orders.routes import Charges, Quantity

#: Paths from one node's variable are followed over this many differences at most.
MAX_VISITS = 40
MAX_QUANTITIES = 12


class Links(NamedTuple):
    """If the successor of `tail` is `head`, then target >= source + gap. Each is an array."""

    tail: Integers
    head: Integers
    source: Integers
    target: Integers
    gap: Integers

    def where(self, chosen: Mask) -> Links:
        return Links(*(column[chosen] for column in self))

    def mirrored(self, chosen: Mask | bool = True) -> Links:
        """The same inequalities, the chosen ones on the opposite views."""
        source, target = (
            np.where(chosen, np.where(new == ZERO, ZERO, new ^ 1), old)
            for old, new in ((self.source, self.target), (self.target, self.source))
        )
        return self._replace(source=source, target=target)


def _joined(parts: list[Links]) -> Links:
    empty = Links(*[np.zeros(0, np.int64)] * 5)
    return Links(*map(np.concatenate, zip(empty, *parts, strict=True)))


def find_quantities(flat: FlatModel, lookups: Lookups) -> list[Quantity]:
    """The keys are the successors. Quantities that can never pass their bounds are left out."""
    rows, clauses = _as_guarded_rows(flat, lookups)
    guarded, rows = _links_of_rows(lookups, rows)
    links = _joined([_oriented(guarded, len(lookups.keys)), *_links_of_elements(flat, lookups)])
    links = links.where(lookups.allowed[links.tail, links.head] & (links.tail != links.head))
    families = _families(links, len(lookups.keys))
    if not families:
        return []
    paths = Paths(flat, lookups, rows, clauses)
    found = []
    seen: set[View] = set()
    for family in families[:MAX_QUANTITIES]:
        quantity = paths.quantity(family, links)
        if quantity is None:
            continue
        # A family and its mirror would both state the constraints between two nodes.
        if seen.isdisjoint(variables := {plain(x) for x in quantity.views.values()}):
            quantity.apart = list(_pairs_apart(flat, quantity))
        else:
            quantity.lags = []
        seen |= variables
        is_read = quantity.lags or quantity.apart or quantity.charges
        if is_read or can_bind(quantity, lookups.allowed):
            found.append(quantity)
    return found


# Links


def _key_numbers(lookups: Lookups) -> Integers:
    """By view: the node whose successor it is, or -1."""
    numbers = np.full(2 * len(lookups.low), -1)
    numbers[list(lookups.keys)] = np.arange(len(lookups.keys))
    return numbers


def _as_guarded_rows(flat: FlatModel, lookups: Lookups) -> tuple[Linears, AtomRows]:
    """The linear rows, with the clauses `succ[i] != j or a bound`; and the other clauses."""
    clauses = flat.clauses
    atoms = clauses.atoms
    is_arc = (atoms["op"] == NE) & (_key_numbers(lookups)[atoms["view"]] >= 0)
    is_bound = (atoms["op"] != NE) & ~lookups.is_known[variables_of(atoms["view"])]
    chosen = (clauses.sizes == 2) & (clauses.total(is_arc) == 1) & (clauses.total(is_bound) == 1)
    bounds, arcs = atoms[clauses.spread(chosen) & is_bound], atoms[clauses.spread(chosen) & is_arc]
    rows = Linears(
        np.arange(len(bounds) + 1),
        clauses.origin[chosen],
        bounds["view"] & ~1,
        np.where(are_opposite(bounds["view"]), 1, -1),
        np.where(bounds["op"] == GE, Comparison.LE, Comparison.EQ).astype(np.int8),
        -bounds["value"],
        negations(arcs),
    )
    return concatenate([flat.linears, rows]), clauses.keep_rows(~chosen)


def _links_of_rows(lookups: Lookups, rows: Linears) -> tuple[Links, Linears]:
    """The links of the rows that an arc guards, which may be very many; and the other rows."""
    n, low, high = len(lookups.keys), lookups.low, lookups.high
    tails, heads = _key_numbers(lookups)[rows.guard["view"]], rows.guard["value"] - lookups.first
    is_guarded = (rows.guard["op"] == EQ) & (tails >= 0) & (heads >= 0) & (heads < n)
    others, rows = rows.keep_rows(~is_guarded), rows.keep_rows(is_guarded)
    tails, heads = tails[is_guarded], heads[is_guarded]
    lookups.spend(10 * len(rows.view))
    # The value that each entry has on its row's arc, if the arc decides it.
    variables = variables_of(rows.view)
    values, is_known = low[variables], (low == high)[variables]
    tail, head = rows.spread(tails), rows.spread(heads)
    read = [x for x in np.unique(rows.view).tolist() if x in lookups.of]
    if read:
        place = np.minimum(np.searchsorted(read, rows.view), len(read) - 1)
        keys = np.array([lookups.of[x].keys[0] for x in read])
        decided = (np.array(read)[place] == rows.view) & (keys[place] == tail)
        tables = np.stack([lookups.of[x].table for x in read])
        values, is_known = np.where(decided, tables[place, head], values), is_known | decided
    gaps = rows.total(np.where(is_known, rows.coefficient * values, 0)) - rows.constant
    is_odd = (abs(rows.coefficient) != 1) | (np.maximum(-low, high)[variables] > MAX_VALUE)
    counts = rows.total(~is_known)
    chosen = (counts > 0) & (counts <= 2) & (rows.total(is_odd & ~is_known) == 0)
    chosen &= (rows.op != Comparison.NE) & (abs(gaps) <= MAX_VALUE)
    rows = rows.keep_entries(~is_known).keep_rows(chosen)
    views = rows.view ^ (rows.coefficient < 0)  # they add up to at most -gap
    targets = np.where(rows.sizes == 2, views[rows.start[1:] - 1] ^ 1, ZERO)
    links = Links(tails[chosen], heads[chosen], views[rows.start[:-1]], targets, gaps[chosen])
    return _joined([links, _converses(links.where(rows.op == Comparison.EQ))]), others


def _converses(equations: Links) -> Links:
    """In the same direction along the arc, and so on the opposite views."""
    swapped = equations._replace(source=equations.target, target=equations.source)
    return swapped.mirrored()._replace(gap=-equations.gap)


def _oriented(links: Links, n: int) -> Links:
    """Turns each link so that its source belongs to the tail, and its target to the head.

    A variable belongs to the node that is an end of most of its links.
    """
    variables = variables_of(np.stack([links.source, links.target])) + 1  # ZERO becomes 0
    codes = variables[:, None] * n + np.stack([links.tail, links.head])
    _, places, counts = np.unique(codes.ravel(), return_inverse=True, return_counts=True)
    votes = counts[places].reshape(codes.shape) * (variables[:, None] > 0)
    return links.mirrored(votes[0, 1] + votes[1, 0] > votes[0, 0] + votes[1, 1])


def _links_of_elements(flat: FlatModel, lookups: Lookups) -> Iterator[Links]:
    low, high, keys = lookups.low, lookups.high, _key_numbers(lookups)
    is_large = np.maximum(-low, high) > MAX_VALUE
    for c in flat.constraints:
        if not isinstance(c, Element) or (tail := int(keys[c.index])) < 0:
            continue
        lookups.spend(4 * len(c.entries))
        heads, entries = np.array(c.positions) - lookups.first, np.array(c.entries)
        kept = (heads >= 0) & (heads < lookups.width)
        heads, entries = heads[kept], entries[kept]
        variables = variables_of(entries)
        if is_large[variables].any() or max(map(abs, lookups.bounds(c.value))) > MAX_VALUE:
            continue
        is_fixed = low[variables] == high[variables]
        gaps, source = np.where(is_fixed, -low[variables], 0), c.value
        if (value := lookups.get(source)) and value.keys in ((), (tail,)):
            gaps, source = gaps + (value.table[heads] if value.keys else value.table), ZERO
        tails, sources = np.full(len(heads), tail), np.full(len(heads), source)
        links = Links(tails, heads, sources, np.where(is_fixed, ZERO, entries), gaps)
        yield links
        yield _converses(links)


def _families(links: Links, n: int) -> list[Integers]:
    """Lists of a view for each node, or ZERO, that seem to hold one quantity.

    The targets of links with one source are in one family, and so is that source.
    """
    links = links.where((links.source != ZERO) & (links.target != ZERO))
    if not len(links.tail):
        return []
    # Each view takes the least label among its neighbours, until the components are labelled.
    labels = np.arange(max(links.source.max(), links.target.max()) + 1)
    while not np.array_equal(labels[links.source], labels[links.target]):
        least = np.minimum(labels[links.source], labels[links.target])
        np.minimum.at(labels, links.source, least)
        np.minimum.at(labels, links.target, least)
        labels = labels[labels]
    families, of_links = [], labels[links.target]
    names, sizes = np.unique(of_links, return_counts=True)
    for name in names[np.argsort(-sizes, kind="stable")][:MAX_QUANTITIES]:
        own, family = links.where(of_links == name), np.full(n, ZERO)
        family[own.tail] = own.source  # for the nodes that no link enters
        family[own.head] = own.target
        families.append(family)
    return sorted(families, key=lambda family: are_opposite(family).sum())


# Steps


class Paths:
    """Longest paths over the differences that are not links. Their lengths go by successor."""

    def __init__(self, flat: FlatModel, lookups: Lookups, rows: Linears, clauses: AtomRows) -> None:
        self.lookups, self.n = lookups, len(lookups.keys)
        terms = lookups.split(flat.objective.terms)[0] if flat.objective else {}
        #: The views that the objective pushes down, unless the successors decide them.
        self.goals = {signed(x, a): abs(a) for x, a in terms.items()}
        #: By view, with a last cell for ZERO.
        self.low = np.append(np.stack([flat.low, -flat.high], axis=1).ravel(), 0)
        #: By node, or None for those that always hold, and then by source: (target, gap).
        self.edges: dict[int | None, dict[View, list[tuple[View, Integers]]]]
        self.edges = defaultdict(lambda: defaultdict(list))
        for difference in differences(flat, lookups, rows, clauses):
            if len(difference.gap) > 1:
                continue
            keys, gap = difference.gap[0]
            for source, target, *_ in (difference, difference.mirrored()):
                if source == ZERO and not keys:
                    self.low[target] = max(self.low[target], gap)
                elif target != ZERO:  # its mirror bounds the opposite view from below
                    self.edges[keys[0] if keys else None][source].append((target, gap))
        #: By node: the least value of some views, for each successor.
        self.floors = [self._floors(node) for node in range(self.n)]

    def _floors(self, node: int) -> dict[View, Integers]:
        starts = {x: np.full(self.n, self.low[x]) for x in self.edges[node]}
        return self._longest(node, starts, frozenset())

    def _longest(
        self, node: int, lengths: dict[View, Integers], ends: frozenset[View]
    ) -> dict[View, Integers]:
        """Extends the paths of these lengths, but not beyond any of the `ends` that they reach."""
        self.lookups.spend(10 * self.n)
        queue, visits = list(lengths), 0
        for source in queue:
            edges = self.edges[None].get(source, []) + self.edges[node].get(source, [])
            for target, gap in edges[: MAX_VISITS - visits]:
                visits += 1
                length = np.maximum(lengths[source] + gap, NONE)
                if target in lengths:
                    if not (length > lengths[target]).any():
                        continue
                    length = np.maximum(length, lengths[target])
                lengths[target] = length
                queue += [] if target in ends else [target]
        return lengths

    def _floor(self, node: int, x: View) -> Integers:
        return np.maximum(self.floors[node].get(x, NONE), self.low[x])

    def _over_links(self, links: Links, lengths: list[dict[View, Integers]]) -> Integers:
        """For each link, the length at its source plus its gap."""
        stride = len(self.low)
        codes = np.array([i * stride + x + 1 for i, own in enumerate(lengths) for x in sorted(own)])
        if not len(codes):
            return np.full(len(links.gap), NONE)
        table = np.stack([own[x] for own in lengths for x in sorted(own)])
        wanted = links.tail * stride + links.source + 1
        places = np.minimum(np.searchsorted(codes, wanted), len(codes) - 1)
        return np.where(codes[places] == wanted, table[places, links.head] + links.gap, NONE)

    def quantity(self, family: Integers, links: Links) -> Quantity | None:
        n, views = self.n, {i: View(x) for i, x in enumerate(family.tolist()) if x != ZERO}
        self.lookups.spend(n * n + len(links.gap))
        node_of, ends = {x: i for i, x in views.items()}, frozenset(views.values())
        arcs = self.lookups.allowed & ~np.eye(n, dtype=bool)
        low, high = self.low[family], np.where(family == ZERO, 0, -self.low[family ^ 1])
        # On the arc (i, j): view j >= view i + step, view j >= floor, and view i <= ceiling.
        step = np.full((n, n), NONE)
        floor, ceiling = np.tile(low, (n, 1)), np.tile(high[:, None], n)
        gains: list[dict[View, Integers]] = [{} for _ in range(n)]
        lags = []
        for i, x in views.items():
            gains[i] = self._longest(i, {x: np.zeros(n, np.int64)}, ends)
            for y, gain in gains[i].items():
                ceiling[i] = np.minimum(ceiling[i], -self._floor(i, View(y ^ 1)) - gain)
                if (j := node_of.get(y, i)) != i:
                    step[i, j] = gain[j]
                    lags.append((i, j, int(gain[self.lookups.allowed[i]].min(initial=MAX_VALUE))))
        for i, floors in enumerate(self.floors):
            for y in floors.keys() & ends:
                floor[i, node_of[y]] = max(floor[i, node_of[y]], floors[y][node_of[y]])
        reached = self._over_links(links, gains)
        highest = np.where(links.target == ZERO, 0, -self.low[links.target ^ 1])
        np.minimum.at(ceiling, (links.tail, links.head), highest - reached)
        entering = (links.target == family[links.head]) & (links.target != ZERO)
        links, arc = links.where(entering), (links.tail[entering], links.head[entering])
        np.maximum.at(step, arc, reached[entering])
        least = np.maximum(self._over_links(links, self.floors), self.low[links.source] + links.gap)
        np.maximum.at(floor, arc, least)
        quantity = with_depots(arcs, low, high, step, floor, ceiling)
        if quantity:
            quantity.views = views
            inner = ~quantity.is_depot
            quantity.lags = [
                (a, b, gap)
                for a, b, gap in lags
                if inner[a] and inner[b] and low[b] < high[a] + gap and arcs[a].sum() > 1
            ]
            quantity.charges = self._charges(gains, np.where(arcs, step, NONE), quantity.is_depot)
        return quantity

    def _charges(
        self, gains: list[dict[View, Integers]], step: Integers, is_depot: Mask
    ) -> Charges | None:
        term, reach = np.full(step.shape, -1), np.full(step.shape, NONE)
        numbers: dict[View, int] = {}
        for i in np.argsort(is_depot, kind="stable").tolist():
            for x in gains[i].keys() & self.goals.keys():
                # A depot's own level is 0, so what its view reaches goes on the arcs into it.
                arcs = np.s_[:, i] if is_depot[i] else np.s_[i, :]
                own = step[:, i] + gains[i][x].max() if is_depot[i] else gains[i][x]
                if (is_raised := own > NONE // 2).any():
                    term[arcs][is_raised] = numbers.setdefault(x, len(numbers))
                    reach[arcs][is_raised] = own[is_raised]
        weights, floors = [self.goals[x] for x in numbers], self.low[list(numbers)].tolist()
        return Charges(term, reach, weights, floors) if numbers else None


def with_depots(
    arcs: Mask, low: Integers, high: Integers, step: Integers, floor: Integers, ceiling: Integers
) -> Quantity | None:
    """Makes a depot of each node that the quantity does not pass through.

    On the arc (i, j), j has at least the level of i plus `step`, and at least `floor`; and i has at
    most `ceiling`.
    """
    is_linked = arcs & (step > NONE // 2)
    depots = ~np.asarray(is_linked.any(axis=0) & is_linked.any(axis=1))
    if depots.all():
        return None
    is_impossible = (floor > high) | (ceiling < low[:, None])
    # What holds on every arc out of a node is a bound on its level. So is the time until which a
    # vehicle waits there, although the model's view may be the time of arrival.
    high = np.minimum(high, ceiling.max(axis=1, where=arcs, initial=NONE))
    waits = (floor - step).min(axis=1, where=is_linked, initial=-NONE)
    low = np.where(depots, 0, np.maximum(low, waits))
    ceiling = np.maximum(np.minimum(ceiling, np.where(is_linked, high - step, -NONE)), low[:, None])
    high = np.where(depots, 0, np.maximum(high, low))
    step = np.maximum(step, floor - high[:, None])
    step[depots] = floor[depots]
    step[:, depots] = -ceiling[:, depots]
    step[np.ix_(depots, depots)] = is_impossible[np.ix_(depots, depots)]
    step = np.where(arcs, step, low - high[:, None])
    return Quantity(low, high, step, depots)


def can_bind(quantity: Quantity, allowed: Mask) -> bool:
    """False if no order of the nodes takes a level past its bounds."""
    step, highest = np.where(allowed, quantity.step, NONE), quantity.low
    np.fill_diagonal(step, NONE)
    for _ in range(4):
        raised = np.maximum((highest[:, None] + step).max(axis=0), quantity.low)
        if (raised > quantity.high).any() or np.array_equal(raised, highest):
            return bool((raised > quantity.high).any())
        highest = raised
    return True


def _pairs_apart(flat: FlatModel, quantity: Quantity) -> Iterator[tuple[int, int]]:
    node_of = {plain(x): i for i, x in quantity.views.items() if not quantity.is_depot[i]}
    rows = flat.linears
    chosen = (rows.op == Comparison.NE) & are_true(rows.guard) & (rows.constant == 0)
    chosen &= (rows.sizes == 2) & (rows.total(rows.coefficient) == 0)
    groups = [tuple(row.terms) for row in rows.keep_rows(chosen)]
    for c in flat.constraints:
        if isinstance(c, AllDifferent) and not c.excepted and not any(c.offsets):
            groups.append(c.xs)
    for group in groups:
        yield from combinations([node_of[x] for x in group if x in node_of], 2)

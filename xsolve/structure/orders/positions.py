"""Recognises routes that are stated by the stop at each position.

The objective gives them away: it pays for pairs of variables that form rows, and reads the same
matrix for each pair. There is one row for a tour, and one for each vehicle in a matrix of stops.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, Mask, variable_of
from xsolve.flat.constraints import Cardinality
from xsolve.flat.model import FlatModel
from xsolve.structure.orders.chains import chains
from xsolve.structure.orders.lookups import MAX_VALUE, Lookups, Sum
from xsolve.structure.orders.recurrences import Recurrence
from xsolve.structure.orders.routes import Quantity, RoutesByPosition


class Legs(NamedTuple):
    """A sum over one row, by item: what each leg adds, in a route with some stops or none."""

    first: Integers
    between: Integers
    last: Integers
    empty: int


def routes_by_position(
    flat: FlatModel, lookups: Lookups, filler: int | None, recurrence: Recurrence | None
) -> RoutesByPosition | None:
    other_terms, total = lookups.split(flat.objective.terms if flat.objective else {})
    if not lookups.is_moderate(total):
        return None
    rows = _rows(len(lookups.keys), {lookups.of[x].keys for x in total.terms})
    is_stop = np.asarray(lookups.allowed.any(axis=0))
    blank = None if filler is None else filler - lookups.first
    if blank is None:
        if len(rows) != 1 or is_stop.sum() != len(lookups.keys):
            return None
    elif rows and 0 <= blank < lookups.width and all(row[0] != row[-1] for row in rows):
        is_stop[blank] = False
    else:
        return None
    layout = Layout(lookups, rows, np.flatnonzero(is_stop), blank)
    if not (costs := layout.matrix(total)):
        return None
    values = (layout.stops + lookups.first).tolist()
    allowed = layout.allowed()
    if blank is not None:
        stops = np.arange(len(values))
        allowed[stops, stops] = _are_optional(flat, lookups, values, costs[0])
    is_depot = np.arange(len(allowed)) >= len(values)
    views = [tuple(lookups.keys[k] for k in dict.fromkeys(row)) for row in rows]
    quantities = (
        [*layout.limits(is_depot), *layout.rivalries(flat, is_depot)] if is_depot.any() else []
    )
    guesses = layout.chains(recurrence) if recurrence else []
    return RoutesByPosition(
        blank is None and not guesses,  # a row might return to the filler, and then go on
        allowed,
        np.where(allowed, costs[0], 0),
        costs[1] + total.constant,
        other_terms,
        quantities + guesses,
        np.all([each.is_depot for each in guesses], axis=0) if guesses else is_depot,
        views,
        values,
        filler,
    )


def _rows(n: int, key_sets: set[tuple[int, ...]]) -> list[list[int]]:
    """The paths that the pairs make of all the keys, or one cycle with its first key again last."""
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for a, b in sorted(keys for keys in key_sets if len(keys) == 2):
        neighbours[a].append(b)
        neighbours[b].append(a)
    if any(len(others) not in (1, 2) for others in neighbours):
        return []
    rows: list[list[int]] = []
    seen: set[int] = set()
    for start in [k for k in range(n) if len(neighbours[k]) == 1] or [0]:
        if start not in seen:
            row = [start, neighbours[start][0]]
            while row[-1] != start and len(neighbours[row[-1]]) == 2:
                row.append(sum(neighbours[row[-1]]) - row[-2])
            rows.append(row)
            seen.update(row)
    return rows if len(seen) == n else []


def _are_optional(flat: FlatModel, lookups: Lookups, values: list[int], cost: Integers) -> Mask:
    """A guess: a stop is required if a cardinality says so, or if nothing rewards a visit."""
    least: dict[int, int] = {}
    for c in flat.constraints:
        if isinstance(c, Cardinality) and set(lookups.keys) <= set(c.xs):
            least |= {v: flat.low[variable_of(x)] for v, x in zip(c.values, c.counts, strict=True)}
    return np.array([least.get(value, cost.min() >= 0) == 0 for value in values])


class Layout:
    """Turns sums over positions into matrices over nodes: the stops, and a depot for each row."""

    def __init__(
        self, lookups: Lookups, rows: list[list[int]], stops: Integers, blank: int | None
    ) -> None:
        self.lookups, self.rows, self.stops, self.blank = lookups, rows, stops, blank
        self.is_closed = rows[0][0] == rows[0][-1]
        self.size = len(stops) + (0 if self.is_closed else len(rows))
        self.row_of = {k: r for r, row in enumerate(rows) for k in row}

    def allowed(self) -> Mask:
        lookups, stops, count = self.lookups, self.stops, len(self.stops)
        pairs = np.zeros((lookups.width, lookups.width), bool)
        for a, b in (pair for row in self.rows for pair in pairwise(row)):
            lookups.spend(pairs.size // 8)
            own = lookups.allowed_pairs.get((min(a, b), max(a, b)), np.array(True))
            pairs |= (own if a < b else own.T) & lookups.allowed[a][:, None] & lookups.allowed[b]
        allowed = np.ones((self.size, self.size), bool)
        allowed[:count, :count] = pairs[np.ix_(stops, stops)]
        for depot, row in zip(range(count, self.size), self.rows, strict=False):
            allowed[depot, :count] = lookups.allowed[row[0], stops]
            if self.blank is None:
                allowed[:count, depot] = lookups.allowed[row[-1], stops]
            else:
                allowed[depot, count:] = lookups.allowed[row[0], self.blank]
        np.fill_diagonal(allowed, False)
        return allowed

    def matrix(self, total: Sum) -> tuple[Integers, int] | None:
        """The sum without its constant, as a cost for each arc and an offset."""
        if not (legs := self._legs_by_row(total)) or len(legs) < len(self.rows):
            return None
        matrix = self._joined(legs)
        if matrix is None:
            return None
        return matrix, legs[0].empty if self.is_closed else 0

    def limits(self, is_depot: Mask) -> list[Quantity]:
        """The limits on sums over a row, such as its load, and on the number of its stops."""
        kinds: dict[bytes, list[dict[int, Legs]]] = defaultdict(list)
        for limit in self.lookups.limits:
            if len({self.row_of[k] for k in self.lookups.keys_of(limit)}) > 1:
                continue
            for r, (first, between, last, empty) in self._legs_by_row(limit).items():
                alike = kinds[between.tobytes() + last.tobytes()]
                if not alike or r in alike[-1]:
                    alike.append({})
                alike[-1][r] = Legs(first + limit.constant, between, last, empty + limit.constant)
        limits = [legs for alike in kinds.values() for legs in alike]
        if self.blank is not None:
            ones = np.ones(len(self.stops), np.int64)
            takes_stops = np.asarray(self.lookups.allowed[:, self.stops].any(axis=1))
            lengths = [takes_stops[row].sum() for row in self.rows]
            counts = [Legs(ones - n, np.outer(ones, ones), 0 * ones, 0) for n in lengths]
            limits += [dict(enumerate(counts))] if min(lengths) < len(ones) else []
        far = np.where(is_depot, 0, 4 * MAX_VALUE)
        steps = (self._joined(legs, unlimited=-2 * MAX_VALUE) for legs in limits)
        return [Quantity(-far, far, step, is_depot) for step in steps if step is not None]

    def chains(self, recurrence: Recurrence) -> list[Quantity]:
        """The quantities that the middle of the first row passes on. A row begins and ends as a
        route does at the filler, or else at the first item that resets the quantity."""
        row = self.rows[0]
        place = len(row) // 2 if self.blank is None else min(len(row) // 2, 3)
        if row[place] != row[place - 1] + 1:
            return []
        found = []
        self.lookups.spend(50 * self.lookups.width**2)
        for own in chains(recurrence, row[place - 1], row[place], self.blank):
            depot = (
                self.stops[own.is_depot[self.stops].argmax()] if self.blank is None else self.blank
            )
            items = np.append(self.stops, np.full(self.size - len(self.stops), depot))
            step = own.step[np.ix_(items, items)]
            found.append(Quantity(own.low[items], own.high[items], step, own.is_depot[items]))
        return found

    def rivalries(self, flat: FlatModel, is_depot: Mask) -> list[Quantity]:
        """The number of the row, if every row may hold at most one of some stops."""
        lookups = self.lookups
        rows_of: dict[tuple[int, ...], set[int]] = defaultdict(set)
        for atoms, _ in flat.at_most_ones if len(self.rows) > 1 else ():
            truths = [each for each in map(lookups.truth, atoms) if each and len(each.keys) == 1]
            if len(rows := {self.row_of[each.keys[0]] for each in truths}) == 1:
                stops = np.any([each.table for each in truths], axis=0)[self.stops]
                rows_of[tuple(np.flatnonzero(stops).tolist())] |= rows
        groups = [stops for stops, rows in rows_of.items() if len(rows) == len(self.rows)]
        apart = [pair for stops in groups for pair in combinations(stops, 2)]
        step = np.zeros((self.size, self.size), np.int64)
        step[is_depot] = np.arange(len(self.rows))[:, None]
        step[:, is_depot] = -len(self.rows)
        high = np.where(is_depot, 0, len(self.rows))
        return [Quantity(0 * high, high, step, is_depot, apart=apart)] if apart else []

    def _joined(self, legs: dict[int, Legs], unlimited: int = 0) -> Integers | None:
        """All that tells the rows apart must be on the arcs that leave their depots."""
        count, (_, between, last, _) = len(self.stops), next(iter(legs.values()))
        matrix = np.full((self.size, self.size), unlimited)
        matrix[:count, :count] = between
        matrix[:count, count:] = last[:, None]
        for r, own in legs.items():
            if not np.array_equal(own.between, between) or not np.array_equal(own.last, last):
                return None
            if not self.is_closed:
                matrix[count + r, :count], matrix[count + r, count:] = own.first, own.empty
        np.fill_diagonal(matrix, 0)
        return matrix

    def _legs_by_row(self, total: Sum) -> dict[int, Legs]:
        """For the rows that the sum reads. Empty unless it treats a row's positions alike."""
        tables: dict[int, dict[tuple[int, ...], Integers]] = defaultdict(dict)
        for keys, table in self.lookups.by_keys(total):
            tables[self.row_of[keys[0]]][keys] = table
        legs = {r: self._legs(self.rows[r], own) for r, own in tables.items()}
        return {r: own for r, own in legs.items() if own} if all(legs.values()) else {}

    def _legs(self, row: list[int], tables: dict[tuple[int, ...], Integers]) -> Legs | None:
        width, blank, stops = self.lookups.width, self.blank, self.stops
        self.lookups.spend(4 * width * width)
        between = self._common_pair_table(row, tables)
        own = [tables.get((k,), np.zeros(width, np.int64)) for k in row]
        inner = slice(1, None if self.is_closed else -1)
        visits = self._common_table(row[inner], own[inner])
        if between is None or visits is None:
            return None
        visit, offset = visits
        between = between + visit
        if self.is_closed:
            return Legs(visit[stops], between[np.ix_(stops, stops)], visit[stops], offset)
        first, last, empty = own[0] + offset, own[-1] - visit, 0
        if blank is not None:  # what each unused position adds is paid at the start
            unused = between[blank, blank]
            first += unused * (len(row) - 1) + last[blank]
            between = between - unused
            last, empty = between[:, blank], int(first[blank])
        return Legs(first[stops], between[np.ix_(stops, stops)], last[stops], empty)

    def _common_pair_table(
        self, row: list[int], tables: dict[tuple[int, ...], Integers]
    ) -> Integers | None:
        """The matrix that all neighbouring positions read, as far as they can take its cells."""
        allowed, width = self.lookups.allowed, self.lookups.width
        pairs = {(min(a, b), max(a, b)): (a, b) for a, b in pairwise(row)}
        if any(len(keys) == 2 and keys not in pairs for keys in tables):
            return None
        common, is_set = np.zeros((width, width), np.int64), np.zeros((width, width), bool)
        repeats = np.diag(np.arange(width) != self.blank)
        users = defaultdict(list)
        for keys, (a, b) in pairs.items():
            users[id(tables.get(keys)), a < b].append((keys, a, b))
        for (_, forward), own in users.items():
            self.lookups.spend(width * width)
            table = tables.get(own[0][0], np.array(0))
            table = table if forward else table.T
            tails, heads = (allowed[[each[end] for each in own]].any(axis=0) for end in (1, 2))
            taken = np.outer(tails, heads) & ~repeats
            if (taken & is_set & (common != table)).any():
                return None
            common, is_set = np.where(taken, table, common), is_set | taken
        return common

    def _common_table(self, keys: list[int], tables: list[Integers]) -> tuple[Integers, int] | None:
        """A table from which each key's differs by a constant, and the sum of those constants."""
        common, is_set = np.zeros(self.lookups.width, np.int64), np.zeros(self.lookups.width, bool)
        offset = 0
        for taken, table in zip(self.lookups.allowed[keys], tables, strict=True):
            shifts = set((table - common)[taken & is_set].tolist())
            if not shifts and self.blank is not None:
                shifts = {int(table[self.blank])}
            if len(shifts) > 1:
                return None
            shift = sum(shifts)
            common, is_set = np.where(taken, table - shift, common), is_set | taken
            offset += shift
        return common, offset

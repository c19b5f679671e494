"""Restates by position what a model says of each item's own times.

An element such as `start[job[k]]` gives the time of whichever item is at position k. A difference
between two times of one item, such as its start and its end, then holds at every position, with a
gap that the position's item decides. So do the bounds and the costs of those times.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers, View
from xsolve.flat.constraints import Element
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Terms
from xsolve.structure.orders.differences import ZERO, Difference
from xsolve.structure.orders.lookups import MAX_VALUE, NONE, Lookup, Lookups


class Role(NamedTuple):
    """A *column* has one time for each item."""

    column: int
    item: int


class ItemTimes:
    def __init__(self, flat: FlatModel, lookups: Lookups, found: list[Difference]) -> None:
        self.lookups, self.found = lookups, found
        self.roles: dict[View, Role] = {}
        #: By column, and then by position: the element's value.
        self.values: list[dict[int, View]] = []
        self._read_elements(flat)
        self._follow_differences()

    def _read_elements(self, flat: FlatModel) -> None:
        """Elements share a column only if they agree on the entry of each item that both have."""
        lookups, key_of = self.lookups, {x: k for k, x in enumerate(self.lookups.keys)}
        entries: list[dict[int, View]] = []  # by column, and then by item
        for c in flat.constraints:
            if isinstance(c, Element) and c.index in key_of:
                lookups.spend(20 * len(c.entries))
                items = (value - lookups.first for value in c.positions)
                own = {
                    i: x for i, x in zip(items, c.entries, strict=True) if 0 <= i < lookups.width
                }
                column = next((self.roles[x].column for x in own.values() if x in self.roles), None)
                if column is None or any(entries[column].get(i, x) != x for i, x in own.items()):
                    column = len(self.values)
                    self.values.append({})
                    entries.append({})
                self.values[column][key_of[c.index]] = c.value
                entries[column] |= own
                for item, x in own.items():
                    if not lookups.get(x):
                        self.roles.setdefault(x, Role(column, item))

    def _follow_differences(self) -> None:
        """A time that only an item's time delays belongs to that item, as its tardiness does."""
        sources: dict[View, set[View]] = defaultdict(set)
        targets: dict[View, dict[View, None]] = defaultdict(dict)
        for d in self.found:
            if ZERO not in d[:2]:
                sources[d.target].add(d.source)
                targets[d.source][d.target] = None
        columns: dict[tuple[int, int], int] = {}
        picked = {x for own in self.values for x in own.values()}
        queue = list(self.roles)
        for x in queue:
            new = [y for y in targets[x] if y not in self.roles and y not in picked]
            for place, y in enumerate(y for y in new if sources[y] - targets[y].keys() <= {x}):
                column, item = self.roles[x]
                if (column, place) not in columns:
                    columns[column, place] = len(self.values)
                    self.values.append({})
                self.roles[y] = Role(columns[column, place], item)
                queue.append(y)

    def _at(self, column: int, position: int) -> View:
        """Where no element gives it, a plain view of no variable."""
        invented = 2 * (len(self.lookups.low) + column * len(self.lookups.keys) + position)
        return self.values[column].get(position, View(invented))

    def differences(self, ignores_horizon: bool) -> list[Difference]:
        """Those that name no item's time, and by position those on the times of one item."""
        lookups, kept = self.lookups, []
        #: By source, target and whether they are equal. An end is a view, or a column in a tuple.
        gaps: dict[tuple[View | tuple[int], View | tuple[int], bool], Integers]
        gaps = defaultdict(lambda: np.full(lookups.width, NONE))
        for d in self.found:
            roles = [self.roles.get(x) for x in d[:2]]
            items = {role.item for role in roles if role}
            if not items:
                kept.append(d)
            elif len(items) == 1 and not any(each.keys for each in d.gap):
                source, target = (
                    (r.column,) if r else x for r, x in zip(roles, d[:2], strict=True)
                )
                table, item = gaps[source, target, d.is_equation], items.pop()
                table[item] = max(table[item], sum(int(each.table) for each in d.gap))
        lows, highs = np.full((2, len(self.values), lookups.width), NONE)
        for x, role in self.roles.items():
            lows[role], highs[role] = np.clip(lookups.bounds(x), -MAX_VALUE, MAX_VALUE)
        for column, (low, high) in enumerate(zip(lows, highs, strict=True)):
            floors, ceilings = gaps[ZERO, (column,), False], gaps[(column,), ZERO, False]
            np.maximum(floors, low, out=floors)
            # Maxima that are all much alike come from a horizon, and not from time windows.
            is_set = high > NONE
            are_windows = self.values[column] and (4 * high[is_set] < 3 * high.max()).any()
            if are_windows or not ignores_horizon:
                np.maximum(ceilings, -high, out=ceilings, where=is_set)
        for (*ends, is_equation), table in gaps.items():
            for k in range(len(lookups.keys)) if table.max() > NONE else ():
                lookups.spend(0)
                source, target = (self._at(x[0], k) if isinstance(x, tuple) else x for x in ends)
                whole = is_equation and bool((table > NONE)[lookups.allowed[k]].all())
                kept.append(Difference(source, target, [Lookup((k,), table)], whole))
        return kept

    def costs(self, terms: Terms) -> tuple[Terms, list[tuple[View, Lookup]]]:
        """The terms that name no item's time, and the others as a weight for each position."""
        weights: dict[int, Integers] = defaultdict(lambda: np.zeros(self.lookups.width, np.int64))
        for x in terms.keys() & self.roles.keys():
            weights[self.roles[x].column][self.roles[x].item] = terms[x]
        positions = range(len(self.lookups.keys))
        return {x: a for x, a in terms.items() if x not in self.roles}, [
            (self._at(column, k), Lookup((k,), table))
            for column, table in sorted(weights.items())
            for k in positions
        ]

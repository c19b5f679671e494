"""Finds the loads and times that go from each position of a route to the next.

In a recurrence, such a quantity is a *chain*: the times of one position read a single time of the
positions before, and a single one of them is read by the positions after. What one position does
with it is taken to be what they all do, so this is a guess.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.structure.orders.lookups import MAX_VALUE, NONE
from xsolve.structure.orders.quantities import can_bind, with_depots
from xsolve.structure.orders.recurrences import Recurrence
from xsolve.structure.orders.routes import Quantity


def chains(recurrence: Recurrence, before: int, key: int, blank: int | None) -> Iterator[Quantity]:
    """Those that go from one key to the next, and that some items reset. Items are nodes."""
    stages, arcs = recurrence.stages, recurrence.arcs
    own = [time for time, stage in enumerate(stages) if stage == key]
    inputs = {source for time in own for source, _ in arcs[time] if 0 <= stages[source] < key}
    later = (source for time, stage in enumerate(stages) if stage > key for source, _ in arcs[time])
    outputs, overruns = set(own) & set(later), set(own) & set(recurrence.overruns)
    is_item = np.asarray(recurrence.allowed.any(axis=0))
    pairs = np.outer(is_item, is_item) & ~np.eye(len(is_item), dtype=bool)
    floors = _lengths(recurrence, 0, own, before)
    for start in sorted(inputs):
        gains = _lengths(recurrence, start, own, before)
        if len(ends := outputs & gains.keys()) != 1 or overruns.isdisjoint(gains):
            continue
        step = gains[end := ends.pop()]
        ceiling = np.full(pairs.shape, MAX_VALUE)
        for time in overruns & gains.keys():
            ceiling = np.minimum(ceiling, -gains[time])
        floor = np.maximum(floors.get(end, NONE), np.full(pairs.shape, recurrence.least[end]))
        is_linked = pairs & (step > NONE // 2)
        high = (ceiling + step).max(axis=0, where=is_linked, initial=-MAX_VALUE)
        high[~is_linked.any(axis=0)] = MAX_VALUE
        if blank is not None:  # the first stop follows no other
            floor[blank] = np.maximum(floor[blank], step[blank])
            step[blank] = NONE
        low = floor.min(axis=0, where=pairs, initial=MAX_VALUE)
        floor = np.maximum(floor, low[:, None] + step)
        quantity = with_depots(pairs, low, high, step, floor, ceiling)
        if quantity and (quantity.is_depot & is_item).any() and can_bind(quantity, pairs):
            yield quantity


def _lengths(
    recurrence: Recurrence, start: int, times: list[int], before: int
) -> dict[int, Integers]:
    """The longest paths from `start` to some of the times, by the items of two positions."""
    width = recurrence.allowed.shape[1]
    lengths = {start: np.zeros((width, width), np.int64)}
    for time in times:
        for source, (keys, table) in recurrence.arcs[time]:
            if source in lengths and all(k >= before for k in keys):
                gap = table[:, None] if keys == (before,) else table
                lengths[time] = np.maximum(lengths.get(time, NONE), lengths[source] + gap)
    return lengths

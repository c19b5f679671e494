"""Merges the common prefixes and the common suffixes of a table's rows, in linear time."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcmp
from cython.cimports.xsolve.engine.types import i32, i64, u64

from xsolve.util.halting import poll

#: The last node. The others are numbered from the last layer back to the root.
TERMINAL = 0
#: 2^64 divided by the golden ratio.
SCATTER = cython.declare(u64, 0x9E3779B97F4A7C15)


def reduced_trie(tuples: Any, most: i64) -> list[Any] | None:
    """For each column, its arcs as rows of (source, label, target). None if more than `most`.

    A star is a label like any other. A row shares its prefix with the row before it. XCSP3 sorts
    tuples; any other order shares less, and may give a node several arcs with one label.
    """
    cells: i64[:, ::1] = np.require(tuples, np.int64, ["C", "W"])
    arity: i64 = tuples.shape[1]
    # The rows that have an arc in the present column, each with its target, and with the first
    # column in which it differs from the row before.
    rows: i64[::1] = np.empty(len(cells), np.int64)
    forks: i64[::1] = np.empty(len(cells), np.int64)
    targets: i64[::1] = np.full(len(cells), TERMINAL, np.int64)
    arcs: i64[:, ::1] = np.empty((len(cells), 2), np.int64)
    start: i64[::1] = np.empty(len(cells) + 1, np.int64)
    count: i64 = 0
    column: i64
    k: i64
    for k in range(len(cells)):
        column = 0 if k else -1
        while 0 <= column < arity and cells[k, column] == cells[k - 1, column]:
            column += 1
        rows[count], forks[count] = k, column
        count += column < arity
    layers = []
    n_nodes: i64 = 1
    for column in range(arity - 1, -1, -1):
        poll()
        n_starts: i64 = 0
        for k in range(count):
            arcs[k, 0], arcs[k, 1] = cells[rows[k], column], targets[k]
            if forks[k] < column:  # the row starts a node, and so has an arc in the column before
                start[n_starts], rows[n_starts], forks[n_starts] = k, rows[k], forks[k]
                n_starts += 1
        start[n_starts] = count
        layer = _merge_nodes(arcs[:count], start, n_nodes, most, targets[:n_starts])
        if layer is None:
            return None
        layers.append(layer)
        count, most, n_nodes = n_starts, most - len(layer), layer[len(layer) - 1, 0] + 1
    return layers[::-1]


@cython.cfunc
def _merge_nodes(
    arcs: i64[:, ::1], start: i64[::1], n_nodes: i64, most: i64, numbers: i64[::1]
) -> Any:
    """Node k has the (label, target) pairs from `start[k]` up to `start[k + 1]`.

    Gives equal nodes one number, counting from `n_nodes`. Returns the arcs of the distinct nodes,
    or None if they are more than `most`.
    """
    room: i64 = min(most, len(arcs))
    result = np.empty((room, 3), np.int64)
    layer: i64[:, ::1] = result
    mask: u64 = (4 << int(min(room, len(numbers))).bit_length()) - 1
    slots: i32[::1] = np.full(mask + 1, -1, np.int32)  # a hash table of nodes
    n_arcs: i64 = 0
    for k in range(len(numbers)):
        first, size = start[k], start[k + 1] - start[k]
        place: u64 = 0
        for a in range(first, first + size):
            place = ((place + arcs[a, 0]) * SCATTER + arcs[a, 1]) * SCATTER
        place = place >> 32 & mask
        while slots[place] >= 0:
            other = start[slots[place]]
            if start[slots[place] + 1] - other == size and not memcmp(
                cython.address(arcs[other, 0]), cython.address(arcs[first, 0]), 16 * size
            ):
                numbers[k] = numbers[slots[place]]
                break
            place = place + 1 & mask
        else:
            if n_arcs + size > room:
                return None
            slots[place], numbers[k] = k, n_nodes
            for a in range(first, first + size):
                layer[n_arcs, 0] = n_nodes
                layer[n_arcs, 1], layer[n_arcs, 2] = arcs[a, 0], arcs[a, 1]
                n_arcs += 1
            n_nodes += 1
    return result[:n_arcs].copy()

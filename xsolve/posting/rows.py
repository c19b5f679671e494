"""Posts tables of clauses and inequalities straight from their arrays."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.network import Network
from cython.cimports.xsolve.engine.types import Atom, i64, opposite, p_i32, p_i64
from cython.cimports.xsolve.propagators.bitsets import data_of
from cython.cimports.xsolve.propagators.difference import new_difference
from cython.cimports.xsolve.propagators.linear import new_linear

from xsolve.flat.atoms import ATOM, opposites
from xsolve.flat.rows import AtomRows, Linears
from xsolve.util.halting import polled

#: Other threads get a turn, and may stop this one, after so many rows.
BATCH = 4096


@cython.cfunc
def pointer(array: Any, dtype: Any, kept: list) -> cython.p_void:
    """To the items of an array, for as long as `kept` lives."""
    kept.append(np.ascontiguousarray(array, dtype))
    return data_of(kept[len(kept) - 1])


def post_clauses(network: Network, rows: AtomRows) -> None:
    for first in polled(range(0, len(rows), BATCH)):
        _post_clauses(network, rows.slice(first, first + BATCH))


def post_inequalities(network: Network, rows: Linears) -> None:
    for first in polled(range(0, len(rows), BATCH)):
        _post_inequalities(network, rows.slice(first, first + BATCH))


def _post_clauses(network: Network, rows: AtomRows) -> None:
    kept: list = []
    start = cython.cast(p_i64, pointer(rows.start, np.int64, kept))
    origin = cython.cast(p_i32, pointer(rows.origin, np.int32, kept))
    atoms = cython.cast(cython.pointer[Atom], pointer(rows.atoms, ATOM, kept))
    r: i64
    for r in range(len(rows)):
        network.origin = origin[r]
        network.add_clause(atoms + start[r], start[r + 1] - start[r])


def _post_inequalities(network: Network, rows: Linears) -> None:
    kept: list = []
    start = cython.cast(p_i64, pointer(rows.start, np.int64, kept))
    origin = cython.cast(p_i32, pointer(rows.origin, np.int32, kept))
    views = cython.cast(p_i32, pointer(opposites(rows.view, rows.coefficient < 0), np.int32, kept))
    weights = cython.cast(p_i64, pointer(np.abs(rows.coefficient), np.int64, kept))
    limit = cython.cast(p_i64, pointer(rows.constant, np.int64, kept))
    guard = cython.cast(cython.pointer[Atom], pointer(rows.guard, ATOM, kept))
    store = network.store
    r: i64
    for r in range(len(rows)):
        network.origin = origin[r]
        x, a, size = views + start[r], weights + start[r], start[r + 1] - start[r]
        if size == 2 and a[0] == 1 and a[1] == 1:
            network.post(new_difference(store, x[0], -limit[r], opposite(x[1]), guard[r]))
        else:
            network.post(new_linear(store, x, a, size, limit[r], guard[r]))

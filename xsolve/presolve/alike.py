"""Finds rows that have the same entries, in any order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xsolve.flat.atoms import Integers, Mask
from xsolve.flat.rows import Rows
from xsolve.util.halting import polled


def alike_rows(
    rows: Rows, by_entry: Sequence[Integers], by_row: Sequence[Integers] = ()
) -> list[list[int]]:
    """The classes of two rows or more that agree on these columns, each in increasing order."""
    if len(rows) < 2:
        return []
    hashes = _hashes([rows.total(_hashes(by_entry)), *by_row])
    ordered = np.sort(hashes)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    classes: dict[tuple[object, ...], list[int]] = {}
    for r in polled(np.flatnonzero(among(hashes, repeated)).tolist()):
        span = slice(rows.start[r], rows.start[r + 1])
        entries = sorted(zip(*(column[span].tolist() for column in by_entry), strict=True))
        classes.setdefault((*entries, *(column[r] for column in by_row)), []).append(r)
    return [members for members in classes.values() if len(members) > 1]


def among(numbers: Integers, ordered: Integers) -> Mask:
    """As `np.isin` for a sorted array, without the import of numpy.ma that slows a start."""
    return ordered.searchsorted(numbers, "left") < ordered.searchsorted(numbers, "right")


def _hashes(columns: Sequence[Integers]) -> Integers:
    hashes = np.ones(len(columns[0]), np.int64)
    for column in columns:  # the products wrap around
        hashes = (hashes + column) * 0x5851F42D4C957F2D
        hashes = (hashes ^ hashes >> 29) * 0x2545F4914F6CDD1D
    return hashes ^ hashes >> 32

"""Scans `(1,2,*)(3,4,5)` into a numpy array, with no Python object per tuple."""

import cython
import numpy as np

from xsolve.model.constraints import STAR
from xsolve.model.constraints.tables import Tuples
from xsolve.model.domain import MAX_MAGNITUDE

#: A smaller table keeps 64 bits for each cell.
MANY_CELLS = 1 << 14

star = cython.declare(cython.longlong, STAR)
max_magnitude = cython.declare(cython.longlong, MAX_MAGNITUDE)


def scan_tuples(text: str, arity: int) -> Tuples | str:
    """The tuples of integers and stars, or else the text from the first tuple that is not one."""
    data: bytes = text.encode()
    # A tuple takes two characters per cell, so a wrong arity cannot inflate the array.
    n_rows: cython.Py_ssize_t = min(data.count(b"("), len(data) // (2 * arity) + 1)
    table = np.empty((n_rows, arity), dtype=np.int64)
    address: cython.size_t = table.ctypes.data
    start: cython.p_char = data
    width: cython.Py_ssize_t = arity
    row: cython.Py_ssize_t
    with cython.nogil:
        cursor = skip_blanks(start)
        for row in range(n_rows):
            after = scan_tuple(cursor, cython.cast(cython.p_longlong, address) + row * width, width)
            if after == cython.NULL:
                break
            cursor = skip_blanks(after)
    stop: cython.Py_ssize_t = cursor - start
    if stop < len(data):
        return data[stop : stop + 10_000].decode(errors="ignore")
    if table.size >= MANY_CELLS:
        table = _narrowed(table)
    table.flags.writeable = False
    return table


def _narrowed(table: Tuples) -> Tuples:
    """In the smallest type that holds the values. A star needs 64 bits."""
    least, greatest = table.min(), table.max()
    for kind in (np.int8, np.int16, np.int32):
        if np.iinfo(kind).min <= least and greatest <= np.iinfo(kind).max:
            return table.astype(kind)
    return table


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def skip_blanks(cursor: cython.p_char) -> cython.p_char:
    while cursor[0] == ord(" ") or ord("\t") <= cursor[0] <= ord("\r"):
        cursor += 1
    return cursor


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def scan_tuple(
    cursor: cython.p_char, cells: cython.p_longlong, arity: cython.Py_ssize_t
) -> cython.p_char:
    """Fills `cells` and returns the position after the tuple, or NULL. The text ends with 0."""
    column: cython.Py_ssize_t
    value: cython.longlong
    for column in range(arity):
        if cursor[0] != (ord(",") if column else ord("(")):
            return cython.NULL
        cursor = skip_blanks(cursor + 1)
        if cursor[0] == ord("*"):
            cells[column] = star
            cursor = skip_blanks(cursor + 1)
            continue
        negative: cython.bint = cursor[0] == ord("-")
        if negative or cursor[0] == ord("+"):
            cursor += 1
        if not ord("0") <= cursor[0] <= ord("9"):
            return cython.NULL
        value = 0
        while ord("0") <= cursor[0] <= ord("9"):
            if value > max_magnitude // 10:
                return cython.NULL
            value = value * 10 + (cursor[0] - ord("0"))
            cursor += 1
        if value > max_magnitude:
            return cython.NULL
        cells[column] = -value if negative else value
        cursor = skip_blanks(cursor)
    return cursor + 1 if cursor[0] == ord(")") else cython.NULL

"""Fixed-size memory for compiled code: numpy arrays, reached through raw pointers."""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.buffer import PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.xsolve.engine.types import DEBUG, i64, p_i32, p_i64, p_u64

CHUNK = cython.declare(i64, 1 << 18)


class Arena:
    """Owns what it hands out, until it is itself collected. New memory is zeroed."""

    def __init__(self) -> None:
        self.arrays: list[Any] = []

    def share(self, array: Any) -> cython.p_void:
        """The data of a C-contiguous numpy array, without a copy."""
        view = cython.declare(cython.Py_buffer)
        PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS)
        data = view.buf
        PyBuffer_Release(cython.address(view))
        self.arrays.append(array)
        return data

    def zeros(self, size: i64) -> cython.p_void:
        # AddressSanitizer only sees the ends of separate allocations.
        if DEBUG or size > CHUNK // 8:
            return self.share(np.zeros(max(size, 1), np.uint8))
        size = (size + 7) & ~7
        if size >= self.room:
            self.free = cython.cast(cython.p_char, self.share(np.zeros(CHUNK, np.uint8)))
            self.room = CHUNK
        self.free += size
        self.room -= size
        return self.free - size

    def new_i32(self, count: i64) -> p_i32:
        return cython.cast(p_i32, self.zeros(4 * count))

    def new_i64(self, count: i64) -> p_i64:
        return cython.cast(p_i64, self.zeros(8 * count))

    def new_u64(self, count: i64) -> p_u64:
        return cython.cast(p_u64, self.zeros(8 * count))

    def copy_i32(self, values: Any) -> p_i32:
        if isinstance(values, np.ndarray):
            return cython.cast(p_i32, self.share(np.array(values, np.int32, order="C")))
        copy = self.new_i32(len(values))
        for i, value in enumerate(values):
            copy[i] = value
        return copy

    def copy_i64(self, values: Any) -> p_i64:
        if isinstance(values, np.ndarray):
            return cython.cast(p_i64, self.share(np.array(values, np.int64, order="C")))
        copy = self.new_i64(len(values))
        for i, value in enumerate(values):
            copy[i] = value
        return copy

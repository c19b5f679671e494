cimport cython
from xsolve.engine.types cimport i32, i64, u64

@cython.final
cdef class Arena:
    cdef list arrays  # keeps the memory alive
    cdef char* free   # the unused end of the current chunk
    cdef i64 room

    cdef void* share(self, object array) except NULL
    cdef void* zeros(self, i64 size) except NULL
    cdef i32* new_i32(self, i64 count) except NULL
    cdef i64* new_i64(self, i64 count) except NULL
    cdef u64* new_u64(self, i64 count) except NULL
    cdef i32* copy_i32(self, object values) except NULL
    cdef i64* copy_i64(self, object values) except NULL

from xsolve.engine.types cimport i32, i64

# List k is items[start[k] : start[k + 1]].
cdef struct CLists:
    i64* start
    i32* items

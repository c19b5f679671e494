cimport cython
from xsolve.engine.types cimport i32, i64

cdef i64 luby(i64 i) noexcept nogil

@cython.final
cdef class Restarts:
    cdef i32 policy
    cdef i64 base
    cdef double factor
    cdef i64 index  # of the run, from 0

    cdef i64 cutoff(self) noexcept nogil

@cython.final
cdef class Descent:
    cdef i32 policy
    cdef i64 static_step
    cdef bint chosen  # by the user

    cdef i64 step(self, i64 streak, i64 gain) noexcept nogil

cimport cython
from xsolve.engine.types cimport i32, i64
from xsolve.search.context cimport Context

@cython.final
cdef class Pool:
    cdef Context context
    cdef i32* variables  # that tell solutions apart
    cdef i32 n_variables
    cdef i64* solutions  # one after the other
    cdef i64* costs
    cdef i32 size, capacity

    cdef i64* solution(self, i32 member) noexcept nogil
    cdef i32 distance(self, i32 member) noexcept nogil
    cdef void add(self) noexcept nogil
    cdef i32 draw(self) noexcept nogil
    cdef void restore(self, i32 member) noexcept nogil

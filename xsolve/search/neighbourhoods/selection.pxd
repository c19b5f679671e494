cimport cython
from xsolve.engine.types cimport i32
from xsolve.search.context cimport Context

@cython.final
cdef class Selection:
    cdef Context context
    cdef i32* order    # the variables; those to leave free come first
    cdef i32* place    # by variable: its index in `order`, or -1
    cdef readonly i32 n
    cdef i32 n_chosen  # the prefix of `order` that is settled
    cdef bint independent  # fixing some of them seldom fixes the others

    cdef i32 draw(self) noexcept nogil
    cdef void choose(self, i32 variable) noexcept nogil
    cdef void fill(self, i32 count) noexcept nogil
    cdef void swap(self, i32 a, i32 b) noexcept nogil
    cdef i32 count_free(self) noexcept nogil

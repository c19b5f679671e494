from xsolve.engine.types cimport i32, i64
from xsolve.search.aim cimport Descending

# What a run looks for, compared with the present solution.
cdef enum Move:
    BETTER, NO_WORSE, ANY_OTHER

cdef class Lns(Descending):
    cdef readonly list neighbourhoods
    cdef void** kinds  # the same, for compiled code
    cdef i32 n_kinds
    cdef double failures    # that a run may spend
    cdef double least_failures
    cdef double usual_gain  # a moving average

    # The present run
    cdef Move move
    cdef void* kind
    cdef i64 started   # the effort when it was opened
    cdef i64 before    # the cost of the solution that it started from

    cdef void* choose_kind(self) noexcept nogil
    cdef double reward(self) noexcept nogil

cimport cython
from xsolve.engine.types cimport i32, i64
from xsolve.search.neighbourhoods.lns cimport Lns, Move
from xsolve.search.neighbourhoods.pool cimport Pool

@cython.final
cdef class Roaming(Lns):
    cdef Pool pool
    cdef i64 best       # the least cost that it has had
    cdef i64 stalled    # runs since the present solution last improved
    cdef i64 optima     # the local ones that it has left since its best solution
    cdef i32 kicks      # runs still to move to ANY_OTHER
    cdef bint wild      # these may have any cost
    cdef double leeway  # or else so much more than the present one
    cdef i64* present   # the solution, while the context's is blurred
    cdef bint blurred

    cdef Move next_move(self) noexcept nogil
    cdef void leave_optimum(self) noexcept nogil
    cdef void blur(self) noexcept nogil

cimport cython
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport i8, i32, i64
from xsolve.search.context cimport Context

cdef enum Reset:
    TO_USUAL
    TO_OPPOSITE
    TO_RANDOM
    TO_BEST

@cython.final
cdef class Phases:
    cdef Context context
    cdef Store store
    cdef i64* values       # the brancher's, by variable: the value to try, or HUGE_INT
    cdef i8* upward        # the brancher's too

    # The size of a branch is its number of events.
    cdef bint targeting
    cdef i8* in_target     # by variable: its value stays, whatever it is fixed to
    cdef i32 target_size
    cdef i64* best         # by variable: its value in the largest branches since the last TO_BEST
    cdef i32 best_size
    cdef i64 upper         # the best solution's cost when those sizes were reached

    cdef i64 interval      # conflicts before the first reset; each later one waits as many more
    cdef i64 left
    cdef readonly i64 resets

    cdef void save(self, i32 level) noexcept nogil
    cdef void begin(self, bint targeting) noexcept nogil
    cdef void note_conflict(self) noexcept nogil
    cdef void reset_if_due(self) noexcept nogil
    cdef void reset(self, Reset kind) noexcept nogil
    cdef void drop_target(self) noexcept nogil

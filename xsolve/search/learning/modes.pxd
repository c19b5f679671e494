cimport cython
from xsolve.engine.types cimport i32, i64

@cython.final
cdef class Modes:
    cdef bint stable
    cdef i64 cutoff       # the unit of the lengths
    cdef i64 rounds       # of both modes
    cdef i64 left         # focused: the conflicts left in its turn
    cdef i64 lead         # the effort that the focused mode has had more than the stable one
    cdef i64 seen         # the network's effort, up to which `lead` counts
    cdef i64 index        # stable: of the run, from 0
    cdef i64 samples      # focused: of the two moving averages of the LBD
    cdef double recent, usual
    cdef i64 run          # conflicts since it last asked for a restart

    cdef void begin(self, i64 effort) noexcept nogil
    cdef bint wants_restart(self, i32 lbd, i64 effort) noexcept nogil
    cdef bint ends_focused_run(self, i32 lbd) noexcept nogil
    cdef bint ends_stable_run(self) noexcept nogil

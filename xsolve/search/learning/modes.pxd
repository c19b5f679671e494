cimport cython
from xsolve.engine.types cimport i32, i64

@cython.final
cdef class Modes:
    cdef readonly bint stable
    cdef i64 cutoff       # the unit of the lengths
    cdef i64 switches
    cdef i64 left         # conflicts, in this mode
    cdef i64 run          # conflicts since it last asked for a restart
    cdef i64 index        # stable: of the run, from 0
    cdef i64 samples      # focused: of the two moving averages of the LBD
    cdef double recent, usual

    cdef bint wants_restart(self, i32 lbd) noexcept nogil

from xsolve.engine.types cimport Atom, i8, i32, i64
from xsolve.propagators.fitter cimport Fitter
from xsolve.search.branching.heuristic cimport Heuristic
from xsolve.search.observer cimport Observer

cdef enum:
    MIN_VALUE, MAX_VALUE, RANDOM_VALUE

cdef class Brancher(Observer):
    cdef readonly Heuristic heuristic
    cdef i32 value_order
    cdef bint saving       # try the best solution's value first
    cdef i8* split         # by variable: branch on its bounds rather than on a value
    cdef i8* upward        # by variable: it starts from its maximum
    cdef i8* eager         # by variable: it starts from that end whatever value was saved
    cdef i64* phases       # when learning, by variable: the value to try, or HUGE_INT
    cdef Atom* pivots      # when learning, by variable: its last atom in a conflict analysis
    cdef Fitter fitter     # if some propagators leave values that no longer fit
    cdef i32 last_failed   # the variable of the last decision that failed at once

    cdef i32* culprits     # last conflict: the variables to try first
    cdef i32 n_culprits, max_culprits
    cdef i32 candidate     # the next to join them, or -1

    cdef Atom decide(self) noexcept nogil
    cdef i32 select(self) noexcept nogil
    cdef i64 first_value(self, i32 x) noexcept nogil
    cdef void note_refuted(self, i32 variable) noexcept nogil
    cdef void on_resolve(self, Atom atom) noexcept nogil

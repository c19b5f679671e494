from xsolve.engine.network cimport Network
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport Atom, i32, i64
from xsolve.search.context cimport Context, State
from xsolve.search.neighbourhoods.selection cimport Selection

cdef class Neighbourhood:
    cdef Context context
    cdef Network network
    cdef Store store
    cdef readonly Selection selection
    cdef double share   # of the variables, to leave free
    cdef double reward  # for improvements, fading with time
    cdef double spent   # effort, fading likewise
    cdef i64 runs

    cdef bint open(self, bint kick) noexcept nogil
    cdef void choose(self, i32 count) noexcept nogil
    cdef i32 next_to_fix(self, i32 place) noexcept nogil
    cdef void kick(self, i32 count) noexcept nogil
    cdef bint keep_others(self, i32 count) noexcept nogil
    cdef void fix_until(self, i32 target) noexcept nogil
    cdef bint can_keep(self, i32 variable) noexcept nogil
    cdef void keep(self, i32 variable) noexcept nogil
    cdef bint attempt(self, Atom atom) noexcept nogil

    cdef double merit(self) noexcept nogil
    cdef void fade(self) noexcept nogil
    cdef void adapt(self, State ending, double reward, i64 effort) noexcept nogil

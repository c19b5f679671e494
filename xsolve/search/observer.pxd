cimport cython
from xsolve.engine.network cimport Network
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport Atom, i32, i64
from xsolve.search.context cimport Context

cdef class Observer:
    cdef Context context
    cdef Network network
    cdef Store store

    cdef void on_decision(self, Atom decision) noexcept nogil
    cdef void on_node(self, Atom branch, bint positive, bint consistent) noexcept nogil
    cdef void on_conflict(self) noexcept nogil
    cdef void on_retract(self, Atom decision) noexcept nogil
    cdef void on_solution(self) noexcept nogil
    cdef void on_limit(self, i64 limit, bint safe) noexcept nogil
    cdef void on_restart(self) noexcept nogil

@cython.final
cdef class Observers:
    cdef Context context
    cdef list members
    cdef void** items
    cdef i32 count

    cdef void on_decision(self, Atom decision) noexcept nogil
    cdef void on_node(self, Atom branch, bint positive, bint consistent) noexcept nogil
    cdef void on_retract(self, Atom decision) noexcept nogil
    cdef void on_solution(self) noexcept nogil
    cdef void on_limit(self, i64 limit, bint safe) noexcept nogil
    cdef void on_restart(self) noexcept nogil

from xsolve.engine.types cimport Atom, i32
from xsolve.search.context cimport State
from xsolve.search.traversal cimport Step, Traversal

cdef class Backtracking(Traversal):
    cdef Step* proved  # the last branch whose refutations hold whatever the limit
    cdef i32 n_proved, proved_capacity

    cdef State backtrack(self, bint failed) noexcept nogil
    cdef bint can_record(self) noexcept nogil
    cdef void hold_on(self) noexcept nogil
    cdef void keep_branch(self) noexcept nogil
    cdef void record_nogoods(self, Step* branch, i32 size, bint whole, bint for_good) noexcept nogil

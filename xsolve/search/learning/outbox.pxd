cimport cython
from xsolve.engine.types cimport Atom, i32

@cython.final
cdef class Outbox:
    cdef i32 n_variables  # a clause on any later one stays at home
    cdef i32 max_lbd, max_size
    cdef Atom* atoms      # clauses, each ended by a FAIL atom whose value is its LBD
    cdef i32 used, capacity

    cdef void offer(self, Atom* clause, i32 size, i32 lbd) noexcept nogil

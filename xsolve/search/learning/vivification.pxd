cimport cython
from xsolve.engine.clauses cimport Clauses
from xsolve.engine.network cimport Network
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport Atom, i32, i64
from xsolve.search.learning.learner cimport Learner

cdef struct Candidate:
    i32 offset, size
    i32* literals  # a copy, in the order of their turns

@cython.final
cdef class Vivifier:
    cdef Learner learner
    cdef Network network
    cdef Store store
    cdef Clauses clauses
    cdef Candidate* candidates
    cdef i32 n_candidates, candidate_capacity
    cdef i32* copies    # of the candidates' literals
    cdef i32 copy_capacity
    cdef i32* counts    # by literal: the candidates that have it
    cdef i32* refuted   # by level: the literal whose negation opens the next
    cdef Atom* shorter  # the new clauses, each ended by a FAIL atom whose value is its LBD
    cdef i32 n_shorter, shorter_capacity
    cdef readonly i64 shortened

    cdef bint run(self) noexcept nogil
    cdef bint gather(self, i32 lowest, i32 highest) noexcept nogil
    cdef void order(self) noexcept nogil
    cdef void examine(self, Candidate candidate) noexcept nogil
    cdef void conclude(self, i32 offset, Atom implied) noexcept nogil
    cdef bint has_other_cause(self, Atom implied, i32 offset) noexcept nogil

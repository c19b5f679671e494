cimport cython
from xsolve.engine.types cimport i32
from xsolve.search.backtracking cimport Backtracking
from xsolve.search.learning.learner cimport Learner
from xsolve.search.learning.modes cimport Modes
from xsolve.search.learning.phases cimport Phases
from xsolve.search.learning.vivification cimport Vivifier

@cython.final
cdef class Backjumping(Backtracking):
    cdef Learner learner
    cdef readonly Vivifier vivifier
    cdef readonly Phases phases
    cdef Modes modes    # None unless they were asked for
    cdef bint has_mode  # they say when the present run ends
    cdef i32 floor      # the level of the branch's last refutation, or 0

    cdef void retract_to(self, i32 level) noexcept nogil

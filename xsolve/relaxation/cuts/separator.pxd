from xsolve.relaxation.combination cimport Combination
from xsolve.relaxation.program cimport Program

cdef class Separator:
    cdef Program program
    cdef Combination cut
    cdef Separator following  # in a list of them, or None

    cdef void separate(self) noexcept nogil
    cdef void separate_with_following(self) noexcept nogil

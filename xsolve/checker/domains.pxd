cimport cython

cdef class Node:
    cdef readonly object low, high

    cdef update(self)
    cpdef bint has(self, value)
    cpdef bint is_fixed(self)

@cython.final
cdef class Variable(Node):
    cdef readonly object var  # the model's `Var`
    cdef object domain        # as declared or restricted
    cdef object members       # None if that is an interval, or else what answers `in` for it
    cdef set holes            # values that were removed one by one

    cdef reset(self, domain)
    cdef next(self, value)
    cdef previous(self, value)
    cpdef list values(self, Py_ssize_t limit)
    cdef bint meets(self, Variable other)

cdef class Test:
    cdef list scope           # of variables
    cdef bint splits_first    # case splits begin with the step's first variable
    cdef list leading         # None, or the variables that case splits begin with

    cdef bint fails(self)
    cdef bint fails_when_fixed(self)

@cython.final
cdef class Trail:
    cdef list changes         # of (variable, its bounds before, the value removed or None)
    cdef Py_ssize_t splits    # that the present step may still make

    cdef bint narrow(self, Variable x, low, high)
    cdef bint remove(self, Variable x, value)
    cdef undo(self, Py_ssize_t size)
    cdef bint refutes(self, Test test, Variable first)
    cdef bint split(self, Test test, Variable first, int depth)

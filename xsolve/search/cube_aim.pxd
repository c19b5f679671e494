cimport cython
from xsolve.engine.types cimport Atom, i64
from xsolve.search.aim cimport Aim
from xsolve.search.backtracking cimport Backtracking

@cython.final
cdef class CubeAim(Aim):
    cdef Backtracking traversal
    cdef object array   # owns `atoms`
    cdef Atom* atoms    # the cube
    cdef i64 count
    cdef i64 cursor     # reversible: the atoms before it are true
    cdef list branches  # where each run ended, as the bytes of its steps

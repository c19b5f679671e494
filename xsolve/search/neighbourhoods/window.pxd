from xsolve.engine.types cimport i32
from xsolve.propagators.scheduling cimport Keyed
from xsolve.search.neighbourhoods.neighbourhood cimport Neighbourhood

cdef class Window(Neighbourhood):
    cdef Keyed* by_start  # the tasks' variables, with their values in the solution
    cdef i32 first, end   # the window, as places there

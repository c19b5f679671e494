cimport cython
from xsolve.engine.propagator cimport Propagator
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport i32, i64

cdef class Resource(Propagator):
    cdef i64 fit(self, i32 task, i64 v, bint backward) noexcept nogil
    cdef i32 partner(self, i32 task) noexcept nogil

# One of the tasks that a variable starts.
cdef struct Role:
    void* resource
    i32 task, next

@cython.final
cdef class Fitter:
    cdef Store store
    cdef Role* roles
    cdef i32* first  # by variable: a role, or 0
    cdef i32 n_vars
    cdef i32 last    # the variable that was last asked about

    cdef i64 fit(self, i32 x, i64 v, bint backward) noexcept nogil
    cdef i64 fit_towards(self, i32 x, i64 v, bint backward) noexcept nogil
    cdef i32 unplaced(self) noexcept nogil

cimport cython
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport i32, i64

# A variable in a counter's scope: its densest value there.
cdef struct Entry:
    i64 density, value

@cython.final
cdef class Tally:
    cdef Store store
    cdef i32* starts      # by slot of the scope, and one more: its first place
    cdef i64* values      # by place: each slot's domain, in increasing order
    cdef double* weights  # by place: proportional, within a slot, to the solutions with that value
    cdef double* scratch  # for the counter's own use

    cdef void list_domains(self, i32* scope, i32 count) noexcept nogil

    cdef inline i32 size(self, i32 slot) noexcept nogil:
        return self.starts[slot + 1] - self.starts[slot]

    # The place of a slot's value, or -1.
    cdef inline i32 place(self, i32 slot, i64 v) noexcept nogil:
        cdef i32 low = self.starts[slot], high = self.starts[slot + 1] - 1, middle
        while low < high:
            middle = (low + high) >> 1
            if self.values[middle] < v:
                low = middle + 1
            else:
                high = middle
        return low if self.values[low] == v else -1

cdef class Counter:
    cdef Store store
    cdef i32* scope           # plain views
    cdef readonly i32 arity
    cdef i32 n_counted        # the first slots, which get densities; the others are only read
    cdef readonly i64 room    # the scratch that it needs

    cdef i64 count(self, Tally tally) noexcept nogil

# Scales the numbers to a sum of 1, unless they are all 0.
cdef inline void normalise(double* numbers, i64 count) noexcept nogil:
    cdef double total = 0
    cdef i64 i
    for i in range(count):
        total += numbers[i]
    if total > 0:
        for i in range(count):
            numbers[i] /= total

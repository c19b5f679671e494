# How a domain's values map to the bits of its bitset. A value's *rank* is its bit's index.

cimport cython
from xsolve.engine.arena cimport Arena
from xsolve.engine.types cimport i32, i64, u64

cdef struct Layout:
    i64 first     # the value of rank 0
    i64 count     # the number of ranks; 0 for a wide domain, which has no bitset
    i64* values   # by rank; NULL if dense, where a rank is value - first
    i32* ranks    # by value - first; NULL if dense or too spread out to tabulate

# The rank of the smallest listed value >= v, for a v between the first and the last.
cdef inline i64 rank_in(const Layout* layout, i64 v) noexcept nogil:
    if layout.values == NULL:
        return v - layout.first
    if layout.ranks != NULL:
        return layout.ranks[v - layout.first]
    cdef i64 low = 0, high = layout.count - 1, middle
    while low < high:
        middle = (low + high) >> 1
        if layout.values[middle] < v:
            low = middle + 1
        else:
            high = middle
    return low

cdef inline i64 value_in(const Layout* layout, i64 rank) noexcept nogil:
    return layout.first + rank if layout.values == NULL else layout.values[rank]

@cython.final
cdef class Template:
    cdef Layout layout
    cdef u64* bits  # the initial bitset
    cdef i64 size, last

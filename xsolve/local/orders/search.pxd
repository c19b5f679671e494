from libc.math cimport log
from xsolve.engine.arena cimport Arena
from xsolve.engine.types cimport i32, i64, u64

cdef class OrderSearch:
    cdef Arena arena
    cdef i32 n
    cdef i32* point      # the order that the search is changing
    cdef i32* best       # the cheapest that it knows and takes for feasible
    cdef readonly object point_array, best_array
    cdef readonly double best_cost  # infinite while there is none
    cdef bint is_new     # the best is its own, and has not been taken
    cdef object incumbent  # the last solution that it adopted, as a point
    cdef readonly i64 effort, moves
    cdef u64 seed

    cdef void step(self) noexcept nogil
    cdef double price(self, i32* point) noexcept nogil
    cdef void record(self, double cost) noexcept nogil
    cdef void copy(self, i32* source, i32* target) noexcept nogil
    cdef void shuffle(self, i32* items, i32 count) noexcept nogil
    cdef double* copy_doubles(self, object values) except NULL

    # Uniform enough in 0..bound-1 (Knuth's linear congruential generator).
    cdef inline i32 random(self, i32 bound) noexcept nogil:
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.seed >> 32) * <u64> bound) >> 32

    # In (0, 1).
    cdef inline double uniform(self) noexcept nogil:
        return (self.random(1 << 30) + 0.5) / (1 << 30)

    # The Metropolis rule.
    cdef inline bint accepts(self, double rise, double temperature) noexcept nogil:
        return rise <= 0 or (rise < 20 * temperature and rise < -temperature * log(self.uniform()))

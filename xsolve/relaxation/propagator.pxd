cimport cython
from xsolve.engine.network cimport Network
from xsolve.engine.propagator cimport Propagator
from xsolve.engine.types cimport Atom, i32, i64
from xsolve.relaxation.combination cimport Combination
from xsolve.relaxation.cuts.separator cimport Separator
from xsolve.relaxation.filtering cimport Filter
from xsolve.relaxation.program cimport Program
from xsolve.simplex.dual cimport Simplex

@cython.final
cdef class LinearRelaxation(Propagator):
    cdef Network network
    cdef readonly Program program
    cdef Simplex simplex
    cdef Combination combination
    cdef Filter filter
    cdef Separator everywhere   # the first of those that cut at every node, or None
    cdef readonly bint enabled
    cdef public i64 allowance   # the effort of one run
    cdef readonly i32 status    # of the simplex, at the end of the last run
    cdef readonly i64 runs, conflicts
    cdef public double noise    # for tests: how much to corrupt the multipliers

    cdef i64 separated          # the simplex's version when no row was violated
    cdef i64 filtered           # reversible: its version at the last filtering
    cdef i64 filtered_limit     # reversible: the objective's maximum then
    cdef i64 crowded            # the number of terms at which the root next drops slack cuts
    cdef i64 charged            # the work that the network has been told of

    cdef void enable(self, bint enabled) noexcept nogil
    cdef bint solve(self) noexcept nogil
    cdef bint add_rows(self) noexcept nogil
    cdef bint filter_by_duals(self) noexcept nogil
    cdef bint filter_by_multipliers(self, bint with_objective) noexcept nogil
    cdef void tidy_root(self) noexcept nogil
    cdef void charge(self) noexcept nogil

    # The relaxation's bound on the objective's view, in floating point.
    cdef inline double estimate(self) noexcept nogil:
        return self.simplex.objective() - self.program.offset

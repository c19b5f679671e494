cimport cython
from xsolve.engine.network cimport Network
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport i8, i32, i64, u64
from xsolve.search.nogoods cimport Nogoods

# Search branches on a variable only when all those of a higher tier are fixed.
cdef enum:
    UNUSED = 0     # in no constraint: never branched on
    OBJECTIVE = 1
    DEPENDENT = 2
    DECISION = 3

# Where a search is. Those from SOLVED on are also the ways in which a run can end.
cdef enum State:
    AT_ROOT       # between runs
    OPEN          # at a consistent node
    SOLVED        # at a solution
    EXHAUSTED     # nothing is left under the run's assumptions
    CUT_OFF       # out of failures, or of time
    ABANDONED     # the traversal has something to do at the root
    CONTRADICTED  # an assumption that is still to be decided is false

@cython.final
cdef class Context:
    cdef readonly Network network
    cdef readonly Store store
    cdef readonly object problem
    cdef readonly Nogoods nogoods
    cdef readonly i32 n      # variables
    cdef i8* tiers           # by variable
    cdef i32 objective       # the view to minimise, or -1
    cdef i32 epoch           # a view that no constraint reads: see Lns.assume
    cdef readonly list spares  # views that no constraint reads yet: see CoreSearch
    cdef readonly bint enumerating  # every solution is wanted

    cdef readonly object values  # the latest solution, as a numpy array by variable
    cdef i64* solution           # its data
    cdef public bint has_solution
    cdef public i64 upper    # the objective in the best solution
    # The root keeps the solutions that are no better than the best, and search may move to them.
    # Then `upper` is the objective in the latest solution.
    cdef public bint allows_worse
    cdef public i64 lower    # no solution has a smaller objective

    cdef readonly i32 depth  # the decisions in force
    cdef readonly i64 nodes, failures, restarts, solutions
    cdef u64 seed

    # The constraints on each variable, built on demand: see `index_constraints`.
    cdef i32* first_incidence  # by variable, and one more
    cdef i32* incident         # constraint numbers
    cdef i32* incident_slot    # the variable's place in that constraint's scope

    # The values to try first for each variable: see `prefer`.
    cdef i64* first_preferred  # by variable; NULL if none has any
    cdef i64* preferred        # lists, each ended by HUGE_INT
    cdef object preferences    # owns both

    cdef i64 preferred_value(self, i32 variable) noexcept nogil
    cdef int index_constraints(self) except -1

    # Uniform in 0..bound-1 (Steele, Lea and Flood's SplitMix).
    @cython.cdivision(True)
    cdef inline u64 random(self, u64 bound) noexcept nogil:
        self.seed += 0x9E3779B97F4A7C15ULL
        cdef u64 z = (self.seed ^ self.seed >> 30) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ z >> 27) * 0x94D049BB133111EBULL
        return (z ^ z >> 31) % bound

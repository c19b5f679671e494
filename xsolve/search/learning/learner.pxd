cimport cython
from xsolve.engine.clauses cimport Clauses
from xsolve.engine.network cimport Network
from xsolve.engine.sink cimport Antecedent
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport Atom, i32, i64
from xsolve.search.branching.brancher cimport Brancher

cdef enum:
    GLUE_LBD = 2  # up to this, a clause is kept longest
    DROPPED = -1  # as a clause's `used`: the next cleaning forgets it

# What analysis knows of an event. It is valid while `stamp` is the present one.
cdef struct Mark:
    Atom needed  # the weakest consequence of the event that the nogood relies on
    i32 stamp
    i32 state

@cython.final
cdef class Outbox:
    cdef i32 n_variables  # a clause on any later one stays at home
    cdef i32 max_lbd, max_size
    cdef Atom* atoms      # clauses, each ended by a FAIL atom whose value is its LBD
    cdef i32 used, capacity

    cdef void offer(self, Atom* clause, i32 size, i32 lbd) noexcept nogil

@cython.final
cdef class Learner:
    cdef Network network
    cdef Store store
    cdef Clauses clauses
    cdef Mark* marks          # by position
    cdef i32 mark_capacity
    cdef i32 stamp            # one for each analysis or trace since the last cleaning
    cdef i32* level_marks     # by level: the stamp of the last nogood that touched it
    cdef i64* level_counts    # by level: the last count of a clause's levels that met it
    cdef i64 counts
    cdef i32* strongest       # by view: the position of the nogood's latest atom on it
    cdef i32* nogood          # positions; the first is the unique implication point
    cdef Atom* clause
    cdef i32 size             # of the nogood, and after an analysis of the clause
    cdef Antecedent* stack
    cdef i32 n_stack, stack_capacity
    cdef i32 base_end         # events before it follow from the run's assumptions
    cdef bint assumed         # the nogood relies on such an event
    cdef i32 conflicts        # since the last cleaning
    cdef public i32 period    # between cleanings
    cdef public i32 budget    # words of learned clauses, past which the period hardly grows
    cdef i64 cleaned_at       # the effort at the last
    cdef i32 first_new        # the offset of the first clause added since
    cdef i32 lbd
    cdef readonly i32 backjump_level
    cdef public Outbox outbox # if not None, is offered each learned clause

    cdef bint analyze(self, Brancher brancher, i32 bottom, i32 base, Atom assumption) noexcept nogil
    cdef void trace(self, Atom atom) noexcept nogil
    cdef bint make_room(self) noexcept nogil
    cdef void push(self, Atom atom, i32 position) noexcept nogil
    cdef void push_reason(self) noexcept nogil
    cdef void push_antecedents(self, i32 position, Atom atom) noexcept nogil
    cdef void push_conflict(self) noexcept nogil
    cdef void report(self, i32 position, Atom atom, i32 start) noexcept nogil
    cdef void refresh(self, i32 offset) noexcept nogil
    cdef bint is_redundant(self, i32 position, Atom atom, i32 depth) noexcept nogil
    cdef void minimize(self) noexcept nogil
    cdef void drop_weaker(self) noexcept nogil
    cdef void update_lbd(self, i32 offset) noexcept nogil
    cdef void write_clause(self, i32 base, Atom assumption) noexcept nogil
    cdef bint assert_clause(self) noexcept nogil
    cdef void adopt(self, Atom* atoms, i64 count, bint own) noexcept nogil
    cdef bint wants_cleaning(self) noexcept nogil
    cdef i32 oldest_kept(self) noexcept nogil
    cdef void clean(self) noexcept nogil

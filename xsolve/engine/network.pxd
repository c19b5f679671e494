cimport cython
from xsolve.engine.clauses cimport Clauses
from xsolve.engine.constraint cimport Constraint
from xsolve.engine.crawl cimport CrawlWatch
from xsolve.engine.propagator cimport N_PRIORITIES, Propagator
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport Atom, i32, i64

cdef struct Watcher:
    void* propagator
    i32 changes
    i32 index

cdef struct Addend:
    void* propagator
    i64 coefficient

# The sums in which a view stands.
cdef struct Addends:
    Addend* items
    i32 count, capacity
    i64 counted  # reversible: the minimum that their slacks reflect

cdef struct Watchers:
    Watcher* items  # those that wait for ON_FIXED alone come last
    i32 n_early, count, capacity
    short summed    # the changes, ON_MIN and ON_MAX, that some slack follows
    short listed    # in the scope that is being written

# What a variable taken from the queue achieved during the last propagation.
cdef struct Pick:
    i32 count       # the times that it led to a removal or to the failure
    double removed  # the values removed, from any domain

@cython.final
cdef class Network:
    cdef readonly Store store
    cdef readonly Clauses clauses
    cdef readonly CrawlWatch crawl
    cdef list propagators
    cdef Constraint* constraints
    cdef readonly i32 n_constraints
    cdef i32 n_lemmas         # in `constraints`, after the others
    cdef i32 constraint_capacity
    cdef Watchers* watchers   # by variable
    cdef Addends* addends     # by view
    cdef i32 n_watchers, n_addends
    cdef Atom* scratch        # a clause that is being posted
    cdef i32 scratch_capacity
    cdef void* first[N_PRIORITIES]  # the queues of deferred propagators
    cdef void* last[N_PRIORITIES]
    cdef public i32 origin    # of the constraints being posted
    cdef readonly bint failed # the root is inconsistent
    cdef public object on_poll  # see `halting.on_poll`
    cdef i64 work             # a deterministic stand-in for time

    cdef Pick* picks          # by variable, if a heuristic asked for them
    cdef i32* picked          # the variables with a non-zero pick
    cdef i32 n_picked

    # Posting, at the root. A propagator runs at the next propagation. The atoms are only read.
    cpdef post(self, Propagator propagator)
    cdef int add_clause(self, Atom* atoms, i32 size) except -1

    cdef int reserve_watchers(self) except -1
    cdef int add_watcher(self, i32 x, Watcher watcher) except -1
    cdef int add_addend(self, i32 x, Addend addend) except -1
    cdef int reserve_scratch(self, i32 size) except -1
    cdef int add_constraint(self, void* propagator, i32* views, i32 count) except -1
    cdef int track_picks(self) except -1
    cdef bint propagate(self) noexcept nogil
    cdef bint run_queues(self) noexcept nogil
    cdef bint call_laggards(self) noexcept nogil
    cdef bint notify(self, i32 variable) noexcept nogil
    cdef bint update_slacks(self, i32 x) noexcept nogil
    cdef void defer(self, void* propagator, i32 woken_by) noexcept nogil
    cdef bint run(self, void* propagator) noexcept nogil
    cdef void credit(self, i32 variable, double removed, bint consistent) noexcept nogil
    cdef void clear_queues(self) noexcept nogil
    cdef void push(self) noexcept nogil
    cdef void pop_to(self, i32 level) noexcept nogil
    cdef bint impose(self, Atom atom) noexcept nogil
    cdef i32 culprit(self) noexcept nogil
    cdef void explain(self, i32 position, Atom atom) noexcept nogil
    cdef void explain_conflict(self) noexcept nogil
    cdef void explain_cause(self, i32 cause, i32 hint, Atom atom, i32 when) noexcept nogil

    cdef inline i64 effort(self) noexcept nogil:
        return self.work + self.clauses.work + 4 * self.store.clock

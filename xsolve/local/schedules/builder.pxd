cimport cython
from xsolve.engine.types cimport i8, i32, i64, u64
from xsolve.local.schedules.shop cimport Calendar, Shop, Use

# A task on a machine.
cdef struct Booking:
    i64 start
    i64 end  # of its hold
    i64 length
    i32 row  # in the setups
    i32 point

# From this time up to the next segment's, so much of each resource of a profile is free.
cdef struct Segment:
    i64 time
    u64 free  # with the guard bits set
    i64 point  # one that ends at this time, or else starts

cdef struct Timeline:
    Booking* bookings  # of a machine, by time
    Segment* segments  # of a profile
    i32 count
    u64 guards

cdef class Builder(Shop):
    cdef Timeline* timelines  # by resource
    cdef readonly bint has_cycles
    cdef public bint inserting  # a task may fill a gap on its machine, and need not come last
    cdef public bint grouped  # the points of a unit stay together in the list
    cdef bint backward  # time is mirrored, to justify

    cdef i32* order  # the list of the free points. It follows the arcs.
    cdef i32* position
    cdef i64* key  # by point: what `sort` goes by
    cdef i64* start
    cdef i64* floor  # what back arcs and holds have shown a start to be at least
    cdef i32* pusher  # the point whose back arc raised the floor, or -1
    # By point: the point that kept it from starting earlier, or -1; and whether through a resource.
    cdef i32* blocker
    cdef i8* has_waited
    cdef i32 cause  # the point that the last search for room had to wait for
    cdef i64 violation, cost  # of the last schedule
    cdef i64* latest  # start, when dispatching or justifying
    cdef i32* waiting  # when dispatching: the predecessors that are not placed

    cdef void clear(self) noexcept nogil
    cdef bint build(self, i32 first) noexcept nogil
    @cython.final
    cdef i32 look_back(self, i32 t) noexcept nogil
    @cython.final
    cdef i64 earliest(self, i32 t) noexcept nogil
    @cython.final
    cdef i64 find_room(self, i32 t, i64 start) noexcept nogil
    @cython.final
    cdef i64 end_of(self, Use* use, i64 start) noexcept nogil
    @cython.final
    cdef i64 room_on_machine(self, Use* use, i64 start) noexcept nogil
    @cython.final
    cdef i64 room_in_profile(self, Use* use, i64 start) noexcept nogil
    @cython.final
    cdef i64 next_allowed(self, Calendar* calendar, i64 start) noexcept nogil
    @cython.final
    cdef void book(self, i32 t) noexcept nogil
    @cython.final
    cdef void cancel(self, i32 t) noexcept nogil
    @cython.final
    cdef void add_load(self, Timeline* line, i32 t, i64 start, i64 end, u64 change) noexcept nogil
    @cython.final
    cdef void merge(self, Timeline* line, i64 time) noexcept nogil
    cdef void follow_arcs(self) noexcept nogil
    cdef i32 sort(self) noexcept nogil
    cdef void sort_by_time(self) noexcept nogil
    cdef void justify(self) noexcept nogil
    cdef void find_latest(self) noexcept nogil
    cdef double try_modes(self, i32 t, double thrift, i32* best_mode) noexcept nogil
    cdef i64 length_of(self, i32 t) noexcept nogil
    cdef void dispatch_all(self, i32 window, double urgency, double brevity, double thrift, double noise) noexcept nogil

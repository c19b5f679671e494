cimport cython
from xsolve.engine.arena cimport Arena
from xsolve.engine.types cimport i8, i32, i64, u64

# Numbers that depend on modes are kept up to date in `value`, and rows name them by their *slot*.

cdef struct Arc:
    i64 point  # at its other end
    i64 lag    # a slot

# What a point takes of one resource, while its choice has this mode.
cdef struct Use:
    i64 choice
    i64 mode
    i64 resource
    i64 demand  # of a machine, its row in the setups; of a profile, its heights in one word
    i64 length
    i64 until   # a point until which it holds the resource, or -1
    i64 end     # where `Builder` last ended it

cdef struct Calendar:
    i64 offset  # a slot
    i64 choice
    i64 table   # in `numbers`: for each mode, the position of a count and so many ranges

cdef struct Effect:
    i64 slot
    i64 terms  # in `numbers`, one for each mode

cdef struct Limit:
    i64 slot
    i64 table  # in `numbers`: whether each value is allowed. -1 if values up to 0 are.

# A term of the cost.
cdef struct Goal:
    i64 point
    i64 weight   # 0 for a curve
    i64 offset   # a slot
    i64 table    # in `numbers`: the steps, and then the costs
    i64 n_steps

# The bits that one cumulative resource has in the words of a profile. A guard bit follows them.
cdef struct Field:
    i64 resource
    i64 capacity  # a slot
    i64 shift
    i64 bits

cdef struct Setups:
    i64* matrix  # NULL if there are none
    i64 size
    i64 longest

cdef class Shop:
    cdef Arena arena
    cdef public i64 work  # in units of effort
    cdef u64 seed

    # Each `first_x` has one more entry than its owners, and delimits their rows.
    cdef readonly i32 n, n_free  # points; the fixed ones come last
    cdef i32* unit
    cdef i32* first_member  # by unit
    cdef i32* first_in
    cdef Arc* arcs_in
    cdef i32* first_out
    cdef Arc* arcs_out
    cdef i32* first_back
    cdef Arc* back_arcs  # from each point
    cdef i32* first_holder
    cdef i64* holders  # the points that hold a resource until each point
    cdef i32* first_calendar
    cdef Calendar* calendars
    cdef i64* release  # by point, within `value`
    cdef i64* deadline
    cdef i32* first_use
    cdef Use* all_uses
    cdef Use* uses  # those of the current modes, from `first_use` up to `end_use`
    cdef i32* end_use

    cdef i32 n_machines, n_resources, n_fields  # the machines are the first resources
    cdef Setups* setups
    cdef Field* fields
    cdef double mean_length

    cdef i32 n_choices  # the first has one mode
    cdef i32* n_modes
    cdef i32* mode
    cdef i64* value
    cdef i64* numbers
    cdef i32* first_effect
    cdef Effect* effects
    cdef i32* first_touched
    cdef i64* touched  # the points that each choice bears on

    cdef i32 n_limits
    cdef Limit* limits
    cdef i32* first_limit  # by choice
    cdef i64* limits_of
    cdef i32* first_choice  # by limit
    cdef i64* choices_of
    # The choices that have changed since `keep_modes`, and by choice the old mode, or -1.
    cdef i32 n_changed
    cdef i32* changed
    cdef i32* old_mode

    cdef i32 n_goals, price  # the slot of the cost of the modes
    cdef Goal* goals

    # The best schedule since `forget`: least violation first, and then least cost.
    cdef readonly i64 best_violation, best_cost
    cdef readonly object best_starts, best_modes
    cdef i64* best_start
    cdef i32* best_mode

    cdef i32* starts_of(self, object lists) except NULL
    cdef void* rows_of(self, object lists) except NULL
    cdef void shift_values(self, i32 c, i32 mode) noexcept nogil
    cdef void set_mode(self, i32 c, i32 mode) noexcept nogil
    cdef void gather_uses(self, i32 t) noexcept nogil
    cdef void change_mode(self, i32 c, i32 mode) noexcept nogil
    cdef void keep_modes(self) noexcept nogil
    cdef void restore_modes(self) noexcept nogil
    cdef i64 excess(self, i32 k) noexcept nogil
    cdef i64 excess_around(self, i32 c) noexcept nogil
    cdef i64 total_excess(self) noexcept nogil
    cdef void repair(self) noexcept nogil
    cdef void mend(self, i32 k) noexcept nogil
    cdef i64 goal_cost(self, Goal* goal, i64 start) noexcept nogil
    cdef i64 cost_of(self, i64* start) noexcept nogil
    cdef i64 lateness(self, i64* start) noexcept nogil
    cdef bint record(self, i64* start, i64 violation, i64 cost) noexcept nogil

    cdef inline i64 setup(self, i64 machine, i64 row, i64 column) noexcept nogil:
        cdef Setups* setups = self.setups + machine
        return setups.matrix[row * setups.size + column] if setups.longest else 0

    cdef inline i32 random(self, i32 bound) noexcept nogil:
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.seed >> 32) * <u64> bound) >> 32

    # In (0, 1).
    cdef inline double uniform(self) noexcept nogil:
        return (self.random(1 << 30) + 0.5) / (1 << 30)

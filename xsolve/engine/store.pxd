# Bounds can be read and changed on any view. Whatever names a single value takes a plain view.

cimport cython
from xsolve.engine.arena cimport Arena
from xsolve.engine.layout cimport Layout, Template, rank_in, value_in
from xsolve.engine.sink cimport Sink
from xsolve.engine.types cimport (
    EQ, FAIL, GE, NE, Atom, bit, debug_assert, i32, i64, is_opposite, negation, opposite, reserve,
    u64, variable_of
)

# What happened to a domain, and what a propagator may watch.
cdef enum:
    ON_MIN = 1
    ON_MAX = 2
    ON_BOUNDS = 3
    ON_DOMAIN = 4
    ON_FIXED = 8

# The cause of an event is a constraint's number, or one of these.
cdef enum:
    BY_DECISION = -1    # imposed above the root: a decision, a refutation or an assumption
    BY_CLAUSE = -2      # the hint locates the clause
    BY_HOLES = -3       # a bound moved past removed values
    BY_ASSIGNMENT = -4  # a bound followed from [x = v]
    BY_BOUNDS = -5      # [x = v] followed from the two bounds
    BY_CYCLE = -6       # a crawl was cut short; the reason is kept
    BY_UNIT = -7        # at the root: the clause just posted or learned has no other literal
    BY_IMPORT = -8      # imposed at the root: a bound or a fact that was proved elsewhere

# Which changes of a variable become events. Only clauses and learning read events.
cdef enum:
    LOG_FIXED = 1
    LOG_ALL = 3

cdef enum:
    ROOT = -1  # the position of whatever holds before any decision

cdef enum:
    BLOCK_BITS = 5  # a block is 32 consecutive variables

cdef enum:
    HALT_ASKED = 1
    HALT_MEMORY = 2

cdef struct Variable:
    i64 size        # reversible; for a wide domain, max - min + 1 whatever the holes
    u64* bits       # reversible; exact from the word of min to that of max, stale outside
    Layout layout
    i64 saved       # the stamp of the level that last saved size and bounds
    i64 changed     # the clock at the last change
    i64 holes       # reversible; wide domains: the latest hole, or -1
    i32* removed_at # by rank, once learning began: ROOT, or 1 + an event that may be stale
    i32 fixed_at    # while fixed and learning: the event that fixed it
    i32 pending     # the changes since it entered the queue; 0 if it is not there
    i32 next        # in the queue
    short logged
    short binary    # it started with two values, so that one event says everything

cdef struct Hole:
    i64 value
    i32 position
    i32 previous

cdef struct Event:
    Atom atom
    i64 old         # GE: the bound before
    i32 cause
    i32 hint
    i32 previous    # GE: the previous event on this view, or ROOT
    i32 level
    i32 jump        # GE: an earlier event on this view, so that a search takes O(log n) steps
    i32 length      # GE: the number of events on this view up to this one

# A minimum that rose, as the watch for crawls notes it.
cdef struct Move:
    i32 x, cause, hint

cdef struct Undo:
    i64* cell
    i64 old

cdef struct Level:
    i32 undos, events, kept

@cython.final
cdef class Store:
    cdef Arena arena
    cdef dict templates
    cdef readonly i32 n_vars
    cdef i32 var_capacity
    cdef Variable* vars
    cdef i64* bound          # by view, reversible: its minimum
    cdef i64* root_bound     # by view: its minimum at the root
    cdef i64* latest         # by view, reversible: its latest GE event, when learning
    # By block of variables, reversible: the clock at its last change. Two moments with the same
    # version have the same domains, which lets a heuristic skip the block.
    cdef i64* versions
    cdef Hole* holes
    cdef i64 n_holes         # reversible
    cdef i32 hole_capacity

    cdef readonly i32 level
    cdef i64 stamp           # never the same for two levels
    cdef i64 level_clock     # the clock when the stamp last changed
    cdef Level* levels       # what to return to when each level is left
    cdef i32 level_capacity
    cdef Undo* undos
    cdef i32 n_undos, undo_capacity
    cdef Event* events       # an event's index is its *position*
    cdef i32 n_events, event_capacity

    cdef i32 head, tail      # the queue of changed variables; -1 if empty
    cdef i64 clock           # counts changes
    cdef double removed      # counts removed values
    cdef readonly i32 halted # once set, no result can be trusted: the engine only unwinds

    cdef readonly bint learning
    cdef i32 cause           # of the changes being made
    cdef Event conflict      # the change that failed
    cdef Atom* reason        # the explanation being written
    cdef i32 n_reason, reason_capacity
    cdef Atom* kept          # eager explanations, each ended by a FAIL atom
    cdef i32 n_kept, kept_capacity

    cdef Move* moves         # noted while n_moves < wanted_moves
    cdef i32 n_moves, wanted_moves
    cdef public Sink sink    # hears of the network's reasoning, unless it is None

    # Adding variables, at the root. A template stands for an initial domain.

    cpdef Template template(self, object domain, bint enumerable)
    cdef i32 add_variable(self, Template template) except -1

    # Reading domains

    cdef inline i64 min(self, i32 x) noexcept nogil:
        return self.bound[x]

    cdef inline i64 max(self, i32 x) noexcept nogil:
        return -self.bound[opposite(x)]

    cdef inline i64 root_min(self, i32 x) noexcept nogil:
        return self.root_bound[x]

    cdef inline i64 root_max(self, i32 x) noexcept nogil:
        return -self.root_bound[opposite(x)]

    cdef inline bint is_fixed(self, i32 x) noexcept nogil:
        return self.bound[x] + self.bound[opposite(x)] == 0

    cdef inline Variable* variable(self, i32 x) noexcept nogil:
        return self.vars + variable_of(x)

    cdef inline i64 size(self, i32 x) noexcept nogil:
        return self.variable(x).size

    cdef inline bint is_wide(self, i32 x) noexcept nogil:
        return self.variable(x).bits == NULL

    cdef inline bint contains(self, i32 x, i64 v) noexcept nogil:
        debug_assert(not is_opposite(x))
        if v < self.bound[x] or -v < self.bound[opposite(x)]:
            return False
        cdef Variable* d = self.variable(x)
        if d.bits == NULL:
            return self.find_hole(x, v) < 0
        cdef i64 r = rank_in(&d.layout, v)
        return d.bits[r >> 6] & bit(r) != 0 and value_in(&d.layout, r) == v

    cdef inline bint is_true(self, Atom a) noexcept nogil:
        if a.op == GE:
            return self.bound[a.x] >= a.value
        if a.op == EQ:
            return self.bound[a.x] == a.value and self.is_fixed(a.x)
        return not self.contains(a.x, a.value)

    cdef inline bint is_false(self, Atom a) noexcept nogil:
        return self.is_true(negation(a))

    # The smallest value above v, or HUGE_INT; the largest value below v, or -HUGE_INT.
    cdef i64 next(self, i32 x, i64 v) noexcept nogil
    cdef i64 previous(self, i32 x, i64 v) noexcept nogil

    # Bitsets, for domains that are not wide. Rank r is bit(r) of words(x)[r >> 6].

    cdef inline Layout* layout(self, i32 x) noexcept nogil:
        return &self.variable(x).layout

    cdef inline i64 n_ranks(self, i32 x) noexcept nogil:
        return self.variable(x).layout.count

    cdef inline i64 rank(self, i32 x, i64 v) noexcept nogil:
        return rank_in(self.layout(x), v)

    cdef inline i64 value(self, i32 x, i64 rank) noexcept nogil:
        return value_in(self.layout(x), rank)

    cdef inline u64* words(self, i32 x) noexcept nogil:
        return self.variable(x).bits

    cdef inline i32 first_word(self, i32 x) noexcept nogil:
        return self.rank(x, self.min(x)) >> 6

    cdef inline i32 last_word(self, i32 x) noexcept nogil:
        return self.rank(x, self.max(x)) >> 6

    # Changing domains. Each returns False, and changes nothing, if the domain would be empty.
    # The hint comes back to the propagator's `explain`.

    cdef inline bint set_min(self, i32 x, i64 v, i32 hint) noexcept nogil:
        return v <= self.bound[x] or self.raise_min(x, v, hint)

    cdef inline bint set_max(self, i32 x, i64 v, i32 hint) noexcept nogil:
        return self.set_min(opposite(x), -v, hint)

    cdef bint remove(self, i32 x, i64 v, i32 hint) noexcept nogil
    cdef bint assign(self, i32 x, i64 v, i32 hint) noexcept nogil
    # Removes the values of word w that the mask lacks, as `remove` would one by one.
    cdef bint keep_bits(self, i32 x, i32 w, u64 mask, i32 hint) noexcept nogil

    cdef inline bint enforce(self, Atom a, i32 hint) noexcept nogil:
        if a.op == GE:
            return self.set_min(a.x, a.value, hint)
        if a.op == EQ:
            return self.assign(a.x, a.value, hint)
        return self.remove(a.x, a.value, hint)

    cdef inline bint refuse(self, Atom a, i32 hint) noexcept nogil:
        self.conflict.atom = a
        self.conflict.cause = self.cause
        self.conflict.hint = hint
        return False

    cdef inline bint fail(self, i32 hint) noexcept nogil:
        return self.refuse(Atom(0, FAIL, 0), hint)

    # Reversible cells: backtracking restores what `set` and `set_word` overwrite.

    cdef inline void save(self, i64* cell) noexcept nogil:
        if self.level > 0 and (
            reserve(&self.undos, &self.undo_capacity, self.n_undos + 1) or self.out_of_memory()
        ):
            self.undos[self.n_undos] = Undo(cell, cell[0])
            self.n_undos += 1

    cdef inline void set(self, i64* cell, i64 value) noexcept nogil:
        self.save(cell)
        cell[0] = value

    cdef inline void set_word(self, u64* cell, u64 value) noexcept nogil:
        self.save(<i64*> cell)
        cell[0] = value

    cdef void push(self) noexcept nogil
    cdef void pop_to(self, i32 level) noexcept nogil

    # Writing an explanation: atoms that were true before the change, and that imply it.

    cdef inline void because(self, Atom a) noexcept nogil:
        debug_assert(self.is_true(a))
        if reserve(&self.reason, &self.reason_capacity, self.n_reason + 1) or self.out_of_memory():
            self.reason[self.n_reason] = a
            self.n_reason += 1

    cdef inline void because_ge(self, i32 x, i64 v) noexcept nogil:
        if v > self.root_bound[x]:
            self.because(Atom(x, GE, v))

    cdef inline void because_le(self, i32 x, i64 v) noexcept nogil:
        self.because_ge(opposite(x), -v)

    cdef inline void because_eq(self, i32 x, i64 v) noexcept nogil:
        self.because(Atom(x, EQ, v))

    cdef inline void because_ne(self, i32 x, i64 v) noexcept nogil:
        self.because(Atom(x, NE, v))

    # The whole domain as it was at a position.
    cdef void because_domain(self, i32 x, i32 when) noexcept nogil
    # x != v for each v in low..high, all of which are out of the domain.
    cdef void because_holes(self, i32 x, i64 low, i64 high) noexcept nogil
    # Stores the atoms written during `propagate`, and returns a hint that stands for them.
    cdef i32 keep_reason(self) noexcept nogil

    # The past, while learning. `when` is a position; `n_events` is the present.

    # The first event that made a true atom true, or ROOT.
    cdef i32 position(self, Atom a) noexcept nogil
    cdef i64 min_at(self, i32 x, i32 when) noexcept nogil

    cdef inline i64 max_at(self, i32 x, i32 when) noexcept nogil:
        return -self.min_at(opposite(x), when)

    cdef inline bint contained_at(self, i32 x, i64 v, i32 when) noexcept nogil:
        return self.contains(x, v) or self.position(Atom(x, NE, v)) >= when

    # Halts the engine and returns False, for `reserve(...) or store.out_of_memory()`.
    cdef bint out_of_memory(self) noexcept nogil

    # Internals

    cdef int reserve_variable(self) except -1
    cdef bint is_sound(self, i32 x) noexcept nogil
    cdef bint raise_min(self, i32 x, i64 v, i32 hint) noexcept nogil
    cdef void fix_binary(self, i32 x, Atom atom, i32 hint) noexcept nogil
    cdef i64 cut_below(self, Variable* d, i64 old, i64 v) noexcept nogil
    cdef i64 cut_above(self, Variable* d, i64 old, i64 v) noexcept nogil
    cdef void open(self, i32 x) noexcept nogil
    cdef void move_bound(self, i32 x, i64 v, i32 cause, i32 hint) noexcept nogil
    cdef void link(self, i32 position) noexcept nogil
    cdef void close(self, i32 x, i32 changes, i64 old_size) noexcept nogil
    cdef void enqueue(self, i32 i, i32 changes) noexcept nogil
    cdef i32 log(self, Atom atom, i32 cause, i32 hint) noexcept nogil
    cdef i32 find_hole(self, i32 x, i64 v) noexcept nogil
    cdef i32 bound_position(self, i32 x, i64 v) noexcept nogil
    cdef i32 hole_position(self, i32 x, i64 v) noexcept nogil

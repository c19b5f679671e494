cimport cython
from xsolve.engine.types cimport i32, i64
from xsolve.local.graph cimport Graph, Node, Request, Term

# How a decision gets a value. All but the first take it from another member of a group.
cdef enum:
    CHANGE = 0
    SWAP = 1
    SHIFT = 2     # a block of the group moves, and what lies between makes way
    REVERSE = 3
    EXCHANGE = 4  # two blocks of the group swap
    ALIGN = 5     # so do the variables declared next to the two, as in two rows of a matrix

cdef struct Group:
    i32 first, size  # in `members`
    i32 is_circuit
    i32 start        # of a circuit: the number of its first node

cdef struct Seat:
    i32 group, place

@cython.final
cdef class Moves:
    cdef Graph graph
    cdef Node* nodes
    cdef Group* groups
    cdef i32* members
    cdef Seat* seats
    cdef i32* first_seat  # by node, and one more
    cdef Request* changes # of the move that is being made
    cdef i32 n_changes
    cdef bint is_allowed

    cdef Request trace(self, Request request) noexcept nogil
    cdef bint is_decision(self, i32 i) noexcept nogil
    cdef Request ask_sum(self, i32 i, i64 wanted) noexcept nogil
    cdef Request ask_term(self, i32 i, Term* term, i64 gap) noexcept nogil
    cdef Request ask_factor(self, i32 i, i64 coefficient, i64 gap) noexcept nogil
    cdef Request ask_product(self, Term* term, i64 gap) noexcept nogil
    cdef Request ask_lookup(self, Term* term, i64 gap) noexcept nogil
    cdef i64 other_value(self, i32 i) noexcept nogil
    cdef bint make(self, i32 kind, i32 i, i64 value) noexcept nogil
    cdef void put(self, i32 i, i64 value) noexcept nogil
    cdef i32 holder(self, Group* group, i32 place, i64 value) noexcept nogil
    cdef void rearrange(self, i32 kind, Group* group, i32 a, i32 b) noexcept nogil
    cdef void align(self, i32 i, i32 j) noexcept nogil
    cdef void reroute(self, i32 kind, Group* group, i32 a, i32 p) noexcept nogil
    cdef i32 block_length(self, i32 most) noexcept nogil

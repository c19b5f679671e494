cimport cython
from xsolve.engine.arena cimport Arena
from xsolve.engine.types cimport i32, i64, u64

# How a term reads its source: by the atoms' GE and EQ, or by one of these. `layout.py` explains them.
cdef enum:
    LINEAR = 4
    TALLY = 5
    INPUT = 6
    ENTRY = 7

# The structs have the layouts of the arrays of `layout.py`.

cdef struct Term:
    i32 node  # its source; in `edges`, its target
    i32 op
    i64 value
    i64 coefficient

cdef struct Span:
    i64 low, high
    i64 before  # the values in the domain's earlier spans

cdef struct Node:
    i64 total, value, low, high
    double penalty  # 0 if the total is within the bounds
    double weight
    double slope    # the penalty for each unit of violation but the first
    i64 saved       # the move that last changed it
    void* function  # NULL for a sum or a decision
    i32 next        # in the queue; IDLE if it is not there
    i32 depth       # above that of each source; 0 for a decision or a constant
    i32 edges, equal_edges, bound_edges, end_edges  # the others; then EQ, then GE, each by value
    i32 terms, end_terms
    i32 spans, end_spans  # the domain of a decision, or the set of a `Gap`
    i32 place       # in `violated`, or -1

cdef struct Saved:
    i64 total, value
    double penalty
    i32 node

# That a node's total should be nearer to a value. Asking for its present total asks for any change.
cdef struct Request:
    i32 node  # -1 if nothing can be asked
    i64 value

@cython.final
cdef class Graph:
    cdef Arena arena
    cdef readonly object table  # the nodes, as a numpy array
    cdef object constants, order
    cdef list functions
    cdef Node* nodes
    cdef Term* terms
    cdef Term* edges
    cdef Span* spans
    cdef i32 n
    cdef i32* queue       # by depth: the first node, or END
    cdef u64* occupied    # a bit for each depth with a queue
    cdef i32 n_words

    cdef i64 move         # counts the moves
    cdef Saved* trail     # of the present move
    cdef i32 n_saved
    cdef double strain    # what it has added to the weighted penalties
    cdef i32* violated    # before the present move
    cdef readonly i32 n_violated
    cdef public i64 work
    cdef u64 seed

    cdef i32 depth_of(self, i32 i, i32* known) noexcept
    cdef void touch(self, i32 i) noexcept nogil
    cdef void settle(self, Node* node) noexcept nogil
    cdef void spread(self, Node* node, i64 old) noexcept nogil
    cdef void add(self, i32 i, i64 amount) noexcept nogil
    cdef i32 first_edge(self, i32 first, i32 end, i64 value) noexcept nogil
    cdef void assign(self, i32 i, i64 value) noexcept nogil
    cdef void propagate(self) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef void undo(self) noexcept nogil
    cdef i64 nearest(self, i32 i, i64 value, i32 direction) noexcept nogil
    cdef i64 random_value(self, i32 i) noexcept nogil

    # A decision that the present move has changed is no longer free.
    cdef inline bint is_free(self, i32 i) noexcept nogil:
        cdef Node* node = self.nodes + i
        return node.low < node.high and (node.depth > 0 or node.saved != self.move)

    # Uniform enough in 0..bound-1 (Knuth's linear congruential generator).
    cdef inline i32 random(self, i32 bound) noexcept nogil:
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.seed >> 32) * <u64> bound) >> 32

    # In (0, 1).
    cdef inline double uniform(self) noexcept nogil:
        return (self.random(1 << 30) + 0.5) / (1 << 30)

cdef class Function:
    cdef Graph graph
    cdef Node* nodes
    cdef Term* terms
    cdef i32 node, arity

    cdef i64 evaluate(self) noexcept nogil
    cdef Request ask(self, i64 wanted) noexcept nogil
    cdef Request request(self, i32 k, i64 value) noexcept nogil

    cdef inline i64 input(self, i32 k) noexcept nogil:
        return self.terms[k].coefficient * self.nodes[self.terms[k].node].value

    cdef inline bint is_free(self, i32 k) noexcept nogil:
        return self.graph.is_free(self.terms[k].node)

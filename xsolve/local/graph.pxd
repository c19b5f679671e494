cimport cython
from xsolve.engine.arena cimport Arena
from xsolve.engine.types cimport i32, i64, u64

# A term of a sum is its coefficient if an atom on its source holds (GE and EQ), or else:
cpdef enum:
    LINEAR = 4   # the coefficient times its source
    PRODUCT = 5  # the same, times two other nodes, which its value names
    LOOKUP = 6   # the coefficient times a cell of a matrix, by its source and a second node
    TALLY = 7    # the coefficient, but for node number (the term's value + its source)
    # A function has terms too:
    INPUT = 8    # is read by it
    ENTRY = 9    # the same, but only while the function's first input has the term's value

# What a node's `next` is if it is last in the queue, and if it is not there.
cdef enum:
    END = -1
    IDLE = -2

# The structs have the layouts of the arrays of `layout.py`.

cdef struct Term:
    i32 node   # its source; in `edges`, its target
    i32 op
    i64 value
    i64 coefficient

# Of a PRODUCT or a LOOKUP.
cdef inline i32 second_of(Term* term) noexcept nogil:
    return term.value >> 32

# The third node of a PRODUCT, or the matrix of a LOOKUP.
cdef inline i32 third_of(Term* term) noexcept nogil:
    return <i32> term.value

# A PRODUCT edge stands for all the products that have its source and its second node. They are
# `coefficient` many, from number `node` on.
cdef struct Product:
    i32 target, third
    i64 coefficient

# Matrices come in pairs: number k ^ 1 is the transpose of number k.
cdef struct Matrix:
    i64* cells
    i64 offset  # of the cell for the values (0, 0)
    i64 row_stride, column_stride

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
    i32 next        # in the queue
    i32 depth       # above that of each source; 0 for a decision or a constant
    i32 edges, equal_edges, bound_edges, end_edges  # all but atoms; EQ by value; GE by value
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
    cdef object kept  # what the pointers lead into
    cdef Node* nodes
    cdef Term* terms
    cdef Term* edges
    cdef Product* products
    cdef Span* spans
    cdef Matrix* matrices
    cdef i64* constants   # by node
    cdef i32* order       # the nodes, by depth
    cdef i32* inlined     # the same, for those that moves do not update
    cdef i32 n_inlined
    cdef i32 n
    cdef i32* queue       # by depth: the first node, or END
    cdef u64* occupied    # a bit for each depth with a queue
    cdef i32 n_words

    cdef i64 move         # counts the moves
    cdef Saved* trail     # of the present move
    cdef i32 n_saved
    cdef double added_penalty  # by the present move, with the weights
    cdef i32* violated    # before the present move
    cdef readonly i32 n_violated
    cdef public i64 work
    cdef u64 seed

    cdef i32 depth_of(self, i32 i, i32* known) noexcept
    cdef i64 sum_of_terms(self, i32 i) noexcept nogil
    cdef void enqueue(self, i32 i) noexcept nogil
    cdef void settle(self, Node* node) noexcept nogil
    cdef void spread(self, Node* node, i64 old) noexcept nogil
    cdef void spread_atoms(self, Node* node, i64 old) noexcept nogil
    cdef void spread_products(self, Term* edge, i64 factor) noexcept nogil
    cdef i32 first_edge(self, i32 first, i32 end, i64 value) noexcept nogil
    cdef void assign(self, i32 i, i64 value) noexcept nogil
    cdef void propagate(self) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef void undo(self) noexcept nogil
    cdef i64 nearest(self, i32 i, i64 value, i32 direction) noexcept nogil
    cdef i64 random_value(self, i32 i) noexcept nogil

    cdef inline void touch(self, i32 i) noexcept nogil:
        if self.nodes[i].next == IDLE:
            self.enqueue(i)

    cdef inline void add(self, i32 i, i64 amount) noexcept nogil:
        self.touch(i)
        self.nodes[i].total += amount

    # The cell of a LOOKUP, if its source had this value.
    cdef inline i64 cell(self, Term* term, i64 value) noexcept nogil:
        cdef Matrix* matrix = self.matrices + third_of(term)
        cdef i64 column = matrix.column_stride * self.nodes[second_of(term)].value
        return matrix.cells[matrix.offset + matrix.row_stride * value + column]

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

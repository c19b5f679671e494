cimport cython
from xsolve.engine.arena cimport Arena
from xsolve.engine.store cimport Store
from xsolve.engine.types cimport Atom, bit, i32, i64, u64

# The rows in which each rank stands: as a bitset each, or as lists if those would be mostly zeros.
cdef struct Column:
    u64* bitsets   # n_words per rank, or NULL
    i32* starts    # the list of rank r is rows[starts[r] : starts[r + 1]]
    i32* rows
    u64* stars     # the rows that take any value here; NULL if there is none
    i32 n_ranks

# A candidate for an explanation: [x != value of rank], or [x = value of rank] if `assigned`.
cdef struct Citation:
    i32 column, rank
    bint assigned
    i32 owned      # where its part of Supports.owned starts
    i32 next       # the next one kept in this column, or -1

cdef struct Rows:
    u64 bits
    i32 word

@cython.final
cdef class Supports:
    cdef Arena arena         # owns the index, which any number of networks may share
    cdef i32 n_rows, n_words, arity
    cdef i32* cells          # ranks, row by row; negative for a star
    cdef Column* columns
    cdef u64* all_rows
    cdef i32* all_words      # 0, 1, 2...

    # Scratch, which one network's constraints on this table share: see `with_scratch`.
    cdef u64* mask           # over rows
    cdef u64* ranks          # over the ranks of any one column
    cdef i32* active         # the words of the mask that are not zero
    cdef Citation* citations
    cdef Rows* owned         # the rows that each citation was the first to rule out
    cdef i32* heads          # by column: its first citation kept, or -1

    cdef inline i32 cell(self, i64 row, i32 column) noexcept nogil:
        return self.cells[row * self.arity + column]

    cdef inline u64* bitset(self, i32 column, i64 rank) noexcept nogil:
        return self.columns[column].bitsets + rank * self.n_words

    # Adds the rows of a rank to the mask, at least in the given words.
    cdef inline void add_rows(self, i32 c, i64 rank, i32* words, i32 count) noexcept nogil:
        cdef Column* column = self.columns + c
        cdef u64* mask = self.mask
        cdef u64* bitset
        cdef i32 k
        if column.bitsets != NULL:
            bitset = self.bitset(c, rank)
            for k in range(count):
                mask[words[k]] |= bitset[words[k]]
        else:
            for k in range(column.starts[rank], column.starts[rank + 1]):
                mask[column.rows[k] >> 6] |= bit(column.rows[k])

    cdef int index_column(self, i32 c) except -1
    cdef i64 explain(
        self, Store store, i32* scope, u64* valid, i32 c, Atom atom, i32 when
    ) noexcept nogil
    cdef i32 select_rows(self, Store store, i32 x, u64* valid, i32 c, Atom atom) noexcept nogil
    cdef Citation earliest_cause(self, Store store, i32* scope, i32 row) noexcept nogil
    cdef u64 ruled_out(self, Citation citation, i32 w) noexcept nogil
    cdef i32 claim(self, Citation citation, i32* words, i32 count) noexcept nogil
    cdef void drop_redundant(self, i32 n_citations, i32 n_owned, i32 n_active) noexcept nogil

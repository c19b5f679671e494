# The C types and bit operations shared by all compiled modules.

cimport cython
from libc.stdlib cimport realloc

ctypedef signed char i8
ctypedef int i32
ctypedef long long i64
ctypedef unsigned long long u64
ctypedef i8* p_i8
ctypedef i32* p_i32
ctypedef i64* p_i64
ctypedef u64* p_u64

cdef extern from *:
    """
    #ifdef XSOLVE_DEBUG
    #define XSOLVE_ASSERT(c) do { if (!(c)) { \
        fprintf(stderr, "%s:%d: assertion failed\\n", __FILE__, __LINE__); abort(); } } while (0)
    #define XSOLVE_IS_DEBUG 1
    #else
    #define XSOLVE_ASSERT(c) ((void) 0)
    #define XSOLVE_IS_DEBUG 0
    #endif
    #define XSOLVE_HUGE (1LL << 62)
    """
    void debug_assert "XSOLVE_ASSERT" (bint condition) noexcept nogil
    const bint DEBUG "XSOLVE_IS_DEBUG"
    const i64 HUGE_INT "XSOLVE_HUGE"  # above every value of every domain
    i32 popcount "__builtin_popcountll" (u64 word) noexcept nogil
    i32 lowest_bit "__builtin_ctzll" (u64 word) noexcept nogil  # of a non-zero word
    i32 leading_zeros "__builtin_clzll" (u64 word) noexcept nogil

# The operators of an atom. [x <= v] is written [x ^ 1 >= -v]. FAIL is the false atom.
cdef enum:
    GE = 0
    EQ = 1
    NE = 2
    FAIL = 3

# An atomic constraint on a view. EQ and NE take plain (even) views only.
cdef struct Atom:
    i32 x
    i32 op
    i64 value

cdef inline Atom negation(Atom a) noexcept nogil:
    if a.op == GE:
        return Atom(a.x ^ 1, GE, 1 - a.value)
    return Atom(a.x, EQ + NE - a.op, a.value)

cdef inline i32 highest_bit(u64 word) noexcept nogil:
    return 63 - leading_zeros(word)

# The mask of index i within its word, which is number i >> 6.
cdef inline u64 bit(i64 i) noexcept nogil:
    return (<u64> 1) << (i & 63)

@cython.cdivision(True)
cdef inline i64 floor_div(i64 a, i64 b) noexcept nogil:
    return a // b - (a % b != 0 and (a < 0) != (b < 0))

cdef inline i64 ceil_div(i64 a, i64 b) noexcept nogil:
    return -floor_div(-a, b)

# Doubles a malloc'd array. On failure the array stays as it was.
cdef inline bint grow(void* array_address, i32* capacity, size_t item_size) noexcept nogil:
    if capacity[0] >= 1 << 29:
        return False
    cdef i32 larger = 2 * capacity[0] + 4
    cdef void* moved = realloc((<void**> array_address)[0], larger * item_size)
    if moved == NULL:
        return False
    (<void**> array_address)[0] = moved
    capacity[0] = larger
    return True

from xsolve.engine.types cimport i32, i64

cdef struct Node:
    i64 ready  # its head if it had no machine
    i64 rest   # likewise its tail
    i64 length
    i32 before  # on its machine, or -1
    i32 after
    i32 machine  # or -1
    i32 row  # in the setups

# The task goes between two neighbours, either of which may be -1.
cdef struct Move:
    i32 task
    i32 before
    i32 after
    i32 use  # its new one, or -1

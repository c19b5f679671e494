cimport cython
from xsolve.engine.types cimport Atom, i32, i64
from xsolve.propagators.fitter cimport Resource
from xsolve.propagators.load_tree cimport LoadTree, Stretch
from xsolve.propagators.notes cimport Notes

cdef struct Part:
    Stretch times
    i64 height

# It starts at x + offset. `part` is its compulsory part as the tree holds it.
cdef struct Task:
    i32 x, length, height  # views
    bint changed
    i64 offset
    Part part

# No task of this size can start at these times.
cdef struct Barred:
    i64 length, height  # 0 until some size takes the place, for good
    Stretch times       # reversible

# A task with its former part; or, for an explanation, with the times that had no room for it.
cdef struct Record:
    i64 task
    Part part

@cython.final
cdef class LazyTimetable(Resource):
    cdef Task* tasks
    cdef i32 n, limit
    cdef LoadTree tree
    cdef Barred* barred  # a hash table with 2n places
    cdef i32* changed  # a stack of tasks
    cdef i32 n_changed
    cdef Record* history
    cdef i32 n_history, history_capacity
    cdef i64 n_valid  # reversible: the later records are of changes that have been taken back
    cdef Stretch crowded  # where it last failed
    cdef Notes notes

    cdef bint rewind(self) noexcept nogil
    cdef bint place(self, i32 i, Part part) noexcept nogil
    cdef bint filter_task(self, i32 i) noexcept nogil
    cdef i64 nearest_fit(self, i32 i, i64 length, i64 v, bint backward) noexcept nogil
    cdef Stretch* barred_times(self, i64 length, i64 height) noexcept nogil
    cdef i32 note(self, i32 i, i64 begin, i64 end) noexcept nogil

from xsolve.engine.types cimport Atom, i32

# A true atom, and the position of the event that made it true.
cdef struct Antecedent:
    Atom atom
    i32 position

cdef class Sink:
    cdef void on_root_event(self, Atom atom, i32 cause, i32 hint) noexcept nogil
    cdef void on_failure(self, Atom atom, i32 cause, i32 hint) noexcept nogil
    cdef void on_posted(self, Atom* atoms, i32 size) noexcept nogil
    cdef void on_stored(self, Atom* atoms, i32 size, i32 offset) noexcept nogil
    cdef void on_moved(self, i32 old_offset, i32 offset) noexcept nogil
    cdef void on_reason(
        self, Antecedent effect, i32 cause, i32 hint, Antecedent* reason, i32 size
    ) noexcept nogil
    cdef void on_derived(self, Atom* atoms, i32 size) noexcept nogil
    cdef void on_change(self, i32 variable, i32 cause) noexcept nogil
    cdef void on_retract(self, i32 level) noexcept nogil

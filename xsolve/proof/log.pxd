from xsolve.engine.network cimport Network
from xsolve.engine.sink cimport Antecedent, Sink
from xsolve.engine.types cimport Atom, i32, i64, u64

# A step is this header, then its literals, then its hints.
cdef struct Step:
    i32 fact   # that it is inferred from, or DERIVED or LEAP
    i32 n_literals, n_hints

cdef enum:
    HEADER = 3
    DERIVED = -1
    LEAP = -2

cdef struct Slot:
    u64 key    # 0 if the slot is empty
    i32 value

# Finds a number by a hash alone. A collision could only make the checker reject a step.
cdef struct Table:
    Slot* slots
    i64 size, count

cdef class ProofLog(Sink):
    cdef Network network
    cdef i32* words           # of all the steps
    cdef readonly i32 n_words
    cdef i32 word_capacity, max_words
    cdef i32* steps           # the offset of each
    cdef i32 n_steps, step_capacity
    cdef Atom* atoms          # by pair of literals: [x >= v] or [x = v] on a plain view
    cdef i32 n_atoms, atom_capacity
    cdef Table known_atoms, known_clauses
    cdef i32* stored          # by the offset of a clause in the network: its step
    cdef i32 stored_capacity
    cdef i64* chain           # the inferences of the next derived clause: position << 32 | step
    cdef i32 n_chain, chain_capacity
    cdef Atom* clause         # the one being recorded
    cdef i32 clause_capacity
    cdef readonly i32 latest  # the step of the clause that was last posted, derived or failed
    cdef readonly i32 latest_derived
    cdef readonly bint is_full

    cdef inline Step* at(self, i32 step) noexcept nogil:
        return <Step*> (self.words + self.steps[step])

    cdef inline i32* literals(self, i32 step) noexcept nogil:
        return self.words + self.steps[step] + HEADER

    cdef i32 literal(self, Atom atom) noexcept nogil
    cdef i32 record(self, Atom* atoms, i32 size, i32 fact) noexcept nogil
    cdef i32 record_event(self, Atom atom, i32 cause, i32 hint) noexcept nogil
    cdef void link(self, i32 position, i32 step) noexcept nogil
    cdef i32 fact_of(self, i32 cause) noexcept nogil

    cdef void on_root_event(self, Atom atom, i32 cause, i32 hint) noexcept nogil
    cdef void on_failure(self, Atom atom, i32 cause, i32 hint) noexcept nogil
    cdef void on_posted(self, Atom* atoms, i32 size) noexcept nogil
    cdef void on_stored(self, Atom* atoms, i32 size, i32 offset) noexcept nogil
    cdef void on_moved(self, i32 old_offset, i32 offset) noexcept nogil
    cdef void on_reason(
        self, Antecedent effect, i32 cause, i32 hint, Antecedent* reason, i32 size
    ) noexcept nogil
    cdef void on_derived(self, Atom* atoms, i32 size) noexcept nogil

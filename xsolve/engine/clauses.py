"""Clauses over atoms: those of the instance, restart nogoods and learned ones.

Relation: at least one literal is true. Unit propagation with two watched literals and blockers
(Eén and Sörensson, "An Extensible SAT-solver"). An atom gets a literal when a clause first needs
it; the store's events keep the literals' truth in step with the domains.
"""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove, memset
from cython.cimports.xsolve.engine.clauses import (
    HEADER,
    LEARNED,
    Clause,
    Entry,
    Index,
    Literal,
    Watch,
    complement,
    pair_of,
)
from cython.cimports.xsolve.engine.store import (
    BY_ASSIGNMENT,
    BY_CLAUSE,
    BY_UNIT,
    LOG_ALL,
    LOG_FIXED,
    ROOT,
    Store,
)
from cython.cimports.xsolve.engine.types import (
    EQ,
    GE,
    NE,
    Atom,
    debug_assert,
    i32,
    i64,
    is_opposite,
    negation,
    p_i32,
    plain,
    reserve,
    reserve_zeroed,
    resize,
    variable_of,
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def first_at_least(index: cython.pointer[Index], value: i64) -> i32:
    high: i32 = index.count
    if high == 0 or value <= index.entries[0].value:
        return 0
    guess = value - index.entries[0].value
    if guess < high and index.entries[guess].value == value:
        return guess
    low: i32 = 0
    while low < high:
        middle: i32 = (low + high) >> 1
        if index.entries[middle].value < value:
            low = middle + 1
        else:
            high = middle
    return low


class Clauses:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.new_literal(Atom(0, GE, 0))  # so that 0 can mean none
        if store.halted:
            raise MemoryError

    def __dealloc__(self) -> None:
        for i in range(self.n_literals):
            free(self.literals[i].watches)
        for i in range(self.n_indexes):
            free(self.indexes[i].entries)
        free(self.literals)
        free(self.truth)
        free(self.position)
        free(self.trail)
        free(self.marks)
        free(self.indexes)
        free(self.memory)

    def footprint(self) -> tuple[int, int]:
        """The number of literals, and the words that the clauses take."""
        return self.n_literals, self.used

    def literal(self, atom: Atom) -> i32:
        """The literal of an atom that the root leaves open. Above the root it needs learning."""
        x: i32 = plain(atom.x)
        d = self.store.variable(x)
        d.logged |= LOG_FIXED if atom.op == NE else LOG_ALL
        negated: cython.bint = atom.op == NE or is_opposite(atom.x)
        if negated:
            atom = negation(atom)
        debug_assert(self.store.level == 0 or self.store.learning or self.store.halted != 0)
        if d.binary:
            negated ^= atom.op == EQ and atom.value == self.store.root_min(x)
            atom = Atom(x, GE, self.store.root_max(x))
        if not reserve_zeroed(
            cython.address(self.indexes), cython.address(self.n_indexes), variable_of(x) + 1
        ):
            return self.store.out_of_memory()
        index = self.indexes + variable_of(x)
        i = first_at_least(index, atom.value)
        if i == index.count or index.entries[i].value != atom.value:
            if not reserve(
                cython.address(index.entries), cython.address(index.capacity), index.count + 1
            ):
                return self.store.out_of_memory()
            tail = (index.count - i) * cython.sizeof(Entry)
            memmove(index.entries + i + 1, index.entries + i, tail)
            index.entries[i] = Entry(atom.value, 0, 0)
            index.count += 1
        entry = index.entries + i
        slot: p_i32 = cython.address(entry.ge) if atom.op == GE else cython.address(entry.eq)
        if slot[0] == 0:
            slot[0] = self.new_literal(atom)
            if self.store.is_true(atom):
                self.make_true(slot[0], self.store.position(atom))
            elif self.store.is_false(atom):
                self.make_true(complement(slot[0]), self.store.position(negation(atom)))
        return slot[0] ^ negated

    def new_literal(self, atom: Atom) -> i32:
        capacity = self.literal_capacity
        if self.n_literals == capacity and not (
            reserve(cython.address(self.literals), cython.address(capacity), capacity + 2)
            and resize(cython.address(self.truth), capacity)
            and resize(cython.address(self.position), pair_of(capacity))
            and resize(cython.address(self.trail), pair_of(capacity))
        ):
            return self.store.out_of_memory()
        self.literal_capacity = capacity
        literal = self.n_literals
        self.literals[literal] = Literal(atom, cython.NULL, 0, 0)
        self.literals[complement(literal)] = Literal(negation(atom), cython.NULL, 0, 0)
        self.truth[literal] = self.truth[complement(literal)] = 0
        self.n_literals += 2
        return literal

    def add(self, atoms: cython.pointer[Atom], size: i32, constraint: i32, lbd: i32) -> i32:
        """Stores a clause of two atoms or more, watching the first two. Returns its offset."""
        debug_assert(size >= 2)
        offset = self.used
        if self.store.sink is not None:
            self.store.sink.on_stored(atoms, size, offset)
        if not reserve(
            cython.address(self.memory), cython.address(self.capacity), offset + HEADER + size
        ):
            return self.store.out_of_memory()
        clause = self.at(offset)
        clause.size, clause.constraint, clause.lbd = size, constraint, lbd
        clause.used, clause.resume = 0, 2
        literals: p_i32 = self.memory + offset + HEADER
        for i in range(size):
            literals[i] = self.literal(atoms[i])
        self.used += HEADER + size
        self.n_learned += constraint == LEARNED
        self.attach(offset)
        return offset

    def add_at_root(self, atoms: cython.pointer[Atom], size: i32, constraint: i32) -> cython.bint:
        """Posts any clause; returns False if it is false. It may overwrite `atoms`."""
        debug_assert(self.store.level == 0 or self.store.halted != 0)
        self.sync()
        if self.store.sink is not None:
            self.store.sink.on_posted(atoms, size)
        self.store.cause = BY_UNIT
        kept: i32 = 0
        for i in range(size):
            if self.store.is_true(atoms[i]):
                return True
            if not self.store.is_false(atoms[i]):
                atoms[kept] = atoms[i]
                kept += 1
        if kept > 1:
            self.add(atoms, kept, constraint, kept)
        return kept > 1 or (kept == 1 and self.store.enforce(atoms[0], 0))

    def attach(self, offset: i32) -> cython.void:
        literals: p_i32 = self.memory + offset + HEADER
        reference = ~offset if self.at(offset).size == 2 else offset
        self.watch(literals[0], Watch(reference, literals[1]))
        self.watch(literals[1], Watch(reference, literals[0]))

    def watch(self, literal: i32, watch: Watch) -> cython.void:
        held = self.literals + literal
        if (
            reserve(cython.address(held.watches), cython.address(held.capacity), held.n_watches + 1)
            or self.store.out_of_memory()
        ):
            held.watches[held.n_watches] = watch
            held.n_watches += 1

    def make_true(self, literal: i32, position: i32) -> cython.void:
        note_true(self, literal, position)

    def sync(self) -> cython.void:
        """Puts on the trail the literals that the new events made true."""
        for p in range(self.synced, self.store.n_events):
            event = self.store.events + p
            x, value = event.atom.x, event.atom.value
            if variable_of(x) >= self.n_indexes or self.indexes[variable_of(x)].count == 0:
                continue
            index = self.indexes + variable_of(x)
            entries = index.entries
            d = self.store.variable(x)
            position: i32 = p
            if event.level == 0 or event.cause == BY_ASSIGNMENT:
                position = d.fixed_at if event.level else ROOT
            if d.binary:
                is_false: cython.bint = self.store.min(plain(x)) < entries[0].value
                note_true(self, entries[0].ge ^ is_false, position)
            elif event.atom.op != GE:
                i = first_at_least(index, value)
                if i < index.count and entries[i].value == value:
                    note_true(self, entries[i].eq ^ (event.atom.op == NE), position)
            elif not is_opposite(x):
                i = first_at_least(index, event.old)
                while i < index.count and entries[i].value <= value:
                    note_true(self, entries[i].ge, position)
                    if entries[i].value < value:
                        note_true(self, complement(entries[i].eq), position)
                    i += 1
            else:
                i = first_at_least(index, 1 - value)
                while i < index.count and entries[i].value <= -event.old:
                    note_true(self, complement(entries[i].ge), position)
                    note_true(self, complement(entries[i].eq), position)
                    i += 1
        if self.store.level == 0:
            self.store.n_events = 0
        self.synced = self.store.n_events

    def propagate_next(self) -> cython.bint:
        """Visits the clauses that watch the negation of the next literal of the trail."""
        false: i32 = complement(self.trail[self.head])
        self.head += 1
        held = self.literals + false
        watches, n, truth = held.watches, held.n_watches, self.truth
        memory, all_literals = self.memory, self.literals
        work: i32 = n
        self.store.cause = BY_CLAUSE
        kept: i32 = 0
        for i in range(n):
            watch = watches[i]
            if truth[watch.blocker] <= 0 and watch.clause >= 0:
                clause = cython.cast(cython.pointer[Clause], memory + watch.clause)
                literals: p_i32 = memory + watch.clause + HEADER
                watch.blocker = literals[0] ^ literals[1] ^ false
                if truth[watch.blocker] <= 0:
                    k = clause.resume
                    while k < clause.size and truth[literals[k]] < 0:
                        k += 1
                    if k == clause.size:
                        k = 2
                        while k < clause.resume and truth[literals[k]] < 0:
                            k += 1
                    work += 3
                    if truth[literals[k]] >= 0:
                        clause.resume = k
                        literals[0], literals[1], literals[k] = watch.blocker, literals[k], false
                        other = all_literals + literals[1]
                        if other.n_watches < other.capacity:
                            other.watches[other.n_watches] = watch
                            other.n_watches += 1
                        else:
                            self.watch(literals[1], watch)
                        continue
            watches[kept] = watch
            kept += 1
            if truth[watch.blocker] <= 0:
                offset = watch.clause if watch.clause >= 0 else ~watch.clause
                atom = all_literals[watch.blocker].atom
                if not self.store.enforce(atom, offset):
                    memmove(watches + kept, watches + i + 1, (n - i - 1) * cython.sizeof(Watch))
                    held.n_watches = kept + n - i - 1
                    self.work += work
                    return False
                if self.store.variable(atom.x).binary and self.store.level > 0:
                    # Its one event decides its one literal.
                    note_true(self, watch.blocker, self.store.variable(atom.x).fixed_at)
                    self.synced = self.store.n_events
                else:
                    self.sync()
        held.n_watches = kept
        self.work += work
        return True

    def push(self) -> cython.void:
        if (
            reserve(
                cython.address(self.marks), cython.address(self.mark_capacity), self.store.level + 1
            )
            or self.store.out_of_memory()
        ):
            self.marks[self.store.level] = self.n_trail

    def pop_to(self, level: i32) -> cython.void:
        """Follows the store, which has just returned to this level."""
        kept = self.marks[level]
        for i in range(kept, self.n_trail):
            literal = self.trail[i]
            # A literal is made on demand, perhaps long after its atom became true.
            if self.position[pair_of(literal)] < self.store.n_events:
                self.trail[kept] = literal
                kept += 1
            else:
                self.truth[literal] = self.truth[complement(literal)] = 0
        self.head = self.n_trail = kept
        self.synced = self.store.n_events

    def forget(self, lbd: i32, used: i32) -> cython.void:
        """At the root's fixpoint: drops the satisfied clauses and the false literals, and the
        learned clauses that are above this LBD and have not served since conflict `used`.
        Then it frees the literals that no clause has, and numbers the others anew."""
        offset: i32 = 0
        end, self.used, self.n_learned = self.used, 0, 0
        while offset < end:
            header = self.at(offset)[0]
            literals: p_i32 = self.memory + offset + HEADER
            offset += HEADER + header.size
            if header.constraint == LEARNED and header.lbd > lbd and header.used < used:
                continue
            size: i32 = 0
            for i in range(header.size):
                if self.store.is_true(self.literals[literals[i]].atom):
                    break
                if self.truth[literals[i]] == 0:
                    self.memory[self.used + HEADER + size] = literals[i]
                    size += 1
            else:
                if self.store.sink is not None:
                    self.store.sink.on_moved(offset - HEADER - header.size, self.used)
                clause = self.at(self.used)
                clause.size, clause.constraint = size, header.constraint
                clause.lbd, clause.used, clause.resume = header.lbd, header.used, 2
                self.used += HEADER + size
                self.n_learned += header.constraint == LEARNED
        drop_unused_literals(self)
        attach_all(self)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def drop_unused_literals(clauses: Clauses) -> cython.void:
    """Given that the clauses have unknown literals only. The watch lists are left stale."""
    numbers = clauses.position  # by pair: its new first literal, or 0
    memset(numbers, 0, pair_of(clauses.n_literals) * cython.sizeof(i32))
    offset: i32 = 0
    while offset < clauses.used:
        first = offset + HEADER
        offset = first + clauses.at(offset).size
        for i in range(first, offset):
            numbers[pair_of(clauses.memory[i])] = 1
    kept: i32 = 2
    for literal in range(2, clauses.n_literals, 2):
        if numbers[pair_of(literal)]:
            numbers[pair_of(literal)] = kept
            memmove(clauses.literals + kept, clauses.literals + literal, 2 * cython.sizeof(Literal))
            kept += 2
        else:
            free(clauses.literals[literal].watches)
            free(clauses.literals[complement(literal)].watches)
    clauses.head = clauses.n_trail = 0
    if kept == clauses.n_literals:
        return
    clauses.n_literals = kept
    memset(clauses.truth, 0, kept)
    offset = 0
    while offset < clauses.used:
        first = offset + HEADER
        offset = first + clauses.at(offset).size
        for i in range(first, offset):
            clauses.memory[i] = numbers[pair_of(clauses.memory[i])] + clauses.memory[i] % 2
    for variable in range(clauses.n_indexes):
        index = clauses.indexes + variable
        kept = 0
        for i in range(index.count):
            old = index.entries[i]
            entry = Entry(old.value, numbers[pair_of(old.ge)], numbers[pair_of(old.eq)])
            if entry.ge or entry.eq:
                index.entries[kept] = entry
                kept += 1
        index.count = kept


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def attach_all(clauses: Clauses) -> cython.void:
    """Fills the watch lists anew, binary clauses first. One that had grown gives its room back."""
    for literal in range(clauses.n_literals):
        clauses.literals[literal].n_watches = 0
    for longer in range(2):
        offset: i32 = 0
        while offset < clauses.used:
            if (clauses.at(offset).size > 2) == longer:
                clauses.attach(offset)
            offset += HEADER + clauses.at(offset).size
    for literal in range(clauses.n_literals):
        held = clauses.literals + literal
        room: i32 = 2 * held.n_watches + 4
        if held.capacity > 4 * room and resize(cython.address(held.watches), room):
            held.capacity = room


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def note_true(clauses: Clauses, literal: i32, position: i32) -> cython.void:
    """The number 0 and its complement stand for no literal."""
    debug_assert(literal <= 1 or clauses.store.is_true(clauses.literals[literal].atom))
    if literal > 1 and clauses.truth[literal] == 0:
        clauses.trail[clauses.n_trail] = literal
        clauses.n_trail += 1
        clauses.position[pair_of(literal)] = position
        truth = clauses.truth
        truth[literal], truth[complement(literal)] = 1, -1

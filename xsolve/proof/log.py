"""Keeps a network's reasoning in memory, and writes the steps that a contradiction rests on.

A step is a clause: either an inference from one fact, or derived from earlier steps by unit
propagation. An inference at the root needs no reason, since the checker has the root's domains.
The shape is that of DRCP (Flippo et al., "A Multi-Stage Proof Logging Framework to Certify the
Correctness of CP Solvers").
"""

from collections.abc import Callable, Iterable
from typing import IO, Any

import cython
from cython.cimports.libc.stdlib import calloc, free, qsort
from cython.cimports.xsolve.engine.network import Network
from cython.cimports.xsolve.engine.sink import Antecedent, Sink
from cython.cimports.xsolve.engine.store import BY_CLAUSE, BY_CYCLE, BY_IMPORT, BY_UNIT
from cython.cimports.xsolve.engine.types import (
    EQ,
    FAIL,
    NE,
    Atom,
    i32,
    i64,
    is_opposite,
    negation,
    p_i8,
    p_i32,
    p_i64,
    reserve,
    u64,
    variable_of,
)
from cython.cimports.xsolve.proof.log import DERIVED, HEADER, LEAP, Slot, Step, Table

from xsolve.util.halting import poll

#: Text is handed to the stream in pieces of about this size.
CHUNK = cython.declare(i32, 1 << 18)


class LeapError(Exception):
    """The contradiction rests on a leap over a cycle of bounds, for which there is no step."""


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def hash_of(atom: Atom) -> u64:
    h: u64 = cython.cast(u64, atom.value) * cython.cast(u64, 0x2545F4914F6CDD1D)
    h += 4 * cython.cast(u64, atom.x) + atom.op + 1
    h = (h ^ h >> 32) * cython.cast(u64, 0x5851F42D4C957F2D)
    h = (h ^ h >> 29) * cython.cast(u64, 0x2545F4914F6CDD1D)
    return h ^ h >> 32


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def find(table: cython.pointer[Table], key: u64) -> cython.pointer[Slot]:
    """The key's slot, whose value is -1 if it is new. NULL if memory runs out."""
    if 2 * table.count >= table.size:
        larger = Table(cython.NULL, max(4 * table.size, 1024), 0)
        larger.slots = cython.cast(cython.pointer[Slot], calloc(larger.size, cython.sizeof(Slot)))
        if larger.slots == cython.NULL:
            return cython.NULL
        for old in range(table.size):
            if table.slots[old].key:
                find(cython.address(larger), table.slots[old].key).value = table.slots[old].value
        free(table.slots)
        table[0] = larger
    key |= 1
    i: i64 = (key >> 1) & (table.size - 1)
    while table.slots[i].key != key:
        if table.slots[i].key == 0:
            table.slots[i] = Slot(key, -1)
            table.count += 1
        else:
            i = (i + 1) & (table.size - 1)
    return table.slots + i


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def compare(left: cython.p_const_void, right: cython.p_const_void) -> cython.int:
    return 1 if cython.cast(p_i64, left)[0] > cython.cast(p_i64, right)[0] else -1


class ProofLog(Sink):
    """What is posted or imposed at the root is taken for an inference from `network.origin`."""

    def __init__(self, network: Network, max_words: int) -> None:
        self.network, self.max_words = network, max_words
        network.store.sink = self

    def __dealloc__(self) -> None:
        free(self.words)
        free(self.steps)
        free(self.atoms)
        free(self.known_atoms.slots)
        free(self.known_clauses.slots)
        free(self.stored)
        free(self.chain)
        free(self.clause)

    def literal(self, atom: Atom) -> i32:
        negated: cython.bint = atom.op == NE or is_opposite(atom.x)
        if negated:
            atom = negation(atom)
        slot = find(cython.address(self.known_atoms), hash_of(atom))
        if slot == cython.NULL or not reserve(
            cython.address(self.atoms), cython.address(self.atom_capacity), self.n_atoms + 1
        ):
            return self.network.store.out_of_memory()
        if slot.value < 0:
            slot.value = self.n_atoms
            self.atoms[self.n_atoms] = atom
            self.n_atoms += 1
        return 2 * slot.value + negated

    def record(self, atoms: cython.pointer[Atom], size: i32, fact: i32) -> i32:
        """The step that has this clause. A new one that is DERIVED has the chain for its hints."""
        n_hints: i32 = self.n_chain if fact == DERIVED else 0
        self.n_chain -= n_hints
        if self.network.store.halted:  # nothing that the engine does now is sound
            return 0
        key: u64 = 0
        for i in range(size):
            key += hash_of(atoms[i])
        slot = find(cython.address(self.known_clauses), key)
        if slot != cython.NULL and slot.value >= 0:
            return slot.value
        end: i32 = self.n_words + HEADER + size + n_hints
        self.is_full = end > self.max_words
        if (
            self.is_full
            or slot == cython.NULL
            or not reserve(cython.address(self.words), cython.address(self.word_capacity), end)
            or not reserve(
                cython.address(self.steps), cython.address(self.step_capacity), self.n_steps + 1
            )
        ):
            return self.network.store.out_of_memory()
        step = slot.value = self.n_steps
        self.steps[step], self.n_words = self.n_words, end
        self.n_steps += 1
        self.at(step)[0] = Step(fact, size, n_hints)
        literals = self.literals(step)
        for i in range(size):
            literals[i] = self.literal(atoms[i])
        if n_hints > 1:
            qsort(self.chain, n_hints, cython.sizeof(i64), compare)
        for i in range(n_hints):
            literals[size + i] = cython.cast(i32, self.chain[i] & 0x7FFFFFFF)
        return step

    def link(self, position: i32, step: i32) -> cython.void:
        if (
            reserve(
                cython.address(self.chain), cython.address(self.chain_capacity), self.n_chain + 1
            )
            or self.network.store.out_of_memory()
        ):
            self.chain[self.n_chain] = cython.cast(i64, position) << 32 | step
            self.n_chain += 1

    def fact_of(self, cause: i32) -> i32:
        if cause >= 0:
            return self.network.constraints[cause].origin
        return LEAP if cause == BY_CYCLE else self.network.origin

    def record_event(self, atom: Atom, cause: i32, hint: i32) -> i32:
        """At the root: the step that the atom holds, or for FAIL that nothing does."""
        self.n_chain = 0
        if cause != BY_CLAUSE and cause != BY_UNIT:
            return self.record(cython.address(atom), atom.op != FAIL, self.fact_of(cause))
        self.link(0, self.stored[hint] if cause == BY_CLAUSE else self.latest)
        return self.record(cython.address(atom), atom.op != FAIL, DERIVED)

    def on_root_event(self, atom: Atom, cause: i32, hint: i32) -> cython.void:
        # The other causes are the workings of a domain, which the checker's domains share.
        is_inferred: cython.bint = cause >= 0 or cause in (BY_CLAUSE, BY_UNIT, BY_IMPORT, BY_CYCLE)
        if is_inferred and not self.network.failed:
            self.record_event(atom, cause, hint)

    def on_failure(self, atom: Atom, cause: i32, hint: i32) -> cython.void:
        if self.network.store.level == 0:
            self.latest = self.record_event(atom, cause, hint)

    def on_posted(self, atoms: cython.pointer[Atom], size: i32) -> cython.void:
        # A clause with no origin spells out a gap of a domain, and is derived from nothing.
        if not self.network.failed:
            self.n_chain = 0
            self.latest = self.record(atoms, size, max(self.network.origin, DERIVED))

    def on_stored(self, atoms: cython.pointer[Atom], size: i32, offset: i32) -> cython.void:
        if (
            reserve(cython.address(self.stored), cython.address(self.stored_capacity), offset + 1)
            or self.network.store.out_of_memory()
        ):
            self.stored[offset] = self.latest

    def on_moved(self, old_offset: i32, offset: i32) -> cython.void:
        if not self.network.store.halted:
            self.stored[offset] = self.stored[old_offset]

    def on_reason(
        self,
        effect: Antecedent,
        cause: i32,
        hint: i32,
        reason: cython.pointer[Antecedent],
        size: i32,
    ) -> cython.void:
        if self.network.store.halted:
            return
        if cause == BY_CLAUSE:
            self.latest = self.stored[hint]
        elif cause < 0 and cause != BY_CYCLE:
            return
        elif reserve(cython.address(self.clause), cython.address(self.clause_capacity), size + 1):
            # The effect goes first: the checker splits cases on the first literal's variable.
            self.clause[0] = effect.atom
            count: i32 = effect.atom.op != FAIL
            for i in range(size):
                atom = negation(reason[i].atom)
                self.clause[count] = atom
                count += (
                    atom.x != effect.atom.x
                    or atom.op != effect.atom.op
                    or atom.value != effect.atom.value
                )
            self.latest = self.record(self.clause, count, self.fact_of(cause))
        else:
            self.network.store.out_of_memory()
        self.link(effect.position, self.latest)

    def on_derived(self, atoms: cython.pointer[Atom], size: i32) -> cython.void:
        self.latest = self.latest_derived = self.record(atoms, size, DERIVED)

    def add(self, clause: list, fact: int = DERIVED, hints: Iterable[int] = ()) -> int:
        """Records an inference from a fact, or else a clause derived from these steps."""
        if not reserve(
            cython.address(self.clause), cython.address(self.clause_capacity), len(clause)
        ):
            raise MemoryError
        for i, (x, op, value) in enumerate(clause):
            self.clause[i] = Atom(x, op, value)
        self.n_chain = 0
        for position, step in enumerate(hints):
            self.link(position, step)
        self.latest = self.record(self.clause, len(clause), fact)
        return self.latest

    def __len__(self) -> int:
        return self.n_steps


@cython.final
@cython.cclass
class Writer:
    """Writes the first steps of a log, of which the last to be needed is a contradiction."""

    facts = cython.declare(set, visibility="readonly")
    variables = cython.declare(set, visibility="readonly")
    log: ProofLog
    n_steps: i32
    named: p_i8  # by variable: the certificate has it. The others are constants
    marked: p_i8  # by variable: a needed step may rely on its domain at the root
    last_use: p_i32  # by step: 1 + the last that has it as a hint; -1 if only its unit is needed
    numbers: p_i32  # by step: what the certificate calls its clause
    atom_numbers: p_i32
    text: cython.p_char
    length: i32
    capacity: i32

    def __init__(self, log: ProofLog, n_steps: int, named: Iterable[int]) -> None:
        self.log, self.n_steps = log, n_steps
        arena, n_variables = log.network.store.arena, log.network.store.n_vars
        self.named = cython.cast(p_i8, arena.zeros(n_variables))
        self.marked = cython.cast(p_i8, arena.zeros(n_variables))
        self.last_use, self.numbers = arena.new_i32(n_steps), arena.new_i32(n_steps)
        self.atom_numbers = arena.new_i32(log.n_atoms)
        for variable in named:
            if variable < n_variables:
                self.named[variable] = True
        self.facts, self.variables = set(), set()

    def __dealloc__(self) -> None:
        free(self.text)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def variable(self, literal: i32) -> i32:
        return variable_of(self.log.atoms[literal >> 1].x)

    def trim(self, last: i32, scope: Callable[[int], list[int]]) -> None:
        """Finds the steps, facts and variables that a step, or else the facts noted, rest on."""
        if last >= 0:
            self.last_use[last] = -1
        step: i32
        for step in range(self.n_steps - 1, -1, -1):
            header, literals = self.log.at(step), self.log.literals(step)
            if not self.last_use[step]:
                if header.n_literals != 1 or not self.marked[self.variable(literals[0])]:
                    continue
                self.last_use[step] = -1
            self.mark(step)
            for i in range(header.n_literals, header.n_literals + header.n_hints):
                if not self.last_use[literals[i]]:
                    self.last_use[literals[i]] = step + 1
                    self.mark(literals[i])  # the root may have made some of its literals false
            if header.fact == LEAP:
                raise LeapError
            if header.fact != DERIVED and header.fact not in self.facts:
                self.note_fact(header.fact, scope)
        self.variables.update([i for i in range(self.log.network.store.n_vars) if self.marked[i]])

    @cython.cfunc
    @cython.exceptval(check=False)
    def mark(self, step: i32) -> cython.void:
        for i in range(self.log.at(step).n_literals):
            self.marked[self.variable(self.log.literals(step)[i])] = True

    def note_fact(self, fact: int, scope: Callable[[int], list[int]]) -> None:
        poll()
        self.facts.add(fact)
        for variable in scope(fact):
            self.marked[variable] = True

    @cython.cfunc
    @cython.exceptval(check=False)
    def put(self, number: i32) -> cython.void:
        """A space, and then the number."""
        self.text[self.length], self.text[self.length + 1] = ord(" "), ord("-")
        self.length += 1 + (number < 0)
        rest: i32 = abs(number)
        while True:
            self.length += 1
            rest //= 10
            if rest == 0:
                break
        rest, place = abs(number), self.length
        while True:
            place -= 1
            self.text[place] = ord("0") + rest % 10
            rest //= 10
            if rest == 0:
                break

    @cython.cfunc
    @cython.exceptval(check=False)
    def put_letter(self, letter: cython.char) -> cython.void:
        self.text[self.length] = letter
        self.length += 1

    def flush(self, stream: IO[bytes]) -> None:
        poll()
        if self.length:
            stream.write(self.text[: self.length])
        self.length = 0

    def write(self, stream: IO[bytes], name: Callable[[int], str]) -> None:
        """After `trim`. A clause is forgotten after its last use, and its number is used again."""
        unused: list = []
        n_numbers: i32 = 0
        n_atoms: i32 = 0
        step: i32
        for step in range(self.n_steps):
            if not self.last_use[step]:
                continue
            header, literals = self.log.at(step), self.log.literals(step)
            size, end = header.n_literals, header.n_literals + header.n_hints
            # An atom's line may go ahead of the text that waits, which cannot mention it.
            for i in range(size):
                pair: i32 = literals[i] >> 1
                if not self.atom_numbers[pair] and self.named[self.variable(literals[i])]:
                    n_atoms += 1
                    self.atom_numbers[pair] = n_atoms
                    atom = self.log.atoms[pair]
                    op = "=" if atom.op == EQ else ">="
                    line = f"a {n_atoms} {name(variable_of(atom.x))} {op} {atom.value}\n"
                    stream.write(line.encode())
            room: i64 = self.length + 24 * cython.cast(i64, end) + 64
            if not reserve(cython.address(self.text), cython.address(self.capacity), room):
                raise MemoryError
            if self.last_use[step] > 0:
                n_numbers += not unused
                self.numbers[step] = unused.pop() if unused else n_numbers
            self.put_letter(ord("n") if header.fact == DERIVED else ord("i"))
            self.put(self.numbers[step])
            if header.fact != DERIVED:
                self.put(header.fact)
            for i in range(size):
                number: i32 = self.atom_numbers[literals[i] >> 1]
                if number:
                    self.put(-number if literals[i] & 1 else number)
            if header.fact == DERIVED:
                self.put(0)
            for i in range(size, end):
                self.put(self.numbers[literals[i]])
            self.put_letter(ord("\n"))
            self.forget(step, literals + size, end - size, unused)
            if self.length > CHUNK:
                self.flush(stream)
        self.flush(stream)

    @cython.cfunc
    def forget(self, step: i32, hints: p_i32, count: i32, unused: list) -> Any:
        before: cython.Py_ssize_t = len(unused)
        for i in range(count):
            if self.last_use[hints[i]] == step + 1:
                if len(unused) == before:
                    self.put_letter(ord("f"))
                self.last_use[hints[i]] = -1
                self.put(self.numbers[hints[i]])
                unused.append(self.numbers[hints[i]])
        if len(unused) > before:
            self.put_letter(ord("\n"))

"""Clause learning on atomic constraints: first-UIP analysis, minimisation, and forgetting.

Sources: Ohrimenko, Stuckey and Codish, "Propagation via lazy clause generation"; Sörensson and
Biere, "Minimizing Learned Clauses"; Audemard and Simon, "Predicting Learnt Clauses Quality in
Modern SAT Solvers" (LBD).
"""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.xsolve.engine.clauses import HEADER, LEARNED, complement, pair_of
from cython.cimports.xsolve.engine.network import Network
from cython.cimports.xsolve.engine.sink import Antecedent
from cython.cimports.xsolve.engine.store import BY_CLAUSE, BY_DECISION, BY_UNIT, ROOT
from cython.cimports.xsolve.engine.types import (
    EQ,
    FAIL,
    GE,
    NE,
    Atom,
    at_least,
    i32,
    i64,
    is_opposite,
    negation,
    opposite,
    plain,
    reserve,
    reserve_zeroed,
    resize,
    variable_of,
)
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.learning.learner import GLUE_LBD, Mark

# The states of a mark.
IN_NOGOOD = cython.declare(i32, 0)
IMPLIED = cython.declare(i32, 1)
NOT_IMPLIED = cython.declare(i32, 2)

# A clause may lie idle for this part of the period, and longer if its LBD is low.
IDLE_PERCENT = cython.declare(i64, 25)
GLUE_GRACE = cython.declare(i32, 500_000)  # conflicts
GOOD_LBD = cython.declare(i32, 6)
GOOD_GRACE = cython.declare(i32, 2)  # periods
# Conflicts between cleanings. Past the last, or once the learned clauses fill their budget, they
# grow by one: memory levels off, and search stays complete.
FIRST_PERIOD = cython.declare(i32, 1000)
PERIOD_STEP = cython.declare(i32, 60)
LAST_PERIOD = cython.declare(i32, 25_000)
BUDGET = cython.declare(i32, 1 << 21)  # words
MAX_MINIMIZED_ARITY = cython.declare(i32, 12)  # wider reasons cost more than they save
MAX_MINIMIZED_DEPTH = cython.declare(i32, 40)
MAX_OUTBOX = cython.declare(i32, 1 << 18)  # atoms between two collections


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def implies(a: Atom, b: Atom) -> cython.bint:
    """For true atoms on one variable."""
    if a.op == EQ:
        return True
    if a.op == NE or b.op == EQ:
        return a.op == b.op and a.value == b.value
    if b.op == GE:
        return a.x == b.x and a.value >= b.value
    return a.value > (-b.value if is_opposite(a.x) else b.value)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def strengthen(needed: Atom, also: Atom, event: Atom) -> Atom:
    """One atom that implies two consequences of the same event."""
    if implies(needed, also):
        return needed
    if implies(also, needed):
        return also
    if event.op != GE:
        return event
    if needed.op == NE:
        needed.value = 1 - needed.value if is_opposite(event.x) else needed.value + 1
    if also.op == NE:
        also.value = 1 - also.value if is_opposite(event.x) else also.value + 1
    return at_least(event.x, max(needed.value, also.value))


class Outbox:
    """Keeps the learned clauses that are worth another network's time, until their collection."""

    def __init__(self, n_variables: int, max_lbd: int, max_size: int) -> None:
        self.n_variables, self.max_lbd, self.max_size = n_variables, max_lbd, max_size

    def __dealloc__(self) -> None:
        free(self.atoms)

    def offer(self, clause: cython.pointer[Atom], size: i32, lbd: i32) -> cython.void:
        if lbd > self.max_lbd or size > self.max_size or self.used > MAX_OUTBOX:
            return
        for i in range(size):
            if variable_of(clause[i].x) >= self.n_variables:
                return
        if reserve(cython.address(self.atoms), cython.address(self.capacity), self.used + size + 1):
            memcpy(self.atoms + self.used, clause, size * cython.sizeof(Atom))
            self.atoms[self.used + size] = Atom(0, FAIL, lbd)
            self.used += size + 1

    def collect(self) -> bytes:
        """Empties it. The bytes are those of `atoms`."""
        size: cython.Py_ssize_t = self.used * cython.sizeof(Atom)
        self.used = 0
        return cython.cast(cython.p_char, self.atoms)[:size] if size else b""


class Learner:
    def __init__(self, network: Network) -> None:
        self.network, self.store, self.clauses = network, network.store, network.clauses
        self.strongest = self.store.arena.new_i32(2 * self.store.n_vars)
        self.period, self.budget = FIRST_PERIOD, BUDGET

    def __dealloc__(self) -> None:
        free(self.marks)
        free(self.level_counts)
        free(self.level_marks)
        free(self.nogood)
        free(self.clause)
        free(self.stack)

    def make_room(self) -> cython.bint:
        capacity = same = self.mark_capacity
        needed: i32 = self.store.n_events + self.store.level + 2
        return (
            needed <= capacity
            or (
                reserve_zeroed(cython.address(self.level_marks), cython.address(capacity), needed)
                and resize(cython.address(self.nogood), capacity)
                and reserve_zeroed(cython.address(self.level_counts), cython.address(same), needed)
                and resize(cython.address(self.clause), capacity)
                and reserve_zeroed(
                    cython.address(self.marks), cython.address(self.mark_capacity), needed
                )
            )
            or self.store.out_of_memory()
        )

    def push(self, atom: Atom, position: i32) -> cython.void:
        if position != ROOT and (
            reserve(
                cython.address(self.stack), cython.address(self.stack_capacity), self.n_stack + 1
            )
            or self.store.out_of_memory()
        ):
            if self.store.variable(atom.x).binary:  # spelt as its literal is
                atom = at_least(plain(atom.x), self.store.root_max(plain(atom.x)))
                if self.store.min(atom.x) < atom.value:
                    atom = negation(atom)
            self.stack[self.n_stack] = Antecedent(atom, position)
            self.n_stack += 1

    def push_reason(self) -> cython.void:
        self.network.work += 8 + 4 * self.store.n_reason
        for i in range(self.store.n_reason):
            self.push(self.store.reason[i], self.store.position(self.store.reason[i]))

    def push_antecedents(self, position: i32, atom: Atom) -> cython.void:
        """Stacks the reason why an event made an atom true."""
        event = self.store.events + position
        if event.cause != BY_CLAUSE:
            self.network.explain(position, atom)
            self.push_reason()
            if event.cause >= 0:
                self.network.work += self.network.constraints[event.cause].arity
            return
        size = self.clauses.at(event.hint).size
        self.network.work += 2 * size
        top: i32 = self.n_stack
        if not reserve(cython.address(self.stack), cython.address(self.stack_capacity), top + size):
            self.store.out_of_memory()
            return
        members = self.clauses.memory + event.hint + HEADER
        stack, literals = self.stack, self.clauses.literals
        truth, positions = self.clauses.truth, self.clauses.position
        for i in range(size):
            literal = members[i]
            at = positions[pair_of(literal)]
            stack[top] = Antecedent(literals[complement(literal)].atom, at)
            # It is kept or not without a branch, which would be hard to predict.
            is_false: cython.bint = truth[literal] < 0
            is_late: cython.bint = at != ROOT
            top += is_false & is_late
        self.n_stack = top

    def push_conflict(self) -> cython.void:
        self.network.explain_conflict()
        self.push_reason()
        if self.store.sink is not None:
            self.report(self.store.n_events, self.store.conflict.atom, 0)

    def report(self, position: i32, atom: Atom, start: i32) -> cython.void:
        """Tells the sink why an event made an atom true, or the conflict refused it.

        The reason is on the stack from `start` on.
        """
        event = self.store.conflict
        if position < self.store.n_events:
            event = self.store.events[position]
            if event.atom.op != GE or event.cause == BY_CLAUSE:
                atom = event.atom
        effect, size = Antecedent(atom, position), self.n_stack - start
        self.store.sink.on_reason(effect, event.cause, event.hint, self.stack + start, size)

    def refresh(self, offset: i32) -> cython.void:
        clause = self.clauses.at(offset)
        clause.used = self.conflicts
        if clause.lbd <= GOOD_LBD:
            clause.used += GLUE_GRACE if clause.lbd <= GLUE_LBD else GOOD_GRACE * self.period

    def update_lbd(self, offset: i32) -> cython.void:
        """Of a clause that analysis uses. If it now spans fewer levels, it may be kept longer."""
        clause = self.clauses.at(offset)
        if clause.constraint == LEARNED and clause.lbd > GLUE_LBD:
            self.counts += 1
            lbd: i32 = 0
            for i in range(offset + HEADER, offset + HEADER + clause.size):
                literal = self.clauses.memory[i]
                position = self.clauses.position[pair_of(literal)]
                if self.clauses.truth[literal] != 0 and position >= self.base_end:
                    level = self.store.events[position].level
                    lbd += self.level_counts[level] != self.counts
                    self.level_counts[level] = self.counts
                    if lbd == clause.lbd:
                        break
            clause.lbd = max(lbd, 1)
        self.refresh(offset)

    def analyze(self, brancher: Brancher, bottom: i32, base: i32, assumption: Atom) -> cython.bint:
        """Derives a clause from the conflict. False if the levels up to `bottom` are to blame.

        Those up to `base` must follow from `assumption`, which stands for them in the clause.
        """
        if self.store.level <= bottom or not self.make_room():
            return False
        self.conflicts += 1
        self.stamp += 1
        self.base_end = self.store.levels[base].events
        self.assumed = False
        self.n_stack = 0
        self.push_conflict()
        if self.store.conflict.cause == BY_CLAUSE:
            self.update_lbd(self.store.conflict.hint)
        position: i32 = -1
        for i in range(self.n_stack):
            position = max(position, self.stack[i].position)
        if position < self.store.levels[bottom].events:
            return False
        # A propagator may fail later than it could have, so this is not always the last level.
        level_start = self.store.levels[self.store.events[position].level - 1].events
        marks, events = self.marks, self.store.events
        pending: i32 = 0
        self.size = 1
        while True:
            for i in range(self.n_stack):
                atom, at = self.stack[i].atom, self.stack[i].position
                if at < self.base_end:
                    self.assumed = True
                elif marks[at].stamp == self.stamp:
                    marks[at].needed = strengthen(marks[at].needed, atom, events[at].atom)
                else:
                    marks[at] = Mark(atom, self.stamp, IN_NOGOOD)
                    brancher.on_resolve(atom)
                    if at >= level_start:
                        pending += 1
                    else:
                        self.nogood[self.size] = at
                        self.size += 1
            while marks[position].stamp != self.stamp:
                position -= 1
            if pending == 1:
                break
            pending -= 1
            self.n_stack = 0
            self.push_antecedents(position, marks[position].needed)
            if self.store.sink is not None:
                self.report(position, marks[position].needed, 0)
            if events[position].cause == BY_CLAUSE:
                self.update_lbd(events[position].hint)
            position -= 1
        self.nogood[0] = position
        self.minimize()
        self.drop_weaker()
        self.write_clause(base, assumption)
        return not self.store.halted

    def trace(self, atom: Atom) -> cython.void:
        """Puts in the nogood the decisions behind a true atom, or behind the conflict for FAIL.

        The clause gets their negations, and then the atom, which `size` does not count.
        """
        self.size = self.n_stack = 0
        if not self.make_room():
            return
        self.stamp += 1
        if atom.op == FAIL:
            self.push_conflict()
        else:
            self.push(atom, self.store.position(atom))
        marks, events = self.marks, self.store.events
        for position in range(self.store.n_events - 1, self.store.levels[0].events - 1, -1):
            for i in range(self.n_stack):
                needed, at = self.stack[i].atom, self.stack[i].position
                if marks[at].stamp == self.stamp:
                    needed = strengthen(marks[at].needed, needed, events[at].atom)
                marks[at] = Mark(needed, self.stamp, IN_NOGOOD)
            self.n_stack = 0
            if marks[position].stamp != self.stamp:
                continue
            if events[position].cause == BY_DECISION:
                self.nogood[self.size] = position
                self.clause[self.size] = negation(marks[position].needed)
                self.size += 1
            else:
                self.push_antecedents(position, marks[position].needed)
                if self.store.sink is not None:
                    self.report(position, marks[position].needed, 0)
        self.clause[self.size] = atom
        if self.store.sink is not None:
            self.store.sink.on_derived(self.clause, self.size + (atom.op != FAIL))

    def is_redundant(self, position: i32, atom: Atom, depth: i32) -> cython.bint:
        """Whether the atom follows from the nogood's earlier atoms."""
        event = self.store.events + position
        if event.cause == BY_DECISION or depth > MAX_MINIMIZED_DEPTH:
            return False
        if event.cause >= 0 and self.network.constraints[event.cause].arity > MAX_MINIMIZED_ARITY:
            return False
        start = self.n_stack
        self.push_antecedents(position, atom)
        redundant: cython.bint = True
        assumed: cython.bint = False
        for i in range(start, self.n_stack):
            premise, at = self.stack[i].atom, self.stack[i].position
            mark = self.marks + at
            if at < self.base_end:
                assumed = True
            elif mark.stamp == self.stamp:
                redundant = mark.state == IMPLIED or (
                    mark.state == IN_NOGOOD and implies(mark.needed, premise)
                )
            elif self.level_marks[self.store.events[at].level] != self.stamp:
                redundant = False
            else:
                redundant = self.is_redundant(at, self.store.events[at].atom, depth + 1)
                mark[0] = Mark(premise, self.stamp, IMPLIED if redundant else NOT_IMPLIED)
            if not redundant:
                break
        if self.store.sink is not None and redundant:
            self.report(position, atom, start)
        self.n_stack = start
        self.assumed |= assumed and redundant
        return redundant

    def minimize(self) -> cython.void:
        nogood, marks = self.nogood, self.marks
        for i in range(1, self.size):
            self.level_marks[self.store.events[nogood[i]].level] = self.stamp
        self.n_stack = 0
        kept: i32 = 1
        for i in range(1, self.size):
            if not self.is_redundant(nogood[i], marks[nogood[i]].needed, 0):
                nogood[kept] = nogood[i]
                kept += 1
        self.size = kept

    def drop_weaker(self) -> cython.void:
        """By meaning: [x >= 5] makes [x >= 3] and [x != 4] useless."""
        nogood, marks = self.nogood, self.marks
        for i in range(self.size):
            x = marks[nogood[i]].needed.x
            self.strongest[x] = self.strongest[opposite(x)] = ROOT
        for i in range(self.size):
            atom = marks[nogood[i]].needed
            if atom.op != NE:
                self.strongest[atom.x] = max(self.strongest[atom.x], nogood[i])
        kept: i32 = 1
        for i in range(1, self.size):
            atom = marks[nogood[i]].needed
            a, b = self.strongest[atom.x], self.strongest[opposite(atom.x)]
            if not (
                (a > nogood[i] and implies(marks[a].needed, atom))
                or (b > nogood[i] and implies(marks[b].needed, atom))
            ):
                nogood[kept] = nogood[i]
                kept += 1
        self.size = kept

    def write_clause(self, base: i32, assumption: Atom) -> cython.void:
        """Negates the nogood, with the literal of the backjump level second."""
        self.lbd = 1
        self.backjump_level = base if self.assumed else 0
        for i in range(self.size):
            self.clause[i] = negation(self.marks[self.nogood[i]].needed)
            level = self.store.events[self.nogood[i]].level
            if i > 0 and self.level_marks[level] == self.stamp:
                self.level_marks[level] = 0
                self.lbd += 1
                if level > self.backjump_level:
                    self.backjump_level = level
                    self.clause[1], self.clause[i] = self.clause[i], self.clause[1]
        if self.assumed:
            self.clause[self.size] = negation(assumption)
            self.size += 1
        if self.outbox is not None:
            self.outbox.offer(self.clause, self.size, self.lbd)
        if self.store.sink is not None:
            self.store.sink.on_derived(self.clause, self.size)

    def assert_clause(self) -> cython.bint:
        """After the backjump: stores the clause and enforces its first literal."""
        if self.size == 1:
            # Above the root it has no reason, and so it stands as a refutation does.
            self.store.cause = BY_DECISION if self.store.level > 0 else BY_UNIT
            return self.store.enforce(self.clause[0], 0)
        offset = self.clauses.add(self.clause, self.size, LEARNED, self.lbd)
        if self.store.halted:
            return False
        self.refresh(offset)
        self.store.cause = BY_CLAUSE
        return self.store.enforce(self.clause[0], offset)

    def adopt(self, atoms: cython.pointer[Atom], count: i64, own: cython.bint) -> cython.void:
        """At the root: takes clauses, each ended by a FAIL atom whose value is its LBD.

        It overwrites them. Its own clauses go to the outbox too.
        """
        start: i64 = 0
        for end in range(count):
            if atoms[end].op != FAIL or self.network.failed or self.store.halted:
                continue
            offset, lbd = self.clauses.used, atoms[end].value
            if own and self.outbox is not None:
                self.outbox.offer(atoms + start, end - start, lbd)
            self.network.failed = not self.clauses.add_at_root(atoms + start, end - start, LEARNED)
            if self.clauses.used > offset:
                self.clauses.at(offset).lbd = min(lbd, self.clauses.at(offset).size)
                self.refresh(offset)
            start = end + 1

    def receive(self, batch: bytes) -> None:
        """At the root: adopts the clauses that were collected from another network's outbox."""
        copy = bytearray(batch)
        atoms = cython.cast(cython.pointer[Atom], cython.cast(cython.p_char, copy))
        count: i64 = len(copy) // cython.sizeof(Atom)
        self.network.work += 8 * count
        with cython.nogil:
            self.adopt(atoms, count, False)

    def wants_cleaning(self) -> cython.bint:
        return self.conflicts >= self.period or self.stamp >= 1 << 30

    def oldest_kept(self) -> i32:
        """A cleaning forgets the clauses that have not served since this conflict."""
        return max(self.conflicts - self.period * IDLE_PERCENT // 100, 0)

    def clean(self) -> cython.void:
        """At the root: forgets the clauses that have not served lately."""
        learned: i32 = self.clauses.used
        self.clauses.forget(0, self.oldest_kept())
        # The count starts again, or a long run would overflow it.
        offset: i32 = 0
        while offset < self.clauses.used:
            clause = self.clauses.at(offset)
            clause.used = max(clause.used - self.conflicts, 0)
            if clause.constraint != LEARNED:
                learned -= HEADER + clause.size
            offset += HEADER + clause.size
        self.period += PERIOD_STEP if self.period < LAST_PERIOD and learned < self.budget else 1
        memset(self.marks, 0, self.mark_capacity * cython.sizeof(Mark))
        memset(self.level_marks, 0, self.mark_capacity * cython.sizeof(i32))
        self.conflicts = self.stamp = 0
        self.cleaned_at, self.first_new = self.network.effort(), self.clauses.used

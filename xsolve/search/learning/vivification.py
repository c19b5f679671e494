"""Shortens new learned clauses: it makes their literals false one by one, and propagates.

If that fails, or makes another of the literals true, the steps to blame are a clause too. Source:
Luo, Li, Xiao, Manyà and Lü, "An Effective Learnt Clause Minimization Approach for CDCL SAT
Solvers".
"""

import cython
from cython.cimports.libc.stdlib import free, qsort
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.xsolve.engine.clauses import HEADER, LEARNED, pair_of
from cython.cimports.xsolve.engine.store import BY_CLAUSE
from cython.cimports.xsolve.engine.types import FAIL, Atom, i32, i64, negation, reserve, resize
from cython.cimports.xsolve.search.learning.learner import DROPPED, GLUE_LBD, Learner
from cython.cimports.xsolve.search.learning.vivification import Candidate

PERCENT = cython.declare(i64, 12)  # of the effort since the last cleaning
# The clauses take their turns by tiers of LBD, each twice as wide as the one before.
FIRST_TIER = cython.declare(i32, 3)
LAST_TIER = cython.declare(i32, 12)
MAX_SIZE = cython.declare(i32, 200)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def compare(left: cython.p_const_void, right: cython.p_const_void) -> cython.int:
    """A total order in which the candidates that begin alike are neighbours."""
    a = cython.cast(cython.pointer[Candidate], left)
    b = cython.cast(cython.pointer[Candidate], right)
    for i in range(min(a.size, b.size)):
        if a.literals[i] != b.literals[i]:
            return a.literals[i] - b.literals[i]
    return a.size - b.size if a.size != b.size else a.offset - b.offset


class Vivifier:
    def __init__(self, learner: Learner) -> None:
        self.learner, self.network = learner, learner.network
        self.store, self.clauses = learner.store, learner.clauses
        self.refuted = self.store.arena.new_i32(MAX_SIZE)

    def __dealloc__(self) -> None:
        free(self.candidates)
        free(self.copies)
        free(self.counts)
        free(self.shorter)

    def run(self) -> cython.bint:
        """At the root's fixpoint, before a cleaning, which drops the clauses that it replaces.

        False if the root fails, or at a halt.
        """
        now = self.network.effort()
        deadline = now + (now - self.learner.cleaned_at) // 100 * PERCENT
        lowest: i32 = 0
        highest = FIRST_TIER
        while highest <= LAST_TIER and self.network.effort() < deadline:
            if not self.gather(lowest, highest):
                return False
            self.order()
            for k in range(self.n_candidates):
                if self.network.effort() >= deadline or self.store.halted:
                    break
                self.examine(self.candidates[k])
            self.network.pop_to(0)
            lowest, highest = highest + 1, 2 * highest
        self.learner.adopt(self.shorter, self.n_shorter, True)
        self.n_shorter = 0
        return self.network.propagate()

    def gather(self, lowest: i32, highest: i32) -> cython.bint:
        """Lists the clauses with such an LBD that are new, and that the cleaning will keep."""
        self.n_candidates = 0
        volume: i32 = 0
        offset: i32 = 0
        while offset < self.clauses.used:
            clause = self.clauses.at(offset)
            if (
                offset >= self.learner.first_new
                and clause.constraint == LEARNED
                and lowest <= clause.lbd <= highest
                and 2 < clause.size <= MAX_SIZE
                and clause.used >= self.learner.oldest_kept()
            ):
                if not reserve(
                    cython.address(self.candidates),
                    cython.address(self.candidate_capacity),
                    self.n_candidates + 1,
                ):
                    return self.store.out_of_memory()
                self.candidates[self.n_candidates] = Candidate(offset, clause.size, cython.NULL)
                self.n_candidates += 1
                volume += clause.size
            offset += HEADER + clause.size
        self.network.work += self.clauses.used // 16 + 8 * cython.cast(i64, volume)
        return (
            reserve(cython.address(self.copies), cython.address(self.copy_capacity), volume)
            and resize(cython.address(self.counts), self.clauses.n_literals)
        ) or self.store.out_of_memory()

    def order(self) -> cython.void:
        """Puts the commonest literals first, so that neighbours share their first steps."""
        counts, copy = self.counts, self.copies
        memset(counts, 0, self.clauses.n_literals * cython.sizeof(i32))
        for k in range(self.n_candidates):
            literals = self.clauses.memory + self.candidates[k].offset + HEADER
            for i in range(self.candidates[k].size):
                counts[literals[i]] += 1
        for k in range(self.n_candidates):
            literals = self.clauses.memory + self.candidates[k].offset + HEADER
            for i in range(self.candidates[k].size):
                literal = literals[i]
                place: i32 = i
                while place > 0 and (
                    counts[copy[place - 1]] < counts[literal]
                    or (counts[copy[place - 1]] == counts[literal] and copy[place - 1] > literal)
                ):
                    copy[place] = copy[place - 1]
                    place -= 1
                copy[place] = literal
            self.candidates[k].literals = copy
            copy += self.candidates[k].size
        if self.n_candidates:
            qsort(self.candidates, self.n_candidates, cython.sizeof(Candidate), compare)

    def examine(self, candidate: Candidate) -> cython.void:
        """It keeps what it can of the last candidate's levels, and ends at a consistent one."""
        level: i32 = 0
        for i in range(candidate.size):
            literal = candidate.literals[i]
            if level < self.store.level:
                if self.refuted[level] == literal:
                    level += 1
                    continue
                if (
                    self.clauses.truth[literal] < 0
                    and self.clauses.position[pair_of(literal)] < self.store.levels[level].events
                ):
                    continue
                self.network.pop_to(level)
            atom = self.clauses.literals[literal].atom
            if self.store.is_true(atom):
                if level > 0:
                    self.conclude(candidate.offset, atom)
                return
            if self.store.is_false(atom):
                continue
            self.refuted[level] = literal
            self.network.push()
            self.network.work += 20
            if not (self.network.impose(negation(atom)) and self.network.propagate()):
                if not self.store.halted:
                    self.conclude(candidate.offset, Atom(0, FAIL, 0))
                self.network.pop_to(level)
                return
            level += 1

    def conclude(self, offset: i32, implied: Atom) -> cython.void:
        """From a literal of the clause that has come true, or for FAIL from the conflict."""
        self.learner.trace(implied)
        size: i32 = self.learner.size + (implied.op != FAIL)
        if self.store.halted:
            return
        clause = self.clauses.at(offset)
        if size >= clause.size:
            if (
                implied.op != FAIL
                and clause.lbd > GLUE_LBD
                and self.has_other_cause(implied, offset)
            ):
                clause.used = DROPPED
            return
        end: i32 = self.n_shorter + size
        if not reserve(
            cython.address(self.shorter), cython.address(self.shorter_capacity), end + 1
        ):
            self.store.out_of_memory()
            return
        memcpy(self.shorter + self.n_shorter, self.learner.clause, size * cython.sizeof(Atom))
        self.shorter[end] = Atom(0, FAIL, max(min(clause.lbd, size - 1), 1))
        self.n_shorter = end + 1
        self.shortened += 1
        clause.used = DROPPED

    def has_other_cause(self, implied: Atom, offset: i32) -> cython.bint:
        """Whether the literal came true without this clause, which then adds nothing."""
        event = self.store.events + self.store.position(implied)
        return event.cause != BY_CLAUSE or (
            event.hint != offset and self.clauses.at(event.hint).used != DROPPED
        )

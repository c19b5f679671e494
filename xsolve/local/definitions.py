"""The compiled loops that find which variables can be computed from others, and in what order."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import (
    GE,
    NE,
    Atom,
    bit,
    i32,
    i64,
    is_opposite,
    negation,
    p_i32,
    p_i64,
    p_u64,
    u64,
    variable_of,
)

from xsolve.flat.rows import AtomRows, offsets
from xsolve.util.halting import poll

#: What a need does for the gate of its variable. See `gates.py`.
UNUSED, DEFINING, IMPLIED = range(3)

#: The atoms of variables that span more than a word are Booleans, hashed into slots.
SLOTS_PER_ATOM, MAX_SLOTS = 256, 1 << 20
#: 2^64 divided by the golden ratio.
SCATTER = cython.declare(u64, 0x9E3779B97F4A7C15)
MAX_SPLITS = cython.declare(i32, 2)
#: The steps for one variable: at least, and for each of its clauses' literals.
LEAST_STEPS = cython.declare(i64, 2000)
STEPS_PER_LITERAL = cython.declare(i64, 100)

#: A variable or a slot, and some of its values as bits.
Literal = cython.struct(key=i32, values=u64)


@cython.final
@cython.cclass
class Refuter:
    """Clauses define a variable if, without that variable, they cannot all hold.

    That covers conjunctions, parities and lookups. Source: Fleury and Biere, "Mining Definitions in
    Kissat with Kittens". The solver here is unit propagation with two levels of splitting.
    """

    arena: Arena
    start: p_i64
    atoms: cython.pointer[Atom]
    low: p_i64
    n_variables: i32
    n_slots: i32
    all_values: p_u64  # by key; 0 for a variable that spans more than a word
    left: p_u64  # by key: the values that propagation has not removed
    seen: p_u64  # by key: scratch, 0 between uses
    # The clauses of the present variable, without it
    literals: cython.pointer[Literal]
    first: p_i32
    trail: cython.pointer[Literal]
    n_trail: i32
    steps: i64  # that it may still take

    def __init__(self, clauses: AtomRows, low: Any, values: Any) -> None:
        """`values` has the bits of each domain, from its minimum on."""
        arena = self.arena = Arena()
        self.start, self.low = arena.copy_i64(clauses.start), arena.copy_i64(low)
        atoms = np.ascontiguousarray(clauses.atoms).view(np.uint8)
        self.atoms = cython.cast(cython.pointer[Atom], arena.share(atoms))
        self.n_variables = len(low)
        self.n_slots = min(SLOTS_PER_ATOM * len(clauses.atoms), MAX_SLOTS)
        values = np.concatenate([values, np.full(self.n_slots, 3, np.uint64)])
        self.all_values = cython.cast(p_u64, arena.share(values))
        self.left = cython.cast(p_u64, arena.share(values.copy()))
        self.seen, self.first = arena.new_u64(len(values)), arena.new_i32(len(clauses) + 1)
        room = (len(clauses.atoms) + len(clauses) + 8) * cython.sizeof(Literal)
        self.literals = cython.cast(cython.pointer[Literal], arena.zeros(room))
        self.trail = cython.cast(cython.pointer[Literal], arena.zeros(room))

    def roles(self, variables: i32[::1], rows: i32[::1], sides: cython.uchar[::1]) -> Any:
        """The role of each need. They are clauses, sorted by variable and then by row.

        A clause serves at most one gate.
        """
        result = np.full(len(rows), UNUSED, np.int32)
        roles: i32[::1] = result
        is_spent: cython.uchar[::1] = np.zeros(np.max(rows, initial=0) + 1, np.uint8)
        needs: i32[::1] = np.empty(len(rows), np.int32)  # those that are loaded
        k: i32 = 0
        count: i32
        while k < len(rows):
            variable, count = variables[k], 0
            if variable % 1024 == 0:
                poll()
            while k < len(rows) and variables[k] == variable:
                if not is_spent[rows[k]]:
                    needs[count] = k
                    self.load(count, rows[k], variable)
                    count += 1
                k += 1
            self.steps = LEAST_STEPS + STEPS_PER_LITERAL * self.first[count]
            if not self.refutes(0, count, MAX_SPLITS):
                continue
            # The clauses that define a variable stand together, and before those that use it.
            end = self.shrink(0, count)
            begin = self.shrink(end, 0)
            n_high: i32 = 0
            for c in range(begin, end):
                n_high += sides[needs[c]]
            if n_high == 0 or n_high == end - begin:
                continue
            side: cython.uchar = 2 * n_high < end - begin
            for c in range(count):
                if sides[needs[c]] != side:
                    roles[needs[c]] = IMPLIED
            for c in range(begin, end):
                if sides[needs[c]] == side:
                    roles[needs[c]] = DEFINING
                    self.mark(c, True)
                    for other in range(count):
                        if sides[needs[other]] != side and not self.covers(other):
                            roles[needs[other]] = 0
                    self.mark(c, False)
            for c in range(count):
                is_spent[rows[needs[c]]] = roles[needs[c]] != 0
        return result

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def load(self, c: i32, row: i32, variable: i32) -> cython.void:
        """Makes a row clause number c, with one literal for each key."""
        e: i64
        end: i32 = self.first[c]
        for e in range(self.start[row], self.start[row + 1]):
            literal = self.literal_of(self.atoms[e])
            if variable_of(self.atoms[e].x) != variable and literal.values:
                self.literals[end].key = literal.key
                end += self.seen[literal.key] == 0
                self.seen[literal.key] |= literal.values
        for e in range(self.first[c], end):
            self.literals[e].values = self.seen[self.literals[e].key]
            self.seen[self.literals[e].key] = 0
        self.first[c + 1] = end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def literal_of(self, atom: Atom) -> Literal:  # type: ignore[valid-type]
        negated: cython.bint = atom.op == NE or is_opposite(atom.x)
        if negated:
            atom = negation(atom)
        key: i32 = variable_of(atom.x)
        values: u64 = 1
        if self.all_values[key] == 0:
            code: u64 = cython.cast(u64, atom.value) * 0x2545F491 + atom.x + (atom.op == GE)
            key = self.n_variables + (code * SCATTER >> 40) % self.n_slots
        elif atom.value < self.low[key]:
            values = -cython.cast(u64, atom.op == GE)
        elif atom.value > self.low[key] + 63:
            values = 0
        else:
            values = bit(atom.value - self.low[key])
            values = -values if atom.op == GE else values
        return Literal(key, self.all_values[key] & (~values if negated else values))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def shrink(self, fixed: i32, moving: i32) -> i32:
        """The clauses between two places are refuted. Moves one place as close as keeps that so."""
        refuted, consistent = moving, fixed
        middle: i32 = moving - 1 if moving > fixed else moving + 1  # most often, none can go
        while middle != consistent and middle != refuted:
            if self.refutes(min(fixed, middle), max(fixed, middle), MAX_SPLITS):
                refuted = middle
            else:
                consistent = middle
            middle = (refuted + consistent) >> 1
        return refuted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def refutes(self, begin: i32, end: i32, splits: i32) -> cython.bint:
        """Whether it can show that these clauses do not all hold."""
        mark = self.n_trail
        refuted: cython.bint = False
        undecided = Literal(-1, 0)
        before: i32 = -1
        while before < self.n_trail and not refuted and self.steps > 0:
            before, undecided.key = self.n_trail, -1
            self.steps -= self.first[end] - self.first[begin]
            for c in range(begin, end):
                n_open: i32 = 0
                for e in range(self.first[c], self.first[c + 1]):
                    literal = self.literals[e]
                    if not self.left[literal.key] & ~literal.values:
                        break
                    if self.left[literal.key] & literal.values:
                        n_open, last = n_open + 1, literal
                else:
                    refuted |= n_open == 0
                    if n_open == 1:
                        self.keep(last.key, last.values)
                    elif n_open > 1 and undecided.key < 0:
                        undecided = last
        if not refuted and splits > 0 and undecided.key >= 0 and self.steps > 0:
            before = self.n_trail
            for half in range(2):
                self.keep(undecided.key, ~undecided.values if half else undecided.values)
                refuted = self.refutes(begin, end, splits - 1)
                self.backtrack(before)
                if not refuted:
                    break
        self.backtrack(mark)
        return refuted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep(self, key: i32, values: u64) -> cython.void:
        self.trail[self.n_trail] = Literal(key, self.left[key])
        self.n_trail += 1
        self.left[key] &= values

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def backtrack(self, mark: i32) -> cython.void:
        while self.n_trail > mark:
            self.n_trail -= 1
            self.left[self.trail[self.n_trail].key] = self.trail[self.n_trail].values

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mark(self, c: i32, on: cython.bint) -> cython.void:
        for e in range(self.first[c], self.first[c + 1]):
            self.seen[self.literals[e].key] = self.literals[e].values if on else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def covers(self, c: i32) -> cython.bint:
        """Whether a clause surely holds wherever the marked one fails."""
        for e in range(self.first[c], self.first[c + 1]):
            literal = self.literals[e]
            if literal.values | self.seen[literal.key] == self.all_values[literal.key]:
                return True
        return False


def choose_definitions(
    sizes: Any, inputs: tuple[Any, Any], outputs: tuple[Any, Any], is_equation: Any
) -> tuple[Any, Any]:
    """Chooses which variables to compute from others, so that no definition depends on itself.

    A *candidate* gives its outputs once its inputs are known; both come as (candidates, variables).
    An equation has its outputs among its inputs, and gives whichever one is known last. Returns the
    defined variables in an order of evaluation, and the candidate of each.

    A candidate is taken as soon as it is ready, equations last. When none is ready, one more
    variable becomes a decision: first those that nothing could define, then those with few values.
    """
    n, n_candidates = len(sizes), len(is_equation)
    unknown = sizes[inputs[1]] > 1
    readers, read = inputs[0][unknown], inputs[1][unknown]
    reader: i64[::1] = readers[np.argsort(read, kind="stable")].astype(np.int64)
    first_reader: i64[::1] = offsets(np.bincount(read, minlength=n))
    output: i64[::1] = outputs[1][np.argsort(outputs[0], kind="stable")].astype(np.int64)
    first_output: i64[::1] = offsets(np.bincount(outputs[0], minlength=n_candidates))
    n_missing = np.bincount(readers, minlength=n_candidates) - is_equation
    reluctances = np.zeros(n, np.int64)
    np.maximum.at(reluctances, outputs[1], 2 - is_equation[outputs[0]])
    order: i64[::1] = np.lexsort((sizes, reluctances))
    reluctance: i64[::1] = reluctances
    missing: i64[::1] = n_missing
    kind: i64[::1] = is_equation.astype(np.int64)
    known: cython.uchar[::1] = (sizes == 1).astype(np.uint8)
    # A queue of the ready candidates of each kind.
    ready: i64[:, ::1] = np.empty((2, n_candidates + 1), np.int64)
    heads: i64[::1] = np.zeros(2, np.int64)
    tails: i64[::1] = np.zeros(2, np.int64)
    result = np.empty((2, n), np.int64)
    chosen: i64[:, ::1] = result
    count: i64 = 0
    told: i64 = 0  # the readers know of so many chosen variables
    place: i64 = 0
    i: i64
    c: i64
    e: i64
    for c in range(len(missing)):
        if missing[c] == 0:
            ready[kind[c], tails[kind[c]]] = c
            tails[kind[c]] += 1
    while place < len(order):
        queue: i64 = heads[0] == tails[0]
        if told < count:
            i = chosen[0, told]
            told += 1
        elif reluctance[order[place]] and heads[queue] < tails[queue]:
            c = ready[queue, heads[queue]]
            heads[queue] += 1
            for e in range(first_output[c], first_output[c + 1]):
                if not known[output[e]]:
                    known[output[e]], chosen[0, count], chosen[1, count] = True, output[e], c
                    count += 1
            continue
        else:
            i = order[place]
            place += 1
            if known[i]:
                continue
            known[i] = True
        for e in range(first_reader[i], first_reader[i + 1]):
            c = reader[e]
            missing[c] -= 1
            if missing[c] == 0:
                ready[kind[c], tails[kind[c]]] = c
                tails[kind[c]] += 1
    return result[0, :count], result[1, :count]

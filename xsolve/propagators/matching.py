"""Counting by a largest matching of variables to values, each value up to a capacity.

One algorithm serves the upper and the lower bounds of cardinality, which together make its
variables domain consistent (Régin, "Generalized Arc Consistency for Global Cardinality Constraint";
Quimper, López-Ortiz, van Beek and Golynski, "Improved Algorithms for the Global Cardinality
Constraint"), and "at least" of nValues, which it makes domain consistent (Petit, Régin and
Bessière, "Specific Filtering Algorithms for Over-Constrained Problems"). All three are redundant.

The matching is kept from run to run: O(values + n * words), and as much again for each variable
that lost its match. A deduction is explained by a *cut*, a set of values with the variables that
lie within it (Downing, Feydy and Stuckey, "Explaining Flow-Based Propagation").
"""

import cython
from cython.cimports.xsolve.engine.layout import rank_in
from cython.cimports.xsolve.engine.propagator import NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import (
    FAIL,
    GE,
    NE,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    p_i32,
    p_u64,
    popcount,
    u64,
)
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.bitsets import has_bit, set_bit
from cython.cimports.xsolve.propagators.notes import Notes
from cython.cimports.xsolve.propagators.value_sets import ValueSets

from xsolve.flat.atoms import View
from xsolve.model.domain import Domain

# `match` is a rank, or -1; between runs it is a guess. `next` has the same match.
Holder = cython.struct(match=i32, next=i32, parent=i32)
# `room` is the capacity left, and `first` an entry matched to it, or -1. `reach` has the ranks
# that the search for components met from it. `leader` is the rank whose `reach` is its component,
# or -1 for the dead ranks; a leader's `hint` stands for that cut, or is -1 until needed.
Value = cython.struct(room=i32, first=i32, leader=i32, hint=i32, reach=p_u64)


@cython.cclass
class Matching(BackingOff):
    sets: ValueSets
    notes: Notes
    holders: cython.pointer[Holder]  # by entry
    values: cython.pointer[Value]  # by rank
    reaches: p_u64  # by entry: a set for the rank of which it is the first holder
    unmatched: p_i32
    queue: p_i32  # of entries
    stack: p_i32  # of ranks
    n_stack: i32
    spare: p_u64  # the ranks with room
    dead: p_u64  # those with no capacity, or within reach of an entry that cannot be matched
    dead_hint: i32
    seen: p_u64
    closed: p_u64  # the dead ranks, and the components that reach no spare rank
    cut: p_u64

    def __init__(self, store: Store, xs: list[View], values: Domain) -> None:
        BackingOff.__init__(self, store)
        self.sets = sets = ValueSets(store, [(x, 0) for x in xs], values)
        self.notes = Notes(store)
        arena, n_ranks = store.arena, sets.layout.count
        memory = arena.zeros(sets.n * cython.sizeof(Holder))
        self.holders = cython.cast(cython.pointer[Holder], memory)
        self.values = cython.cast(
            cython.pointer[Value], arena.zeros(n_ranks * cython.sizeof(Value))
        )
        self.reaches = sets.new_sets(sets.n)
        self.unmatched, self.queue = arena.new_i32(sets.n), arena.new_i32(sets.n)
        self.stack = arena.new_i32(n_ranks)
        self.spare, self.dead, self.seen = sets.new_sets(1), sets.new_sets(1), sets.new_sets(1)
        self.closed, self.cut = sets.new_sets(1), sets.new_sets(1)
        for x in xs:
            self.watch(x, ON_DOMAIN, NO_INDEX)
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_tight(self, cut: p_u64, atom: Atom, when: i32) -> i64:
        """Explains the capacities, and returns how many entries must lie within the cut."""
        return 0

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def match(self) -> i32:
        """Given each value's room, finds a largest matching and returns its size."""
        self.cost += 3 * self.sets.layout.count + 4 * self.sets.n * self.sets.n_words
        self.sets.clear(self.spare)
        self.sets.clear(self.dead)
        self.dead_hint = -1
        for r in range(self.sets.layout.count):
            self.values[r].first = self.values[r].leader = -1
            set_bit(self.spare if self.values[r].room > 0 else self.dead, r)
        n_unmatched: i32 = 0
        for i in range(self.sets.n):
            self.sets.load(i)
            guess = self.holders[i].match
            if guess >= 0 and has_bit(self.sets.row(i), guess) and has_bit(self.spare, guess):
                self.attach(i, guess)
            else:
                self.holders[i].match = -1
                self.unmatched[n_unmatched] = i
                n_unmatched += 1
        size = self.sets.n
        for k in range(n_unmatched):
            if not self.augment(self.unmatched[k]):
                self.sets.copy(self.dead, self.seen)
                size -= 1
        return size

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def attach(self, i: i32, r: i32) -> cython.void:
        value = self.values + r
        self.holders[i].match, self.holders[i].next, value.first = r, value.first, i
        value.room -= 1
        if value.room == 0:
            self.spare[r >> 6] &= ~bit(r)

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def augment(self, start: i32) -> cython.bint:
        """Breadth-first search for a spare rank. If it fails, `seen` has the ranks it reached."""
        self.sets.copy(self.seen, self.dead)
        self.queue[0] = start
        head: i32 = 0
        tail: i32 = 1
        while head < tail:
            i = self.queue[head]
            head += 1
            self.cost += 2 * self.sets.n_words
            row = self.sets.row(i)
            for w in range(self.sets.n_words):
                if row[w] & self.spare[w]:
                    self.shift_along(i, 64 * w + lowest_bit(row[w] & self.spare[w]))
                    return True
            for w in range(self.sets.n_words):
                word: u64 = row[w] & ~self.seen[w]
                self.seen[w] |= word
                while word:
                    j = self.values[64 * w + lowest_bit(word)].first
                    while j >= 0:
                        self.queue[tail], self.holders[j].parent = j, i
                        tail += 1
                        j = self.holders[j].next
                    word &= word - 1
        return False

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def shift_along(self, i: i32, r: i32) -> cython.void:
        """Gives a spare rank to entry i, its old one to its parent, and so on back to the start."""
        while self.holders[i].match >= 0:
            old = self.holders[i].match
            link = cython.address(self.values[old].first)
            while link[0] != i:
                link = cython.address(self.holders[link[0]].next)
            link[0] = self.holders[i].next
            self.values[old].room += 1
            self.attach(i, r)
            i, r = self.holders[i].parent, old
        self.attach(i, r)

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_largest(self) -> cython.bint:
        """Removes the values with which the matching would be smaller."""
        self.cost += 4 * self.sets.n * self.sets.n_words
        self.n_stack = 0
        self.sets.copy(self.closed, self.dead)
        self.sets.copy(self.seen, self.dead)
        self.sets.unite(self.seen, self.spare)
        for r in range(self.sets.layout.count):
            if not has_bit(self.seen, r) and not self.visit(r):
                return False
        for r in range(self.sets.layout.count):
            if not has_bit(self.closed, r) and not self.prune_holders(r):
                return False
        return True

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, r: i32) -> cython.bint:
        """Tarjan's search, from a full rank to the others that its holders could take. In place
        of low links it counts: a component is complete when it reaches no open rank but its own."""
        base, i = self.n_stack, self.values[r].first
        reach = self.values[r].reach = self.reaches + i * self.sets.n_words
        self.stack[base] = r
        self.n_stack += 1
        set_bit(self.seen, r)
        self.sets.clear(reach)
        while i >= 0:
            self.sets.unite(reach, self.sets.row(i))
            i = self.holders[i].next
        for w in range(self.sets.n_words):
            while reach[w] & ~self.seen[w]:
                child: i32 = 64 * w + lowest_bit(reach[w] & ~self.seen[w])
                if not self.visit(child):
                    return False
                self.sets.unite(reach, self.values[child].reach)
        count: i32 = 0
        for w in range(self.sets.n_words):
            reach[w] &= ~self.closed[w]
            count += popcount(reach[w])
        if count > self.n_stack - base:
            return True
        for k in range(base, self.n_stack):
            self.values[self.stack[k]].leader = r
            if not self.prune_holders(self.stack[k]):
                return False
        self.values[r].hint = -1
        self.sets.unite(self.closed, reach)
        self.n_stack = base
        return True

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def prune_holders(self, r: i32) -> cython.bint:
        """Removes the closed ranks from the entries that are matched to an open one."""
        i = self.values[r].first
        while i >= 0:
            for w in range(self.sets.n_words):
                word: u64 = self.sets.row(i)[w] & self.closed[w]
                while word:
                    lost = 64 * w + lowest_bit(word)
                    hint = self.note_cut(self.values[lost].leader)
                    if not self.store.remove(
                        self.sets.entries[i].x, self.sets.value(i, lost), hint
                    ):
                        return False
                    word &= word - 1
            i = self.holders[i].next
        return True

    @cython.final
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def note_cut(self, leader: i32) -> i32:
        """The hint for the dead ranks, with a component unless the leader is -1."""
        hint = cython.address(self.dead_hint)
        if leader >= 0:
            hint = cython.address(self.values[leader].hint)
        if hint[0] < 0:
            self.sets.copy(self.cut, self.dead)
            if leader >= 0:
                self.sets.unite(self.cut, self.values[leader].reach)
            hint[0] = self.notes.write(self.cut, self.sets.n_words)
        return hint[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        cut = cython.cast(p_u64, self.notes.read(hint))
        needed: i64 = self.because_tight(cut, atom, when) + (atom.op == FAIL)
        pruned = atom.x if atom.op == NE else -1
        for i in range(self.sets.n):
            if self.sets.entries[i].x == pruned:
                pruned = -1  # Its other entries, if it repeats, do count.
            elif needed > 0 and self.sets.was_within(i, cut, when):
                self.sets.because_within(i, cut, when)
                needed -= 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        """The entries that crowd the dead ranks."""
        count: i32 = 0
        for i in range(self.sets.n if self.store.conflict.atom.op != NE else 0):
            r = self.holders[i].match
            if count < self.arity and (r < 0 or has_bit(self.dead, r)):
                views[count] = self.sets.entries[i].x
                count += 1
        return count or Propagator.conflict_set(self, views)


@cython.final
@cython.cclass
class CardinalityFlow(Matching):
    """Each value v is taken at most (if `upper`) or at least occurs[v] times.

    For upper bounds every entry must be matched, and for lower bounds every capacity filled.
    `values` has those of the xs, and those that are counted.
    """

    upper: cython.bint
    occurs: p_i32  # by rank: a view, or -1

    def __init__(
        self, store: Store, xs: list[View], values: Domain, occurs: dict[int, View], upper: bool
    ) -> None:
        Matching.__init__(self, store, xs, values)
        self.upper = upper
        self.occurs = store.arena.copy_i32([-1] * self.sets.layout.count)
        for value, count in occurs.items():
            self.occurs[rank_in(cython.address(self.sets.layout), value)] = count
            if not store.is_fixed(count):
                self.watch(count, ON_MAX if upper else ON_MIN, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        plenty = self.sets.n + 1
        total: i64 = 0
        for r in range(self.sets.layout.count):
            count = self.occurs[r]
            capacity: i64 = plenty if self.upper else 0
            if count >= 0:
                capacity = self.store.max(count) if self.upper else self.store.min(count)
            self.values[r].room = max(0, min(capacity, plenty))
            total += self.values[r].room
        if total == 0 and not self.upper:
            return True
        if self.match() < (self.sets.n if self.upper else total):
            return self.store.fail(self.note_cut(-1))
        return self.keep_largest()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_tight(self, cut: p_u64, atom: Atom, when: i32) -> i64:
        needed: i64 = 0 if self.upper else self.sets.n
        for r in range(self.sets.layout.count):
            count = self.occurs[r]
            if count >= 0 and self.upper and has_bit(cut, r):
                most = max(0, self.store.max_at(count, when))
                self.store.because_le(count, most)
                needed += most
            elif count >= 0 and not self.upper and not has_bit(cut, r):
                least = min(self.store.min_at(count, when), self.sets.n + 1)
                self.store.because_ge(count, least)
                needed -= least
        return needed


@cython.final
@cython.cclass
class NValuesMatching(Matching):
    """The xs take at least `count` values, the excepted ones aside."""

    count: i32
    excepted: p_u64

    def __init__(
        self, store: Store, xs: list[View], values: Domain, excepted: list[int], count: i32
    ) -> None:
        Matching.__init__(self, store, xs, values)
        self.count, self.excepted = count, self.sets.new_set_of(excepted)
        if not store.is_fixed(count):
            self.watch(count, ON_MIN, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        for r in range(self.sets.layout.count):
            self.values[r].room = not has_bit(self.excepted, r)
        most = self.match()
        lower: cython.bint = most < self.store.max(self.count)
        if lower and not self.store.set_max(self.count, most, self.note_cut(-1)):
            return False
        return most > self.store.min(self.count) or self.keep_largest()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_tight(self, cut: p_u64, atom: Atom, when: i32) -> i64:
        most = -atom.value
        if atom.op != GE:
            most = self.store.min_at(self.count, when)
            self.store.because_ge(self.count, most)
        needed = self.sets.n - most
        for w in range(self.sets.n_words):
            needed += popcount(cut[w] & ~self.excepted[w])
        return needed

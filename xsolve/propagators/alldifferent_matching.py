"""The entries x + offset differ, unless they are excepted. It needs AllDifferentValues beside it.

Domain consistent (Régin, "A filtering algorithm for constraints of difference in CSPs"), if it
may seek Hall sets of any size. The matching is kept from run to run, and the graph is searched a
word at a time: O(n * words), and as much again for each entry that lost its match. The sizes of
the domains often show, in O(n), that there is no Hall set. A removal is explained by its Hall set
(Downing, Feydy and Stuckey, "Explaining alldifferent").
"""

import cython
from cython.cimports.xsolve.engine.propagator import COSTLY, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import (
    FAIL,
    Atom,
    bit,
    i32,
    lowest_bit,
    p_i32,
    p_u64,
    popcount,
    u64,
)
from cython.cimports.xsolve.propagators.value_sets import ValueSets

from xsolve.flat.atoms import View
from xsolve.model.domain import Domain

# `reach` is the union of the domains below it in the search. `leader` is the entry whose `reach`
# is its Hall set, or -1; a leader's `hint` stands for that set's reason, or is 0 until needed.
Node = cython.struct(match=i32, parent=i32, leader=i32, hint=i32, reach=p_u64)


@cython.final
@cython.cclass
class AllDifferentMatching(Propagator):
    sets: ValueSets
    permutation: cython.bint  # every value must be taken
    max_hall: i32  # no larger Hall set is sought
    excepted: p_u64
    nodes: cython.pointer[Node]  # by entry; only `match` outlives a run, as a guess
    owner: p_i32  # by matched rank: its entry
    free: p_i32  # the entries that are not fixed
    n_free: i32
    by_size: p_i32  # how many of them have each size
    stack: p_i32  # of entries, for either search
    n_stack: i32
    n_blamed: i32  # after a failure: so many entries of the stack have too few values
    matched: p_u64  # the ranks in the matching that the search for Hall sets has yet to visit
    seen: p_u64
    closed: p_u64  # the ranks of the Hall sets found

    def __init__(
        self,
        store: Store,
        entries: list[tuple[View, int]],
        values: Domain,
        excepted: list[int],
        max_hall: i32,
    ) -> None:
        Propagator.__init__(self, store, COSTLY)
        self.sets = sets = ValueSets(store, entries, values)
        self.permutation = values.size == sets.n and not excepted
        self.max_hall = max_hall
        self.excepted = sets.new_set_of(excepted)
        memory = store.arena.zeros(sets.n * cython.sizeof(Node))
        self.nodes = cython.cast(cython.pointer[Node], memory)
        for i in range(sets.n):
            self.nodes[i].reach = sets.new_sets(1)
            self.watch(sets.entries[i].x, ON_DOMAIN, NO_INDEX)
        self.owner = store.arena.new_i32(sets.layout.count)
        self.free, self.stack = store.arena.new_i32(sets.n), store.arena.new_i32(sets.n)
        self.by_size = store.arena.new_i32(sets.n + 1)
        self.matched, self.seen, self.closed = sets.new_sets(1), sets.new_sets(1), sets.new_sets(1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        largest = self.largest_hall_set()
        self.cost = self.sets.n // 2 + 2
        if self.n_free <= 2:
            return self.entail()
        if largest == 0 and not self.permutation:
            return True
        self.n_blamed = 0
        self.cost += self.n_free * self.sets.n_words
        for k in range(self.n_free):
            self.sets.load(self.free[k])
        if self.permutation:
            clock = self.store.clock
            if not self.place_values():
                return False
            if largest == 0 or self.store.clock > clock:
                return True
        self.cost += 4 * self.n_free * self.sets.n_words
        return self.match(largest) and self.filter()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def largest_hall_set(self) -> i32:
        """Lists the free entries. A Hall set of k values needs k domains of at most that size."""
        n = self.sets.n
        n_free: i32 = 0
        for i in range(n):
            size = self.store.size(self.sets.entries[i].x)
            self.free[n_free] = i
            n_free += size > 1
            self.by_size[min(size, n)] += 1
        self.n_free = n_free
        # A set of all the entries prunes nothing, and `place_values` sees those of all but one.
        limit: i32 = min(self.max_hall, n_free - 1 - self.permutation)
        largest: i32 = 0
        count: i32 = 0
        for k in range(2, limit + 1):
            count += self.by_size[k]
            if count >= k:
                largest = k
        for k in range(n + 1):
            self.by_size[k] = 0
        return largest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def place_values(self) -> cython.bint:
        """In a permutation, a value that has one candidate left goes to it."""
        n_values: i32 = 0
        for w in range(self.sets.n_words):
            once: u64 = 0
            twice: u64 = 0
            for k in range(self.n_free):
                word: u64 = self.sets.row(self.free[k])[w]
                twice |= once & word
                once |= word
            self.seen[w] = once
            n_values += popcount(once)
            for k in range(self.n_free if once != twice else 0):
                i = self.free[k]
                word = self.sets.row(i)[w] & ~twice
                while word:
                    r = 64 * w + lowest_bit(word)
                    if not self.store.assign(self.sets.entries[i].x, self.sets.value(i, r), r):
                        return False
                    word &= word - 1
        return n_values == self.n_free or self.store.fail(self.lost_rank())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def lost_rank(self) -> i32:
        """A value that no entry can take; `seen` has those of the free entries."""
        for i in range(self.sets.n):
            r = self.sets.rank(i, self.store.min(self.sets.entries[i].x))
            self.seen[r >> 6] |= bit(r)
        w: i32 = 0
        while self.seen[w] == self.sets.universe[w]:
            w += 1
        return 64 * w + lowest_bit(self.sets.universe[w] & ~self.seen[w])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def match(self, largest: i32) -> cython.bint:
        """Matches the entries that can be in a Hall set. `free` is reordered on the way."""
        self.sets.clear(self.matched)
        n_unmatched: i32 = 0
        for k in range(self.n_free):
            i = self.free[k]
            self.nodes[i].leader = -1
            row, r = self.sets.row(i), self.nodes[i].match
            size = self.store.size(self.sets.entries[i].x)
            if size > largest or self.sets.meet(row, self.excepted):
                continue
            if row[r >> 6] & ~self.matched[r >> 6] & bit(r):
                self.matched[r >> 6] |= bit(r)
                self.owner[r] = i
            else:
                self.free[k], self.free[n_unmatched] = self.free[n_unmatched], i
                n_unmatched += 1
        for k in range(n_unmatched):
            if not self.augment(self.free[k]):
                for j in range(self.n_blamed if self.store.learning else 0):
                    self.sets.because_within(self.stack[j], self.seen, self.store.n_events)
                return self.store.fail(self.store.keep_reason() if self.store.learning else 0)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def augment(self, start: i32) -> cython.bint:
        """Breadth-first search for a spare value. If it fails, `seen` has too few for the stack."""
        self.sets.clear(self.seen)
        self.stack[0] = start
        head: i32 = 0
        tail: i32 = 1
        while head < tail:
            i = self.stack[head]
            head += 1
            row = self.sets.row(i)
            for w in range(self.sets.n_words):
                if row[w] & ~self.matched[w]:
                    self.shift_along(start, i, 64 * w + lowest_bit(row[w] & ~self.matched[w]))
                    return True
            for w in range(self.sets.n_words):
                word: u64 = row[w] & ~self.seen[w]
                self.seen[w] |= word
                while word:
                    self.stack[tail] = self.owner[64 * w + lowest_bit(word)]
                    self.nodes[self.stack[tail]].parent = i
                    tail += 1
                    word &= word - 1
        self.n_blamed = tail
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def shift_along(self, start: i32, i: i32, r: i32) -> cython.void:
        """Gives a spare rank to entry i, its old one to its parent, and so on back to the start."""
        self.matched[r >> 6] |= bit(r)
        while True:
            self.owner[r] = i
            r, self.nodes[i].match = self.nodes[i].match, r
            if i == start:
                return
            i = self.nodes[i].parent

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        self.sets.clear(self.closed)
        self.n_stack = 0
        for w in range(self.sets.n_words):
            while self.matched[w]:
                if not self.visit(64 * w + lowest_bit(self.matched[w])):
                    return False
        for k in range(self.n_free):
            if self.nodes[self.free[k]].leader < 0 and not self.prune(self.free[k]):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, r: i32) -> cython.bint:
        """Tarjan's search, from the owner of a rank. In place of low links it counts values: a
        component is complete when its entries reach no more open values than their number."""
        i, base, n_words = self.owner[r], self.n_stack, self.sets.n_words
        self.stack[base] = i
        self.n_stack += 1
        self.matched[r >> 6] ^= bit(r)
        row, reach = self.sets.row(i), self.nodes[i].reach
        self.sets.copy(reach, row)
        for w in range(n_words):
            while row[w] & self.matched[w]:
                child: i32 = 64 * w + lowest_bit(row[w] & self.matched[w])
                if not self.visit(child):
                    return False
                self.sets.unite(reach, self.nodes[self.owner[child]].reach)
        count: i32 = 0
        for w in range(n_words):
            reach[w] &= ~self.closed[w]
            count += popcount(reach[w])
        if count > self.n_stack - base:
            return True
        for k in range(base, self.n_stack):
            self.nodes[self.stack[k]].leader = i
            if not self.prune(self.stack[k]):
                return False
        self.nodes[i].hint = 0
        self.sets.unite(self.closed, reach)
        self.n_stack = base
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def prune(self, i: i32) -> cython.bint:
        """Removes the values of the Hall sets found so far from an entry outside them."""
        for w in range(self.sets.n_words):
            word: u64 = self.sets.row(i)[w] & self.closed[w]
            while word:
                r = 64 * w + lowest_bit(word)
                hint = self.hall_reason(self.nodes[self.owner[r]].leader)
                if not self.store.remove(self.sets.entries[i].x, self.sets.value(i, r), hint):
                    return False
                word &= word - 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def hall_reason(self, leader: i32) -> i32:
        node = self.nodes + leader
        if node.hint == 0 and self.store.learning:
            for w in range(self.sets.n_words):
                word: u64 = node.reach[w]
                while word:
                    i = self.owner[64 * w + lowest_bit(word)]
                    self.sets.because_within(i, node.reach, self.store.n_events)
                    word &= word - 1
            node.hint = self.store.keep_reason()
        return node.hint

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        """For `place_values`: no other entry can take the rank."""
        for i in range(self.sets.n):
            x, v = self.sets.entries[i].x, self.sets.value(i, hint)
            possible: u64 = self.sets.initial[i * self.sets.n_words + (hint >> 6)] & bit(hint)
            if possible and (atom.op == FAIL or x != atom.x or v != atom.value):
                self.store.because_ne(x, v)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        blamed: p_i32 = self.stack if self.n_blamed else self.free
        count: i32 = min(self.n_blamed or self.n_free, self.arity)
        for k in range(count):
            views[k] = self.sets.entries[blamed[k]].x
        return count

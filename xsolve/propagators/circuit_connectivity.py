"""The successors, all different, form one cycle and loops: prunes by strong connectivity.

A depth-first search from a node that cannot be a loop looks at the exits of each subtree. With no
exit, its nodes are loops. With a single one, the cycle must leave by it, and cannot come straight
back. This covers the back-edge, root and within-subtree rules of Francis and Stuckey, "Explaining
circuit propagation", whose reasons it gives. O(n * words); the root changes with each run.
"""

import cython
from cython.cimports.xsolve.engine.propagator import COSTLY, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import bit, i32, lowest_bit, p_u64, popcount, u64
from cython.cimports.xsolve.propagators.value_sets import ValueSets

from xsolve.model.domain import Domain

NONE = cython.declare(i32, -1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def has(nodes: p_u64, i: i32) -> cython.bint:
    return nodes[i >> 6] & bit(i) != 0


@cython.final
@cython.cclass
class Connected(Propagator):
    sets: ValueSets  # a rank is a node
    root: i32
    mandatory: p_u64  # the nodes that cannot be loops
    entered: p_u64  # the nodes that a fixed arc leads to
    visited: p_u64
    subtrees: p_u64  # by node: the nodes below it in the search, itself included
    targets: p_u64  # by node: where their arcs lead
    scratch: p_u64

    def __init__(self, store: Store, xs: list[int], start: int) -> None:
        Propagator.__init__(self, store, COSTLY)
        nodes = Domain.between(0, len(xs) - 1)
        self.sets = sets = ValueSets(store, [(x, -start) for x in xs], nodes)
        self.mandatory, self.entered = sets.new_sets(1), sets.new_sets(1)
        self.visited, self.scratch = sets.new_sets(1), sets.new_sets(1)
        self.subtrees, self.targets = sets.new_sets(sets.n), sets.new_sets(sets.n)
        for x in xs:
            self.watch(x, ON_DOMAIN, NO_INDEX)
        self.cost = sets.n * (3 + 4 * sets.n_words)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        n = self.sets.n
        self.sets.clear(self.mandatory)
        self.sets.clear(self.entered)
        self.sets.clear(self.visited)
        for i in range(n):
            self.sets.load(i)
            if not has(self.sets.row(i), i):
                self.mandatory[i >> 6] |= bit(i)
            if self.store.is_fixed(self.sets.entries[i].x):
                self.sets.unite(self.entered, self.sets.row(i))
        for _ in range(n):
            self.root = (self.root + 1) % n
            if has(self.mandatory, self.root):
                return self.visit(self.root) and self.make_loops(self.visited, False)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, i: i32) -> cython.bint:
        n_words, row = self.sets.n_words, self.sets.row(i)
        subtree, targets = self.subtrees + i * n_words, self.targets + i * n_words
        self.sets.clear(subtree)
        self.sets.copy(targets, row)
        self.visited[i >> 6] |= bit(i)
        for w in range(n_words):
            while row[w] & ~self.visited[w]:
                child: i32 = 64 * w + lowest_bit(row[w] & ~self.visited[w])
                if not self.visit(child):
                    return False
                self.sets.unite(subtree, self.subtrees + child * n_words)
                self.sets.unite(targets, self.targets + child * n_words)
                # The root's subtrees so far have no arc to a later one.
                if i == self.root and not self.leave_by(subtree, i):
                    return False
        subtree[i >> 6] |= bit(i)
        n_exits: i32 = 0
        door: i32 = NONE
        for w in range(n_words):
            exits: u64 = targets[w] & ~subtree[w]
            if exits:
                n_exits += popcount(exits)
                door = 64 * w + lowest_bit(exits)
        if n_exits > 1 or i == self.root:
            return True
        return self.leave_by(subtree, door) if n_exits else self.make_loops(subtree, True)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def make_loops(self, closed: p_u64, inside: cython.bint) -> cython.bint:
        """No arc leaves a set, so the nodes inside it, or outside, are cut off from the root."""
        hint: i32 = 0
        for i in range(self.sets.n):
            x, loop = self.sets.entries[i].x, self.sets.value(i, i)
            if has(closed, i) == inside and not self.store.min(x) == loop == self.store.max(x):
                hint = hint or self.reason(closed, NONE, self.root, NONE)
                if not self.store.assign(x, loop, hint):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leave_by(self, nodes: p_u64, door: i32) -> cython.bint:
        """Every arc that leaves a set, which lacks the root, leads to the door."""
        if self.sets.meet(self.sets.row(door), nodes):
            outsider = self.find_mandatory(nodes, False, door)
            if outsider != NONE and not self.sets.remove(
                door, nodes, self.reason(nodes, door, outsider, NONE)
            ):
                return False
        insider = NONE if has(self.entered, door) else self.find_mandatory(nodes, True, door)
        hint: i32 = 0
        for i in range(self.sets.n if insider != NONE else 0):
            x, v = self.sets.entries[i].x, self.sets.value(i, door)
            if not has(nodes, i) and self.store.contains(x, v):
                hint = hint or self.reason(nodes, door, self.root, insider)
                if not self.store.remove(x, v, hint):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_mandatory(self, nodes: p_u64, inside: cython.bint, door: i32) -> i32:
        """A node inside or outside a set, other than the door, that cannot be a loop; or NONE."""
        for w in range(self.sets.n_words):
            word: u64 = self.mandatory[w] & (nodes[w] if inside else ~nodes[w])
            if w == door >> 6:
                word &= ~bit(door)
            if word:
                return 64 * w + lowest_bit(word)
        return NONE

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self, nodes: p_u64, door: i32, witness: i32, other: i32) -> i32:
        """Only the door, if any, leads out of the set; the witness and the other are not loops."""
        if not self.store.learning:
            return 0
        self.sets.copy(self.scratch, nodes)
        if door != NONE:
            self.scratch[door >> 6] |= bit(door)
        for i in range(self.sets.n):
            if has(nodes, i):
                self.sets.because_within(i, self.scratch, self.store.n_events)
            if i == witness or i == other:
                self.store.because_ne(self.sets.entries[i].x, self.sets.value(i, i))
        return self.store.keep_reason()

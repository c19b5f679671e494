"""The variables spell a path through a layered graph: an unrolled automaton, or an MDD.

Domain consistent if no variable repeats. A call reads the remaining arcs of the layers that a
change reaches. Pesant, "A Regular Language Membership Constraint for Finite Sequences of
Variables". An explanation is a minimal cut, found in O(arcs): Gange, Stuckey and Szymanek, "MDD
propagators with explanation".
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import EQ, Atom, i32, i64, lowest_bit, p_i32, p_u64, u64
from cython.cimports.xsolve.propagators.bitsets import (
    Span,
    changed_since,
    condense,
    domain_word,
    excluded_ranks,
    has_bit,
    in_span,
    keep_only,
    n_words,
    set_bit,
)

from xsolve.flat.atoms import View
from xsolve.flat.constraints import Automaton

# Nodes are numbered from 0 on each side of a layer.
Arc = cython.struct(source=i32, rank=i32, target=i32)

Layer = cython.struct(
    x=i32,
    arcs=cython.pointer[Arc],  # those that remain come first
    count=i64,  # reversible: how many remain
    root_count=i64,
    clock=i64,  # of its last revision
    dirty=cython.bint,
    nodes=i32,  # the first word of its sources in a set of nodes; the next layer has its targets
    ranks=p_u64,  # scratch: a domain
)


def unrolled(c: Automaton, ranked: list[Any]) -> list[Any] | None:
    """For each variable, given its values by rank, the arcs that lie on a path; None if none does.

    They are rows of (source, rank, target), sorted by source.
    """
    arcs: i64[:, ::1] = np.require(c.arcs, np.int64, ["C", "W"])
    finals = sorted(c.finals)
    n: i64 = max(c.start, max(finals, default=0), c.arcs[:, ::2].max(initial=0)) + 1
    first: i64[::1] = np.searchsorted(c.arcs[:, 0], np.arange(n + 1))
    # For each state, the last step that it was reached at; on the way back, its number or -1.
    marks: i32[::1] = np.full(n, -1, np.int32)
    found: i32[:, ::1] = np.empty((len(arcs) + 1, 3), np.int32)
    layer: i32[:, ::1]
    values: i64[::1]
    state: i64
    step: i32
    a: i64
    count: i64
    low: i64 = c.start  # the states of the present step lie between these
    high: i64 = c.start
    marks[low] = 0
    layers = []
    for step in range(len(ranked)):
        values, count = ranked[step], 0
        for state in range(low, high + 1):
            for a in range(first[state], first[state + 1] if marks[state] == step else 0):
                rank = rank_in(values, arcs[a, 1])
                if rank >= 0:
                    found[count, 0], found[count, 1], found[count, 2] = state, rank, arcs[a, 2]
                    count += 1
        low, high = n, -1
        for a in range(count):
            state = found[a, 2]
            marks[state], low, high = step + 1, min(low, state), max(high, state)
        layers.append(np.array(found[:count]))
    marks[:] = -1
    for step, state in enumerate(finals):
        marks[state] = step
    numbered = finals
    for step in range(len(layers) - 1, -1, -1):
        layer, count = layers[step], 0
        for a in range(len(layer)):
            if marks[layer[a, 2]] >= 0:
                layer[count, 0], layer[count, 1] = layer[a, 0], layer[a, 1]
                layer[count, 2] = marks[layer[a, 2]]
                count += 1
        if count == 0:
            return None
        for state in numbered:
            marks[state] = -1
        numbered = []
        for a in range(count):
            state = layer[a, 0]
            if marks[state] < 0:
                marks[state] = len(numbered)
                numbered.append(state)
            layer[a, 0] = marks[state]
        layers[step] = layers[step][:count]
    return layers


@cython.cfunc
@cython.exceptval(check=False)
def rank_in(values: i64[::1], value: i64) -> i32:
    """By bisection; -1 if it is not there."""
    low: i32 = 0
    high: i32 = len(values) - 1
    while low < high:
        middle: i32 = (low + high) >> 1
        if values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low if values[low] == value else -1


@cython.final
@cython.cclass
class LayeredGraph(Propagator):
    n: i32
    layers: cython.pointer[Layer]  # with two more, for their `nodes`
    alive: p_u64  # reversible: the nodes that are on a path
    marked: p_u64  # scratch: nodes
    reached: p_u64  # scratch: nodes
    chosen: p_u64  # scratch: ranks
    leaving: p_i32  # scratch: arcs of a layer
    low: i32  # the dirty layers lie in low..high
    high: i32

    def __init__(self, store: Store, views: list[View], arcs: list[Any]) -> None:
        """`arcs` has an array of (source, rank, target) per view; each arc is on a path."""
        Propagator.__init__(self, store, CHEAP)
        arena = store.arena
        self.n = len(views)
        memory = arena.zeros((self.n + 2) * cython.sizeof(Layer))
        self.layers = cython.cast(cython.pointer[Layer], memory)
        self.layers[1].nodes = 1
        for i in range(self.n):
            layer = self.layers + i
            layer.x, layer.count, layer.dirty = views[i], len(arcs[i]), True
            layer.arcs = cython.cast(cython.pointer[Arc], arena.share(np.array(arcs[i], np.int32)))
            layer.ranks = arena.new_u64(n_words(store.n_ranks(layer.x)))
            last: i32 = 0
            for k in range(layer.count):
                last = max(last, layer.arcs[k].target)
            layer[2].nodes = layer[1].nodes + n_words(last + 1)
            self.watch(layer.x, ON_DOMAIN, i)
        size = self.layers[self.n + 1].nodes
        self.alive = arena.new_u64(size)
        memset(self.alive, 255, 8 * size)
        self.marked, self.reached = arena.new_u64(size), arena.new_u64(size)
        self.chosen = arena.new_u64(n_words(max([store.n_ranks(x) for x in views])))
        self.leaving = arena.new_i32(max(map(len, arcs)))
        self.high = self.n - 1
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        if not changed_since(self.store, self.layers[index].x, self.layers[index].clock):
            return False
        self.soil(index)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def soil(self, i: i32) -> cython.void:
        if 0 <= i < self.n:
            self.layers[i].dirty = True
            self.low, self.high = min(self.low, i), max(self.high, i)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        # The engine charges the cost before a run, so each run pays for the one before.
        self.cost = 4
        again: cython.bint = True
        while again:
            again = False
            i = self.low
            while i <= self.high:
                if self.layers[i].dirty and not self.revise(i):
                    return False
                i += 1
            while i > self.low:
                i -= 1
                if self.layers[i].dirty and not self.revise(i):
                    return False
                # Only a repeated variable sends a change forwards again.
                again |= self.layers[i + 1].dirty
        self.low, self.high = self.n, -1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def revise(self, i: i32) -> cython.bint:
        layer = self.layers + i
        arcs, count, domain, ranks = layer.arcs, layer.count, layer.ranks, self.chosen
        for w in range(n_words(self.store.n_ranks(layer.x))):
            domain[w], ranks[w] = domain_word(self.store, layer.x, w), 0
        for w in range(layer.nodes, layer[2].nodes):
            self.marked[w] = 0
        sources, targets = self.alive + layer.nodes, self.alive + layer[1].nodes
        used_sources, used_targets = self.marked + layer.nodes, self.marked + layer[1].nodes
        self.cost += 8 + count
        for k in range(count - 1, -1, -1):
            arc = arcs[k]
            if (
                has_bit(domain, arc.rank)
                & has_bit(sources, arc.source)
                & has_bit(targets, arc.target)
            ):
                set_bit(ranks, arc.rank)
                set_bit(used_sources, arc.source)
                set_bit(used_targets, arc.target)
            else:
                count -= 1
                arcs[k], arcs[count] = arcs[count], arc
        if count != layer.count:
            self.store.set(cython.address(layer.count), count)
        if self.store.level == 0:
            layer.root_count = count
        if not keep_only(self.store, layer.x, ranks, i):
            return False
        if self.keep_marked(layer.nodes, layer[1].nodes):
            self.soil(i - 1)
        if self.keep_marked(layer[1].nodes, layer[2].nodes):
            self.soil(i + 1)
        layer.dirty, layer.clock = False, self.store.clock
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_marked(self, start: i32, end: i32) -> cython.bint:
        """Returns whether a node was lost."""
        lost: cython.bint = False
        for w in range(start, end):
            if self.alive[w] != self.marked[w]:
                self.store.set_word(self.alive + w, self.marked[w])
                lost = True
        return lost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        span = excluded_ranks(self.store, self.layers[hint].x, atom)
        self.mark_exits(hint, span, when)
        memset(self.reached, 0, 8 * self.layers[self.n + 1].nodes)
        self.reached[0] = 1
        for i in range(self.n):
            layer = self.layers + i
            self.cost = min(self.cost + layer.root_count, 1 << 30)
            ranks = span if i == hint else Span(0, self.store.n_ranks(layer.x), -1)
            if not self.cut(layer, ranks, when):
                break

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mark_exits(self, hint: i32, span: Span, when: i32) -> cython.void:
        """Marks the nodes that led to the end at `when`, with only these ranks in layer `hint`."""
        end = self.layers[self.n].nodes
        memset(self.marked, 0, 8 * end)
        memset(self.marked + end, 255, 8 * (self.layers[self.n + 1].nodes - end))
        for i in range(self.n - 1, 0, -1):
            layer = self.layers + i
            x, domain = layer.x, layer.ranks
            memset(domain, 0, 8 * n_words(self.store.n_ranks(x)))
            low, high = self.store.min_at(x, when), self.store.max_at(x, when)
            for r in range(self.store.rank(x, low), self.store.rank(x, high) + 1):
                if (i != hint or in_span(span, r)) and self.store.contained_at(
                    x, self.store.value(x, r), when
                ):
                    set_bit(domain, r)
            sources, targets = self.marked + layer.nodes, self.marked + layer[1].nodes
            for k in range(layer.root_count):
                arc = layer.arcs[k]
                leads: u64 = has_bit(domain, arc.rank) & has_bit(targets, arc.target)
                sources[arc.source >> 6] |= leads << (arc.source & 63)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut(self, layer: cython.pointer[Layer], span: Span, when: i32) -> cython.bint:
        """Cites the ranks that lead from a reached node to a marked one, and follows the others.

        Returns whether that reached any node.
        """
        x, cited, count = layer.x, self.chosen, n_words(self.store.n_ranks(layer.x))
        sources, exits = self.reached + layer.nodes, self.marked + layer[1].nodes
        memset(cited, 0, 8 * count)
        arcs, leaving = layer.arcs, self.leaving
        n_leaving: i32 = 0
        for k in range(layer.root_count):
            leaving[n_leaving] = k
            n_leaving += has_bit(sources, arcs[k].source)
        for k in range(n_leaving):
            arc = arcs[leaving[k]]
            if has_bit(exits, arc.target) and in_span(span, arc.rank):
                set_bit(cited, arc.rank)
        start = self.store.n_reason
        for w in range(count):
            word: u64 = cited[w]
            while word:
                self.store.because_ne(x, self.store.value(x, 64 * w + lowest_bit(word)))
                word &= word - 1
        condense(self.store, start, when)
        if self.store.n_reason > start and self.store.reason[start].op == EQ:
            rank = self.store.rank(x, self.store.min(x))
            span.low, span.high = max(span.low, rank), min(span.high, rank)
        moved: cython.bint = False
        for k in range(n_leaving):
            arc = arcs[leaving[k]]
            if in_span(span, arc.rank) and not has_bit(cited, arc.rank):
                set_bit(self.reached + layer[1].nodes, arc.target)
                moved = True
        return moved

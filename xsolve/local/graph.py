"""A graph of integer nodes, each computed from earlier ones, that follows changes incrementally.

A node is a *decision*, a sum of terms, or a `Function` of some inputs. That gives its *total*. Its
*value*, which other nodes read, is the total clamped to the node's bounds, and what the clamp cuts
off is its *violation*. So one kind of node serves for a constraint and for a defined variable.

A *move* assigns some decisions, propagates, and is then committed or undone. It costs what it
changes. Source: the invariants of Michel and Van Hentenryck, "Localizer".
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import EQ, GE, HUGE_INT, bit, i32, i64, lowest_bit, p_i32
from cython.cimports.xsolve.local.graph import (
    ENTRY,
    LINEAR,
    TALLY,
    Node,
    Request,
    Saved,
    Span,
    Term,
)

IDLE = cython.declare(i32, -2)
END = cython.declare(i32, -1)


class Graph:
    def __init__(self, layout: Any, seed: int) -> None:
        """It is consistent once `reset` has been called."""
        self.arena = layout.arena
        arena = self.arena
        assert layout.nodes.itemsize == cython.sizeof(Node)
        self.table, self.n, self.constants = layout.nodes, len(layout.nodes), layout.constants
        self.nodes = cython.cast(cython.pointer[Node], arena.share(layout.nodes))
        self.terms = cython.cast(cython.pointer[Term], arena.share(layout.terms))
        self.edges = cython.cast(cython.pointer[Term], arena.share(layout.edges))
        self.spans = cython.cast(cython.pointer[Span], arena.share(layout.spans))
        self.trail = cython.cast(cython.pointer[Saved], arena.zeros(self.n * cython.sizeof(Saved)))
        self.violated = arena.new_i32(self.n)
        self.seed, self.move = seed % 2**64, 1
        self.table["next"], self.table["place"], self.table["weight"] = IDLE, -1, 1
        self.functions = list(layout.functions.values())
        i: i32
        function: Function
        for i, function in layout.functions.items():
            node = self.nodes + i
            node.function = cython.cast(cython.p_void, function)
            function.graph, function.nodes, function.node = self, self.nodes, i
            function.terms, function.arity = self.terms + node.terms, node.end_terms - node.terms
        known = arena.new_i32(len(layout.terms))
        for i in layout.defined:  # in their order, so that the recursion stays shallow
            self.depth_of(i, known)
        for i in range(self.n):
            self.nodes[i].depth = self.depth_of(i, known)
        self.order = np.argsort(self.table["depth"], kind="stable").astype(np.int32)
        self.n_words = int(self.table["depth"].max()) // 64 + 1
        self.occupied = arena.new_u64(self.n_words)
        self.queue = arena.copy_i32(np.full(64 * self.n_words, END))

    def depth_of(self, i: i32, known: p_i32) -> i32:
        """`known` goes by first term, since the nodes of a tally share their terms."""
        node = self.nodes + i
        if node.terms == node.end_terms:
            return 0
        if known[node.terms] == 0:
            for t in range(node.terms, node.end_terms):
                depth: i32 = self.depth_of(self.terms[t].node, known) + 1
                known[node.terms] = max(known[node.terms], depth)
        return known[node.terms]

    def reset(self, decisions: Any, values: Any = None) -> None:
        """Computes everything afresh. The decisions take the nearest values, or random ones."""
        self.table["total"] = self.constants
        if values is not None:
            self.table["total"][decisions] = values
        i: i32
        for i in decisions:
            wanted: i64 = self.random_value(i) if values is None else self.nodes[i].total
            self.nodes[i].total = self.nearest(i, wanted, 0)
        self.n_violated = 0
        for i in self.order:
            node = self.nodes + i
            self.settle(node)
            for e in range(node.edges, node.end_edges):
                edge = self.edges + e
                if edge.op == LINEAR:
                    self.nodes[edge.node].total += edge.coefficient * node.value
                elif edge.op == TALLY:
                    self.nodes[edge.value + node.value].total += edge.coefficient
                elif edge.op == EQ:
                    self.nodes[edge.node].total += edge.coefficient * (node.value == edge.value)
                elif edge.op == GE:
                    self.nodes[edge.node].total += edge.coefficient * (node.value >= edge.value)
            node.place = -1
            if node.penalty > 0:
                node.place, self.violated[self.n_violated] = self.n_violated, i
                self.n_violated += 1
            self.work += 20 + node.end_edges - node.edges
        self.strain = 0

    def set_bounds(self, i: i32, low: i64, high: i64) -> None:
        """Between moves. A decision, which must keep some value, moves within the new bounds."""
        node = self.nodes + i
        node.low, node.high = low, high
        self.touch(i)
        if node.spans < node.end_spans:
            node.total = self.nearest(i, node.total, 0)
        self.propagate()
        self.commit()

    def change(self, changes: dict[int, int], keep: bool) -> None:
        """One whole move, for tests."""
        for i, value in changes.items():
            self.assign(i, value)
        self.propagate()
        if keep:
            self.commit()
        else:
            self.undo()

    # Moves

    def assign(self, i: i32, value: i64) -> cython.void:
        self.touch(i)
        self.nodes[i].total = value

    def add(self, i: i32, amount: i64) -> cython.void:
        self.touch(i)
        self.nodes[i].total += amount

    def touch(self, i: i32) -> cython.void:
        """Before a node changes: saves it, and queues it."""
        node = self.nodes + i
        if node.next != IDLE:
            return
        node.next, self.queue[node.depth] = self.queue[node.depth], i
        self.occupied[node.depth >> 6] |= bit(node.depth)
        if node.saved != self.move:
            node.saved = self.move
            self.trail[self.n_saved] = Saved(node.total, node.value, node.penalty, i)
            self.n_saved += 1

    def propagate(self) -> cython.void:
        """By increasing depth, so that each node is settled once."""
        for w in range(self.n_words):
            while self.occupied[w]:
                depth: i32 = 64 * w + lowest_bit(self.occupied[w])
                self.occupied[w] ^= bit(depth)
                i: i32 = self.queue[depth]
                self.queue[depth] = END
                while i != END:
                    node = self.nodes + i
                    i, node.next = node.next, IDLE
                    old = node.value
                    self.settle(node)
                    if node.value != old and node.edges < node.end_edges:
                        self.spread(node, old)

    def settle(self, node: cython.pointer[Node]) -> cython.void:
        if node.function != cython.NULL:
            node.total = cython.cast(Function, node.function).evaluate()
        node.value = min(max(node.total, node.low), node.high)
        self.work += 3
        if node.value != node.total or node.penalty > 0:
            violation: i64 = max(node.total - node.value, node.value - node.total)
            penalty: cython.double = 1 + (violation - 1) * node.slope if violation else 0
            self.strain += node.weight * (penalty - node.penalty)
            node.penalty = penalty

    def spread(self, node: cython.pointer[Node], old: i64) -> cython.void:
        """Tells its readers of a new value. Of its atoms, it visits only those that change."""
        new = node.value
        self.work += node.equal_edges - node.edges
        for e in range(node.edges, node.equal_edges):
            edge = self.edges + e
            if edge.op == LINEAR:
                self.add(edge.node, edge.coefficient * (new - old))
            elif edge.op == TALLY:
                self.add(edge.value + old, -edge.coefficient)
                self.add(edge.value + new, edge.coefficient)
            elif edge.op != ENTRY or self.nodes[edge.coefficient].value == edge.value:
                self.touch(edge.node)
        if node.equal_edges < node.bound_edges:
            for sign in range(-1, 2, 2):
                value: i64 = old if sign < 0 else new
                e = self.first_edge(node.equal_edges, node.bound_edges, value)
                while e < node.bound_edges and self.edges[e].value == value:
                    self.add(self.edges[e].node, sign * self.edges[e].coefficient)
                    self.work += 1
                    e += 1
        if node.bound_edges < node.end_edges:
            direction: i64 = 1 if new > old else -1
            e = self.first_edge(node.bound_edges, node.end_edges, min(old, new) + 1)
            while e < node.end_edges and self.edges[e].value <= max(old, new):
                self.add(self.edges[e].node, direction * self.edges[e].coefficient)
                self.work += 1
                e += 1

    def first_edge(self, first: i32, end: i32, value: i64) -> i32:
        """The first with at least this value."""
        if self.edges[first].value >= value:
            return first
        while first < end:
            middle: i32 = (first + end) >> 1
            if self.edges[middle].value < value:
                first = middle + 1
            else:
                end = middle
            self.work += 1
        return first

    def commit(self) -> cython.void:
        for k in range(self.n_saved):
            i = self.trail[k].node
            node = self.nodes + i
            if node.penalty > 0 and node.place < 0:
                node.place, self.violated[self.n_violated] = self.n_violated, i
                self.n_violated += 1
            elif node.penalty == 0 and node.place >= 0:
                self.n_violated -= 1
                last = self.violated[self.n_violated]
                self.violated[node.place], self.nodes[last].place = last, node.place
                node.place = -1
        self.n_saved, self.strain = 0, 0
        self.move += 1

    def undo(self) -> cython.void:
        for k in range(self.n_saved):
            saved = self.trail + k
            node = self.nodes + saved.node
            node.total, node.value, node.penalty = saved.total, saved.value, saved.penalty
        self.n_saved, self.strain = 0, 0
        self.move += 1

    # Domains, of the nodes that have spans

    def nearest(self, i: i32, value: i64, direction: i32) -> i64:
        """From a hole, it goes up or down by the direction's sign, or for 0 the shorter way."""
        node = self.nodes + i
        value = min(max(value, node.low), node.high)
        first: i32 = node.spans
        last: i32 = node.end_spans - 1
        while first < last:
            middle: i32 = (first + last) >> 1
            if self.spans[middle].high < value:
                first = middle + 1
            else:
                last = middle
        span = self.spans + first
        if value >= span.low or first == node.spans:
            return min(max(value, span.low), span.high)
        below: i64 = self.spans[first - 1].high
        if direction == 0:
            direction = 1 if span.low - value < value - below else -1
        return span.low if (direction > 0 and span.low <= node.high) or below < node.low else below

    def random_value(self, i: i32) -> i64:
        node = self.nodes + i
        first: i32 = node.spans
        last: i32 = node.end_spans - 1
        if first == last:
            return node.low + cython.cast(i64, self.uniform() * (node.high - node.low + 1))
        size: i64 = self.spans[last].before + self.spans[last].high - self.spans[last].low + 1
        rank: i64 = cython.cast(i64, self.uniform() * size)
        while first < last:
            middle: i32 = (first + last + 1) >> 1
            if self.spans[middle].before <= rank:
                first = middle
            else:
                last = middle - 1
        value: i64 = self.spans[first].low + rank - self.spans[first].before
        return value if node.low <= value <= node.high else self.nearest(i, value, 0)


class Function:
    """Computes a node's total from its inputs. It may keep what it likes between calls, but no
    undoing reaches that."""

    def evaluate(self) -> i64:
        return HUGE_INT

    def ask(self, wanted: i64) -> Request:
        """A change of one input that may take the total towards the wanted one. By default, any."""
        k: i32 = self.graph.random(self.arity)
        for _ in range(self.arity):
            if self.is_free(k):
                return self.request(k, self.input(k))
            k = k + 1 if k + 1 < self.arity else 0
        return Request(-1, 0)

    def request(self, k: i32, value: i64) -> Request:
        """That input k take this value; or any other, if it has it already."""
        term = self.terms + k
        if not self.is_free(k):
            return Request(-1, 0)
        if value == self.input(k):
            return Request(term.node, self.nodes[term.node].total)
        return Request(term.node, term.coefficient * value)

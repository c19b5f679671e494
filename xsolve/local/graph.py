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
    END,
    ENTRY,
    IDLE,
    INPUT,
    LINEAR,
    LOOKUP,
    PRODUCT,
    TALLY,
    Matrix,
    Node,
    Product,
    Request,
    Saved,
    Span,
    Term,
    second_of,
    third_of,
)

from xsolve.util.halting import poll

WORK_BETWEEN_POLLS = cython.declare(i64, 1 << 22)


class Graph:
    def __init__(self, layout: Any, seed: int) -> None:
        """It is consistent once `reset` has been called."""
        self.arena = layout.arena
        arena = self.arena
        assert layout.nodes.itemsize == cython.sizeof(Node)
        self.table, self.n = layout.nodes, len(layout.nodes)
        self.constants = arena.copy_i64(layout.constants)
        self.matrices = cython.cast(cython.pointer[Matrix], arena.share(layout.matrices))
        self.nodes = cython.cast(cython.pointer[Node], arena.share(layout.nodes))
        self.terms = cython.cast(cython.pointer[Term], arena.share(layout.terms))
        self.edges = cython.cast(cython.pointer[Term], arena.share(layout.edges))
        self.products = cython.cast(cython.pointer[Product], arena.share(layout.products))
        self.spans = cython.cast(cython.pointer[Span], arena.share(layout.spans))
        self.trail = cython.cast(cython.pointer[Saved], arena.zeros(self.n * cython.sizeof(Saved)))
        self.violated = arena.new_i32(self.n)
        self.seed, self.move = seed % 2**64, 1
        self.table["next"], self.table["place"], self.table["weight"] = IDLE, -1, 1
        self.kept = layout.cells, layout.functions
        i: i32
        function: Function
        for i, function in layout.functions.items():
            node = self.nodes + i
            node.function = cython.cast(cython.p_void, function)
            function.graph, function.nodes, function.node = self, self.nodes, i
            function.terms, function.arity = self.terms + node.terms, node.end_terms - node.terms
        known = arena.new_i32(len(layout.terms))
        for i in layout.defined.tolist():  # in their order, so that the recursion stays shallow
            self.depth_of(i, known)
        for i in range(self.n):
            self.nodes[i].depth = self.depth_of(i, known)
        order = np.argsort(self.table["depth"], kind="stable")
        inlined = order[layout.is_inlined[order]]
        self.order, self.inlined = arena.copy_i32(order), arena.copy_i32(inlined)
        self.n_inlined = len(inlined)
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
                term = self.terms + t
                depth: i32 = self.depth_of(term.node, known)
                if term.op == PRODUCT or term.op == LOOKUP:
                    depth = max(depth, self.depth_of(second_of(term), known))
                if term.op == PRODUCT:
                    depth = max(depth, self.depth_of(third_of(term), known))
                known[node.terms] = max(known[node.terms], depth + 1)
        return known[node.terms]

    def reset(self, decisions: Any, values: Any = None) -> None:
        """Computes everything afresh. The decisions take the nearest values, or random ones."""
        i: i32
        for i in range(self.n):
            self.nodes[i].total = self.constants[i]
        if values is not None:
            self.table["total"][decisions] = values
        for i in np.asarray(decisions).tolist():
            wanted: i64 = self.random_value(i) if values is None else self.nodes[i].total
            self.nodes[i].total = self.nearest(i, wanted, 0)
        self.n_violated = 0
        polled: i64 = self.work
        for k in range(self.n):
            i = self.order[k]
            node = self.nodes + i
            node.total += self.sum_of_terms(i)
            self.settle(node)
            for e in range(node.edges, node.equal_edges):
                edge = self.edges + e
                if edge.op == TALLY:
                    self.nodes[edge.value + node.value].total += edge.coefficient
            node.place = -1
            if node.penalty > 0:
                node.place, self.violated[self.n_violated] = self.n_violated, i
                self.n_violated += 1
            self.work += 8 + node.end_edges - node.edges
            if self.work > polled + WORK_BETWEEN_POLLS:
                polled = self.work
                poll()
        self.added_penalty = 0

    def sum_of_terms(self, i: i32) -> i64:
        """0 for a function and for a tally, whose totals come from elsewhere."""
        total: i64 = 0
        for t in range(self.nodes[i].terms, self.nodes[i].end_terms):
            term = self.terms + t
            value: i64 = self.nodes[term.node].value
            if term.op == PRODUCT:
                value *= self.nodes[second_of(term)].value * self.nodes[third_of(term)].value
            elif term.op == LOOKUP:
                value = self.cell(term, value)
            elif term.op == EQ:
                value = value == term.value
            elif term.op == GE:
                value = value >= term.value
            elif term.op in (TALLY, INPUT, ENTRY):
                break
            total += term.coefficient * value
        return total

    def values_at(self, decisions: Any, values: Any, nodes: Any) -> Any:
        """Between moves: what some nodes, inlined or not, would be if the decisions had these
        values."""
        self.change(decisions, values)
        for k in range(self.n_inlined):
            node = self.nodes + self.inlined[k]
            node.total = self.constants[self.inlined[k]] + self.sum_of_terms(self.inlined[k])
            node.value = node.total
            self.work += 2 + node.end_terms - node.terms
        result = self.table["value"][nodes]
        self.undo()
        return result

    def move_to(self, decisions: Any, values: Any) -> None:
        """One whole move. A decision takes the nearest value that it may."""
        self.change(decisions, values, True)
        self.commit()

    def change(self, decisions: Any, values: Any, nearest: cython.bint = False) -> None:
        i: i32
        value: i64
        differ = self.table["total"][decisions] != values
        for i, value in zip(decisions[differ].tolist(), values[differ].tolist(), strict=True):
            self.assign(i, self.nearest(i, value, 0) if nearest else value)
        self.work += 10 * len(decisions)
        self.propagate()

    def set_bounds(self, i: i32, low: i64, high: i64) -> None:
        """Between moves. A decision, which must keep some value, moves within the new bounds."""
        node = self.nodes + i
        node.low, node.high = low, high
        self.touch(i)
        if node.spans < node.end_spans:
            node.total = self.nearest(i, node.total, 0)
        self.propagate()
        self.commit()

    # Moves

    def assign(self, i: i32, value: i64) -> cython.void:
        self.touch(i)
        self.nodes[i].total = value

    def enqueue(self, i: i32) -> cython.void:
        """Before a node changes: saves it, and queues it."""
        node = self.nodes + i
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
            self.added_penalty += node.weight * (penalty - node.penalty)
            node.penalty = penalty

    def spread(self, node: cython.pointer[Node], old: i64) -> cython.void:
        """Tells its readers of a new value."""
        nodes, new = self.nodes, node.value
        edge: cython.pointer[Term] = self.edges + node.edges
        end = self.edges + node.equal_edges
        work: i64 = 0
        while edge < end:
            work += 1
            if edge.op == LINEAR:
                self.add(edge.node, edge.coefficient * (new - old))
            elif edge.op == PRODUCT:
                factor: i64 = nodes[second_of(edge)].value * (new - old)
                if factor != 0:
                    self.spread_products(edge, factor)
            elif edge.op == LOOKUP:
                factor = self.cell(edge, new) - self.cell(edge, old)
                self.add(edge.node, edge.coefficient * factor)
            elif edge.op == TALLY:
                self.add(edge.value + old, -edge.coefficient)
                self.add(edge.value + new, edge.coefficient)
            elif edge.op == INPUT or nodes[edge.coefficient].value == edge.value:
                self.touch(edge.node)
            edge += 1
        self.work += work
        if node.equal_edges < node.end_edges:
            self.spread_atoms(node, old)

    def spread_products(self, edge: cython.pointer[Term], factor: i64) -> cython.void:
        """The products for one target stand together, and are added up without a branch."""
        nodes, products = self.nodes, self.products + edge.node
        count: i32 = edge.coefficient
        total: i64 = 0
        self.work += count >> 1
        for k in range(count):
            total += products[k].coefficient * nodes[products[k].third].value
            if k + 1 == count or products[k + 1].target != products[k].target:
                if total != 0:
                    self.add(products[k].target, total * factor)
                total = 0

    def spread_atoms(self, node: cython.pointer[Node], old: i64) -> cython.void:
        """It visits only the atoms that change."""
        new = node.value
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
        self.n_saved, self.added_penalty = 0, 0
        self.move += 1

    def undo(self) -> cython.void:
        for k in range(self.n_saved):
            saved = self.trail + k
            node = self.nodes + saved.node
            node.total, node.value, node.penalty = saved.total, saved.value, saved.penalty
        self.n_saved, self.added_penalty = 0, 0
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

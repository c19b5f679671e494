"""Where moves come from: a request is traced down to a decision, and a move then grants it.

A *group* is a list of decisions whose values had better be rearranged than changed, as those of a
permutation. Groups only suggest moves: their constraints stay in the graph like any other.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import EQ, GE, HUGE_INT, i32, i64
from cython.cimports.xsolve.local.graph import (
    LINEAR,
    LOOKUP,
    PRODUCT,
    Function,
    Graph,
    Request,
    Term,
    second_of,
    third_of,
)
from cython.cimports.xsolve.local.moves import ALIGN, CHANGE, EXCHANGE, REVERSE, SWAP, Group, Seat

from xsolve.flat.rows import offsets

NOTHING = cython.declare(Request, Request(-1, 0))
MAX_ALIGNED = cython.declare(i32, 64)
PROBES = cython.declare(i32, 6)  # at random, before a scan
MAX_SCANNED = cython.declare(i32, 8192)  # terms of a sum that is not violated
MAX_CELLS = cython.declare(i32, 128)  # of a matrix, for one request


class Moves:
    def __init__(self, graph: Graph, groups: list[Any]) -> None:
        self.graph, self.nodes = graph, graph.nodes
        arena = graph.arena
        sizes = np.array([len(group.members) for group in groups], np.int64)
        first = offsets(sizes)[: len(groups)]
        members = np.array([i for group in groups for i in group.members], np.int64)
        circuits = [group.start is not None for group in groups]
        rows = np.column_stack([first, sizes, circuits, [group.start or 0 for group in groups]])
        self.groups = cython.cast(cython.pointer[Group], arena.copy_i32(rows))
        self.members = arena.copy_i32(members)
        owners = np.repeat(np.arange(len(groups)), sizes)
        seats = np.column_stack([owners, np.arange(len(members)) - first[owners]])
        order = np.argsort(members, kind="stable")
        self.seats = cython.cast(cython.pointer[Seat], arena.copy_i32(seats[order]))
        self.first_seat = arena.copy_i32(offsets(np.bincount(members, minlength=graph.n)))
        room = (int(sizes.max(initial=0)) + 2 * MAX_ALIGNED) * cython.sizeof(Request)
        self.changes = cython.cast(cython.pointer[Request], arena.zeros(room))

    # Tracing

    def trace(self, request: Request) -> Request:
        """From a request to any node, one to a decision."""
        while request.node >= 0 and self.nodes[request.node].depth > 0:
            function = self.nodes[request.node].function
            self.graph.work += 6
            if function == cython.NULL:
                request = self.ask_sum(request.node, request.value)
            else:
                request = cython.cast(Function, function).ask(request.value)
        if (
            request.node >= 0
            and self.is_decision(request.node)
            and self.graph.is_free(request.node)
        ):
            return request
        return NOTHING

    def is_decision(self, i: i32) -> cython.bint:
        """Constants and sums of no terms are at depth 0 too, but have no domain."""
        return self.nodes[i].depth == 0 and self.nodes[i].spans < self.nodes[i].end_spans

    def ask_sum(self, i: i32, wanted: i64) -> Request:
        """Asks a random term, among those that can help."""
        node = self.nodes + i
        terms, count = self.graph.terms + node.terms, node.end_terms - node.terms
        probes: i32 = PROBES if count > PROBES else 1
        step: i32 = 1 if self.graph.random(2) else count - 1
        k: i32 = 0
        scanned: i32 = count if node.penalty > 0 or count <= MAX_SCANNED else 0
        for tried in range(probes + scanned):
            k = self.graph.random(count) if tried < probes else k + step
            k -= count if k >= count else 0
            request = self.ask_term(i, terms + k, wanted - node.total)
            self.graph.work += 1
            if request.node >= 0 and self.graph.is_free(request.node):
                return request
        return NOTHING

    def ask_term(self, i: i32, term: cython.pointer[Term], gap: i64) -> Request:
        """What its source must do for the sum to move by the gap; for a gap of 0, by anything."""
        source = self.nodes + term.node
        rise: cython.bint = (gap > 0) == (term.coefficient > 0)
        if term.op == LINEAR:
            return self.ask_factor(term.node, term.coefficient, gap)
        if term.op == PRODUCT:
            return self.ask_product(term, gap)
        if term.op == LOOKUP:
            return self.ask_lookup(term, gap)
        value: i64 = term.value if term.op == EQ or term.op == GE else i - term.value
        holds: cython.bint = source.value >= value if term.op == GE else source.value == value
        if gap != 0 and holds == rise:
            return NOTHING
        if holds and term.op != GE:
            return Request(term.node, source.total)
        value -= holds
        return Request(term.node, value) if source.low <= value <= source.high else NOTHING

    def ask_factor(self, i: i32, coefficient: i64, gap: i64) -> Request:
        source = self.nodes + i
        if gap == 0:
            return Request(i, source.total)
        rise: cython.bint = (gap > 0) == (coefficient > 0)
        if source.value == (source.high if rise else source.low):
            return NOTHING
        steps: i64 = 1 + (max(gap, -gap) - 1) // max(coefficient, -coefficient)
        wanted: i64 = source.value + (steps if rise else -steps)
        return Request(i, min(max(wanted, source.low), source.high))

    def ask_product(self, term: cython.pointer[Term], gap: i64) -> Request:
        """A random factor that can help, or could if the other factors that are 0 were 1."""
        a: i32 = term.node
        b: i32 = second_of(term)
        c: i32 = third_of(term)
        self.graph.work += 4
        for _ in range(self.graph.random(3 if self.graph.is_free(c) else 2)):
            a, b, c = b, c, a
        for _ in range(3):
            others: i64 = self.nodes[b].value * self.nodes[c].value
            if self.graph.is_free(a) and (others != 0 or self.nodes[a].value == 0):
                request = self.ask_factor(a, term.coefficient * (others if others else 1), gap)
                if request.node >= 0:
                    return request
            a, b, c = b, c, a
        return NOTHING

    def ask_lookup(self, term: cython.pointer[Term], gap: i64) -> Request:
        """Along the row or the column, one of the first cells that lie on the wanted side."""
        asked = term[0]
        if self.graph.is_free(second_of(term)) and (
            self.graph.random(2) or not self.graph.is_free(term.node)
        ):
            asked.node = second_of(term)
            asked.value = cython.cast(i64, term.node) << 32 | third_of(term) ^ 1
        source = self.nodes + asked.node
        present = self.graph.cell(cython.address(asked), source.value)
        size: i32 = source.high - source.low + 1
        value: i64 = source.low + self.graph.random(size)
        best: Request = NOTHING
        least: i64 = HUGE_INT
        for _ in range(min(size, MAX_CELLS)):
            change: i64 = self.graph.cell(cython.address(asked), value) - present
            change *= term.coefficient
            self.graph.work += 1
            if change != 0 and (gap == 0 or (change > 0) == (gap > 0)):
                if abs(change - gap) < least:
                    best, least = Request(asked.node, value), abs(change - gap)
                if least == 0 or self.graph.random(2):
                    break
            value = value + 1 if value < source.high else source.low
        return best

    def other_value(self, i: i32) -> i64:
        """Of a free decision: any, or one nearby, at a distance of any order of magnitude."""
        node = self.nodes + i
        if node.high - node.low == 1:
            return node.low + node.high - node.value
        if self.graph.random(4):
            value = self.graph.random_value(i)
            if value != node.value:
                return value
        step: i64 = 1
        while 4 * step < node.high - node.low and self.graph.random(3):
            step += 1 + cython.cast(i64, self.graph.uniform() * 2 * step)
        up: cython.bint = node.value == node.low or (
            node.value < node.high and self.graph.random(2) == 0
        )
        return self.graph.nearest(i, node.value + (step if up else -step), 1 if up else -1)

    # Moving

    def make(self, kind: i32, i: i32, value: i64) -> cython.bint:
        """Gives a decision a new value, by a move of this kind, and propagates. False if none."""
        self.n_changes, self.is_allowed = 0, True
        count: i32 = self.first_seat[i + 1] - self.first_seat[i]
        if kind != CHANGE and count > 0:
            seat = self.seats[self.first_seat[i] + self.graph.random(count)]
            group = self.groups + seat.group
            other = self.holder(group, seat.place, value)
            if other >= 0 and kind == ALIGN:
                self.align(i, self.members[group.first + other])
            elif other >= 0 and group.is_circuit and kind != SWAP:
                self.reroute(kind, group, seat.place, other)
            elif other >= 0:
                self.rearrange(kind, group, seat.place, other)
        if self.n_changes == 0 and self.is_allowed:
            self.put(i, value)
        if not self.is_allowed:
            return False
        for k in range(self.n_changes):
            self.graph.assign(self.changes[k].node, self.changes[k].value)
        self.graph.propagate()
        return self.n_changes > 0

    def put(self, i: i32, value: i64) -> cython.void:
        self.graph.work += 2
        if value != self.nodes[i].value and self.is_allowed:
            self.is_allowed = self.graph.is_free(i) and self.graph.nearest(i, value, 0) == value
            self.changes[self.n_changes] = Request(i, value)
            self.n_changes += 1

    def holder(self, group: cython.pointer[Group], place: i32, value: i64) -> i32:
        """The place of a free member with this value, or -1. Half of the time, the next one."""
        members = self.members + group.first
        k: i32 = place if self.graph.random(2) else self.graph.random(group.size)
        step: i32 = 1 if self.graph.random(2) else group.size - 1
        for tried in range(group.size):
            k += step
            k -= group.size if k >= group.size else 0
            if self.nodes[members[k]].value == value and self.graph.is_free(members[k]):
                self.graph.work += tried >> 1
                return k
        self.graph.work += group.size >> 1
        return -1

    def block_length(self, most: i32) -> i32:
        """Mostly short."""
        return 1 + self.graph.random(most if self.graph.random(4) == 0 else min(most, 3))

    def rearrange(self, kind: i32, group: cython.pointer[Group], a: i32, b: i32) -> cython.void:
        """Brings the value at place b to place a, reading the group as a sequence."""
        way: i32 = 1 if b > a else -1
        line = self.members + group.first + a  # place a + way * k is line[way * k]
        reach: i32 = way * (b - a)
        beyond: i32 = group.size - b if way > 0 else b + 1
        if kind == SWAP or kind == EXCHANGE:
            for k in range(1 if kind == SWAP else self.block_length(min(reach, beyond))):
                self.put(line[way * k], self.nodes[line[way * (reach + k)]].value)
                self.put(line[way * (reach + k)], self.nodes[line[way * k]].value)
            return
        length: i32 = reach + (1 if kind == REVERSE else self.block_length(beyond))
        for k in range(length):
            source: i32 = reach - k if kind == REVERSE else (reach + k) % length
            self.put(line[way * k], self.nodes[line[way * source]].value)

    def align(self, i: i32, j: i32) -> cython.void:
        length = self.block_length(min(max(i - j, j - i), MAX_ALIGNED))
        first: i32 = -min(self.graph.random(length), i, j)
        for k in range(first, min(first + length, self.graph.n - max(i, j))):
            if self.is_decision(i + k) and self.is_decision(j + k):
                self.put(i + k, self.nodes[j + k].value)
                self.put(j + k, self.nodes[i + k].value)

    def reroute(self, kind: i32, group: cython.pointer[Group], a: i32, p: i32) -> cython.void:
        """Makes node a go to the successor of p, and keeps a tour a tour: 2-opt, or or-opt."""
        successors = self.members + group.first - group.start  # by node, from the start
        a, p = a + group.start, p + group.start
        after: i32 = self.nodes[successors[a]].value
        b: i32 = self.nodes[successors[p]].value
        self.put(successors[a], b)
        if kind == REVERSE:  # the path from `after` to b
            previous: i32 = self.nodes[successors[b]].value
            for _ in range(group.size):
                self.put(successors[after], previous)
                if after == b or after == a:
                    break
                previous, after = after, self.nodes[successors[after]].value
            self.is_allowed &= after == b
            return
        for _ in range(self.block_length(group.size) - 1):  # the path from b on goes with it
            if self.nodes[successors[b]].value != a:
                b = self.nodes[successors[b]].value
        self.put(successors[p], self.nodes[successors[b]].value)
        self.put(successors[b], after)

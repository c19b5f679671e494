"""The nodes that compute a value, and are not sums."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, i128, p_i32, p_i64, saturate
from cython.cimports.xsolve.local.graph import Function, Request

from xsolve.model import constraints

#: An empty cell of a grid.
STAR = cython.declare(i64, constraints.STAR)
MAX_TRIED = cython.declare(i32, 128)  # values or entries, for one request
MAX_PROBES = cython.declare(i32, 12)  # paths of a diagram, for one request
#: A diagram's rows may have so many places for each arc.
MAX_SPARSITY = cython.declare(i64, 32)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def distance(a: i64, b: i64) -> i64:
    return a - b if a > b else b - a


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def is_towards(value: i64, total: i64, wanted: i64) -> cython.bint:
    return value != total and (wanted == total or (value < total) == (wanted < total))


@cython.final
@cython.cclass
class Product(Function):
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        return saturate(cython.cast(i128, self.input(0)) * self.input(1))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        k: i32 = self.graph.random(2) if self.is_free(0) == self.is_free(1) else self.is_free(1)
        other = self.input(1 - k)
        return self.request(k, wanted // other if other else self.input(k))


@cython.final
@cython.cclass
class Maximum(Function):
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        self.graph.work += self.arity >> 1
        greatest: i64 = -HUGE_INT
        for k in range(self.arity):
            greatest = max(greatest, self.input(k))
        return greatest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        total = self.nodes[self.node].total
        first = self.graph.random(self.arity)
        self.graph.work += self.arity >> 1
        for step in range(self.arity):
            k: i32 = (first + step) % self.arity
            if self.is_free(k) and (wanted > total or self.input(k) == total):
                return self.request(k, wanted)
        return Request(-1, 0)


@cython.final
@cython.cclass
class Element(Function):
    """The inputs are the index, and then the entries by increasing position."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def selected(self) -> i32:
        """The input that the index points to, or 0."""
        index = self.input(0)
        first: i32 = 1
        last: i32 = self.arity - 1
        if self.terms[last].value - self.terms[1].value == last - 1:
            first = last = min(max(1 + index - self.terms[1].value, 1), last)
        while first < last:
            middle: i32 = (first + last) >> 1
            if self.terms[middle].value < index:
                first = middle + 1
            else:
                last = middle
        return first if self.terms[first].value == index else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        self.graph.work += 2
        k = self.selected()
        return self.input(k) if k else self.nodes[self.node].high + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        k = self.selected()
        if k and self.is_free(k) and (self.graph.random(2) or not self.is_free(0)):
            return self.request(k, wanted)
        best: i64 = self.input(0)
        gap: i64 = HUGE_INT
        total = self.nodes[self.node].total
        first = self.graph.random(self.arity - 1)
        for step in range(min(self.arity - 1, MAX_TRIED)):
            k = 1 + (first + step) % (self.arity - 1)
            self.graph.work += 2
            if is_towards(self.input(k), total, wanted) and distance(self.input(k), wanted) < gap:
                best, gap = self.terms[k].value, distance(self.input(k), wanted)
                if gap == 0 or self.graph.random(4) == 0:
                    break
        return self.request(0, best)


@cython.final
@cython.cclass
class Gap(Function):
    """The distance from the input to the set that the node's spans hold."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def closest(self) -> i64:
        node = self.nodes + self.node
        first: i32 = node.spans
        last: i32 = node.end_spans - 1
        value = self.input(0)
        while first < last:
            middle: i32 = (first + last) >> 1
            span = self.graph.spans + middle
            if value - span[0].high > span[1].low - value:
                first = middle + 1
            else:
                last = middle
            self.graph.work += 1
        return min(max(value, self.graph.spans[first].low), self.graph.spans[first].high)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        return distance(self.input(0), self.closest())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        return self.request(0, self.closest())


Axis = cython.struct(low=i64, size=i32, stride=i32, ranks=p_i32, values=p_i64)


@cython.final
@cython.cclass
class Grid:
    """A number for each combination of the values of some axes. Many lookups may share it."""

    arena: Arena
    axes: cython.pointer[Axis]
    cells: p_i64

    def __init__(self, axes: list[Any], cells: Any) -> None:
        self.arena = Arena()
        memory = np.zeros(len(axes) * cython.sizeof(Axis), np.uint8)
        self.axes = cython.cast(cython.pointer[Axis], self.arena.share(memory))
        self.cells = cython.cast(p_i64, self.arena.share(cells))
        stride = cells.size
        for k, values in enumerate(axes):
            stride //= len(values)
            ranks = np.searchsorted(values, np.arange(values[0], values[len(values) - 1] + 1))
            axis: cython.pointer[Axis] = self.axes + cython.cast(i32, k)
            axis.low, axis.size, axis.stride = values[0], len(values), stride
            axis.ranks, axis.values = self.arena.copy_i32(ranks), self.arena.copy_i64(values)


@cython.final
@cython.cclass
class GridLookup(Function):
    """The cell of a grid. An empty one stands just above the node's bounds."""

    grid: Grid
    axes: cython.pointer[Axis]
    cells: p_i64

    def __init__(self, grid: Grid) -> None:
        self.grid, self.axes, self.cells = grid, grid.axes, grid.cells

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def position(self) -> i32:
        position: i32 = 0
        for k in range(self.arity):
            axis = self.axes + k
            position += axis.stride * axis.ranks[self.input(k) - axis.low]
        return position

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        self.graph.work += self.arity
        cell = self.cells[self.position()]
        return self.nodes[self.node].high + 1 if cell == STAR else cell

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        """Along one axis, the nearest of a few cells that lie on the wanted side."""
        position = self.position()
        total = self.nodes[self.node].total
        first = self.graph.random(self.arity)
        for step in range(self.arity):
            k: i32 = (first + step) % self.arity
            if not self.is_free(k):
                continue
            axis = self.axes + k
            line = self.cells + position - axis.stride * axis.ranks[self.input(k) - axis.low]
            rank = self.graph.random(axis.size)
            best: i32 = -1
            gap: i64 = HUGE_INT
            for _ in range(min(axis.size, MAX_TRIED)):
                cell = line[rank * axis.stride]
                self.graph.work += 1
                if cell != STAR and is_towards(cell, total, wanted):
                    if distance(cell, wanted) < gap:
                        best, gap = rank, distance(cell, wanted)
                    if gap == 0 or self.graph.random(2):
                        break
                rank = rank + 1 if rank + 1 < axis.size else 0
            if best >= 0:
                return self.request(k, axis.values[best])
        return Function.ask(self, wanted)


#: The arcs that leave a state: their targets, or -1, stand in a row by label from `low` on.
State = cython.struct(low=i64, size=i64, first=i64)


@cython.final
@cython.cclass
class Diagram:
    """A deterministic decision diagram whose last layers have one arc from each state.

    The labels of those layers, the *outputs*, are thus functions of the earlier ones, the *inputs*.
    Many nodes may share it.
    """

    states: cython.pointer[State]
    targets: p_i32
    start: i32
    #: 0 if the arcs are not such a diagram.
    n_inputs = cython.declare(i32, visibility="readonly")
    #: The paths through the inputs' layers.
    n_paths = cython.declare(cython.double, visibility="readonly")
    #: A row for each output, and a column for each state that the inputs may lead to.
    outputs = cython.declare(object, visibility="readonly")

    def __init__(
        self, arena: Arena, arcs: i64[:, ::1], start: i32, length: i32, finals: Any
    ) -> None:
        """The arcs are (source, label, target), sorted by source, and states count from 0."""
        a: i64
        k: i32
        layer: i32
        state: i32
        low: i64
        high: i64
        n: i32 = start + 1
        for a in range(len(arcs)):
            n = max(n, arcs[a, 0] + 1, arcs[a, 2] + 1)
        first_arc, depths, queue = arena.new_i32(n + 1), arena.new_i32(n), arena.new_i32(n)
        paths = cython.cast(cython.p_double, arena.zeros(8 * n))
        for a in range(len(arcs)):
            first_arc[arcs[a, 0] + 1] += 1
        for state in range(n):
            first_arc[state + 1] += first_arc[state]
        # Breadth first. A state's depth is 1 more than its layer, and 0 until it is reached.
        queue[0], depths[start], paths[start], self.start = start, 1, 1, start
        count: i32 = 1
        n_inputs: i32 = 0
        for k in range(n):
            if k == count:
                break
            state = queue[k]
            degree = first_arc[state + 1] - first_arc[state]
            if depths[state] > length:
                if state not in finals:
                    return
                continue
            if degree == 0:
                return
            n_inputs = depths[state] if degree > 1 else n_inputs
            for a in range(first_arc[state], first_arc[state + 1]):
                target: i32 = arcs[a, 2]
                if depths[target] == 0:
                    depths[target], queue[count] = depths[state] + 1, target
                    count += 1
                elif depths[target] != depths[state] + 1:
                    return
                paths[target] += paths[state]
        if n_inputs == 0 or n_inputs == length:
            return
        ends = [queue[k] for k in range(count) if depths[queue[k]] == n_inputs + 1]
        numbers = arena.new_i32(n)  # what `targets` holds for a state
        for state in range(n):
            numbers[state] = state
        self.outputs = np.empty((length - n_inputs, len(ends)), np.int64)
        labels: i64[:, ::1] = self.outputs
        for k in range(len(ends)):
            state = ends[k]
            numbers[state] = k
            self.n_paths += paths[state]
            for layer in range(length - n_inputs):
                labels[layer, k], state = arcs[first_arc[state], 1], arcs[first_arc[state], 2]
        self.states = cython.cast(cython.pointer[State], arena.zeros(n * cython.sizeof(State)))
        room: i64 = 0
        for state in range(n):
            if 0 < depths[state] <= n_inputs:
                low = high = arcs[first_arc[state], 1]
                for a in range(first_arc[state], first_arc[state + 1]):
                    low, high = min(low, arcs[a, 1]), max(high, arcs[a, 1])
                if low < -(HUGE_INT >> 1) or high - low > MAX_SPARSITY * len(arcs):
                    return
                self.states[state] = State(low, high - low + 1, room)
                room += high - low + 1
        if room > MAX_SPARSITY * len(arcs):
            return
        self.targets = arena.new_i32(room)
        for a in range(room):
            self.targets[a] = -1
        for a in range(len(arcs)):
            row = self.states + arcs[a, 0]
            if row.size:
                place: i64 = row.first + arcs[a, 1] - row.low
                if self.targets[place] >= 0:
                    return
                self.targets[place] = numbers[arcs[a, 2]]
        self.n_inputs = n_inputs


@cython.final
@cython.cclass
class DiagramLookup(Function):
    """The column of a diagram's outputs that the inputs lead to, or -1. O(inputs)."""

    diagram: Diagram
    states: cython.pointer[State]
    targets: p_i32
    start: i32

    def __init__(self, diagram: Diagram) -> None:
        self.diagram, self.start = diagram, diagram.start
        self.states, self.targets = diagram.states, diagram.targets

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def follow(self, state: i32, first: i32, stop: i32) -> i32:
        """The state that some of the inputs lead to, or -1."""
        self.graph.work += 1 + stop - first
        for k in range(first, stop):
            if state < 0:
                break
            row = self.states + state
            rank: i64 = self.input(k) - row.low
            state = self.targets[row.first + rank] if 0 <= rank < row.size else -1
        return state

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        return self.follow(self.start, 0, self.arity)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        """The columns are in no order, so it looks for any other that one input can reach."""
        total = self.nodes[self.node].total
        for _ in range(MAX_PROBES):
            k = self.graph.random(self.arity)
            state: i32 = self.follow(self.start, 0, k) if self.is_free(k) else -1
            if state < 0:
                continue
            row = self.states + state
            rank: i64 = self.graph.random(row.size)
            while self.targets[row.first + rank] < 0:  # the last label has an arc
                rank += 1
            state = self.follow(self.targets[row.first + rank], k + 1, self.arity)
            if state >= 0 and state != total:
                return self.request(k, row.low + rank)
        return Function.ask(self, wanted)

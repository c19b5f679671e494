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
class Lookup(Function):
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

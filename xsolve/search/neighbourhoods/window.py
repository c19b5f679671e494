"""Frees the tasks of a time window. The selection is of their starts."""

import cython
from cython.cimports.xsolve.engine.types import (
    EQ,
    Atom,
    at_least,
    at_most,
    i32,
    i64,
    p_i64,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.propagators.scheduling import Keyed, sort_keyed
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood
from cython.cimports.xsolve.search.neighbourhoods.selection import Selection

from xsolve.flat.constraints import Cumulative, Disjunctive


class Window(Neighbourhood):
    """The tasks before it stay, and those after may only start sooner."""

    def __init__(self, selection: Selection) -> None:
        Neighbourhood.__init__(self, selection)
        memory = self.store.arena.zeros(selection.n * cython.sizeof(Keyed))
        self.by_start = cython.cast(cython.pointer[Keyed], memory)
        for k in range(selection.n):
            self.by_start[k].index = selection.order[k]

    def choose(self, count: i32) -> cython.void:
        n = self.selection.n
        for k in range(n):
            self.by_start[k].key = self.context.solution[self.by_start[k].index]
        sort_keyed(self.by_start, n)
        self.network.work += 4 * n
        first: i32 = self.context.random(n + count // 2)  # so that both ends get their turns
        self.first = max(min(first - count // 2, n - count), 0)
        self.end = min(self.first + count, n)
        for k in range(self.first, self.end):
            self.selection.choose(self.by_start[k].index)

    def keep_others(self, count: i32) -> cython.bint:
        for k in range(self.first):
            self.keep(self.by_start[k].index)
        for k in range(self.end, self.selection.n):
            self.network.impose(at_most(view_of(self.by_start[k].index), self.by_start[k].key))
        return self.network.propagate()


@cython.final
@cython.cclass
class Shift(Window):
    """The tasks before it stay, and those after move as one, as far as the limit asks of any."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_others(self, count: i32) -> cython.bint:
        for k in range(self.first):
            self.keep(self.by_start[k].index)
        shift: i64 = 0
        for k in range(self.end, self.selection.n):
            task = self.by_start[k]
            shift = max(shift, task.key - self.store.max(view_of(task.index)))
        for k in range(self.end, self.selection.n):
            task = self.by_start[k]
            if task.key - self.store.min(view_of(task.index)) < shift:
                return False
            self.network.impose(Atom(view_of(task.index), EQ, task.key - shift))
        return self.network.propagate()


@cython.final
@cython.cclass
class Packed(Window):
    """The other tasks go as far from it as they can, one by one in their order.

    Source: Valls, Ballestín and Quintanilla, "Justification and RCPSP: A technique that pays".
    """

    by_end: cython.pointer[Keyed]
    lengths: p_i64  # by variable

    def __init__(self, selection: Selection) -> None:
        Window.__init__(self, selection)
        memory = self.store.arena.zeros(selection.n * cython.sizeof(Keyed))
        self.by_end = cython.cast(cython.pointer[Keyed], memory)
        self.lengths = self.store.arena.new_i64(self.context.n)
        for c in self.context.problem.flat.constraints:
            if isinstance(c, Cumulative | Disjunctive):
                for start, length in zip(c.starts, c.lengths, strict=True):
                    self.lengths[variable_of(start)] = self.store.min(length)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_others(self, count: i32) -> cython.bint:
        for k in range(self.first):
            x = view_of(self.by_start[k].index)
            if not self.enforce(at_most(x, self.store.min(x))):
                return False
        later = self.selection.n - self.end
        for k in range(later):
            self.by_end[k] = self.by_start[self.end + k]
            self.by_end[k].key += self.lengths[self.by_end[k].index]
        sort_keyed(self.by_end, later)
        for k in range(later - 1, -1, -1):
            x = view_of(self.by_end[k].index)
            if not self.enforce(at_least(x, self.store.max(x))):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enforce(self, atom: Atom) -> cython.bint:
        return self.network.impose(atom) and self.network.propagate()

"""Neighbourhoods that need to know nothing of the constraints."""

import cython
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood

SAMPLES = cython.declare(i32, 8)


@cython.final
@cython.cclass
class Segments(Neighbourhood):
    """Frees runs of consecutive variables: rows of a matrix, or periods of a plan."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        length: i32 = 1 + count // cython.cast(i32, 1 + self.context.random(4))
        for _ in range(16):
            first = self.selection.draw() - length // 2
            for i in range(max(first, 0), min(first + length, self.context.n)):
                if self.selection.n_chosen < count:
                    self.selection.choose(i)


@cython.final
@cython.cclass
class Propagated(Neighbourhood):
    """Fixes next, of a few variables, the one that propagation touched last."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def next_to_fix(self, place: i32) -> i32:
        order = self.selection.order
        for _ in range(min(place, SAMPLES)):
            other: i32 = self.context.random(place)
            if self.store.vars[order[other]].changed > self.store.vars[order[place]].changed:
                self.selection.swap(place, other)
        return order[place]


@cython.final
@cython.cclass
class SameValue(Neighbourhood):
    """Frees the variables that share a few values: it empties some bins, say."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        solution = self.context.solution
        value = self.rare_value()
        for _ in range(count):
            shift: i32 = self.context.random(self.context.n)
            for k in range(self.context.n):
                i = (k + shift) % self.context.n
                if solution[i] == value and self.selection.n_chosen < count:
                    self.selection.choose(i)
            self.network.work += self.context.n
            if self.selection.n_chosen >= count:
                return
            value = solution[self.selection.draw()]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rare_value(self) -> i64:
        """The bin that is easiest to do without, of the last one and a few others."""
        solution = self.context.solution
        value: i64 = -HUGE_INT
        for k in range(self.selection.n):
            value = max(value, solution[self.selection.order[k]])
        rarest, least = value, self.selection.n
        for _ in range(SAMPLES):
            size: i32 = 0
            for k in range(self.selection.n):
                size += solution[self.selection.order[k]] == value
            if size < least:
                rarest, least = value, size
            value = solution[self.selection.draw()]
        self.network.work += SAMPLES * self.selection.n // 2
        return rarest

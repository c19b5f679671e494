"""Frees runs of consecutive variables: rows of a matrix, or periods of a plan."""

import cython
from cython.cimports.xsolve.engine.types import i32
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood


@cython.final
@cython.cclass
class Segments(Neighbourhood):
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

"""Fixes next, of a few variables, the one that propagation touched last."""

import cython
from cython.cimports.xsolve.engine.types import i32
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood

SAMPLES = cython.declare(i32, 8)


@cython.final
@cython.cclass
class Propagated(Neighbourhood):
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

"""condition => x + gap <= y, on views. Bounds consistent, O(1)."""

import cython
from cython.cimports.xsolve.engine.propagator import IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, negation

from xsolve.engine.atoms import Fact

RAISED_Y = cython.declare(i32, 0)
LOWERED_X = cython.declare(i32, 1)
REFUTED = cython.declare(i32, 2)


@cython.final
@cython.cclass
class Difference(Propagator):
    x: i32
    y: i32
    gap: i64
    condition: Atom

    def __init__(self, store: Store, x: i32, gap: i64, y: i32, condition: Fact) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.x, self.gap, self.y = x, gap, y
        self.condition = self.watch_condition(condition)
        self.watch(x, ON_MIN, NO_INDEX)
        self.watch(y, ON_MAX, NO_INDEX)
        self.idempotent = True
        self.cost = 1

    @cython.cfunc
    @cython.nogil
    def propagate(self) -> cython.bint:
        earliest = self.store.min(self.x) + self.gap
        latest = self.store.max(self.y)
        if earliest > latest:
            return self.store.enforce(negation(self.condition), REFUTED)
        return not self.store.is_true(self.condition) or (
            self.store.set_min(self.y, earliest, RAISED_Y)
            and self.store.set_max(self.x, latest - self.gap, LOWERED_X)
        )

    @cython.cfunc
    @cython.nogil
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if hint == REFUTED:
            latest = self.store.max_at(self.y, when)
            middle = (latest + 1 + self.store.min_at(self.x, when) + self.gap) >> 1
            self.store.because_ge(self.x, middle - self.gap)
            self.store.because_le(self.y, middle - 1)
            return
        self.store.because(self.condition)
        self.store.because_ge(self.x if hint == RAISED_Y else self.y ^ 1, atom.value - self.gap)

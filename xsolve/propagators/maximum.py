"""y = max(x[i]) on views, which also gives min and abs. Bounds consistent, O(n) per run."""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, Store
from cython.cimports.xsolve.engine.types import HUGE_INT, Atom, at_least, i32, i64, opposite, p_i32

# A hint is 4 * i plus one of these.
Y_REACHES_X = cython.declare(i32, 0)
Y_BELOW_ALL = cython.declare(i32, 1)
X_BELOW_Y = cython.declare(i32, 2)
X_ALONE = cython.declare(i32, 3)


@cython.final
@cython.cclass
class Maximum(Propagator):
    n: i32
    xs: p_i32
    y: i32

    def __init__(self, store: Store, xs: list[int], y: i32) -> None:
        Propagator.__init__(self, store, IMMEDIATE if len(xs) <= 3 else CHEAP)
        self.n, self.y, self.stateless = len(xs), y, True
        self.xs = store.arena.copy_i32(xs)
        for x in [*xs, y]:
            self.watch(x, ON_BOUNDS, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        y = self.y
        leader: i32 = 0
        for i in range(1, self.n):
            if self.store.min(self.xs[i]) > self.store.min(self.xs[leader]):
                leader = i
        if not self.store.set_min(y, self.store.min(self.xs[leader]), 4 * leader + Y_REACHES_X):
            return False
        low, high = self.store.min(y), self.store.max(y)
        highest: i64 = -HUGE_INT
        candidates: i32 = 0
        for i in range(self.n):
            if not self.store.set_max(self.xs[i], high, 4 * i + X_BELOW_Y):
                return False
            highest = max(highest, self.store.max(self.xs[i]))
            if self.store.max(self.xs[i]) >= low:
                candidates += 1
                leader = i
        if not self.store.set_max(y, highest, Y_BELOW_ALL):
            return False
        return candidates > 1 or self.store.set_min(self.xs[leader], low, 4 * leader + X_ALONE)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        rule, chosen = hint & 3, hint >> 2
        if rule == Y_REACHES_X:
            self.store.because_ge(self.xs[chosen], atom.value)
        elif rule == X_BELOW_Y:
            self.store.because_le(self.y, -atom.value)
        elif rule == Y_BELOW_ALL:
            for i in range(self.n):
                self.store.because_le(self.xs[i], -atom.value)
        else:
            needed = atom.value
            for i in range(self.n):
                if i != chosen:
                    needed = max(needed, self.store.max_at(self.xs[i], when) + 1)
            self.store.because_ge(self.y, needed)
            for i in range(self.n):
                if i != chosen:
                    self.store.because_le(self.xs[i], needed - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        rule, chosen = hint & 3, hint >> 2
        if rule == Y_REACHES_X:
            rules.add_difference(self.xs[chosen], 0)
        elif rule == X_BELOW_Y:
            rules.add_difference(opposite(self.y), 0)
        elif rule == Y_BELOW_ALL:
            for i in range(self.n):
                rules.add_difference(opposite(self.xs[i]), 0)
        else:
            self.explain(at_least(x, self.store.root_min(self.y)), hint, self.store.n_events)
            rules.add_difference(self.y, 0)

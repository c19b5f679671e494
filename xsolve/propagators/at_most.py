"""At most limit + offset of the facts are true, where limit is any view.

"At least" is the same on the negated facts. Domain consistent on distinct variables. O(1) per
change, and O(n) once the limit is reached. The true facts are listed in the order in which they
were heard, so that a reason is a prefix of the list.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_FIXED, ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import EQ, GE, Atom, i32, i64, negation, p_i32, plain

from xsolve.flat import atoms as flat

ON_LIMIT = cython.declare(i32, 1 << 30)  # any other hint is a number of true facts


@cython.final
@cython.cclass
class AtMost(Propagator):
    n: i32
    facts: cython.pointer[Atom]
    order: p_i32  # the facts' numbers, the true ones first
    place: p_i32  # the inverse of `order`
    n_true: i64  # reversible
    limit: i32
    offset: i64

    def __init__(self, store: Store, facts: list[flat.Atom], limit: i32, offset: i64) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.n, self.limit, self.offset = len(facts), limit, offset
        memory = store.arena.zeros(self.n * cython.sizeof(Atom))
        self.facts = cython.cast(cython.pointer[Atom], memory)
        self.order, self.place = store.arena.new_i32(self.n), store.arena.new_i32(self.n)
        for i in range(self.n):
            x, op, value = facts[i]
            self.facts[i] = Atom(x, op, value)
            self.order[i] = self.place[i] = i
            self.watch(x, ON_MIN if op == GE else ON_FIXED if op == EQ else ON_DOMAIN, i)
            self.wake(i)
        if not store.is_fixed(limit):
            self.watch(limit, ON_MAX, NO_INDEX)
        self.idempotent = True
        self.cost = 2 + (self.n if store.is_fixed(limit) else self.n // 8)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        place = self.place[index]
        if place < self.n_true or not self.store.is_true(self.facts[index]):
            return False
        other = self.order[self.n_true]
        self.order[place], self.place[other] = other, place
        self.order[self.n_true], self.place[index] = index, self.n_true
        self.store.set(cython.address(self.n_true), self.n_true + 1)
        least = self.n_true - self.offset
        return least > self.store.min(self.limit) or least == self.store.max(self.limit)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        # On failure, one fact too many makes the shortest reason.
        least = min(self.n_true - self.offset, self.store.max(self.limit) + 1)
        if not self.store.set_min(self.limit, least, ON_LIMIT):
            return False
        if least < self.store.max(self.limit):
            return True
        for k in range(self.n_true, self.n):
            fact = self.facts[self.order[k]]
            if self.store.is_false(fact):
                continue
            if not self.store.enforce(negation(fact), self.n_true):
                return False
        return self.entail()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        count: i64 = atom.value + self.offset if hint == ON_LIMIT else hint
        if hint != ON_LIMIT:
            self.store.because_le(self.limit, count - self.offset)
        for k in range(count):
            self.store.because(self.facts[self.order[k]])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        count: i32 = min(self.n_true, self.arity)
        for k in range(count):
            views[k] = plain(self.facts[self.order[k]].x)
        if count < self.arity and self.store.root_min(self.limit) < self.store.root_max(self.limit):
            views[count] = plain(self.limit)
            count += 1
        return count

"""condition => sum of a[i] * x[i] <= limit, with every a[i] > 0 (a view carries the sign).

Bounds consistent. The slack is kept up to date in O(1) per changed bound, and the O(n) filtering
runs only when some term spans more than the slack (Harvey and Schimpf, "Bounds Consistency
Techniques for Long Linear Constraints"). Explanations spend what slack is left on dropping and
weakening bounds (Schutt, Feydy, Stuckey and Wallace, "Explaining the cumulative propagator").
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, negation, p_i32

from xsolve.engine.atoms import Fact

Summand = cython.struct(x=i32, a=i64, span=i64)


@cython.final
@cython.cclass
class LinearLessEqual(Propagator):
    terms: cython.pointer[Summand]  # by decreasing initial span
    first: i64  # reversible: the terms before it are fixed
    n: i32
    limit: i64
    condition: Atom

    def __init__(self, store: Store, terms: dict[int, int], limit: int, condition: Fact) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.condition = self.watch_condition(condition)
        self.n = len(terms)
        memory = store.arena.zeros(self.n * cython.sizeof(Summand))
        self.terms = cython.cast(cython.pointer[Summand], memory)
        self.limit = limit
        spans = {x: a * (store.max(x) - store.min(x)) for x, a in terms.items()}
        for i, x in enumerate(sorted(terms, key=spans.__getitem__, reverse=True)):
            self.terms[i] = Summand(x, terms[x], spans[x])
        self.watch_sum({self.terms[i].x: self.terms[i].a for i in range(self.n)}, limit)
        self.idempotent = True
        self.cost = 2 + self.n // 4

    @cython.cfunc
    @cython.nogil
    def propagate(self) -> cython.bint:
        slack = self.slack.value
        if slack < 0:
            return self.store.enforce(negation(self.condition), self.n) and self.entail()
        if not self.store.is_true(self.condition):
            return not self.store.is_false(self.condition) or self.entail()
        first = self.first
        while first < self.n and self.store.is_fixed(self.terms[first].x):
            first += 1
        if first != self.first:
            self.store.set(cython.address(self.first), first)
        widest: i64 = 0
        for i in range(first, self.n):
            term = self.terms + i
            if term.span <= slack:
                widest = max(widest, term.span)
                break
            low = self.store.min(term.x)
            span = term.a * (self.store.max(term.x) - low)
            if span > slack:
                room = slack if term.a == 1 else slack // term.a
                if not self.store.set_max(term.x, low + room, i):
                    return False
                span = term.a * room
            widest = max(widest, span)
        self.store.set(cython.address(self.slack.needed), widest)
        return True

    @cython.cfunc
    @cython.nogil
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        # What the bounds can give up in all, and still contradict the negation of the atom.
        spare = -self.limit - 1
        if hint < self.n:
            self.store.because(self.condition)
            spare += self.terms[hint].a * (1 - atom.value)
        start = self.store.n_reason
        for i in range(self.n):
            if i != hint:
                low = self.store.min_at(self.terms[i].x, when)
                spare += self.terms[i].a * low
                self.store.because_ge(self.terms[i].x, low)
        # Walks the reason and the terms backwards together, so that narrow terms go first.
        reason = self.store.reason
        j = self.n - 1
        for k in range(self.store.n_reason - 1, start - 1, -1):
            if spare == 0:
                break
            while self.terms[j].x != reason[k].x:
                j -= 1
            a = self.terms[j].a
            gain = a * (reason[k].value - self.store.root_min(reason[k].x))
            if gain <= spare:
                spare -= gain
                self.store.n_reason -= 1
                reason[k] = reason[self.store.n_reason]
            elif k == start or self.n <= 4:
                reason[k].value -= spare // a
                spare %= a

    @cython.cfunc
    @cython.nogil
    def conflict_set(self, views: p_i32) -> i32:
        """The variables whose minimum rose (Hebrard and Siala, section 4)."""
        count: i32 = 0
        for i in range(self.n):
            if self.store.min(self.terms[i].x) > self.store.root_min(self.terms[i].x):
                views[count] = self.terms[i].x
                count += 1
        return count

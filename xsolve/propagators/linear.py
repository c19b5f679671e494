"""condition => sum of a[i] * x[i] <= limit, with every a[i] > 0 (a view carries the sign).

Bounds consistent. The slack is kept up to date in O(1) per changed bound, and the O(n) filtering
runs only when some term spans more than the slack (Harvey and Schimpf, "Bounds Consistency
Techniques for Long Linear Constraints"). Explanations spend what slack is left on dropping and
weakening bounds (Schutt, Feydy, Stuckey and Wallace, "Explaining the cumulative propagator").
"""

import cython
from cython.cimports.libc.stdlib import qsort
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import (
    DEBUG,
    Atom,
    debug_assert,
    i32,
    i64,
    negation,
    p_i32,
    p_i64,
)
from cython.cimports.xsolve.propagators.linear import Summand

from xsolve.flat import atoms as flat

# A run of a longer sum is charged for the terms that it reads.
SHORT = cython.declare(i32, 64)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def compare_spans(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    """Wider first, and then in the order given."""
    left, right = cython.cast(cython.pointer[Summand], a), cython.cast(cython.pointer[Summand], b)
    if left.span == right.span:
        return left.place - right.place
    return -1 if left.span > right.span else 1


def new_linear(
    store: Store, views: p_i32, coefficients: p_i64, n: i32, limit: i64, condition: Atom
) -> "LinearLessEqual":
    linear: LinearLessEqual = LinearLessEqual.__new__(LinearLessEqual)
    linear.allocate(store, n)
    for i in range(n):
        linear.terms[i] = Summand(views[i], i, coefficients[i], 0)
    linear.build(limit, condition)
    return linear


class LinearLessEqual(Propagator):
    def __init__(
        self, store: Store, terms: dict[int, int], limit: int, condition: flat.Atom
    ) -> None:
        self.allocate(store, len(terms))
        for i, (x, a) in enumerate(terms.items()):
            self.terms[i] = Summand(x, i, a, 0)
        view, op, value = condition
        self.build(limit, Atom(view, op, value))

    def allocate(self, store: Store, n: i32) -> cython.int:
        self.store, self.n = store, n
        memory = store.arena.zeros(n * cython.sizeof(Summand))
        self.terms = cython.cast(cython.pointer[Summand], memory)
        return 0

    def build(self, limit: i64, condition: Atom) -> cython.int:
        self.priority = CHEAP
        self.idempotent = self.stateless = True
        self.limit = self.slack.value = limit
        self.condition = condition
        self.watch_atom(condition)
        for i in range(self.n):
            term = self.terms + i
            term.span = term.a * (self.store.max(term.x) - self.store.min(term.x))
        qsort(self.terms, self.n, cython.sizeof(Summand), compare_spans)
        for i in range(self.n):
            self.watch_addend(self.terms[i].x, self.terms[i].a)
        return 0

    def propagate(self) -> cython.bint:
        slack = self.slack.value
        self.cost = 2 + min(self.n, SHORT) // 4
        if slack < 0:
            return self.store.enforce(negation(self.condition), self.n) and self.entail()
        if DEBUG:
            exact = self.limit
            for i in range(self.n):
                exact -= self.terms[i].a * self.store.min(self.terms[i].x)
            debug_assert(slack == exact)
        if not self.store.is_true(self.condition):
            return not self.store.is_false(self.condition) or self.entail()
        first = self.first
        while first < self.n and self.store.is_fixed(self.terms[first].x):
            first += 1
        if first != self.first:
            self.store.set(cython.address(self.first), first)
        widest: i64 = 0
        last = self.n
        for i in range(first, self.n):
            term = self.terms + i
            if term.span <= slack:
                widest, last = max(widest, term.span), i
                break
            low = self.store.min(term.x)
            span = term.a * (self.store.max(term.x) - low)
            if span > slack:
                room = slack if term.a == 1 else slack // term.a
                if not self.store.set_max(term.x, low + room, i):
                    return False
                span = term.a * room
            widest = max(widest, span)
        self.cost += max(last - first - SHORT, 0) // 2
        self.store.set(cython.address(self.slack.needed), widest)
        return True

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

    def conflict_set(self, views: p_i32) -> i32:
        """The variables whose minimum rose (Hebrard and Siala, section 4)."""
        count: i32 = 0
        for i in range(self.n):
            if self.store.min(self.terms[i].x) > self.store.root_min(self.terms[i].x):
                views[count] = self.terms[i].x
                count += 1
        return count

    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        if hint < self.n:
            self.store.because(self.condition)
            rules.add_case(self.terms[hint].a, -self.limit)
            for i in range(self.n):
                if i != hint:
                    rules.add_term(self.terms[i].a, self.terms[i].x)

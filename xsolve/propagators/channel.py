"""xs[i] = j implies ys[j] = i; and the converse, if the lists have the same length.

As strong as a clause for each pair (i, j), in O(1) per value removed and one bit per value.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_FIXED, Store
from cython.cimports.xsolve.engine.types import Atom, i32, i64, lowest_bit, p_i32, p_u64, u64
from cython.cimports.xsolve.propagators.bitsets import domain_word, n_words

Item = cython.struct(
    x=i32,
    position=i64,  # in its own list
    low=i64,  # the positions of the other list are low..high
    high=i64,
    partners=i32,  # the item at position `low` of the other list
    assigns=cython.bint,  # its assignment tells on the other list
    removes=cython.bint,  # so do its removals
    seen=p_u64,  # reversible: its domain when those were last passed on
    pending=cython.bint,
)


@cython.final
@cython.cclass
class Inverse(Propagator):
    items: cython.pointer[Item]  # xs, then ys unless they are the same list
    n: i32
    stack: p_i32  # the pending items
    n_pending: i32
    started: cython.bint

    def __init__(
        self, store: Store, xs: list[int], x_start: int, ys: list[int], y_start: int
    ) -> None:
        """No view is wide, and one that assigns takes only positions of the other list."""
        Propagator.__init__(self, store, CHEAP)
        same = xs == ys and x_start == y_start
        memory = store.arena.zeros((len(xs) + len(ys)) * cython.sizeof(Item))
        self.items = cython.cast(cython.pointer[Item], memory)
        self.stack = store.arena.new_i32(len(xs) + len(ys))
        self.add_items(xs, x_start, len(ys), y_start, 0 if same else len(xs))
        if not same:
            self.add_items(ys, y_start, len(xs), x_start, 0)

    def add_items(
        self, views: list[int], start: int, n_partners: int, low: int, partners: int
    ) -> None:
        for position, x in enumerate(views, start):
            item = self.items + self.n
            item.x, item.position, item.partners = x, position, partners
            item.low, item.high = low, low + n_partners - 1
            item.assigns, item.removes = len(views) <= n_partners, len(views) >= n_partners
            item.seen = self.store.arena.new_u64(n_words(self.store.n_ranks(x)))
            self.watch(x, ON_DOMAIN if item.removes else ON_FIXED, self.n)
            self.wake(self.n)
            self.n += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        if not self.items[index].pending:
            self.items[index].pending = True
            self.stack[self.n_pending] = index
            self.n_pending += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        self.cost = 6 * self.n_pending
        while self.n_pending:
            self.n_pending -= 1
            item = self.items + self.stack[self.n_pending]
            item.pending = False
            if item.assigns and self.store.is_fixed(item.x):
                partner: i32 = item.partners + (self.store.min(item.x) - item.low)
                if not self.store.assign(self.items[partner].x, item.position, partner):
                    return False
            if item.removes and not self.pass_removals(item):
                return False
        self.started = True
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pass_removals(self, item: cython.pointer[Item]) -> cython.bint:
        for w in range(n_words(self.store.n_ranks(item.x))):
            now: u64 = domain_word(self.store, item.x, w)
            gone: u64 = item.seen[w] & ~now
            if now != item.seen[w]:
                self.store.set_word(item.seen + w, now)
            while gone:
                v = self.store.value(item.x, 64 * w + lowest_bit(gone))
                gone &= gone - 1
                if item.low <= v <= item.high and not self.separate(item, v):
                    return False
        if not self.started:
            for v in range(item.low, item.high + 1):
                if not self.store.contains(item.x, v) and not self.separate(item, v):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self, item: cython.pointer[Item], v: i64) -> cython.bint:
        partner: i32 = item.partners + (v - item.low)
        self.cost += 2
        return self.store.remove(self.items[partner].x, item.position, partner)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        item = self.items + hint
        source = self.items[item.partners + (atom.value - item.low)].x
        self.store.because(Atom(source, atom.op, item.position))

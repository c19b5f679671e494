"""Each of the distinct values[k] is taken by exactly occurs[k] of the xs, which are not wide.

Each count is domain consistent on its own. The counters follow the differences of the bitsets, in
O(words) per change and O(1) per removed value; filtering is O(values), and O(n) for a value that
reaches a bound.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import (
    EQ,
    NE,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    p_i32,
    p_u64,
    u64,
)

from xsolve.flat.atoms import View

# `taken` and `possible`, both reversible, count the xs that are fixed to it and that contain it.
Tally = cython.struct(value=i64, occurs=i32, taken=i64, possible=i64)
# `open`, reversible, has the ranks that count as possible and not as taken; `tally` is by rank.
Item = cython.struct(x=i32, n_words=i32, open=p_u64, tally=p_i32)


@cython.final
@cython.cclass
class Occurrences(Propagator):
    n: i32
    items: cython.pointer[Item]
    n_values: i32
    tallies: cython.pointer[Tally]

    def __init__(self, store: Store, xs: list[View], occurs: dict[int, View]) -> None:
        Propagator.__init__(self, store, CHEAP)
        self.n, self.n_values = len(xs), len(occurs)
        memory = store.arena.zeros(self.n_values * cython.sizeof(Tally))
        self.tallies = cython.cast(cython.pointer[Tally], memory)
        for k, (value, count) in enumerate(occurs.items()):
            self.tallies[k] = Tally(value, count, 0, 0)
            self.watch(count, ON_BOUNDS, NO_INDEX)
        memory = store.arena.zeros(self.n * cython.sizeof(Item))
        self.items = cython.cast(cython.pointer[Item], memory)
        for i in range(self.n):
            self.add_item(self.items + i, xs[i])
            self.watch(xs[i], ON_DOMAIN, i)
            self.wake(i)
        self.cost = 2 * self.n_values + self.n

    @cython.cfunc
    @cython.exceptval(-1)
    def add_item(self, item: cython.pointer[Item], x: i32) -> cython.int:
        item.x, item.n_words = x, (self.store.n_ranks(x) + 63) >> 6
        item.open = self.store.arena.new_u64(item.n_words)
        item.tally = self.store.arena.new_i32(self.store.n_ranks(x))
        for k in range(self.n_values):
            if self.store.contains(x, self.tallies[k].value):
                r = self.store.rank(x, self.tallies[k].value)
                item.open[r >> 6] |= bit(r)
                item.tally[r] = k
                self.tallies[k].possible += 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        item = self.items + index
        first, last = self.store.first_word(item.x), self.store.last_word(item.x)
        fixed = self.store.is_fixed(item.x)
        urgent: cython.bint = False
        for w in range(item.n_words):
            present: u64 = self.store.words(item.x)[w] if first <= w <= last else 0
            settled: u64 = item.open[w] if fixed else item.open[w] & ~present
            if settled:
                self.store.set_word(item.open + w, item.open[w] ^ settled)
            while settled:
                r = lowest_bit(settled)
                settled &= settled - 1
                tally = self.tallies + item.tally[64 * w + r]
                low, high = self.store.min(tally.occurs), self.store.max(tally.occurs)
                if present & bit(r):
                    self.store.set(cython.address(tally.taken), tally.taken + 1)
                    urgent |= tally.taken > low or tally.taken == high
                else:
                    self.store.set(cython.address(tally.possible), tally.possible - 1)
                    urgent |= tally.possible < high or tally.possible == low
        return urgent

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        for k in range(self.n_values):
            tally = self.tallies[k]
            if not (
                self.store.set_min(tally.occurs, tally.taken, k)
                and self.store.set_max(tally.occurs, tally.possible, k)
            ):
                return False
            op: i32
            if tally.taken == tally.possible:
                continue
            if tally.taken == self.store.max(tally.occurs):
                op = NE
            elif tally.possible == self.store.min(tally.occurs):
                op = EQ
            else:
                continue
            for i in range(self.n):
                x = self.items[i].x
                if self.store.is_fixed(x) or not self.store.contains(x, tally.value):
                    continue
                if not self.store.enforce(Atom(x, op, tally.value), k):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        tally = self.tallies + hint
        if atom.op == NE:
            high = self.store.max_at(tally.occurs, when)
            self.store.because_le(tally.occurs, high)
            self.because_some(EQ, tally.value, high, when)
        elif atom.op == EQ:
            low = self.store.min_at(tally.occurs, when)
            self.store.because_ge(tally.occurs, low)
            self.because_some(NE, tally.value, self.n - low, when)
        elif atom.x == tally.occurs:
            self.because_some(EQ, tally.value, atom.value, when)
        else:
            self.because_some(NE, tally.value, self.n + atom.value, when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_some(self, op: i32, value: i64, count: i64, when: i32) -> cython.void:
        """Explains that `count` of the xs are equal to the value, or differ from it."""
        for i in range(self.n):
            atom = Atom(self.items[i].x, op, value)
            if count > 0 and self.store.is_true(atom) and self.store.position(atom) < when:
                self.store.because(atom)
                count -= 1

"""value = entries[index], where the index has a bitset and each of its ranks has an entry.

Element is domain consistent if no variable repeats, in O(entries * words). ElementBounds reads
the entries and the value by their bounds, in O(entries), and so takes wide domains. Either stops
as soon as the entries read so far support the whole value, and the later entries then wake it
only by ceasing to meet the value (Gent, Jefferson and Miguel, "Watched Literals for Constraint
Propagation in Minion").
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ROOT, Store
from cython.cimports.xsolve.engine.types import (
    GE,
    HUGE_INT,
    Atom,
    bit,
    i32,
    i64,
    is_opposite,
    lowest_bit,
    opposite_if,
    p_i32,
    p_i64,
    p_u64,
    u64,
)
from cython.cimports.xsolve.propagators.bitsets import (
    Span,
    changed_since,
    condense,
    domain_word,
    excluded_values,
    in_span,
    keep_only,
    n_words,
    removal,
    was_fixed,
)

from xsolve.flat.atoms import View

# The hints: which variable changed.
INDEX = cython.declare(i32, 0)
VALUE = cython.declare(i32, 1)
ENTRY = cython.declare(i32, 2)


@cython.cclass
class Choice(Propagator):
    """What both strengths share: the scan of the entries, and the pruning of the index."""

    index: i32
    value: i32
    entries: p_i32  # by rank of the index
    # Reversible: going round from the first of these ranks, the entries up to the second are enough
    # to support the value. A scan starts near where the last one ended.
    origin: i64
    horizon: i64
    checked: i64  # the clock when every entry met the value, but for the lost ones; or -1
    lost: p_i32  # the ranks of the entries that have ceased to meet it
    n_lost: i32
    max_lost: i32  # with more, it is as cheap to check them all

    def __init__(self, store: Store, index: i32, entries: dict[int, View], value: i32) -> None:
        """`entries` has a view for each value of the index."""
        Propagator.__init__(self, store, CHEAP)
        self.index, self.value = index, value
        self.entries = store.arena.new_i32(store.n_ranks(index))
        self.max_lost = 1 + store.n_ranks(index) // 8
        self.lost = store.arena.new_i32(self.max_lost)
        self.horizon, self.checked = store.n_ranks(index), -1
        self.watch(index, ON_DOMAIN, NO_INDEX)
        self.watch(value, ON_DOMAIN, NO_INDEX)
        constants = set()
        for position, x in entries.items():
            self.entries[store.rank(index, position)] = x
            if not store.is_fixed(x):
                self.watch(x, ON_DOMAIN, store.rank(index, position))
            elif x not in constants:
                constants.add(x)
                self.watch(x, 0, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def meets(self, rank: i32) -> cython.bint:
        """Whether this entry may equal the value."""
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cover(self, rank: i32) -> cython.bint:
        """Adds an entry to the supports of the value; returns whether all now have one."""
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        if not self.store.contains(self.index, self.store.value(self.index, index)):
            return False
        if self.meets(index):
            return cython.cast(u64, index - self.origin) <= cython.cast(
                u64, self.horizon - self.origin
            )
        if self.n_lost < self.max_lost:
            self.lost[self.n_lost] = index
            self.n_lost += 1
        else:
            self.checked = -1
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def scan(self) -> cython.bint:
        """Prunes the index, and calls `cover` on its entries for as long as that is of use."""
        index = self.index
        check: cython.bint = changed_since(self.store, self.value, self.checked)
        self.checked = self.store.clock
        covered: cython.bint = False
        horizon: i64 = 0
        self.cost = 6
        while self.n_lost > 0:
            self.n_lost -= 1
            rank = self.lost[self.n_lost]
            if not self.meets(rank) and not self.store.remove(
                index, self.store.value(index, rank), INDEX
            ):
                return False
        first, last = self.store.first_word(index), self.store.last_word(index)
        w: i32 = max(first, min(self.horizon >> 6, last))
        if 64 * w != self.origin:
            self.store.set(cython.address(self.origin), 64 * w)
        for _ in range(first, last + 1):
            word: u64 = self.store.words(index)[w]
            while word and (check or not covered):
                rank = 64 * w + lowest_bit(word)
                word &= word - 1
                self.cost += 3
                if check and not self.meets(rank):
                    if not self.store.remove(index, self.store.value(index, rank), INDEX):
                        return False
                elif not covered:
                    covered, horizon = self.cover(rank), rank
            if covered and not check:
                break
            w = w + 1 if w < last else first
        if horizon != self.horizon:
            self.store.set(cython.address(self.horizon), horizon)
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def entry_at(self, position: i64) -> i32:
        return self.entries[self.store.rank(self.index, position)]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def may_take(self, x: i32, span: Span) -> cython.bint:
        """False only if x had none of these values at the root."""
        if span.low == span.high:
            return removal(self.store, x, span.low) != ROOT
        return self.store.root_min(x) <= span.high and self.store.root_max(x) >= span.low

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_entry(self, x: i32, atom: Atom, span: Span, when: i32) -> cython.void:
        """Why the entry x and the value had in common none of the values that the atom excludes."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_value(self, atom: Atom, when: i32) -> cython.void:
        index = self.index
        span = excluded_values(self.store, self.value, atom)
        if was_fixed(self.store, index, when):
            self.store.because_eq(index, self.store.min(index))
            self.explain_entry(self.entry_at(self.store.min(index)), atom, span, when)
            return
        first = self.store.rank(index, self.store.root_min(index))
        last = self.store.rank(index, self.store.root_max(index))
        start = self.store.n_reason
        for rank in range(first, last + 1):
            position = self.store.value(index, rank)
            gone: cython.bint = ROOT < removal(self.store, index, position) < when
            if gone and self.may_take(self.entries[rank], span):
                self.store.because_ne(index, position)
        condense(self.store, start, when)
        for rank in range(first, last + 1):
            if self.store.contained_at(index, self.store.value(index, rank), when):
                self.explain_entry(self.entries[rank], atom, span, when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        """The index, the value and the entries still chosen (Hebrard and Siala, section 4)."""
        views[0] = self.index
        count: i32 = 1
        if self.value != self.index:
            views[1] = self.value
            count = 2
        position = self.store.min(self.index)
        while position < HUGE_INT and count < self.arity:
            x = self.entry_at(position)
            if x != self.index and x != self.value:
                views[count] = x
                count += 1
            position = self.store.next(self.index, position)
        return count


@cython.final
@cython.cclass
class Element(Choice):
    residues: p_i64  # by rank of the index: a value that the entry last had in common
    ranks: p_u64  # scratch: the ranks of the value that lack a support; or ranks of an entry
    n_lacking: i32  # the words of `ranks` that are not zero
    aligned: cython.bint  # the value and all entries have one word, with the same layout

    def __init__(self, store: Store, index: i32, entries: dict[int, View], value: i32) -> None:
        Choice.__init__(self, store, index, entries, value)
        views = [value, *entries.values()]
        size: i64 = max([store.n_ranks(x) for x in views])
        self.residues = store.arena.new_i64(store.n_ranks(index))
        self.ranks = store.arena.new_u64(n_words(size))
        self.aligned = size <= 64 and all([same_layout(store, x, value) for x in views])
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def meets(self, rank: i32) -> cython.bint:
        x, value = self.entries[rank], self.value
        if self.aligned:
            return self.store.words(x)[0] & self.store.words(value)[0] != 0
        if self.store.is_fixed(value):
            return self.store.contains(x, self.store.min(value))
        residue = self.residues[rank]
        if self.store.contains(x, residue) and self.store.contains(value, residue):
            return True
        words = overlap(self.store, x, value)
        for w in range(words.low, words.high + 1):
            common: u64 = among(self.store, x, value, w, self.store.words(value)[w])
            if common:
                self.residues[rank] = self.store.value(value, 64 * w + lowest_bit(common))
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cover(self, rank: i32) -> cython.bint:
        x, lacking = self.entries[rank], self.ranks
        if self.aligned:
            lacking[0] &= ~self.store.words(x)[0]
            return lacking[0] == 0
        words = overlap(self.store, x, self.value)
        for w in range(words.low, words.high + 1):
            if lacking[w]:
                lacking[w] ^= among(self.store, x, self.value, w, lacking[w])
                self.n_lacking -= lacking[w] == 0
        return self.n_lacking == 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        value, ranks = self.value, self.ranks
        first, last = self.store.first_word(value), self.store.last_word(value)
        self.n_lacking = 0
        for w in range(first, last + 1):
            ranks[w] = self.store.words(value)[w]
            self.n_lacking += ranks[w] != 0
        if not self.scan():
            return False
        for w in range(first, last + 1):
            ranks[w] = ~ranks[w]
        if not keep_only(self.store, value, ranks, VALUE):
            return False
        if self.idempotent:
            self.checked = self.store.clock
        if not self.store.is_fixed(self.index):
            return True
        x = self.entry_at(self.store.min(self.index))
        for w in range(self.store.first_word(x), self.store.last_word(x) + 1):
            ranks[w] = among(self.store, value, x, w, self.store.words(x)[w])
        return keep_only(self.store, x, ranks, ENTRY) and (
            not self.store.is_fixed(value) or self.entail()
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if hint == VALUE:
            self.explain_value(atom, when)
        elif hint == INDEX:
            everything = Span(-HUGE_INT, HUGE_INT, HUGE_INT)
            self.explain_entry(self.entry_at(atom.value), atom, everything, when)
        else:
            self.store.because_eq(self.index, self.store.min(self.index))
            x = self.entry_at(self.store.min(self.index))
            self.explain_entry(x, atom, excluded_values(self.store, x, atom), when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_entry(self, x: i32, atom: Atom, span: Span, when: i32) -> cython.void:
        y = self.value
        span.low = max(span.low, self.store.root_min(x), self.store.root_min(y))
        span.high = min(span.high, self.store.root_max(x), self.store.root_max(y))
        if span.low > span.high:
            return
        for _ in range(2):
            side = opposite_if(x, is_opposite(atom.x))
            if atom.op == GE and self.store.min_at(side, when) >= atom.value:
                self.store.because_ge(side, atom.value)
                return
            if span.low < span.high and was_fixed(self.store, x, when):
                self.store.because_eq(x, self.store.min(x))
                if in_span(span, self.store.min(x)):
                    self.store.because_ne(y, self.store.min(x))
                return
            x, y = y, x
        self.cite_first_removals(x, y, span, when)
        self.cite_first_removals(y, x, span, when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cite_first_removals(self, x: i32, y: i32, span: Span, when: i32) -> cython.void:
        """[x != v] for each of these values that x lost no later than y did."""
        start = self.store.n_reason
        for rank in range(self.store.rank(x, span.low), self.store.rank(x, span.high) + 1):
            v = self.store.value(x, rank)
            position = removal(self.store, x, v)
            gone: cython.bint = in_span(span, v) and ROOT < position < when
            if gone and position <= removal(self.store, y, v):
                self.store.because_ne(x, v)
        condense(self.store, start, when)


@cython.final
@cython.cclass
class ElementBounds(Choice):
    low: i64  # the hull of the entries read so far
    high: i64

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def meets(self, rank: i32) -> cython.bint:
        x, y = self.entries[rank], self.value
        if self.store.is_fixed(x):
            return self.store.contains(y, self.store.min(x))
        if self.store.is_fixed(y):
            return self.store.contains(x, self.store.min(y))
        return self.store.min(x) <= self.store.max(y) and self.store.min(y) <= self.store.max(x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cover(self, rank: i32) -> cython.bint:
        self.low = min(self.low, self.store.min(self.entries[rank]))
        self.high = max(self.high, self.store.max(self.entries[rank]))
        return self.low <= self.store.min(self.value) and self.high >= self.store.max(self.value)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        value = self.value
        self.low, self.high = HUGE_INT, -HUGE_INT
        if not (
            self.scan()
            and self.store.set_min(value, self.low, VALUE)
            and self.store.set_max(value, self.high, VALUE)
        ):
            return False
        if not self.store.is_fixed(self.index):
            return True
        x = self.entry_at(self.store.min(self.index))
        return self.store.set_min(x, self.store.min(value), ENTRY) and self.store.set_max(
            x, self.store.max(value), ENTRY
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        if hint == VALUE:
            self.explain_value(atom, when)
        elif hint == INDEX:
            self.explain_apart(self.entry_at(atom.value), self.value, when)
        else:
            self.store.because_eq(self.index, self.store.min(self.index))
            self.store.because_ge(opposite_if(self.value, is_opposite(atom.x)), atom.value)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_entry(self, x: i32, atom: Atom, span: Span, when: i32) -> cython.void:
        self.store.because_ge(opposite_if(x, is_opposite(atom.x)), atom.value)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain_apart(self, x: i32, y: i32, when: i32) -> cython.void:
        if self.store.min_at(x, when) > self.store.max_at(y, when):
            x, y = y, x
        below, above = self.store.max_at(x, when), self.store.min_at(y, when)
        if below < above:
            # Any point between them will do; one that a root bound gives saves an atom.
            if self.store.root_max(x) < above:
                below = self.store.root_max(x)
            below = max(below, self.store.root_min(y) - 1)
            self.store.because_le(x, below)
            self.store.because_ge(y, below + 1)
            return
        if not was_fixed(self.store, x, when):
            x, y = y, x
        self.store.because_eq(x, self.store.min(x))
        self.store.because_ne(y, self.store.min(x))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        index, flipped = self.index, is_opposite(x)
        if hint == INDEX:
            return
        low, high = self.store.min(index), self.store.max(index)
        self.store.because_ge(index, low)
        self.store.because_le(index, high)
        for rank in range(self.store.rank(index, low), self.store.rank(index, high) + 1):
            position = self.store.value(index, rank)
            if self.store.contains(index, position):
                source = self.entries[rank] if hint == VALUE else self.value
                rules.add_difference(opposite_if(source, flipped), 0)
            else:
                self.store.because_ne(index, position)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def same_layout(store: Store, x: i32, y: i32) -> cython.bint:
    a, b = store.variable(x).layout, store.variable(y).layout
    return a.first == b.first and a.values == b.values


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def overlap(store: Store, x: i32, y: i32) -> Span:
    """The words of y that lie within the bounds of both."""
    low, high = max(store.min(x), store.min(y)), min(store.max(x), store.max(y))
    if low > high:
        return Span(0, -1, -1)
    return Span(store.rank(y, low) >> 6, store.rank(y, high) >> 6, -1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def among(store: Store, x: i32, y: i32, w: i32, ranks: u64) -> u64:
    """Those of the given ranks, in word w of y, whose values x has."""
    if same_layout(store, x, y):
        return ranks & domain_word(store, x, w)
    if store.variable(x).layout.values == store.variable(y).layout.values:
        # Both are dense, so one is the other shifted.
        start = store.value(y, 64 * w) - store.value(x, 0)
        word: u64 = domain_word(store, x, start >> 6) >> (start & 63)
        if start & 63:
            word |= domain_word(store, x, (start >> 6) + 1) << (-start & 63)
        return ranks & word
    if store.is_fixed(x):
        if not store.contains(y, store.min(x)):
            return 0
        rank = store.rank(y, store.min(x))
        return ranks & bit(rank) if rank >> 6 == w else 0
    common: u64 = 0
    while ranks:
        if store.contains(x, store.value(y, 64 * w + lowest_bit(ranks))):
            common |= bit(lowest_bit(ranks))
        ranks &= ranks - 1
    return common

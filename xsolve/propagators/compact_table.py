"""The variables, all distinct, match a tuple of a table (or, for NegativeTable, none).

Domain consistent. The valid tuples are a reversible sparse bitset, so a call costs at most
O(values * tuples / 64). Demeulenaere et al., "Compact-Table: Efficiently Filtering Table
Constraints with Reversible Sparse Bit-Sets"; for stars and conflicts, Verhaeghe, Lecoutre and
Schaus, "Extending Compact-Table to Negative and Short Tables".
"""

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.xsolve.engine.propagator import CHEAP, IMMEDIATE, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    p_i32,
    p_i64,
    p_u64,
    popcount,
    u64,
)
from cython.cimports.xsolve.propagators.bitsets import (
    changed_since,
    has_bit,
    keep_only,
    n_words,
    set_bit,
)
from cython.cimports.xsolve.propagators.supports import Supports


@cython.final
@cython.cclass
class SmallTable(Propagator):
    """At most 64 tuples: the valid ones are one word."""

    table: Supports
    valid: u64  # reversible
    valid_at_root: u64
    clock: i64  # of the last run; -1 before the first

    def __init__(self, store: Store, views: list[int], table: Supports) -> None:
        Propagator.__init__(self, store, IMMEDIATE)
        self.table = table
        self.valid = table.all_rows[0]
        self.clock = -1
        for x in views:
            self.watch(x, ON_DOMAIN, NO_INDEX)
            self.cost += 1 + min(store.size(x), 64) // 4
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        valid: u64 = self.valid
        for c in range(self.arity):
            if changed_since(self.store, self.scope[c], self.clock):
                valid &= self.rows_of_domain(c)
        if valid == 0:
            return self.store.fail(0)
        if valid != self.valid or self.clock < 0:
            self.store.set_word(cython.address(self.valid), valid)
            if self.store.level == 0:
                self.valid_at_root = valid
            n_free: i32 = 0
            for c in range(self.arity):
                if self.store.size(self.scope[c]) > 1:
                    if not self.filter(c):
                        return False
                    n_free += self.store.size(self.scope[c]) > 1
            if n_free <= 1:
                self.entail()
        self.clock = self.store.clock
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rows_of_domain(self, c: i32) -> u64:
        x, column = self.scope[c], self.table.columns + c
        rows: u64 = 0 if column.stars == cython.NULL else column.stars[0]
        for w in range(self.store.first_word(x), self.store.last_word(x) + 1):
            word: u64 = self.store.words(x)[w]
            while word:
                rows |= column.bitsets[64 * w + lowest_bit(word)]
                word &= word - 1
        return rows

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self, c: i32) -> cython.bint:
        x, column = self.scope[c], self.table.columns + c
        valid: u64 = self.valid
        if column.stars != cython.NULL and column.stars[0] & valid:
            return True
        lost: u64 = 0
        for w in range(self.store.first_word(x), self.store.last_word(x) + 1):
            word: u64 = self.store.words(x)[w]
            gone: u64 = 0
            while word:
                r = lowest_bit(word)
                gone |= cython.cast(u64, column.bitsets[64 * w + r] & valid == 0) << r
                word &= word - 1
            self.table.ranks[w] = ~gone
            lost |= gone
        return not lost or keep_only(self.store, x, self.table.ranks, c)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        valid = cython.address(self.valid_at_root)
        self.table.explain(self.store, self.scope, valid, hint, atom, when)


@cython.cclass
class ValidRows(Propagator):
    """Keeps the set of the tuples whose values are all still in the domains."""

    table: Supports
    valid: p_u64  # reversible
    words: p_i32  # a permutation: the words of `valid` that are not zero come first
    limit: i64  # reversible: how many those are
    seen: cython.pointer[p_u64]  # by column, reversible: the domain that `valid` reflects
    sizes: p_i64  # reversible: the sizes of those domains

    def __init__(self, store: Store, views: list[int], table: Supports) -> None:
        Propagator.__init__(self, store, CHEAP)
        arena = store.arena
        self.table = table
        self.limit = table.n_words
        self.valid = arena.new_u64(table.n_words)
        self.words = arena.new_i32(table.n_words)
        memcpy(self.valid, table.all_rows, 8 * table.n_words)
        memcpy(self.words, table.all_words, 4 * table.n_words)
        self.seen = cython.cast(cython.pointer[p_u64], arena.new_u64(table.arity))
        self.sizes = arena.new_i64(table.arity)
        for c, x in enumerate(views):
            self.seen[c] = arena.new_u64(n_words(store.n_ranks(x)))
            self.sizes[c] = HUGE_INT
            self.watch(x, ON_DOMAIN, NO_INDEX)
        self.idempotent = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def update(self, c: i32) -> cython.bint:
        """Drops the rows of the values that a column lost; returns whether there were any."""
        x, column, mask = self.scope[c], self.table.columns + c, self.table.mask
        size = self.store.size(x)
        n_values = min(size, self.sizes[c] - size)
        if size == 1 and column.bitsets != cython.NULL and column.stars == cython.NULL:
            self.remember(c)
            return self.intersect(self.table.bitset(c, self.store.rank(x, self.store.min(x))), 0)
        if self.prefers_scan(c, n_values):
            self.remember(c)
            self.mask_by_scan(c)
            return self.intersect(mask, 0)
        # The mask gathers the rows of the values left, or else of those removed.
        reset: cython.bint = n_values == size
        for k in range(self.limit):
            w = self.words[k]
            mask[w] = column.stars[w] if reset and column.stars != cython.NULL else 0
        first, last = self.store.first_word(x), self.store.last_word(x)
        for w in range(n_words(column.n_ranks)):
            word: u64 = self.store.words(x)[w] if first <= w <= last else 0
            if not reset:
                word ^= self.seen[c][w]
            while word:
                self.table.add_rows(c, 64 * w + lowest_bit(word), self.words, self.limit)
                word &= word - 1
        self.cost += n_values * self.limit // 2
        self.remember(c)
        return self.intersect(mask, 0 if reset else ~cython.cast(u64, 0))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def prefers_scan(self, c: i32, n_values: i64) -> cython.bint:
        """Whether reading the valid rows costs less than reading the lists of so many values."""
        column = self.table.columns + c
        return (
            column.bitsets == cython.NULL
            and 16 * self.limit * column.n_ranks < n_values * self.table.n_rows
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mask_by_scan(self, c: i32) -> cython.void:
        for k in range(self.limit):
            w = self.words[k]
            word: u64 = self.valid[w]
            kept: u64 = word
            while word:
                rank = self.table.cell(64 * w + lowest_bit(word), c)
                if rank >= 0 and not has_bit(self.seen[c], rank):
                    kept ^= bit(lowest_bit(word))
                word &= word - 1
            self.table.mask[w] = kept
        self.cost += 8 * self.limit

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def remember(self, c: i32) -> cython.void:
        x, seen = self.scope[c], self.seen[c]
        first, last = self.store.first_word(x), self.store.last_word(x)
        for w in range(n_words(self.store.n_ranks(x))):
            word: u64 = self.store.words(x)[w] if first <= w <= last else 0
            if word != seen[w]:
                self.store.set_word(seen + w, word)
        self.store.set(self.sizes + c, self.store.size(x))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def intersect(self, mask: p_u64, flip: u64) -> cython.bint:
        """valid &= mask ^ flip; returns whether that changed it."""
        valid, words, limit = self.valid, self.words, self.limit
        changed: cython.bint = False
        self.cost += limit
        for k in range(limit - 1, -1, -1):
            w = words[k]
            word: u64 = valid[w] & (mask[w] ^ flip)
            if word != valid[w]:
                changed = True
                self.store.set_word(valid + w, word)
                if word == 0:
                    limit -= 1
                    words[k], words[limit] = words[limit], w
        if limit != self.limit:
            self.store.set(cython.address(self.limit), limit)
        return changed


@cython.final
@cython.cclass
class CompactTable(ValidRows):
    valid_at_root: p_u64
    residues: cython.pointer[p_i32]  # by column and rank: the word where a support last was
    started: cython.bint

    def __init__(self, store: Store, views: list[int], table: Supports) -> None:
        ValidRows.__init__(self, store, views, table)
        self.valid_at_root = store.arena.new_u64(table.n_words)
        self.residues = cython.cast(cython.pointer[p_i32], store.arena.new_u64(table.arity))
        for c in range(table.arity):
            self.residues[c] = store.arena.new_i32(table.columns[c].n_ranks)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        # The engine charges the cost before a run, so each run pays for the one before.
        self.cost = self.arity
        n_changed: i32 = 0 if self.started else 2
        changed: i32 = -1
        for c in range(self.arity):
            if self.store.size(self.scope[c]) != self.sizes[c] and self.update(c):
                if self.limit == 0:
                    return self.store.fail(0)
                n_changed += 1
                changed = c
        if n_changed == 0:
            return True
        self.started = True
        if self.store.level == 0:
            memcpy(self.valid_at_root, self.valid, 8 * self.table.n_words)
        n_free: i32 = 0
        for c in range(self.arity):
            # A column cannot take supports from its own values.
            if self.sizes[c] > 1 and (c != changed or n_changed > 1) and not self.filter(c):
                return False
            n_free += self.sizes[c] > 1
        return n_free > 1 or self.entail()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self, c: i32) -> cython.bint:
        x, stars, kept = self.scope[c], self.table.columns[c].stars, self.table.ranks
        if stars != cython.NULL and self.find_word(stars) >= 0:
            return True
        if self.prefers_scan(c, self.sizes[c]):
            self.ranks_by_scan(c)
        elif not self.ranks_by_residue(c):
            return True
        if not keep_only(self.store, x, kept, c):
            return False
        self.remember(c)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_word(self, rows: p_u64) -> i32:
        """A word in which one of these rows is valid, or -1."""
        valid, words = self.valid, self.words
        for k in range(self.limit):
            if valid[words[k]] & rows[words[k]]:
                self.cost += k // 2
                return words[k]
        self.cost += self.limit // 2
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ranks_by_residue(self, c: i32) -> cython.bint:
        """Writes the supported ranks to the table's scratch; returns whether any is not."""
        x = self.scope[c]
        lost: cython.bint = False
        self.cost += self.sizes[c]
        for w in range(self.store.first_word(x), self.store.last_word(x) + 1):
            word: u64 = self.store.words(x)[w]
            kept: u64 = word
            while word:
                if not self.is_supported(c, 64 * w + lowest_bit(word)):
                    kept ^= bit(lowest_bit(word))
                    lost = True
                word &= word - 1
            self.table.ranks[w] = kept
        return lost

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_supported(self, c: i32, rank: i32) -> cython.bint:
        """In a column with lists, the residue is a place in the list."""
        column, residue = self.table.columns + c, self.residues[c] + rank
        if column.bitsets != cython.NULL:
            rows = self.table.bitset(c, rank)
            if rows[residue[0]] & self.valid[residue[0]]:
                return True
            w = self.find_word(rows)
            if w >= 0:
                residue[0] = w
            return w >= 0
        start, count = column.starts[rank], column.starts[rank + 1] - column.starts[rank]
        k = residue[0]
        for _ in range(count):
            if has_bit(self.valid, column.rows[start + k]):
                residue[0] = k
                return True
            k = k + 1 if k + 1 < count else 0
        self.cost += count
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ranks_by_scan(self, c: i32) -> cython.void:
        memset(self.table.ranks, 0, 8 * n_words(self.table.columns[c].n_ranks))
        for k in range(self.limit):
            w = self.words[k]
            word: u64 = self.valid[w]
            while word:
                set_bit(self.table.ranks, self.table.cell(64 * w + lowest_bit(word), c))
                word &= word - 1
        self.cost += 8 * self.limit

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        work = self.table.explain(self.store, self.scope, self.valid_at_root, hint, atom, when)
        self.cost = min(self.cost + work, 1 << 30)


@cython.final
@cython.cclass
class NegativeTable(ValidRows):
    """The tuples are distinct and have no stars, so that counting them shows what is left."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        self.cost = self.arity
        # Saturates well above any number of rows times any size of a domain.
        combinations: cython.double = 1
        for c in range(self.arity):
            if self.store.size(self.scope[c]) != self.sizes[c]:
                self.update(c)
            combinations = min(combinations * self.sizes[c], 2.0**60)
        if self.limit == 0:
            return self.entail()
        for c in range(self.arity):
            others = combinations / self.sizes[c]
            if others > 64 * self.limit:
                continue
            x = self.scope[c]
            for w in range(n_words(self.store.n_ranks(x))):
                word: u64 = self.seen[c][w]
                while word:
                    rank = 64 * w + lowest_bit(word)
                    word &= word - 1
                    forbidden: cython.bint = self.count_rows(c, rank) > others - 0.5
                    if forbidden and not self.store.remove(x, self.store.value(x, rank), c):
                        return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_rows(self, c: i32, rank: i32) -> i64:
        column = self.table.columns + c
        count: i64 = 0
        self.cost += self.limit
        if column.bitsets == cython.NULL:
            for k in range(column.starts[rank], column.starts[rank + 1]):
                count += has_bit(self.valid, column.rows[k])
        else:
            for k in range(self.limit):
                w = self.words[k]
                count += popcount(self.valid[w] & self.table.bitset(c, rank)[w])
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        for c in range(self.arity):
            if c != hint:
                self.store.because_domain(self.scope[c], when)

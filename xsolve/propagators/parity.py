"""In each row, the number of true atoms is odd, or even: a linear system modulo 2.

Gauss-Jordan elimination, which is domain consistent on the whole system if the atoms are on
distinct variables. Each row has a *pivot*, a column that no other row has. When a pivot is fixed
its row takes an open column instead, and backtracking need not undo that (Han and Jiang, "When
Boolean Satisfiability Meets Gaussian Elimination in a Simplex Way"). A run costs O(rows * words),
and as much again for each new pivot. A deduction is explained by its row. It is redundant.
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_DOMAIN, Store
from cython.cimports.xsolve.engine.types import (
    GE,
    Atom,
    bit,
    i32,
    i64,
    lowest_bit,
    negation,
    p_i32,
    p_u64,
    plain,
    popcount,
    u64,
)
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.bitsets import has_bit, n_words, set_bit
from cython.cimports.xsolve.propagators.notes import Notes

from xsolve.flat import atoms as flat


@cython.final
@cython.cclass
class GaussJordan(BackingOff):
    atoms: cython.pointer[Atom]  # by column
    n_columns: i32  # one more, which is always true, makes every row even
    matrix: p_u64
    n_rows: i32
    n_words: i32
    pivots: p_i32  # by row; the extra column if it has none
    open: p_u64  # the columns that are neither true nor false
    true: p_u64
    support: p_u64  # the columns that a deduction rests on
    notes: Notes

    def __init__(
        self, store: Store, atoms: list[flat.Atom], rows: list[tuple[tuple[int, ...], bool]]
    ) -> None:
        """A row has the places of its atoms in the list, and whether it is odd."""
        BackingOff.__init__(self, store)
        arena = store.arena
        self.n_columns, self.n_rows, self.n_words = len(atoms), len(rows), n_words(len(atoms) + 1)
        memory = arena.zeros(self.n_columns * cython.sizeof(Atom))
        self.atoms = cython.cast(cython.pointer[Atom], memory)
        for c, (x, op, value) in enumerate(atoms):
            self.atoms[c] = Atom(x, op, value)
            self.watch(x, ON_BOUNDS if op == GE else ON_DOMAIN, NO_INDEX)
        self.matrix = arena.new_u64(cython.cast(i64, self.n_rows) * self.n_words)
        for r, (columns, odd) in enumerate(rows):
            for c in [*columns, self.n_columns] if odd else columns:
                self.row(r)[c >> 6] ^= bit(c)
        self.pivots = arena.copy_i32([self.n_columns] * self.n_rows)
        self.open, self.true = arena.new_u64(self.n_words), arena.new_u64(self.n_words)
        self.support, self.notes = arena.new_u64(self.n_words), Notes(store)
        self.idempotent = True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def row(self, r: i32) -> p_u64:
        return self.matrix + r * self.n_words

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        self.cost += 2 * self.n_columns + self.n_rows * (2 + self.n_words // 4)
        for w in range(self.n_words):
            self.open[w] = self.true[w] = 0
        set_bit(self.true, self.n_columns)
        for c in range(self.n_columns):
            if self.store.is_true(self.atoms[c]):
                set_bit(self.true, c)
            elif not self.store.is_false(self.atoms[c]):
                set_bit(self.open, c)
        for r in range(self.n_rows):
            if has_bit(self.open, self.pivots[r]):
                continue
            column = self.open_column(r, -1)
            if column >= 0:
                self.pivot(r, column)
            elif self.is_odd(r):
                return self.store.fail(self.note_support(r))
            if self.store.halted:
                return False
        for r in range(self.n_rows):
            column = self.pivots[r]
            if has_bit(self.open, column) and self.open_column(r, column) < 0:
                atom = self.atoms[column] if self.is_odd(r) else negation(self.atoms[column])
                if not self.store.enforce(atom, self.note_support(r)):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def open_column(self, r: i32, other_than: i32) -> i32:
        """One of the row's, or -1."""
        row = self.row(r)
        for w in range(self.n_words):
            word: u64 = row[w] & self.open[w]
            if w == other_than >> 6:
                word &= ~bit(other_than)
            if word:
                return 64 * w + lowest_bit(word)
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_odd(self, r: i32) -> cython.bint:
        word: u64 = 0
        for w in range(self.n_words):
            word ^= self.row(r)[w] & self.true[w]
        return popcount(word) & 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pivot(self, r: i32, column: i32) -> cython.void:
        """Adds the row to every other that has the column."""
        self.pivots[r] = column
        source, width = self.row(r), self.n_words
        work: i32 = self.n_rows
        for other in range(self.n_rows):
            target = self.row(other)
            if other != r and has_bit(target, column):
                work += width
                for w in range(width):
                    target[w] ^= source[w]
        self.cost = min(self.cost + work // 4, 1 << 30)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def note_support(self, r: i32) -> i32:
        for w in range(self.n_words):
            self.support[w] = self.row(r)[w] & ~self.open[w]
        self.support[self.n_columns >> 6] &= ~bit(self.n_columns)
        return self.notes.write(self.support, self.n_words)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        support = cython.cast(p_u64, self.notes.read(hint))
        for w in range(self.n_words):
            word: u64 = support[w]
            while word:
                fact = self.atoms[64 * w + lowest_bit(word)]
                self.store.because(fact if self.store.is_true(fact) else negation(fact))
                word &= word - 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        count: i32 = 0
        for c in range(self.n_columns):
            if has_bit(self.support, c) and count < self.arity:
                views[count] = plain(self.atoms[c].x)
                count += 1
        return count

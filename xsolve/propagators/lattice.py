"""Of up to 64 conditional equations, those in force have a solution in integers, bounds aside.

Redundant, and it only fails. Each run brings the matrix to triangular form by Euclid's algorithm on
its columns, in about O(m^2 n) steps (Schrijver, "Theory of Linear and Integer Programming",
chapters 4 and 5). A variable with a large domain stays an unknown even when it is fixed, so that
no failure is put down to its value.
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_FIXED, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    bit,
    i32,
    i64,
    i128,
    p_i32,
    p_i64,
    p_u64,
    saturate,
    u64,
)
from cython.cimports.xsolve.propagators.backoff import BackingOff

from xsolve.flat.atoms import View
from xsolve.flat.rows import Linear

MAX_EQUATIONS = 64
NOT_FOUND = cython.declare(i32, -1)
OVERFLOWED = cython.declare(i32, -2)


@cython.final
@cython.cclass
class Lattice(BackingOff):
    m: i32
    n: i32
    n_large: i32
    xs: p_i32  # the large ones first
    given: p_i64  # m rows of n coefficients and then the constant
    conditions: cython.pointer[Atom]
    matrix: p_i64  # the rows in force, as they are being reduced
    size: i32  # their number
    supports: p_u64  # by row of the matrix: the equations that it follows from

    def __init__(
        self, store: Store, equations: list[Linear], large: list[View], small: list[View]
    ) -> None:
        BackingOff.__init__(self, store)
        self.m, self.n, self.n_large = len(equations), len(large) + len(small), len(large)
        self.xs = store.arena.copy_i32(large + small)
        self.given = store.arena.copy_i64(
            [
                a
                for e in equations
                for a in [*[e.terms.get(x, 0) for x in large + small], e.constant]
            ]
        )
        self.matrix = store.arena.new_i64(self.m * (self.n + 1))
        self.supports = store.arena.new_u64(self.m)
        memory = store.arena.zeros(self.m * cython.sizeof(Atom))
        self.conditions = cython.cast(cython.pointer[Atom], memory)
        for i, equation in enumerate(equations):
            self.conditions[i] = self.watch_condition(equation.guard)
        # It reads no bounds, but after a skipped run they are what wakes it again.
        for j in range(self.n):
            self.watch(self.xs[j], ON_BOUNDS if j < self.n_large else ON_FIXED, NO_INDEX)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def row(self, i: i32) -> p_i64:
        return self.matrix + i * (self.n + 1)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_known(self, j: i32) -> cython.bint:
        return j >= self.n_large and self.store.is_fixed(self.xs[j])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        self.load()
        i = self.first_unsolvable()
        return i < 0 or self.store.fail(self.reason(self.supports[i]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def load(self) -> cython.void:
        n = self.n
        self.size = 0
        for i in range(self.m):
            if self.store.is_true(self.conditions[i]):
                given, row = self.given + i * (n + 1), self.row(self.size)
                row[n] = given[n]
                for j in range(n):
                    row[j] = 0 if self.is_known(j) else given[j]
                    row[n] -= (given[j] - row[j]) * self.store.min(self.xs[j])
                self.supports[self.size] = bit(i)
                self.size += 1
        self.cost = self.m + 2 * self.size * n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def first_unsolvable(self) -> i32:
        """Solves each row for one new unknown, and puts that in the rows below."""
        n = self.n
        for i in range(self.size):
            row = self.row(i)
            pivot = self.reduce(i)
            if pivot == OVERFLOWED:
                break
            if (row[n] if pivot == NOT_FOUND else row[n] % row[pivot]) != 0:
                return i
            if pivot != NOT_FOUND:
                if not self.subtract(i, n, row[n] // row[pivot], pivot):
                    break
                for k in range(i + 1, self.size):
                    self.supports[k] |= self.supports[i] if self.row(k)[pivot] != 0 else 0
                    self.row(k)[pivot] = 0
        return NOT_FOUND

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reduce(self, i: i32) -> i32:
        """Changes the unknowns until a row has only one, and returns its column."""
        row = self.row(i)
        pivot: i32 = NOT_FOUND
        for j in range(self.n):
            if row[j] != 0 and (pivot == NOT_FOUND or abs(row[j]) < abs(row[pivot])):
                pivot = j
        for j in range(self.n):
            other: i32 = j
            while other != pivot and row[other] != 0:
                if not self.subtract(i, other, row[other] // row[pivot], pivot):
                    return OVERFLOWED
                if row[other] != 0:
                    other, pivot = pivot, other
        return pivot

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def subtract(self, first: i32, target: i32, times: i64, source: i32) -> cython.bint:
        """A multiple of one column from another, from a row down. False on overflow."""
        self.cost += 4 + self.size - first
        for i in range(first, self.size):
            row = self.row(i)
            row[target] = saturate(row[target] - cython.cast(i128, times) * row[source])
            if abs(row[target]) == HUGE_INT:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self, support: u64) -> i32:
        if not self.store.learning:
            return 0
        for i in range(self.m):
            if support & bit(i):
                self.store.because(self.conditions[i])
                for j in range(self.n_large, self.n):
                    if self.given[i * (self.n + 1) + j] != 0 and self.is_known(j):
                        self.store.because_eq(self.xs[j], self.store.min(self.xs[j]))
        return self.store.keep_reason()

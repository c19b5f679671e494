"""The primal graph as a bit matrix, and its MinFill elimination order.

MinFill (Kjærulff, 1990) eliminates next the variable with the smallest fill: the number of edges
that its neighbours lack to be a clique. Fills are counted once and then kept up to date, at the
cost of one row per added edge. Work is counted in words read, so the budget does not depend on
the machine.
"""

from itertools import chain

import cython
import numpy as np

from xsolve.structure.scopes import Scopes

#: The matrix takes n² bits.
MAX_VARIABLES = 30_000
#: About a second.
WORK_BUDGET = 300_000_000


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _count(word: cython.ulonglong) -> cython.int:
    ones: cython.ulonglong = ~cython.cast(cython.ulonglong, 0)
    word -= (word >> 1) & (ones // 3)
    word = (word & (ones // 5)) + ((word >> 2) & (ones // 5))
    return (((word + (word >> 4)) & (ones // 17)) * (ones // 255)) >> 56


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _lowest(word: cython.ulonglong) -> cython.int:
    return _count(~word & (word - 1))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _bit(x: cython.int) -> cython.ulonglong:
    return cython.cast(cython.ulonglong, 1) << (x & 63)


@cython.final
@cython.cclass
class EliminationGraph:
    """Unless `complete`, the budget ran out during construction and the graph is of no use."""

    complete = cython.declare(cython.bint, visibility="readonly")
    n: cython.int
    words: cython.int  # per row
    budget: cython.longlong  # what is left of it
    rows: cython.ulonglong[:, ::1]  # bit y of row x: x and y are adjacent, and both alive
    degree: cython.int[::1]
    fill: cython.longlong[::1]
    starts: cython.longlong[::1]  # scope s is members[starts[s]:starts[s + 1]]
    members: cython.int[::1]
    widest: cython.int[::1]  # the largest scope of each variable, or -1
    mask: cython.ulonglong[::1]  # scratch: a set of variables
    listed: cython.int[::1]  # scratch: a list of variables
    occupied: cython.int[::1]  # scratch: the words of a row that are not zero

    def __init__(self, n: int, scopes: Scopes, budget: int) -> None:
        self.n, self.words, self.budget = n, n // 64 + 1, budget
        self.rows = np.zeros((n + 1, self.words), np.ulonglong)
        self.degree = np.zeros(n, np.intc)
        self.fill = np.zeros(n, np.longlong)
        scopes = sorted(scopes, key=len)
        self.starts = np.cumsum([0, *map(len, scopes)], dtype=np.longlong)
        members = np.fromiter(chain.from_iterable(scopes), np.intc)
        if len(members) and not 0 <= members.min() <= members.max() < n:
            raise ValueError(f"a scope holds a variable outside 0..{n - 1}")
        self.members = members
        self.widest = np.full(n, -1, np.intc)
        self.mask = np.zeros(self.words, np.ulonglong)
        self.listed = np.zeros(n + 1, np.intc)
        self.occupied = np.zeros(self.words, np.intc)
        s: cython.int
        x: cython.int
        with cython.nogil:
            for s in range(self.starts.shape[0] - 1):
                if self.budget >= 0:
                    self._add_scope(s)
            for x in range(self.n):
                if x > 0 and self._are_twins(x - 1, x):
                    self.degree[x], self.fill[x] = self.degree[x - 1], self.fill[x - 1]
                elif self.budget >= 0:
                    self._measure(x)
            for x in range(self.n):
                self.rows[x, x >> 6] &= ~_bit(x)
        self.complete = self.budget >= 0

    def degrees(self) -> list[int]:
        return np.asarray(self.degree).tolist()

    def fills(self) -> list[int]:
        return np.asarray(self.fill).tolist()

    def min_fill_order(self) -> list[int]:
        """Eliminates variables while the budget lasts. Ties go to low degree, then low index."""
        order: cython.int[::1] = np.arange(self.n, dtype=np.intc)
        done: cython.int = 0
        i: cython.int
        best: cython.int
        with cython.nogil:
            while done < self.n:
                best = done
                for i in range(done + 1, self.n):
                    if self._precedes(order[i], order[best]):
                        best = i
                order[done], order[best] = order[best], order[done]
                if not self._eliminate(order[done]):
                    break
                done += 1
        return np.asarray(order)[:done].tolist()

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _precedes(self, x: cython.int, y: cython.int) -> cython.bint:
        if self.fill[x] != self.fill[y]:
            return self.fill[x] < self.fill[y]
        if self.degree[x] != self.degree[y]:
            return self.degree[x] < self.degree[y]
        return x < y

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_scope(self, s: cython.int) -> cython.void:
        """Makes the scope a clique, by pairs or by rows, whichever is cheaper. Leaves loops."""
        first: cython.longlong = self.starts[s]
        end: cython.longlong = self.starts[s + 1]
        by_rows: cython.bint = end - first > self.words
        if by_rows:
            self._mask_scope(s)
        for i in range(first, end):
            x = self.members[i]
            self.widest[x] = s
            if by_rows:
                for w in range(self.words):
                    self.rows[x, w] |= self.mask[w]
            else:
                for j in range(first, end):
                    self.rows[x, self.members[j] >> 6] |= _bit(self.members[j])
        self.budget -= (end - first) * min(end - first, self.words)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _mask_scope(self, s: cython.int) -> cython.void:
        for w in range(self.words):
            self.mask[w] = 0
        for i in range(self.starts[s], self.starts[s + 1]):
            self.mask[self.members[i] >> 6] |= _bit(self.members[i])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _list_mask(self) -> cython.int:
        """Copies `mask` to `listed`, and returns how many variables it holds."""
        size: cython.int = 0
        for w in range(self.words):
            word: cython.ulonglong = self.mask[w]
            while word:
                self.listed[size] = 64 * w + _lowest(word)
                size += 1
                word &= word - 1
        return size

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _are_twins(self, x: cython.int, y: cython.int) -> cython.bint:
        """Whether the rows are equal, as they often are along an array under wide constraints."""
        for w in range(self.words):
            if self.rows[x, w] != self.rows[y, w]:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _measure(self, x: cython.int) -> cython.void:
        """Counts the degree and the fill of x, while the rows still have their loops."""
        if self.widest[x] < 0:
            return
        # A missing edge has an end outside the largest scope of x: only those ends are tried.
        self._mask_scope(self.widest[x])
        for w in range(self.words):
            self.mask[w] = self.rows[x, w] & ~self.mask[w]
        ends = self._list_mask()
        used: cython.int = 0
        for w in range(self.words):
            self.mask[w] = self.rows[x, w]
            if self.mask[w]:
                self.degree[x] += _count(self.mask[w])
                self.occupied[used] = w
                used += 1
        missing: cython.longlong = 0
        for i in range(ends):
            y = self.listed[i]
            self.mask[y >> 6] &= ~_bit(y)
            for j in range(used):
                w = self.occupied[j]
                missing += _count(self.mask[w] & ~self.rows[y, w])
        self.degree[x] -= 1
        self.fill[x] = missing
        self.budget -= ends * used

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _eliminate(self, x: cython.int) -> cython.bint:
        """Makes the neighbours of x a clique and removes x. False if the budget ran out first."""
        for w in range(self.words):
            self.mask[w] = self.rows[x, w]
        size = self._list_mask()
        for i in range(size):
            if self.fill[x] == 0:
                break
            if self.budget < 0:
                return False
            y = self.listed[i]
            self.mask[y >> 6] &= ~_bit(y)
            self.budget -= self.words
            for w in range(self.words):
                word: cython.ulonglong = self.mask[w] & ~self.rows[y, w]
                while word:
                    self._add_edge(y, 64 * w + _lowest(word))
                    word &= word - 1
        for i in range(size):
            y = self.listed[i]
            # Each neighbour of y outside the clique made a missing edge with x.
            self.fill[y] -= self.degree[y] - size
            self.degree[y] -= 1
            self.rows[y, x >> 6] &= ~_bit(x)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_edge(self, y: cython.int, z: cython.int) -> cython.void:
        common: cython.int = 0
        for w in range(self.words):
            word: cython.ulonglong = self.rows[y, w] & self.rows[z, w]
            while word:
                self.fill[64 * w + _lowest(word)] -= 1
                common += 1
                word &= word - 1
        self.fill[y] += self.degree[y] - common
        self.fill[z] += self.degree[z] - common
        self.degree[y] += 1
        self.degree[z] += 1
        self.rows[y, z >> 6] |= _bit(z)
        self.rows[z, y >> 6] |= _bit(y)
        self.budget -= self.words + common

"""A circuit leaves each set of nodes that has a visited node inside it and one outside.

Source: Dantzig, Fulkerson and Johnson, "Solution of a Large-Scale Traveling-Salesman Problem". The
sets tried are those that arise as the heaviest arcs are contracted one by one.
"""

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64
from cython.cimports.xsolve.relaxation.cuts.separator import Separator
from cython.cimports.xsolve.relaxation.program import Program
from cython.cimports.xsolve.simplex.sparse import Entry, p_Entry, sort_by_value

from xsolve.relaxation.columns import Affine

MIN_VIOLATION = cython.declare(cython.double, 0.05)


@cython.final
@cython.cclass
class Subtours(Separator):
    sizes: p_i32  # by circuit
    n_circuits: i32
    # By arc, of all the circuits: it is factor * column + offset.
    columns: p_i32
    factors: p_i64
    offsets: p_i64

    # The circuit at hand
    n: i32
    first: i32  # of its arcs
    used: p_Entry  # the arcs with a value, negated
    n_used: i32
    sets: p_i32  # by node
    members: p_i32

    def __init__(self, program: Program, circuits: Sequence[Affine]) -> None:
        Separator.__init__(self, program)
        arena = program.store.arena
        sizes = [round(len(arcs.factor) ** 0.5) for arcs in circuits]
        self.sizes, self.n_circuits = arena.copy_i32(sizes), len(sizes)
        columns, factors, offsets = map(np.concatenate, zip(*circuits, strict=True))
        self.columns = arena.copy_i32(columns)
        self.factors, self.offsets = arena.copy_i64(factors), arena.copy_i64(offsets)
        self.used = cython.cast(p_Entry, arena.zeros(max(sizes) ** 2 * cython.sizeof(Entry)))
        self.sets, self.members = arena.new_i32(max(sizes)), arena.new_i32(max(sizes))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self) -> cython.void:
        self.first = 0
        for c in range(self.n_circuits):
            self.n = self.sizes[c]
            self.contract()
            self.first += self.n * self.n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value(self, arc: i32) -> cython.double:
        arc += self.first
        if self.factors[arc] == 0:
            return self.offsets[arc]
        return self.offsets[arc] + self.factors[arc] * self.program.simplex.value(self.columns[arc])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def contract(self) -> cython.void:
        n = self.n
        self.n_used = 0
        for arc in range(n * n):
            self.used[self.n_used] = Entry(arc, -self.value(arc))
            self.n_used += self.used[self.n_used].value < -1e-6
        sort_by_value(self.used, self.n_used)
        self.program.work += 3 * n * n + 30 * self.n_used
        for i in range(n):
            self.sets[i] = i
        for k in range(self.n_used):
            kept, gone = self.sets[self.used[k].index // n], self.sets[self.used[k].index % n]
            if kept != gone:
                for i in range(n):
                    self.sets[i] = kept if self.sets[i] == gone else self.sets[i]
                self.try_set(kept)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_set(self, chosen: i32) -> cython.void:
        """The arcs that leave it, and a loop on each side, add up to at least 1."""
        n = self.n
        total: cython.double = 0
        for k in range(self.n_used):
            arc = self.used[k].index
            if self.sets[arc // n] == chosen and self.sets[arc % n] != chosen:
                total -= self.used[k].value
        self.program.work += 6 * self.n_used + n
        if total > 1 - MIN_VIOLATION:
            return
        loops = cython.declare(i32[2], [-1, -1])  # the least used, outside and inside
        size: i32 = 0
        for i in range(n):
            inside: i32 = self.sets[i] == chosen
            size += inside
            if loops[inside] < 0 or self.value(i * n + i) < self.value(loops[inside]):
                loops[inside] = i * n + i
        if size == n or total + self.value(loops[0]) + self.value(loops[1]) > 1 - MIN_VIOLATION:
            return
        # As each node has one arc out and one in, the arcs within the smaller side say the same.
        smaller: cython.bint = 2 * size <= n
        size = 0
        for i in range(n):
            self.members[size] = i
            size += (self.sets[i] == chosen) == smaller
        self.cut.limit = size - 1
        for i in range(size):
            for j in range(size):
                self.add_arc(self.members[i] * n + self.members[j], 1)
        self.add_arc(loops[0], -1)
        self.add_arc(loops[1], -1)
        self.cut.collect()
        self.cut.keep_as_cut()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_arc(self, arc: i32, coefficient: i64) -> cython.void:
        arc += self.first
        self.cut.limit -= coefficient * self.offsets[arc]
        if self.factors[arc]:
            self.cut.add_term(self.columns[arc], coefficient * self.factors[arc])

"""A circuit leaves each set of nodes that has a visited node inside it and one outside.

Source: Dantzig, Fulkerson and Johnson, "Solution of a Large-Scale Traveling-Salesman Problem". The
sets tried are those that arise as the heaviest arcs are contracted one by one. With loads, a set
is left once for each vehicle that its demand needs: Laporte, Nobert and Desrochers, "Optimal
Routing under Capacity and Distance Restrictions".
"""

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import ceil_div, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.relaxation.cuts.separator import Separator
from cython.cimports.xsolve.relaxation.program import Program
from cython.cimports.xsolve.simplex.sparse import Entry, p_Entry, sort_by_value

from xsolve.relaxation.columns import Affine
from xsolve.structure.orders.routes import Capacity

MIN_VIOLATION = cython.declare(cython.double, 0.05)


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
        self.write_exits(chosen, size, 1)
        self.add_arc(loops[0], -1)
        self.add_arc(loops[1], -1)
        self.cut.collect()
        self.cut.keep_as_cut()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_exits(self, chosen: i32, size: i32, exits: i64) -> cython.void:
        """Begins the cut that so many arcs leave a set of this size."""
        # As each node has one arc out and one in, the arcs within the smaller side say the same.
        smaller: cython.bint = 2 * size <= self.n
        size = 0
        for i in range(self.n):
            self.members[size] = i
            size += (self.sets[i] == chosen) == smaller
        self.cut.limit = size - exits
        for i in range(size):
            for j in range(size):
                self.add_arc(self.members[i] * self.n + self.members[j], 1)
        self.program.work += 4 * size * size

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_arc(self, arc: i32, coefficient: i64) -> cython.void:
        arc += self.first
        self.cut.limit -= coefficient * self.offsets[arc]
        if self.factors[arc]:
            self.cut.add_term(self.columns[arc], coefficient * self.factors[arc])


@cython.final
@cython.cclass
class RoundedCapacities(Subtours):
    """For the first circuit. Each customer grows a set, by the one that is most tied to it."""

    demands: p_i64  # by node; -1 at a depot
    limit: i64
    between: cython.p_double  # by two nodes: their arcs, in both directions
    ties: cython.p_double  # by node: its arcs to and from the set
    order: p_i32  # in which the set grew
    is_covered: p_i32  # by node: a cut of this call has it

    def __init__(self, program: Program, circuits: Sequence[Affine], capacity: Capacity) -> None:
        Subtours.__init__(self, program, circuits[:1])
        arena, self.n = program.store.arena, self.sizes[0]
        self.demands = arena.copy_i64(np.where(capacity.is_depot, -1, capacity.demands))
        self.limit = capacity.limit
        self.between = cython.cast(cython.p_double, arena.new_i64(self.n * self.n))
        self.ties = cython.cast(cython.p_double, arena.new_i64(self.n))
        self.order, self.is_covered = arena.new_i32(self.n), arena.new_i32(self.n)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self) -> cython.void:
        n = self.n
        for i in range(n):
            self.is_covered[i] = self.demands[i] < 0
            for j in range(i):
                both = self.value(i * n + j) + self.value(j * n + i)
                self.between[i * n + j] = self.between[j * n + i] = both
        self.program.work += 3 * n * n
        for seed in range(n):
            if not self.is_covered[seed] and not self.program.store.halted:
                self.grow(seed)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def grow(self, seed: i32) -> cython.void:
        """Cuts off the set on the way that is violated most for its size, if any is."""
        n = self.n
        for i in range(n):
            self.sets[i], self.ties[i] = 0, 0
        node: i32 = seed
        size: i32 = 0
        demand: i64 = 0
        exits: cython.double = 0
        best_size: i32 = 0
        best_exits: i64 = 0
        best: cython.double = 0
        while node >= 0:
            self.sets[node], self.order[size] = 1, node
            size, demand = size + 1, demand + self.demands[node]
            exits += 1 - self.ties[node]
            vehicles = ceil_div(demand, self.limit)
            score = (vehicles - exits) / min(size, n - size)
            if vehicles - exits > MIN_VIOLATION and score > best:
                best, best_size, best_exits = score, size, vehicles
            row, node = self.between + node * n, -1
            for i in range(n):
                self.ties[i] += row[i]
                if not self.sets[i] and self.demands[i] >= 0:
                    node = i if node < 0 or self.ties[i] > self.ties[node] else node
        self.program.work += 2 * n * size
        for k in range(size):
            self.sets[self.order[k]] = k < best_size
            self.is_covered[self.order[k]] |= k < best_size
        if best_size:
            self.write_exits(1, best_size, best_exits)
            self.cut.collect()
            self.cut.keep_as_cut()

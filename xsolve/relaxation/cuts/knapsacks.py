"""Cuts on 0/1 columns, from the knapsacks that the rows imply: lifted covers, and cliques.

A *literal* is a 0/1 column j, numbered 2j, or its complement, numbered 2j + 1. Source: Achterberg,
"Constraint Integer Programming", sections 8.1 and 8.7.
"""

import cython
import numpy as np
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.relaxation.cuts.separator import Separator
from cython.cimports.xsolve.relaxation.program import OBJECTIVE_ROW, Program
from cython.cimports.xsolve.simplex.sparse import Entry, p_Entry, sort_by_value

from xsolve.flat.rows import offsets

EPSILON = cython.declare(cython.double, 1e-6)
MIN_VIOLATION = cython.declare(cython.double, 0.02)
WORK_PER_ROUND = cython.declare(i64, 20_000_000)


@cython.cclass
class KnapsackSeparator(Separator):
    # The knapsack at hand: the weights of its true literals add up to at most the capacity.
    literals: p_i32
    weights: p_i64
    size: i32
    capacity: i64
    ranking: p_Entry

    def __init__(self, program: Program) -> None:
        Separator.__init__(self, program)
        arena = program.store.arena
        self.literals, self.weights = arena.new_i32(program.n), arena.new_i64(program.n)
        self.ranking = cython.cast(p_Entry, arena.zeros(2 * program.n * cython.sizeof(Entry)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def read_knapsack(self, r: i32, upper: cython.bint) -> cython.bint:
        """Reads one side of a row, with its other columns at their most lenient root bounds."""
        row = self.program.rows + r
        self.size, self.capacity = 0, row.high if upper else -row.low
        if self.capacity >= HUGE_INT:
            return False
        for k in range(row.start, row.start + row.size):
            term = self.program.terms[k]
            column = self.program.columns + term.column
            a = term.coefficient if upper else -term.coefficient
            self.capacity -= a * (column.root_low if a > 0 else column.root_high)
            if column.root_low == 0 and column.root_high == 1:
                self.literals[self.size] = 2 * term.column + (a < 0)
                self.weights[self.size] = max(a, -a)
                self.size += 1
        self.program.work += 4 * row.size
        return self.size > 1 and self.capacity >= 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value(self, literal: i32) -> cython.double:
        x = self.program.point[literal >> 1]
        return 1 - x if literal & 1 else x

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_literal(self, literal: i32, coefficient: i64) -> cython.void:
        self.cut.add_term(literal >> 1, -coefficient if literal & 1 else coefficient)
        self.cut.limit -= coefficient if literal & 1 else 0


@cython.final
@cython.cclass
class Covers(KnapsackSeparator):
    """Not all the literals of a *cover*, which together weigh too much, are true.

    The other literals are lifted into that inequality one by one, each as far as it stays valid.
    """

    coefficients: p_i64  # by place in the knapsack
    lightest: p_i64  # by value of the cut's left side: the least weight that reaches it

    def __init__(self, program: Program) -> None:
        KnapsackSeparator.__init__(self, program)
        arena = program.store.arena
        self.coefficients, self.lightest = arena.new_i64(program.n), arena.new_i64(program.n + 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self) -> cython.void:
        end = self.program.work + WORK_PER_ROUND
        for i in range(self.program.simplex.m):
            r = self.program.active[i]
            if self.program.rows[r].is_cut or self.program.rows[r].largest == 1:
                continue
            for upper in range(2):
                if self.program.work < end and self.read_knapsack(r, upper):
                    n_covering = self.choose_cover()
                    if n_covering > 1:
                        self.lift(n_covering - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose_cover(self) -> i32:
        """Gives the coefficient 1 to a minimal cover of large values, and returns its size."""
        for k in range(self.size):
            # Among equal values, the heavier literal comes first.
            bonus = EPSILON * self.weights[k] / (self.capacity + 1.0)
            self.ranking[k] = Entry(k, -self.value(self.literals[k]) - bonus)
            self.coefficients[k] = 0
        sort_by_value(self.ranking, self.size)
        self.program.work += 30 * self.size
        excess = -self.capacity
        taken: i32 = 0
        while taken < self.size and excess <= 0:
            excess += self.weights[self.ranking[taken].index]
            taken += 1
        count: i32 = 0
        for k in range(taken - 1 if excess > 0 else -1, -1, -1):
            place = self.ranking[k].index
            if self.weights[place] < excess:
                excess -= self.weights[place]
            else:
                self.coefficients[place] = 1
                count += 1
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def lift(self, limit: i32) -> cython.void:
        for total in range(limit + 1):
            self.lightest[total] = self.capacity + 1 if total else 0
        for k in range(self.size):
            if self.coefficients[k]:
                self.admit(k, limit)
        activity: cython.double = 0
        for k in range(self.size):
            place = self.ranking[k].index
            if self.coefficients[place] == 0:
                reached = limit
                while reached and self.lightest[reached] > self.capacity - self.weights[place]:
                    reached -= 1
                self.coefficients[place] = limit - reached
                self.admit(place, limit)
            activity += self.coefficients[place] * self.value(self.literals[place])
        self.program.work += 2 * cython.cast(i64, limit) * self.size
        if activity > limit + MIN_VIOLATION:
            self.cut.limit = limit
            for k in range(self.size):
                self.add_literal(self.literals[k], self.coefficients[k])
            self.cut.collect()
            self.cut.keep_as_cut()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def admit(self, place: i32, limit: i32) -> cython.void:
        """Lets `lightest` use one more literal."""
        gain, weight = self.coefficients[place], self.weights[place]
        for total in range(limit if gain else 0, 0, -1):
            before = self.lightest[max(total - gain, 0)]
            self.lightest[total] = min(self.lightest[total], before + weight)


@cython.final
@cython.cclass
class Cliques(KnapsackSeparator):
    """At most one is true of some literals that conflict in pairs.

    A literal conflicts with the complement of any that it implies. So a maximal clique also says
    that its members together imply a Boolean such as "this colour is used".
    """

    # The conflict graph, as the cliques that single rows imply; and by literal, those that hold it.
    first_member: p_i64
    members: p_i32
    first_holder: p_i64
    holders: p_i32
    sources: p_i32  # by clique: twice its row, and 1 for the upper side
    covered: p_i32  # by literal: the last round in which it was in a cut
    round: i32

    # The growing clique
    clique: p_i32
    n_members: i32
    n_neighbours: i32  # of its first member
    n_candidates: i32  # the literals that conflict with every member
    conflicts: p_i32  # by literal: with how many members it conflicts, from the first on

    def __init__(self, program: Program) -> None:
        KnapsackSeparator.__init__(self, program)
        arena, n = program.store.arena, 2 * program.n
        members = np.zeros(2 * program.n_terms, np.int32)
        sizes = np.zeros(2 * program.n_rows, np.int32)
        self.list_cliques(members, sizes)
        self.sources, sizes = arena.copy_i32(np.flatnonzero(sizes)), sizes[sizes > 0]
        members = members[: sizes.sum()]
        self.first_member, self.members = arena.copy_i64(offsets(sizes)), arena.copy_i32(members)
        self.first_holder = arena.copy_i64(offsets(np.bincount(members, minlength=n)))
        owners = np.arange(len(sizes)).repeat(sizes)
        self.holders = arena.copy_i32(owners[np.argsort(members, kind="stable")])
        self.conflicts, self.covered = arena.new_i32(n), arena.new_i32(n)
        self.clique = arena.new_i32(n)

    @cython.cfunc
    def list_cliques(self, members: cython.int[::1], sizes: cython.int[::1]) -> cython.void:
        """Of each knapsack: the literals above half the capacity, and one more if it fits none."""
        count: i64 = 0
        for r in range(OBJECTIVE_ROW + 1, self.program.n_rows):
            for upper in range(2):
                if not self.read_knapsack(r, upper):
                    continue
                first = count
                least_heavy: i64 = HUGE_INT
                light: i32 = -1  # the heaviest of the others
                for k in range(self.size):
                    if self.weights[k] > self.capacity // 2:
                        members[count] = self.literals[k]
                        count, least_heavy = count + 1, min(least_heavy, self.weights[k])
                    elif light < 0 or self.weights[k] > self.weights[light]:
                        light = k
                if light >= 0 and self.weights[light] > self.capacity - least_heavy:
                    members[count] = self.literals[light]
                    count += 1
                count = count if count - first > 1 else first
                sizes[2 * r + upper] = count - first

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self) -> cython.void:
        self.round += 1
        end = self.program.work + WORK_PER_ROUND
        for k in range(2 * self.program.n_live):
            # Each round starts elsewhere, in case the work runs out.
            place = (k // 2 + 7919 * cython.cast(i64, self.round)) % self.program.n_live
            seed = 2 * self.program.live[place] + k % 2
            if self.program.work > end or self.program.store.halted:
                return
            if self.covered[seed] != self.round and EPSILON < self.value(seed) < 1 - EPSILON:
                self.grow(seed)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def grow(self, seed: i32) -> cython.void:
        """Adds to the seed its neighbours that fit, the largest values first."""
        self.begin_clique(seed)
        total = attainable = self.value(seed)
        for k in range(self.n_neighbours):
            self.ranking[k].value = -self.value(self.ranking[k].index)
            attainable -= self.ranking[k].value
        if attainable <= 1 + MIN_VIOLATION:
            return
        sort_by_value(self.ranking, self.n_neighbours)
        self.program.work += 30 * self.n_neighbours
        for k in range(self.n_neighbours):
            if self.ranking[k].value > -EPSILON and total <= 1 + MIN_VIOLATION:
                return
            if self.join(self.ranking[k].index):
                total -= self.ranking[k].value
        if total > 1 + MIN_VIOLATION:
            for k in range(self.n_members):
                self.covered[self.clique[k]] = self.round
            self.write_clique()
            self.cut.keep_as_cut()

    def merge_rows(self) -> None:
        """Before the first solve: extends the rows' cliques to maximal ones, which become rows.

        Cuts alone would find them slowly where many colours are alike, since the point then moves
        to a colour that has no cut yet.
        """
        program = self.program
        end = program.work + 5 * WORK_PER_ROUND
        # The new rows that hold each literal, as lists that are linked through their terms.
        first_term, room = program.n_terms, 2 * program.n_terms + 10_000
        arena = Arena()
        last, marks = arena.new_i32(2 * program.n), arena.new_i32(2 * program.n)
        previous, owner = arena.new_i32(room + 1), arena.new_i32(room + 1)
        for seed in range(2 * program.n):
            link = last[seed]
            while link:
                self.mark_row(owner[link], marks, seed + 1)
                link = previous[link]
            for h in range(self.first_holder[seed], self.first_holder[seed + 1]):
                c = self.holders[h]
                members = self.members + self.first_member[c]
                size: i32 = self.first_member[c + 1] - self.first_member[c]
                if members[0] != seed:
                    continue
                used = program.n_terms - first_term
                if program.work > end or used + program.n > room or program.store.halted:
                    return
                if marks[members[1]] != seed + 1 and self.append_extension(members, size):
                    self.mark_row(program.n_rows - 1, marks, seed + 1)
                    for k in range(self.cut.size):
                        literal = 2 * self.cut.terms[k].column + (self.cut.terms[k].coefficient < 0)
                        link = used + k + 1
                        previous[link], owner[link] = last[literal], program.n_rows - 1
                        last[literal] = link
                if marks[members[1]] == seed + 1:
                    self.drop_pair(self.sources[c])

    @cython.cfunc
    def mark_row(self, r: i32, marks: p_i32, mark: i32) -> cython.void:
        row = self.program.rows[r]
        for k in range(row.start, row.start + row.size):
            term = self.program.terms[k]
            marks[2 * term.column + (term.coefficient < 0)] = mark
        self.program.work += row.size

    @cython.cfunc
    def append_extension(self, members: p_i32, size: i32) -> cython.bint:
        """Adds the row of a maximal clique with these members, if it has more."""
        self.begin_clique(members[0])
        for k in range(1, size):
            if self.n_candidates <= size - k or not self.join(members[k]):
                return False
        for k in range(self.n_neighbours):
            self.join(self.ranking[k].index)
        if self.n_members == size:
            return False
        self.write_clique()
        return self.program.append(self.cut.terms, self.cut.size, -HUGE_INT, self.cut.limit, False)

    @cython.cfunc
    def drop_pair(self, source: i32) -> cython.void:
        """Drops a side of a row, if all that it says is one conflict that a new row has."""
        row, upper = self.program.rows + source // 2, source % 2
        is_pair: cython.bint = row.size == 2 and row.largest == 1
        if is_pair and self.read_knapsack(source // 2, upper) and self.capacity == 1:
            if upper:
                row.high = HUGE_INT
            else:
                row.low = -HUGE_INT

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin_clique(self, seed: i32) -> cython.void:
        """Lists the seed's neighbours in `ranking`."""
        for k in range(self.n_neighbours):
            self.conflicts[self.ranking[k].index] = 0
        self.clique[0], self.n_members, self.n_neighbours = seed, 1, 0
        for h in range(self.first_holder[seed], self.first_holder[seed + 1]):
            c = self.holders[h]
            for k in range(self.first_member[c], self.first_member[c + 1]):
                other = self.members[k]
                column = self.program.columns + (other >> 1)
                if other != seed and not self.conflicts[other] and column.low < column.high:
                    self.conflicts[other] = 1
                    self.ranking[self.n_neighbours].index = other
                    self.n_neighbours += 1
            self.program.work += 4 * (self.first_member[c + 1] - self.first_member[c])
        self.n_candidates = self.n_neighbours

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def join(self, literal: i32) -> cython.bint:
        """Adds the literal to the clique, if it conflicts with every member."""
        size = self.n_members
        if self.conflicts[literal] != size:
            return False
        self.conflicts[literal] = self.n_candidates = 0
        for h in range(self.first_holder[literal], self.first_holder[literal + 1]):
            c = self.holders[h]
            for k in range(self.first_member[c], self.first_member[c + 1]):
                if self.conflicts[self.members[k]] == size:
                    self.conflicts[self.members[k]] += 1
                    self.n_candidates += 1
            self.program.work += 2 * (self.first_member[c + 1] - self.first_member[c])
        self.clique[size] = literal
        self.n_members += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_clique(self) -> cython.void:
        self.cut.limit = 1
        for k in range(self.n_members):
            self.add_literal(self.clique[k], 1)
        self.cut.collect()

"""Frees the variables on a walk through the constraints."""

import cython
from cython.cimports.xsolve.engine.types import i32, i64, is_opposite, p_i32, p_i64, variable_of
from cython.cimports.xsolve.search.context import DECISION
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood
from cython.cimports.xsolve.search.neighbourhoods.selection import Selection

CONSTRAINTS_PER_STEP = cython.declare(i32, 6)
VARIABLES_PER_CONSTRAINT = cython.declare(i32, 3)


@cython.cclass
class Connected(Neighbourhood):
    """The walk is breadth first, from a random variable, and from another whenever it ends."""

    queue: p_i32  # auxiliary variables too
    tail: i32
    visited: p_i64  # by variable: the walk
    walks: i64

    def __init__(self, selection: Selection) -> None:
        Neighbourhood.__init__(self, selection)
        self.context.index_constraints()
        self.queue = self.store.arena.new_i32(self.context.n)
        self.visited = self.store.arena.new_i64(self.context.n)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        self.walks += 1
        self.tail = 0
        head: i32 = 0
        for _ in range(8 * self.context.n):
            if self.selection.n_chosen >= count:
                return
            self.sow(head)
            if head < self.tail:
                self.selection.choose(self.queue[head])
                self.spread(self.queue[head], max(count, 8))
                head += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sow(self, head: i32) -> cython.void:
        """Before each step: may start the walk anew elsewhere."""
        if head == self.tail:
            self.reach(self.selection.draw())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spread(self, variable: i32, arity_limit: i32) -> cython.void:
        first = self.context.first_incidence[variable]
        degree = self.context.first_incidence[variable + 1] - first
        for _ in range(min(degree, CONSTRAINTS_PER_STEP)):
            c = self.network.constraints[self.context.incident[first + self.context.random(degree)]]
            for _draw in range(VARIABLES_PER_CONSTRAINT if c.arity < arity_limit else 0):
                other = variable_of(c.scope[self.context.random(c.arity)])
                if self.context.tiers[other] == DECISION:
                    self.reach(other)
        self.network.work += 40

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reach(self, variable: i32) -> cython.void:
        if self.visited[variable] != self.walks:
            self.visited[variable] = self.walks
            self.queue[self.tail] = variable
            self.tail += 1


@cython.final
@cython.cclass
class Costly(Connected):
    """The walk starts again and again from terms of the objective that are not at their best."""

    terms: p_i32  # views
    n_terms: i32

    def __init__(self, selection: Selection) -> None:
        Connected.__init__(self, selection)
        terms = self.context.problem.goal.terms
        self.terms, self.n_terms = self.store.arena.copy_i32(terms), len(terms)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sow(self, head: i32) -> cython.void:
        if self.n_terms <= 1 or (head < self.tail and head % 16 != 15):
            Connected.sow(self, head)
            return
        x: i32 = 0
        for _ in range(20):
            x = self.terms[self.context.random(self.n_terms)]
            if self.context.solution[variable_of(x)] * (
                -1 if is_opposite(x) else 1
            ) > self.store.root_min(x):
                break
        self.reach(variable_of(x))

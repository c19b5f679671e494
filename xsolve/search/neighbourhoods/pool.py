"""A few good solutions that differ, for a roaming search to go back to."""

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.types import i32, i64, p_i64
from cython.cimports.xsolve.search.context import Context

#: Solutions are alike if they differ in less than one variable in so many.
ALIKE = cython.declare(i32, 8)


class Pool:
    def __init__(self, context: Context, capacity: int) -> None:
        self.context, self.capacity = context, capacity
        self.variables = context.store.arena.copy_i32(context.problem.primary)
        self.n_variables = len(context.problem.primary)
        self.solutions = self.context.store.arena.new_i64(capacity * self.context.n)
        self.costs = self.context.store.arena.new_i64(capacity)

    def solution(self, member: i32) -> p_i64:
        return self.solutions + cython.cast(i64, member) * self.context.n

    def distance(self, member: i32) -> i32:
        """From the context's solution."""
        count: i32 = 0
        for k in range(self.n_variables):
            i = self.variables[k]
            count += self.solution(member)[i] != self.context.solution[i]
        self.context.network.work += self.n_variables
        return count

    def add(self) -> cython.void:
        """The context's solution replaces one that is alike, or else the worst, if no better."""
        rival = self.size if self.size < self.capacity else 0
        for member in range(self.size):
            if self.distance(member) * ALIKE <= self.n_variables:
                rival = member
                break
            if rival < self.size and self.costs[member] > self.costs[rival]:
                rival = member
        if rival == self.size or self.context.upper <= self.costs[rival]:
            memcpy(self.solution(rival), self.context.solution, self.context.n * cython.sizeof(i64))
            self.costs[rival] = self.context.upper
            self.size += rival == self.size

    def draw(self) -> i32:
        """The best of three."""
        best: i32 = self.context.random(self.size)
        for _ in range(2):
            other: i32 = self.context.random(self.size)
            if self.costs[other] < self.costs[best]:
                best = other
        return best

    def restore(self, member: i32) -> cython.void:
        memcpy(self.context.solution, self.solution(member), self.context.n * cython.sizeof(i64))
        self.context.upper = self.costs[member]

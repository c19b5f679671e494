"""The variables that a neighbourhood may fix, ordered from the last to fix to the first."""

from collections.abc import Iterable

import cython
from cython.cimports.xsolve.engine.types import EQ, Atom, i32, view_of
from cython.cimports.xsolve.search.context import DECISION, Context


def movable(context: Context, variables: Iterable[int]) -> list[int]:
    return [
        i
        for i in variables
        if context.tiers[i] == DECISION and not context.store.is_fixed(view_of(i))
    ]


def replay(context: Context, variables: Iterable[int]) -> list[int]:
    """Gives them the solution's values in turn. Returns those that propagation had not fixed."""
    network = context.network
    decided = []
    consistent: cython.bint = network.propagate()
    network.push()
    for i in variables:
        if not context.store.is_fixed(view_of(i)):
            decided.append(i)
            atom = Atom(view_of(i), EQ, context.solution[i])
            with cython.nogil:  # a whole dive may take long, and the clock needs its turn
                consistent = consistent and network.impose(atom) and network.propagate()
    network.pop_to(0)
    return decided


class Selection:
    def __init__(self, context: Context, variables: list[int], independent: bool) -> None:
        self.context, self.independent = context, independent
        self.order, self.n = context.store.arena.copy_i32(variables), len(variables)
        self.place = context.store.arena.copy_i32([-1] * context.n)
        for k in range(self.n):
            self.place[self.order[k]] = k

    def draw(self) -> i32:
        """Any of the variables."""
        return self.order[self.context.random(self.n)]

    def choose(self, variable: i32) -> cython.void:
        """Moves a variable to the end of the settled prefix, unless it is in it or cannot move."""
        if self.place[variable] >= self.n_chosen:
            self.swap(self.place[variable], self.n_chosen)
            self.n_chosen += 1

    def fill(self, count: i32) -> cython.void:
        """Chooses at random until so many are chosen."""
        while self.n_chosen < min(count, self.n):
            self.choose(self.order[self.n_chosen + self.context.random(self.n - self.n_chosen)])

    def swap(self, a: i32, b: i32) -> cython.void:
        """Exchanges two places."""
        self.order[a], self.order[b] = self.order[b], self.order[a]
        self.place[self.order[a]], self.place[self.order[b]] = a, b

    def count_free(self) -> i32:
        count: i32 = 0
        for k in range(self.n):
            count += not self.context.store.is_fixed(view_of(self.order[k]))
        self.context.network.work += self.n // 2
        return count

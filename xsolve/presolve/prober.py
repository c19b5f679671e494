"""Tries each value of the variables that have few, at the root of a network."""

import cython
import numpy as np
from cython.cimports.xsolve.engine.store import BLOCK_BITS
from cython.cimports.xsolve.engine.types import i32, i64, p_i8, p_i32, view_of
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.lookahead import Lookahead

from xsolve.flat.atoms import Integers
from xsolve.options import Options


@cython.final
@cython.cclass
class Prober(Lookahead):
    """A value goes if it fails, or if no value of some other variable leaves it.

    It also notes the pairs of variables with two values each that decide each other.
    """

    probed: i32  # the variable under test if it has two values, else -1
    outcomes: i32  # its values that have survived
    had_two: p_i8  # by variable: it had two values at the start
    leaders: p_i32  # by variable: one whose values decide its own, or -1
    together: p_i8  # by variable: it is at its maximum when its leader is

    def __init__(self, context: Context) -> None:
        Lookahead.__init__(self, context, Heuristic(context, Options()))
        arena = self.store.arena
        self.had_two = cython.cast(p_i8, arena.zeros(context.n))
        self.together = cython.cast(p_i8, arena.zeros(context.n))
        self.leaders = arena.new_i32(context.n)
        for i in range(context.n):
            self.had_two[i] = self.store.size(view_of(i)) == 2
            self.leaders[i] = -1

    def run(self, variables: Integers, budget: i64, patience: i64) -> bool:
        """Goes round until a whole turn, or `patience` effort, finds nothing; or `budget` is spent.

        False means that there is no solution, or a halt.
        """
        count: i32 = len(variables)
        order = cython.cast(p_i32, self.store.arena.share(np.array(variables, np.int32)))
        place: i32 = 0
        consistent: cython.bint = True
        with cython.nogil:
            end = self.network.effort() + budget
            found = self.network.effort()
            while consistent and self.fruitless < count:
                if self.network.effort() >= min(end, found + patience):
                    break
                self.fruitless += 1
                consistent = self.probe(order[place])
                place = (place + 1) % count
                if self.fruitless == 0:
                    found = self.network.effort()
        return consistent

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def probe(self, variable: i32) -> cython.bint:
        x = view_of(variable)
        self.network.work += 1
        if self.store.is_fixed(x):
            return True
        self.probed, self.outcomes = variable if self.had_two[variable] else -1, 0
        self.network.work += self.context.n >> BLOCK_BITS  # to find what changed
        return self.partition(x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def extend_unions(self, since: i64) -> cython.void:
        self.outcomes += 1
        if self.outcomes == 2 and self.probed >= 0 and self.leaders[self.probed] < 0:
            for k in range(self.n_reduced):
                i = self.reduced[k]
                before, y = self.unions[i].low, view_of(i)
                if self.had_two[i] and i != self.probed and not self.store.contains(y, before):
                    self.leaders[i], self.together[i] = self.probed, before < self.store.min(y)
        Lookahead.extend_unions(self, since)

    def ties(self) -> list[tuple[int, int, bool]]:
        """(leader, variable, whether they are at their maximum together)."""
        tied = [i for i in range(self.context.n) if self.leaders[i] >= 0]
        return [(self.leaders[i], i, self.together[i] != 0) for i in tied]

    def sizes(self) -> Integers:
        """Of each domain; for a wide one, with its holes."""
        return np.array([self.store.size(view_of(i)) for i in range(self.context.n)], np.int64)

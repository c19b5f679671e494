"""Frees some tasks, while the others keep their order on each machine, and not their times.

Source: Godard, Laborie and Nuijten, "Randomized Large Neighborhood Search for Cumulative
Scheduling".
"""

import cython
from cython.cimports.xsolve.engine.types import NE, Atom, i32, p_i32, view_of
from cython.cimports.xsolve.search.neighbourhoods.selection import Selection
from cython.cimports.xsolve.search.neighbourhoods.window import Window

from xsolve.flat.atoms import Integers

MAX_KICK_ATTEMPTS = cython.declare(i32, 1000)


@cython.final
@cython.cclass
class Orders(Window):
    """The free tasks are those of a time window, or else scattered at random."""

    pairs: p_i32  # for each: the Boolean that orders it, and its two tasks
    n_pairs: i32
    scattered: cython.bint

    def __init__(self, selection: Selection, pairs: Integers, scattered: bool) -> None:
        Window.__init__(self, selection)
        self.pairs, self.n_pairs = self.store.arena.copy_i32(pairs.ravel().tolist()), len(pairs)
        self.scattered = scattered

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        if not self.scattered:
            Window.choose(self, count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def kick(self, count: i32) -> cython.void:
        """Turns round two free tasks."""
        place = self.selection.place
        for _ in range(min(self.n_pairs, MAX_KICK_ATTEMPTS)):
            pair = self.pairs + 3 * self.context.random(self.n_pairs)
            if place[pair[1]] < count and place[pair[2]] < count and self.can_keep(pair[0]):
                self.attempt(Atom(view_of(pair[0]), NE, self.context.solution[pair[0]]))
                return

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep_others(self, count: i32) -> cython.bint:
        place = self.selection.place
        for k in range(self.n_pairs):
            pair = self.pairs + 3 * k
            if place[pair[1]] >= count and place[pair[2]] >= count:
                self.keep(pair[0])
        self.network.work += self.n_pairs
        return self.network.propagate()

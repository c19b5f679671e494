"""The base of the kinds of neighbourhood: which variables keep their value in the solution.

Independent variables are fixed all at once. Others are fixed one by one, with propagation, until
few enough are free, so that those that depend on others do not close the neighbourhood (Perron,
Shaw and Furnon, "Propagation Guided Large Neighborhood Search").
"""

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.xsolve.engine.types import EQ, NE, Atom, i32, i64, view_of
from cython.cimports.xsolve.search.context import CUT_OFF, EXHAUSTED, State
from cython.cimports.xsolve.search.neighbourhoods.selection import Selection

from xsolve.errors import refuse_interpreted

#: At first, at most this share is free, and at most so many independent or other variables.
FIRST_SHARE, FIRST_INDEPENDENT, FIRST_OTHERS = 0.2, 20.0, 100.0
FADING = cython.declare(cython.double, 0.97)  # of rewards and efforts, at each gain
MAX_REFUSALS = cython.declare(i32, 8)  # values that fail before fixing stops
MAX_KICK_ATTEMPTS = cython.declare(i32, 16)


class Neighbourhood:
    """By itself it leaves random variables free. Most kinds override only `choose`."""

    def __cinit__(self) -> None:
        refuse_interpreted(self)

    def __init__(self, selection: Selection) -> None:
        self.selection, self.context = selection, selection.context
        self.network, self.store = self.context.network, self.context.store
        most: cython.double = FIRST_INDEPENDENT if selection.independent else FIRST_OTHERS
        self.share = min(FIRST_SHARE, most / (selection.n + 1))

    def open(self, kick: cython.bint) -> cython.bint:
        """Restricts the network, or finds it empty. A kick rules out the solution itself."""
        count = cython.cast(i32, self.share * self.selection.n) + 1
        self.selection.n_chosen = 0
        self.choose(count)
        self.selection.fill(count if self.selection.independent else self.selection.n)
        if kick:
            self.kick(count)
        if not self.selection.independent:
            self.fix_until(count)
            return True
        self.network.push()
        return self.keep_others(count)

    def choose(self, count: i32) -> cython.void:
        """Passes to `selection.choose` up to so many variables that should stay free."""

    def next_to_fix(self, place: i32) -> i32:
        """The variable at this place of the selection, after any swap with an earlier one."""
        return self.selection.order[place]

    def kick(self, count: i32) -> cython.void:
        """Takes its value from one of the variables that are meant to stay free."""
        for k in range(min(self.selection.n_chosen, MAX_KICK_ATTEMPTS)):
            i = self.selection.order[k]
            if not self.store.is_fixed(view_of(i)) and self.attempt(
                Atom(view_of(i), NE, self.context.solution[i])
            ):
                return

    def keep_others(self, count: i32) -> cython.bint:
        """Imposes and propagates what those after the first `count` of the selection keep."""
        for place in range(count, self.selection.n):
            self.keep(self.selection.order[place])
        return self.network.propagate()

    def fix_until(self, target: i32) -> cython.void:
        refusals: i32 = 0
        until_recount: i32 = 0
        for place in range(self.selection.n - 1, -1, -1):
            i = self.next_to_fix(place)
            if self.store.is_fixed(view_of(i)):
                continue
            if until_recount == 0:
                excess = self.selection.count_free() - target
                if excess <= 0:
                    return
                until_recount = 1 + excess // 16
            until_recount -= 1
            if self.can_keep(i):
                refusals += not self.attempt(Atom(view_of(i), EQ, self.context.solution[i]))
            if refusals > MAX_REFUSALS or self.store.halted:
                return

    def can_keep(self, variable: i32) -> cython.bint:
        """Whether it is free, and still has its value in the solution."""
        x = view_of(variable)
        return not self.store.is_fixed(x) and self.store.contains(
            x, self.context.solution[variable]
        )

    def keep(self, variable: i32) -> cython.void:
        if self.can_keep(variable):
            self.network.impose(Atom(view_of(variable), EQ, self.context.solution[variable]))

    def attempt(self, atom: Atom) -> cython.bint:
        """Imposes an atom on a new level. If that fails, undoes it and says False."""
        self.network.push()
        if self.network.impose(atom) and self.network.propagate():
            return True
        self.network.pop_to(self.store.level - 1)
        return False

    def merit(self) -> cython.double:
        """An optimistic estimate of its reward for a unit of effort."""
        return (self.reward + sqrt(self.reward + 1)) / (self.spent + 1)

    def fade(self) -> cython.void:
        self.reward *= FADING
        self.spent *= FADING

    def adapt(self, ending: State, reward: cython.double, effort: i64) -> cython.void:
        """After a run: grows if it was searched through in vain, and shrinks if it was too hard."""
        self.spent += effort
        self.reward += reward
        self.runs += 1
        factor = 1.04 + 0.6 / self.runs  # large steps first
        if ending == EXHAUSTED and reward == 0:
            self.share = min(self.share * factor, 0.95)
        elif ending == CUT_OFF:
            self.share = max(self.share / (factor * factor), 1.0 / self.selection.n)

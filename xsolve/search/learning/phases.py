"""The value that a learning search tries first for each variable: its *phase*.

That is the variable's last value (Pipatsrisawat and Darwiche, "A Lightweight Component Caching
Scheme for Satisfiability Solvers"). With a *target*, it is the value in the largest consistent
branch. Now and then all are reset (Biere and Fleury, "Chasing Target Phases").
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    i32,
    i64,
    p_i8,
    plain,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.learning.phases import (
    TO_BEST,
    TO_OPPOSITE,
    TO_RANDOM,
    TO_USUAL,
    Reset,
)

INTERVAL = 10  # in cutoffs


class Phases:
    def __init__(self, brancher: Brancher, cutoff: int) -> None:
        self.context, self.store = brancher.context, brancher.store
        self.values, self.upward = brancher.phases, brancher.upward
        self.in_target = cython.cast(p_i8, self.store.arena.zeros(self.context.n))
        self.best = self.store.arena.new_i64(self.context.n)
        for i in range(self.context.n):
            self.best[i] = HUGE_INT
        self.interval = self.left = INTERVAL * min(cutoff, 1 << 30)

    def save(self, level: i32) -> cython.void:
        """Before a backjump: remembers the values of the variables that it frees."""
        if level < self.store.level:
            for position in range(self.store.levels[level].events, self.store.n_events):
                x = plain(self.store.events[position].atom.x)
                if self.store.is_fixed(x) and not self.in_target[variable_of(x)]:
                    self.values[variable_of(x)] = self.store.min(x)

    def begin(self, targeting: cython.bint) -> cython.void:
        """Before each run."""
        if self.upper != self.context.upper:  # under a lower limit, no branch may be as large
            self.upper, self.best_size = self.context.upper, 0
            self.drop_target()
        if self.targeting and not targeting:
            self.drop_target()
        self.targeting = targeting

    def note_conflict(self) -> cython.void:
        """Before the backjump. The levels before the last are a consistent branch."""
        self.left -= 1
        size = self.store.levels[self.store.level - 1].events
        is_target: cython.bint = self.targeting and size > self.target_size
        is_best: cython.bint = size > self.best_size
        if not (is_target or is_best):
            return
        self.context.network.work += size // 2
        for position in range(size):
            x = plain(self.store.events[position].atom.x)
            if self.store.is_fixed(x) and self.store.variable(x).fixed_at == position:
                if is_target:
                    self.values[variable_of(x)] = self.store.min(x)
                    self.in_target[variable_of(x)] = True
                if is_best:
                    self.best[variable_of(x)] = self.store.min(x)
        self.target_size = size if is_target else self.target_size
        self.best_size = max(self.best_size, size)

    def reset_if_due(self) -> cython.void:
        """Before a run. Each step away is followed by a return to the best branch since."""
        if self.left > 0:
            return
        if self.resets % 2:
            self.reset(TO_BEST)
            self.best_size = 0
        else:
            self.reset(cython.cast(Reset, self.resets // 2 % TO_BEST))
        self.drop_target()
        self.resets += 1
        self.left = self.interval * (self.resets + 1)

    def reset(self, kind: Reset) -> cython.void:
        self.context.network.work += self.context.n
        for i in range(self.context.n):
            low, high = self.store.min(view_of(i)), self.store.max(view_of(i))
            if kind == TO_USUAL:
                self.values[i] = HUGE_INT
            elif kind == TO_OPPOSITE:
                self.values[i] = low if self.upward[i] else high
            elif kind == TO_RANDOM:
                skipped: i64 = self.context.random(high - low + 1)
                self.values[i] = self.store.next(view_of(i), low + skipped - 1)
            else:
                self.values[i] = self.best[i]

    def drop_target(self) -> cython.void:
        if self.target_size:
            memset(self.in_target, 0, self.context.n)
            self.target_size = 0

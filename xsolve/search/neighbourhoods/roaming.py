"""An iterated large neighbourhood search. Source: Lourenço, Martin and Stützle, "Iterated Local
Search"."""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, view_of
from cython.cimports.xsolve.search.context import EXHAUSTED, SOLVED, Context, State
from cython.cimports.xsolve.search.neighbourhoods.lns import ANY_OTHER, BETTER, NO_WORSE, Lns, Move
from cython.cimports.xsolve.search.neighbourhoods.pool import Pool
from cython.cimports.xsolve.search.schedules import luby

from xsolve.options import Options

POOL_SIZE = 6
#: So many runs without progress, times a term of Luby's sequence, make a local optimum.
PATIENCE = cython.declare(i32, 80)
MAX_KICKS = cython.declare(i32, 8)  # times the same term
LEEWAY_STEP = cython.declare(cython.double, 1.3)


class Roaming(Lns):
    """It also walks along plateaus, and leaves a local optimum by a few forced moves, or *kicks*,
    from there or from a solution of its pool. Its context must be a roaming one."""

    def __init__(self, context: Context, options: Options, neighbourhoods: Sequence[Any]) -> None:
        Lns.__init__(self, context, options, neighbourhoods)
        self.pool, self.best, self.leeway = Pool(context, POOL_SIZE), HUGE_INT, 1
        self.present = self.store.arena.new_i64(context.n)

    def assume(self) -> cython.bint:
        self.move = self.next_move()
        if not Lns.assume(self):
            return False
        if self.local and self.move != BETTER and self.context.random(2):
            self.blur()
        return True

    def next_move(self) -> Move:
        if self.context.upper < self.best:
            self.best = self.context.upper
            self.stalled = self.kicks = self.optima = 0
        if self.stalled >= PATIENCE * luby(self.optima + 1):
            self.leave_optimum()
        if self.kicks > 0:
            self.kicks -= 1
            return ANY_OTHER
        return NO_WORSE if self.stalled % 3 == 2 else BETTER

    def leave_optimum(self) -> cython.void:
        self.pool.add()
        if self.context.random(2):
            self.pool.restore(self.pool.draw())
        self.optima += 1
        self.stalled, self.failures = 0, self.least_failures
        self.kicks = 1 + self.context.random(MAX_KICKS * luby(self.optima))
        self.wild = self.context.random(2)

    def blur(self) -> cython.void:
        """Keeps search from heading back to the solution: it follows its value order, or chance."""
        memcpy(self.present, self.context.solution, self.context.n * cython.sizeof(i64))
        self.blurred = True
        for i in range(self.context.n):
            low, high = self.store.min(view_of(i)), self.store.max(view_of(i))
            self.context.solution[i] = HUGE_INT
            if self.move == ANY_OTHER:
                self.context.solution[i] = low + self.context.random(high - low + 1)
        self.network.work += self.context.n

    def note_cost(self, cost: i64) -> cython.void:
        self.blurred = False
        Lns.note_cost(self, cost)

    def next_limit(self) -> i64:
        if self.move == BETTER:
            return Lns.next_limit(self)
        if self.move == NO_WORSE:
            return self.context.upper
        allowed = self.context.upper + cython.cast(i64, self.leeway)
        return HUGE_INT if self.wild else min(allowed, HUGE_INT)

    def close(self, ending: State) -> cython.void:
        if self.blurred:
            memcpy(self.context.solution, self.present, self.context.n * cython.sizeof(i64))
            self.blurred = False
        Lns.close(self, ending)
        if self.move == ANY_OTHER and not self.wild:  # so that half of such kicks succeed
            factor = 1 / LEEWAY_STEP if ending == SOLVED else LEEWAY_STEP
            self.leeway = min(max(self.leeway * factor, 1), 1e18)
        if self.local:
            self.stalled = 0 if self.context.upper < self.before else self.stalled + 1
        elif ending == EXHAUSTED:
            # The limit itself failed, perhaps at no effort. Only a move to a better cost can end
            # the search then, so the same move must not come again and again.
            self.stalled += 1

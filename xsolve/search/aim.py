"""What a run assumes and looks for: any solution, a better one, or one near the lower bound."""

import cython
from cython.cimports.xsolve.engine.types import FAIL, HUGE_INT, Atom, at_least, at_most, i64
from cython.cimports.xsolve.search.context import CUT_OFF, EXHAUSTED, Context, State
from cython.cimports.xsolve.search.schedules import Descent

from xsolve.errors import refuse_interpreted
from xsolve.options import Options

#: Past both, the objective is crawling, and the steps grow unless a policy was asked for.
MANY_SOLUTIONS = cython.declare(i64, 1000)
WIDE_GAP = cython.declare(i64, 1000)


class Aim:
    """Assumes nothing, and takes any solution. The loop calls the methods in this order."""

    def __cinit__(self) -> None:
        refuse_interpreted(self)

    def __init__(self, context: Context) -> None:
        self.context, self.network, self.store = context, context.network, context.store
        self.limit, self.assumption = HUGE_INT, Atom(0, FAIL, 0)

    def bound_root(self) -> cython.bint:
        """Before each run: imposes what holds for good. False if that fails."""
        return True

    def assume(self) -> cython.bint:
        """On a new level, and more if need be: imposes and propagates. False if that fails."""
        return True

    def next_assumption(self) -> Atom:
        """A decision to take before any of the brancher's, or a FAIL atom."""
        return Atom(0, FAIL, 0)

    def is_safe(self) -> cython.bint:
        """Whether the limit allows exactly the costs that are still wanted."""
        return True

    def note_cost(self, cost: i64) -> cython.void:
        """Of a new solution, while the context still has the last."""
        self.gain = self.context.upper - cost if self.context.has_solution else 0
        self.streak = self.streak + 1 if cost < self.context.upper else 0

    def pursue(self) -> cython.bint:
        """After a solution: whether the run goes on, perhaps under a lower limit."""
        return True

    def close(self, ending: State) -> cython.void:
        """Back at the root: draws the conclusions."""


class Descending(Aim):
    """Branch and bound. The limits follow Algorithm 2 of Falque et al., "Aggressive Bound Descent
    for Constraint Optimization"."""

    def __init__(self, context: Context, options: Options) -> None:
        Aim.__init__(self, context)
        self.descent = Descent(options)

    def bound_root(self) -> cython.bint:
        objective = self.context.objective
        return self.network.impose(at_least(objective, self.context.lower)) and (
            self.context.allows_worse
            or self.network.impose(at_most(objective, self.context.upper - 1))
        )

    def assume(self) -> cython.bint:
        self.context.lower = self.store.min(self.context.objective)
        self.limit = self.next_limit()
        self.assumption = at_most(self.context.objective, self.limit)
        return self.network.impose(self.assumption) and self.network.propagate()

    def next_limit(self) -> i64:
        upper = self.context.upper
        step = self.descent.step(self.streak, self.gain) if self.context.has_solution else 1
        crawls: cython.bint = self.context.solutions > MANY_SOLUTIONS and not self.descent.chosen
        if crawls and upper > self.context.lower + WIDE_GAP:
            # Ever faster, since restarts may keep the streaks short.
            exponent = self.streak * (2 * self.context.solutions // MANY_SOLUTIONS)
            step = max(step, cython.cast(i64, 1) << min(exponent, 61))
        return min(max(upper - step, self.context.lower), upper - 1)

    def is_safe(self) -> cython.bint:
        return self.limit == self.context.upper - 1

    def pursue(self) -> cython.bint:
        if self.store.learning:  # a limit needs a level of its own, for clauses to name it
            return False
        self.limit = self.next_limit()
        return True

    def close(self, ending: State) -> cython.void:
        if ending == EXHAUSTED:
            self.context.lower = self.limit + 1


class Probing(Descending):
    """Its limit rises from the lower bound, by steps that double while they are refuted."""

    def __init__(self, context: Context, options: Options) -> None:
        Descending.__init__(self, context, options)
        self.reach = 1

    def next_limit(self) -> i64:
        lower, upper = self.context.lower, self.context.upper
        gap = min(upper, self.store.root_max(self.context.objective) + 1) - lower
        return min(lower + min(self.reach - 1, gap // 2), upper - 1)

    def close(self, ending: State) -> cython.void:
        Descending.close(self, ending)
        if ending == EXHAUSTED:
            self.reach = min(2 * self.reach, cython.cast(i64, 1) << 60)
        elif ending == CUT_OFF:
            self.reach = (self.reach + 1) // 2

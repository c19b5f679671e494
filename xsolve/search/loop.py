"""The search loop: runs, each from the root and back.

An `Aim` says what a run assumes and looks for, and a `Traversal` walks the tree below. The
assumptions have a level of their own, so nothing that a run prunes reaches the root except through
a nogood or a learned clause.
"""

import cython
from cython.cimports.xsolve.engine.types import FAIL, HUGE_INT, i32, i64
from cython.cimports.xsolve.search.aim import Aim
from cython.cimports.xsolve.search.context import (
    ABANDONED,
    AT_ROOT,
    CONTRADICTED,
    CUT_OFF,
    EXHAUSTED,
    OPEN,
    SOLVED,
    State,
)
from cython.cimports.xsolve.search.schedules import Restarts
from cython.cimports.xsolve.search.traversal import Traversal

from xsolve.options import Options
from xsolve.search.outcome import Outcome
from xsolve.util.halting import raise_deferred

SOLUTION = cython.declare(i32, Outcome.SOLUTION)
COMPLETE = cython.declare(i32, Outcome.COMPLETE)
PAUSED = cython.declare(i32, Outcome.PAUSED)
HALTED = cython.declare(i32, Outcome.HALTED)
CORE = cython.declare(i32, Outcome.CORE)

SLICE_FAILURES = cython.declare(i64, 30)  # before a run is cut short for another search


class Search:
    def __init__(self, traversal: Traversal, aim: Aim, options: Options) -> None:
        self.context, self.network, self.store = aim.context, aim.network, aim.store
        self.traversal, self.aim, self.restarts = traversal, aim, Restarts(options)
        traversal.aim = aim
        self.counting = options.counts_only
        self.state = AT_ROOT

    def run(self, budget: i64 = HUGE_INT, deadline: i64 = HUGE_INT) -> Outcome:
        """Searches until a solution or the end, or pauses at the root once the network's effort
        passes the budget. Other searches may use the network only while this one is paused there.

        At the deadline, which is an effort too, it pauses wherever it is.
        """
        if self.state == AT_ROOT:
            self.earliest_pause = self.context.failures + SLICE_FAILURES
            self.store.set_learning(self.traversal.learns)
        with cython.nogil:
            outcome = self.advance(budget, deadline)
        if self.store.halted:
            raise_deferred()
        return Outcome.HALTED if self.store.halted else Outcome(outcome)

    def abandon(self) -> None:
        """Returns to the root, from a solution or from a pause at a deadline."""
        if self.state != AT_ROOT:
            self.state = AT_ROOT
            self.end_run(ABANDONED)

    def advance(self, budget: i64, deadline: i64) -> i32:
        while not self.store.halted:
            if self.state == OPEN and self.network.effort() >= deadline:
                return PAUSED
            if self.state == AT_ROOT:
                if self.network.effort() >= budget:
                    return PAUSED
                self.state = self.begin_run()
            elif self.state == OPEN:
                self.state = CUT_OFF if self.is_overdue(budget) else self.step()
                if self.state == SOLVED and not self.store.halted:
                    self.context.solutions += 1
                    if not self.counting or self.context.solutions == 1:
                        self.record_solution()
                        return SOLUTION
            elif self.state == SOLVED and self.aim.pursue():
                self.announce_limit()
                self.state = self.traversal.leave_solution()
            else:
                ending, self.state = self.state, AT_ROOT
                self.end_run(ending)
                if self.network.failed:
                    self.context.lower = self.context.upper
                    return COMPLETE
                if ending == CONTRADICTED:
                    return CORE
        return HALTED

    def begin_run(self) -> State:
        self.failures_seen = self.context.failures
        if not (self.aim.bound_root() and self.traversal.settle_root()):
            self.network.failed |= not self.store.halted
            return EXHAUSTED
        self.network.push()
        consistent: cython.bint = self.aim.assume()
        self.announce_limit()
        self.traversal.begin(self.aim.cutoff if self.aim.local else self.restarts.cutoff())
        return OPEN if consistent else EXHAUSTED

    def is_overdue(self, budget: i64) -> cython.bint:
        if self.traversal.failures_left <= 0:
            return True
        # Only after a failure, so that a long dive towards a solution is not cut short.
        if self.context.failures == self.failures_seen or self.traversal.size == 0:
            return False
        if self.context.failures < self.earliest_pause or not self.traversal.interruptible:
            return False
        self.failures_seen = self.context.failures
        return self.network.effort() >= budget or self.traversal.wants_root()

    def step(self) -> State:
        assumption = self.aim.next_assumption()
        if assumption.op == FAIL:
            return self.traversal.step()
        if self.store.is_false(assumption):
            return CONTRADICTED
        return OPEN if self.traversal.decide(assumption) else self.traversal.recover()

    def record_solution(self) -> cython.void:
        self.traversal.write_solution()
        if self.context.objective >= 0:
            cost = self.store.min(self.context.objective)
            self.aim.note_cost(cost)
            self.context.upper = cost
        self.context.has_solution = True
        self.traversal.observers.on_solution()

    def announce_limit(self) -> cython.void:
        if self.aim.limit < HUGE_INT:
            self.traversal.observers.on_limit(self.aim.limit, self.aim.is_safe())

    def end_run(self, ending: State) -> cython.void:
        """Returns to the root with what the run proved. If that is all, the network has failed."""
        self.network.failed |= ending == EXHAUSTED and not self.aim.local and self.aim.is_safe()
        self.traversal.end(ending)
        if self.network.failed or self.store.halted:
            return
        if ending == CUT_OFF and not self.aim.local:
            # Next to a new best solution, short runs find the next one sooner.
            self.restarts.index = 0 if self.aim.streak else self.restarts.index + 1
        self.aim.close(ending)
        if ending == CUT_OFF or ending == EXHAUSTED:
            self.aim.streak = 0
            self.traversal.observers.on_restart()

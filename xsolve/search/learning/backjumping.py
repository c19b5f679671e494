"""The traversal that learns a clause from each failure, and jumps back to where it applies.

It enumerates without a clause for each solution: it refutes the last decision as plain MAC does,
and no later jump passes that refutation. Source: Gebser, Kaufmann, Neumann and Schaub,
"Conflict-Driven Answer Set Enumeration".
"""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.xsolve.engine.types import FAIL, HUGE_INT, at_most, i32, i64, variable_of
from cython.cimports.xsolve.search.backtracking import Backtracking
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.context import ABANDONED, EXHAUSTED, OPEN, State
from cython.cimports.xsolve.search.learning.learner import Learner
from cython.cimports.xsolve.search.learning.modes import Modes
from cython.cimports.xsolve.search.learning.phases import Phases
from cython.cimports.xsolve.search.learning.vivification import Vivifier

from xsolve.options import Options


class Backjumping(Backtracking):
    def __init__(
        self, brancher: Brancher, options: Options, observers: Sequence[Any], learner: Learner
    ) -> None:
        Backtracking.__init__(self, brancher, options, observers)
        self.learner, self.learns = learner, True
        self.phases, self.vivifier = Phases(brancher, options.cutoff), Vivifier(learner)
        if options.restarts == "modes":
            self.modes = Modes(options.cutoff)

    def clean(self) -> cython.void:
        if self.learner.wants_cleaning() and self.vivifier.run():
            self.learner.clean()

    def wants_root(self) -> cython.bint:
        return self.learner.wants_cleaning()

    def can_record(self) -> cython.bint:
        return True  # it has to restart, in order to clean

    def begin(self, cutoff: i64) -> cython.void:
        # A run in a neighbourhood, or under a limit that is a guess, must end at its cutoff.
        self.has_mode = self.modes is not None and not self.aim.local and self.aim.is_safe()
        Backtracking.begin(self, HUGE_INT if self.has_mode else cutoff)
        self.phases.begin(self.has_mode and self.modes.stable)
        if self.has_mode:
            self.phases.reset_if_due()
            self.modes.begin(self.network.effort())
        self.floor = 0

    def recover(self) -> State:
        assumed: i32 = 0 if self.aim.assumption.op == FAIL else self.base
        bottom = max(self.base, self.floor)
        while not self.store.halted and self.learner.analyze(
            self.brancher, bottom, assumed, self.aim.assumption
        ):
            if self.has_mode:
                self.phases.note_conflict()
                if self.modes.wants_restart(self.learner.lbd, self.network.effort()):
                    self.failures_left = 0
            level = max(self.learner.backjump_level, self.floor)
            if level == 0:
                self.retract_to(0)
                self.network.failed |= not self.learner.assert_clause()
                return ABANDONED
            self.brancher.note_refuted(variable_of(self.steps[self.size - 1].atom.x))
            self.retract_to(level)
            if self.explore(self.learner.clause[0], False, self.learner.assert_clause()):
                return OPEN
        self.retract_to(bottom)
        return self.backtrack(True)

    def leave_solution(self) -> State:
        if not self.aim.local:
            return Backtracking.leave_solution(self)
        # The neighbourhood's guard stands for the new limit too.
        self.retract_to(self.base)
        limit = at_most(self.context.objective, self.aim.limit)
        return OPEN if self.network.impose(limit) and self.network.propagate() else EXHAUSTED

    def backtrack(self, failed: cython.bint) -> State:
        state = Backtracking.backtrack(self, failed)
        self.floor = self.store.level
        return state

    def end(self, ending: State) -> cython.void:
        self.phases.save(self.base)
        Backtracking.end(self, ending)

    def retract_to(self, level: i32) -> cython.void:
        self.phases.save(max(level, self.base))
        while self.context.depth > max(level - self.base, 0):
            self.retract()
        self.network.pop_to(level)

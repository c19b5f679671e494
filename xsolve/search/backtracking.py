"""Chronological backtracking, with nogoods at restarts: the traversal of plain MAC.

Source: Lecoutre, Saïs, Tabary and Vidal, "Recording and Minimizing Nogoods from Restarts".
"""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, reserve, variable_of
from cython.cimports.xsolve.search.context import DECISION, EXHAUSTED, OPEN, State
from cython.cimports.xsolve.search.traversal import Step, Traversal


class Backtracking(Traversal):
    def __dealloc__(self) -> None:
        free(self.proved)

    def begin(self, cutoff: i64) -> cython.void:
        Traversal.begin(self, cutoff)
        self.n_proved = 0
        if self.context.enumerating and self.context.has_solution:
            self.hold_on()

    def recover(self) -> State:
        return self.backtrack(True)

    def backtrack(self, failed: cython.bint) -> State:
        """Refutes the last decision, and earlier ones for as long as that fails."""
        objective = self.context.objective
        while self.context.depth > 0 and not self.store.halted:
            decision = self.retract()
            self.network.pop_to(self.store.level - 1)
            if objective >= 0 and self.store.min(objective) > self.aim.limit:
                continue
            if failed:
                self.brancher.note_refuted(variable_of(decision.x))
            if self.refute(decision):
                return OPEN
            failed = True
        return EXHAUSTED

    def leave_solution(self) -> State:
        if self.context.objective >= 0:
            self.keep_branch()
            return self.backtrack(False)
        self.hold_on()
        # Other values of auxiliary variables would only give the same solution again.
        for i in range(self.size - 1, -1, -1):
            if self.context.tiers[variable_of(self.steps[i].atom.x)] == DECISION:
                break
            if self.steps[i].positive:
                self.retract()
                self.network.pop_to(self.store.level - 1)
        return self.backtrack(False)

    def can_record(self) -> cython.bint:
        return self.records_nogoods and self.context.nogoods.has_room()

    def hold_on(self) -> cython.void:
        """Rules out a restart that, for want of nogoods, would find the same solutions again."""
        if not self.can_record():
            self.failures_left, self.interruptible = HUGE_INT, False

    def end(self, ending: State) -> cython.void:
        # Under an unsafe limit, only what was refuted before the last solution still holds.
        if self.aim.is_safe():
            self.keep_branch()
        Traversal.end(self, ending)
        if not (self.aim.local or self.network.failed or self.store.halted):
            self.record_nogoods(self.proved, self.n_proved, self.can_record(), self.needs_nogoods)

    def keep_branch(self) -> cython.void:
        if not reserve(
            cython.address(self.proved), cython.address(self.proved_capacity), self.size
        ):
            self.store.out_of_memory()
            return
        memcpy(self.proved, self.steps, self.size * cython.sizeof(Step))
        self.n_proved = self.size

    def record_nogoods(
        self, branch: cython.pointer[Step], size: i32, whole: cython.bint, for_good: cython.bint
    ) -> cython.void:
        """Each refuted decision is false whenever the positive decisions above it are true.

        Unless `whole`, it records only the units. It overwrites the branch.
        """
        positives: i32 = 0  # gathered at the start of the branch
        for i in range(size):
            branch[positives] = branch[i]
            if not branch[i].positive:
                # The latest decisions go first, to be watched: they are the last to come true.
                for k in range(positives, -1, -1):
                    self.context.nogoods.append(branch[k].atom)
                self.network.work += 8 * positives
                self.context.nogoods.post(for_good)
            elif whole:
                positives += 1
            else:
                break

"""Conflict-history search: a constraint's weight is a moving average of how recently it failed.

It searches the same tree as `--heur chs`.
Source: Habet and Terrioux, "Conflict history based heuristic for constraint satisfaction problem
solving", Algorithm 1.
"""

import xsolve

DELTA = 1e-4


class ConflictHistory(xsolve.Heuristic):
    def on_start(self) -> None:
        self.alpha = self.first_alpha = 0.4 if self.has_objective else 0.1
        self.conflicts = 0
        self.q = [0.0] * self.n_constraints
        self.last_conflict = [0] * self.n_constraints
        for constraint in range(self.n_constraints):
            self.add_weight(self.scope(constraint), DELTA, constraint)

    def set_q(self, constraint: int, q: float) -> None:
        self.add_weight(self.scope(constraint), q - self.q[constraint], constraint)
        self.q[constraint] = q

    def on_conflict(self, constraint: int | None) -> None:
        if constraint is None:
            return
        reward = 1 / (self.conflicts - self.last_conflict[constraint] + 1)
        self.set_q(constraint, (1 - self.alpha) * self.q[constraint] + self.alpha * reward)
        self.conflicts += 1
        self.last_conflict[constraint] = self.conflicts
        if self.alpha > 0.06:
            self.alpha -= 1e-6

    def on_restart(self) -> None:
        self.alpha = self.first_alpha
        for constraint, q in enumerate(self.q):
            if q > 0:
                age = self.conflicts - self.last_conflict[constraint]
                self.set_q(constraint, q * 0.995**age)

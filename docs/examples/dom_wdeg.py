"""dom/wdeg: the variable whose constraints failed most often, relative to its domain size.

It searches the same tree as `--heur dom/wdeg`.
Source: as given by Audemard, Lecoutre and Prud'homme, "Guiding Backtrack Search by Tracking
Variables During Constraint Propagation", Algorithm 2.
"""

import xsolve


class DomWdeg(xsolve.Heuristic):
    def on_start(self) -> None:
        for constraint in range(self.n_constraints):
            self.add_weight(self.scope(constraint), 1, constraint)

    def on_conflict(self, constraint: int | None) -> None:
        if constraint is not None:
            self.add_weight(self.future(constraint), 1, constraint)

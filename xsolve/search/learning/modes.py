"""When a learning search restarts, in two modes that take turns.

The *focused* mode, for proofs, restarts as soon as the new clauses are worse than usual (Biere and
Fröhlich, "Evaluating CDCL Restart Schemes"). The *stable* one, for solutions, seldom does (Oh,
"Between SAT and UNSAT: The Fundamental Difference in CDCL SAT").
"""

import cython
from cython.cimports.xsolve.engine.types import i32, i64
from cython.cimports.xsolve.search.schedules import luby

# In cutoffs
FIRST_TURN = cython.declare(i64, 20)  # each pair of turns adds as many
STABLE_UNIT = cython.declare(i64, 5)  # of Luby's sequence
# In conflicts
SHORTEST_RUN = cython.declare(i64, 5)
RECENT = cython.declare(i64, 32)  # the spans of the two averages
USUAL = cython.declare(i64, 8192)
MARGIN = cython.declare(cython.double, 1.1)


class Modes:
    def __init__(self, cutoff: int) -> None:
        self.cutoff = min(cutoff, 1 << 30)
        self.left = FIRST_TURN * self.cutoff

    def restarts(self, lbds: list[int]) -> list[int]:
        """Given the LBD of each conflict's clause, the conflicts that end a run, from 1."""
        return [k for k, lbd in enumerate(lbds, 1) if self.wants_restart(lbd)]

    def wants_restart(self, lbd: i32) -> cython.bint:
        """After each conflict, with the LBD of its clause."""
        self.run += 1
        self.left -= 1
        due: cython.bint
        if self.left <= 0:
            self.stable, self.index, due = not self.stable, 0, True
            self.switches += 1
            self.left = FIRST_TURN * self.cutoff * (1 + self.switches // 2)
        elif self.stable:
            due = self.run >= STABLE_UNIT * self.cutoff * luby(self.index + 1)
            self.index += due
        else:
            self.samples += 1
            self.recent += (lbd - self.recent) / min(self.samples, RECENT)
            self.usual += (lbd - self.usual) / min(self.samples, USUAL)
            due = self.run >= SHORTEST_RUN and self.recent > MARGIN * self.usual
        if due:
            self.run = 0
        return due

"""When a learning search restarts, in two modes that take turns of equal effort.

The *focused* mode, for proofs, restarts as soon as the new clauses are worse than usual (Biere and
Fröhlich, "Evaluating CDCL Restart Schemes"). The *stable* one, for solutions, seldom does (Oh,
"Between SAT and UNSAT: The Fundamental Difference in CDCL SAT").
"""

import cython
from cython.cimports.xsolve.engine.types import i32, i64
from cython.cimports.xsolve.search.schedules import luby

# In cutoffs
FIRST_TURN = cython.declare(i64, 20)  # of the focused mode; each round adds as many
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

    def restarts(self, lbds: list[int], cost: int = 1) -> list[int]:
        """The conflicts that end a run, from 1, given their LBDs and the effort of a stable one."""
        return [
            k
            for k, lbd in enumerate(lbds, 1)
            if self.wants_restart(lbd, self.seen + (cost if self.stable else 1))
        ]

    def begin(self, effort: i64) -> cython.void:
        """Before each run, since other searches add to the network's effort."""
        self.seen = effort

    def wants_restart(self, lbd: i32, effort: i64) -> cython.bint:
        """After each conflict, with the LBD of its clause."""
        self.lead += self.seen - effort if self.stable else effort - self.seen
        self.seen = effort
        self.run += 1
        due: cython.bint = self.ends_stable_run() if self.stable else self.ends_focused_run(lbd)
        if due:
            self.run = 0
        return due

    def ends_focused_run(self, lbd: i32) -> cython.bint:
        self.samples += 1
        self.recent += (lbd - self.recent) / min(self.samples, RECENT)
        self.usual += (lbd - self.usual) / min(self.samples, USUAL)
        self.left -= 1
        if self.left <= 0:
            self.stable, self.index = True, 0
            return True
        return self.run >= SHORTEST_RUN and self.recent > MARGIN * self.usual

    def ends_stable_run(self) -> cython.bint:
        if self.lead <= 0:
            self.rounds += 1
            self.stable, self.left = False, FIRST_TURN * self.cutoff * (self.rounds + 1)
            return True
        if self.run < STABLE_UNIT * self.cutoff * luby(self.index + 1):
            return False
        self.index += 1
        return True

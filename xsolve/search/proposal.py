"""The aim of a run that checks a point which came from elsewhere, and completes it."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import EQ, Atom, at_most, i32, p_i64, view_of
from cython.cimports.xsolve.propagators.bitsets import data_of
from cython.cimports.xsolve.search.aim import Aim
from cython.cimports.xsolve.search.context import Context

FAILURES = 200


@cython.final
@cython.cclass
class Proposal(Aim):
    """For a network that does not learn. A run takes only a better solution, and proves nothing."""

    array: object
    pairs: p_i64  # (variable, value)
    count: i32

    def __init__(self, context: Context) -> None:
        Aim.__init__(self, context)
        self.local, self.cutoff = True, FAILURES

    def set(self, variables: Any, values: Any) -> None:
        self.array = np.column_stack([variables, values]).astype(np.int64, order="C")
        self.pairs, self.count = cython.cast(p_i64, data_of(self.array)), len(variables)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def assume(self) -> cython.bint:
        self.network.work += 1 + self.count
        if self.context.objective >= 0:
            self.limit = self.context.upper - 1
            if not self.network.impose(at_most(self.context.objective, self.limit)):
                return False
        for k in range(self.count):
            if not self.network.impose(Atom(view_of(self.pairs[2 * k]), EQ, self.pairs[2 * k + 1])):
                return False
        return self.network.propagate()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_safe(self) -> cython.bint:
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pursue(self) -> cython.bint:
        return False

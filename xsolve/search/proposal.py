"""The aim of a run that checks a point which came from elsewhere, and completes it."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import Atom, at_most, i32
from cython.cimports.xsolve.propagators.bitsets import data_of
from cython.cimports.xsolve.search.aim import Aim
from cython.cimports.xsolve.search.context import Context

from xsolve.flat.atoms import ATOM

FAILURES = 200


@cython.final
@cython.cclass
class Proposal(Aim):
    """For a network that does not learn. A run takes only a better solution, and proves nothing."""

    array: object
    atoms: cython.pointer[Atom]
    count: i32

    def __init__(self, context: Context) -> None:
        Aim.__init__(self, context)
        self.local, self.cutoff = True, FAILURES

    def set(self, atoms: Any) -> None:
        """The next runs assume these atoms, given as an array."""
        self.array, self.count = np.ascontiguousarray(atoms, ATOM), len(atoms)
        self.atoms = cython.cast(cython.pointer[Atom], data_of(self.array))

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
            if not self.network.impose(self.atoms[k]):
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

"""Prefers the variables whose decisions failed most often. Build it with the setup.py beside it."""

import cython
from cython.cimports.xsolve.engine.types import Atom, variable_of
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context

from xsolve.options import Options


@cython.cclass
class Refuted(Heuristic):
    def __init__(self, context: Context, options: Options) -> None:
        Heuristic.__init__(self, context, options)
        self.by_size = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        if positive and not consistent:
            self.add(variable_of(branch.x), 1)

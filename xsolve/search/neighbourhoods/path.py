"""Cuts a few stretches out of a route, which successor variables give."""

import cython
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, variable_of
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood
from cython.cimports.xsolve.search.neighbourhoods.selection import Selection

from xsolve.flat.constraints import Circuit


@cython.final
@cython.cclass
class Path(Neighbourhood):
    successors: p_i32  # variables, by node
    n_nodes: i32
    start: i64

    def __init__(self, selection: Selection, circuit: Circuit) -> None:
        Neighbourhood.__init__(self, selection)
        self.successors = self.store.arena.copy_i32([variable_of(x) for x in circuit.successors])
        self.n_nodes, self.start = len(circuit.successors), circuit.start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        stretches: i32 = 1 + self.context.random(3)
        for _ in range(stretches):
            node: i64 = self.context.random(self.n_nodes)
            for _step in range(max(count // stretches, 1)):
                if not 0 <= node < self.n_nodes:  # the solution may be a hint's
                    break
                self.selection.choose(self.successors[node])
                node = self.context.solution[self.successors[node]] - self.start

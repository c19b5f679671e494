"""Densities of regular and mdd, by counting paths forwards and backwards. O(arity * arcs).

Exact if the automaton is deterministic. Source: Pesant, Quimper and Zanarini, "Counting-Based
Search: Branching Heuristics for Constraint Satisfaction Problems".
"""

import cython
import numpy as np
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import i32, i64, p_i32
from cython.cimports.xsolve.search.heuristics.densities.counter import Counter, Tally, normalise

from xsolve.flat.constraints import Automaton

Arc = cython.struct(source=i64, label=i64, target=i64)


@cython.final
@cython.cclass
class AutomatonCounter(Counter):
    arcs: cython.pointer[Arc]
    n_arcs: i32
    n_states: i64
    start: i32
    finals: p_i32
    n_finals: i32

    def __init__(self, store: Store, automaton: Automaton) -> None:
        Counter.__init__(self, store, automaton.scope)
        arcs = np.ascontiguousarray(automaton.arcs)
        self.arcs = cython.cast(cython.pointer[Arc], store.arena.share(arcs))
        self.n_arcs, self.start, self.n_finals = len(arcs), automaton.start, len(automaton.finals)
        self.finals = store.arena.copy_i32(sorted(automaton.finals))
        last = max(automaton.finals | {automaton.start})
        self.n_states = 1 + int(arcs[:, ::2].max(initial=last))
        self.room = (self.arity + 2) * self.n_states

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count(self, tally: Tally) -> i64:
        # Each layer is scaled, since the numbers of paths would overflow.
        n = self.n_states
        for k in range(self.room):
            tally.scratch[k] = 0
        into = tally.scratch  # by state of a layer: the paths from the start
        into[self.start] = 1
        for slot in range(self.arity - 1):
            for a in range(self.n_arcs):
                arc = self.arcs[a]
                if into[arc.source] > 0 and self.store.contains(self.scope[slot], arc.label):
                    into[n + arc.target] += into[arc.source]
            into += n
            normalise(into, n)
        onward = tally.scratch + self.arity * n  # by state of the next layer: the paths to the end
        before = onward + n
        for k in range(self.n_finals):
            onward[self.finals[k]] = 1
        for slot in range(self.arity - 1, -1, -1):
            into = tally.scratch + slot * n
            for k in range(n):
                before[k] = 0
            for a in range(self.n_arcs):
                arc = self.arcs[a]
                paths = into[arc.source] * onward[arc.target]
                if paths > 0 and self.store.contains(self.scope[slot], arc.label):
                    before[arc.source] += onward[arc.target]
                    tally.weights[tally.place(slot, arc.label)] += paths
            normalise(before, n)
            onward, before = before, onward
        return self.arity * (n + self.n_arcs)

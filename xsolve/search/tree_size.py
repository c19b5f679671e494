"""Estimates the size of a search's tree from the failures that it meets.

A branch keeps some share of its variable's values, so a failure rules out the product of the shares
above it, and a proof would take about the inverse of that many. Source: Knuth, "Estimating the
Efficiency of Backtrack Programs". Logarithms are averaged, or a few failures would outweigh all.
"""

import cython
from cython.cimports.libc.math import log2
from cython.cimports.libc.stdlib import free
from cython.cimports.xsolve.engine.types import EQ, GE, Atom, i32, i64, reserve_zeroed
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.observer import Observer

Level = cython.struct(
    bits=cython.double,  # the node keeps 2^-bits of the search space
    share=cython.double,  # of that, what the decision taken there keeps
)


@cython.final
@cython.cclass
class TreeSize(Observer):
    levels: cython.pointer[Level]  # by depth
    capacity: i32
    failures: i64
    bits: cython.double  # summed over them

    def __init__(self, context: Context) -> None:
        Observer.__init__(self, context)
        if not reserve_zeroed(cython.address(self.levels), cython.address(self.capacity), 1):
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self.levels)

    def take(self) -> tuple[int, float]:
        """The failures since the last call, and the binary logarithm of those of a proof."""
        failures, bits = self.failures, self.bits
        self.failures, self.bits = 0, 0
        return failures, bits / max(failures, 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        depth = self.context.depth
        if not reserve_zeroed(
            cython.address(self.levels), cython.address(self.capacity), depth + 2
        ):
            self.store.out_of_memory()
            return
        share: cython.double = 1.0 / self.store.size(decision.x)
        if decision.op == GE:
            low, high = self.store.min(decision.x), self.store.max(decision.x)
            share = (high - decision.value + 1.0) / (high - low + 1.0)
        elif decision.op != EQ:
            share = 1 - share
        self.levels[depth].share = share
        self.levels[depth + 1].bits = self.levels[depth].bits - log2(share)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        level = self.levels + self.context.depth
        # What a learned clause asserts is not the other side of a decision.
        if not positive and not self.store.learning:
            level.bits -= log2(max(1 - level.share, 1e-18))
        if not consistent:
            self.failures += 1
            self.bits += level.bits

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        self.levels[0].bits = 0

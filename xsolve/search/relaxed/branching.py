"""Branching from the relaxation's point: on a fractional column, or else towards its values.

Columns are ranked by the product of their pseudo-costs (Achterberg, "Constraint Integer
Programming", chapter 5). A *dive* instead rounds up the column that is nearest to it.
"""

import cython
from cython.cimports.libc.math import floor, llrint
from cython.cimports.xsolve.engine.types import (
    FAIL,
    Atom,
    at_least,
    at_most,
    i32,
    i64,
    negation,
    p_i32,
    variable_of,
)
from cython.cimports.xsolve.relaxation.program import HIDDEN, VALUE, Program, value_in
from cython.cimports.xsolve.relaxation.propagator import LinearRelaxation
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import DECISION, OBJECTIVE, Context
from cython.cimports.xsolve.search.relaxed.records import PseudoCost, Split
from cython.cimports.xsolve.simplex.dual import OPTIMAL

from xsolve.options import Options

INTEGRALITY = cython.declare(cython.double, 1e-5)


@cython.cclass
class Following(Brancher):
    """The heuristic picks the variable, and the relaxation's point its value."""

    lp: LinearRelaxation
    program: Program
    first_column: p_i32  # by variable, and one more

    def __init__(
        self, context: Context, options: Options, heuristic: Heuristic, lp: LinearRelaxation
    ) -> None:
        Brancher.__init__(self, context, options, heuristic)
        self.lp, self.program, self.first_column = lp, lp.program, lp.program.first_column

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def decide(self) -> Atom:
        decision = Brancher.decide(self)
        i = variable_of(decision.x)
        if decision.op == FAIL or self.lp.status != OPTIMAL or self.context.tiers[i] == OBJECTIVE:
            return decision
        # The likeliest of its atoms, if any is likely; or else its value.
        likeliest: cython.double = 0
        for j in range(self.first_column[i], self.first_column[i + 1]):
            quantity, value = self.program.columns[j].quantity, self.program.simplex.value(j)
            if quantity.op == VALUE:
                if likeliest == 0:
                    decision = self.towards(quantity.x, value)
            elif not self.store.is_true(quantity) and not self.store.is_false(quantity):
                if value > likeliest + INTEGRALITY:
                    likeliest = value
                    only: cython.bint = self.first_column[i + 1] - self.first_column[i] <= 2
                    decision = negation(quantity) if only and value < 0.5 else quantity
                elif likeliest == 0:
                    decision = negation(quantity)
        return decision

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def towards(self, x: i32, value: cython.double) -> Atom:
        """A bound that leaves the nearest integer to the value at one end of the domain."""
        low, high = self.store.min(x), self.store.max(x)
        v: i64 = min(max(llrint(value), low), high)
        return at_most(x, v) if v < high else at_least(x, v)


@cython.final
@cython.cclass
class Fractional(Following):
    costs: cython.pointer[PseudoCost]  # by column
    overall: PseudoCost
    splits: cython.pointer[Split]  # by depth, as far as there are columns
    runs: i64  # of the relaxation, at the last node
    diving: cython.bint  # until the first failure of the run
    restarts: i64

    def __init__(
        self, context: Context, options: Options, heuristic: Heuristic, lp: LinearRelaxation
    ) -> None:
        Following.__init__(self, context, options, heuristic, lp)
        memory = self.store.arena.zeros(self.program.n * cython.sizeof(PseudoCost))
        self.costs = cython.cast(cython.pointer[PseudoCost], memory)
        memory = self.store.arena.zeros(self.program.n * cython.sizeof(Split))
        self.splits = cython.cast(cython.pointer[Split], memory)
        self.diving = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def decide(self) -> Atom:
        split = self.best_split()
        if self.context.depth < self.program.n:
            self.splits[self.context.depth] = split
        if split.column < 0:
            return Following.decide(self)
        up: cython.bint = self.diving or split.fraction > 0.5
        if self.context.has_solution and not self.diving:
            up = value_in(split.up, self.context.solution)
        return split.up if up else negation(split.up)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def best_split(self) -> Split:
        best = Split(-1, Atom(0, FAIL, 0), 0, 0)
        highest: cython.double = 0
        for p in range(self.program.simplex.m if self.lp.status == OPTIMAL else 0):
            j = self.program.simplex.basis[p]
            if j >= self.program.simplex.n:
                continue
            value = self.program.simplex.value(j)
            fraction, up = value - floor(value), self.program.columns[j].quantity
            if not INTEGRALITY < fraction < 1 - INTEGRALITY or up.op == HIDDEN:
                continue
            score = fraction
            if not self.diving:
                score = self.rise(j, False, fraction) * self.rise(j, True, 1 - fraction)
            if up.op == VALUE:
                up = at_least(up.x, llrint(floor(value)) + 1)
                # Such a column often only follows from others, until its own record says more.
                if self.diving or self.costs[j].count[0] + self.costs[j].count[1] == 0:
                    score *= 1e-3
            if (
                score > highest
                and self.context.tiers[variable_of(up.x)] == DECISION
                and not (self.store.is_true(up) or self.store.is_false(up))
            ):
                best, highest = Split(j, up, fraction, self.lp.estimate()), score
        self.network.work += 2 * self.program.simplex.m
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rise(self, j: i32, up: cython.bint, distance: cython.double) -> cython.double:
        """Of the bound, as expected from the column's record or else from that of all."""
        mean = (self.overall.total[up] + 1e-6) / (self.overall.count[up] + 1)
        own = self.costs + j
        return distance * (own.total[up] + 0.1 * mean) / (own.count[up] + 0.1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        Brancher.on_node(self, branch, positive, consistent)
        self.diving &= consistent or not self.context.has_solution
        solved: cython.bint = self.lp.runs > self.runs
        self.runs = self.lp.runs
        depth = self.context.depth - positive
        if not 0 <= depth < self.program.n or self.splits[depth].column < 0:
            return
        split = self.splits[depth]
        up: cython.bint = same(branch, split.up)
        if not (up or same(branch, negation(split.up))):
            return
        rise = max(self.lp.estimate() - split.bound, 0) if solved else 0
        if not consistent and self.context.has_solution and self.program.goal >= 0:
            rise = max(self.context.upper - split.bound, 0)
        elif not solved:
            return
        rise /= max(1 - split.fraction if up else split.fraction, 0.01)
        self.costs[split.column].total[up] += rise
        self.costs[split.column].count[up] += 1
        self.overall.total[up] += rise
        self.overall.count[up] += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        Brancher.on_restart(self)
        self.restarts += 1
        self.diving = not self.context.has_solution and self.restarts % 2 == 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def same(a: Atom, b: Atom) -> cython.bint:
    return a.x == b.x and a.op == b.op and a.value == b.value

"""The linear relaxation has a solution within the bounds, and one that is good enough.

It fails, raises the objective's bound and fixes by reduced costs. A run costs a warm solve of the
simplex, which only proposes: each deduction comes from a combination of rows in exact integers.
"""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, sin
from cython.cimports.xsolve.engine.network import Network
from cython.cimports.xsolve.engine.propagator import COSTLY, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_DOMAIN, ON_MAX
from cython.cimports.xsolve.engine.types import EQ, Atom, i32, i64
from cython.cimports.xsolve.relaxation.combination import Combination
from cython.cimports.xsolve.relaxation.cuts.separator import Separator
from cython.cimports.xsolve.relaxation.filtering import Filter
from cython.cimports.xsolve.relaxation.program import HIDDEN, Program
from cython.cimports.xsolve.simplex.dual import INFEASIBLE, OPTIMAL, UNFINISHED

from xsolve.relaxation.cuts.squares import Squares
from xsolve.relaxation.cuts.subtours import RoundedCapacities, Subtours
from xsolve.relaxation.model import Relaxation

WORK_PER_EFFORT = cython.declare(i64, 3)  # matrix entries, in the time of one domain read
PATIENCE = cython.declare(i32, 100)  # solves for which a row may be slack
CROWDING = cython.declare(i32, 200_000)  # terms of new cuts, after which the root drops slack ones


class LinearRelaxation(Propagator):
    def __init__(self, network: Network, relaxation: Relaxation, goal: i32) -> None:
        """`goal` is the view that bounds the objective's total from above, or -1."""
        Propagator.__init__(self, network.store, COSTLY)
        self.network = network
        self.program = Program(network.store, relaxation, goal)
        self.simplex = self.program.simplex
        self.combination, self.filter = Combination(self.program), Filter(self.program)
        if relaxation.circuits:
            self.cut_everywhere(Subtours(self.program, relaxation.circuits))
        for capacity in relaxation.capacities:
            self.cut_everywhere(RoundedCapacities(self.program, relaxation.circuits, capacity))
        if len(relaxation.squares):
            self.cut_everywhere(Squares(self.program, relaxation.squares))
        self.cost, self.status, self.allowance = 1, UNFINISHED, 1 << 40
        self.separated = self.filtered = -1
        self.crowded = self.program.n_terms + CROWDING
        changes: i32 = 0
        for j in range(self.simplex.n):
            quantity = self.program.columns[j].quantity
            if quantity.op == HIDDEN:
                break
            changes |= ON_DOMAIN if quantity.op == EQ else ON_BOUNDS
            following = self.program.columns + j + 1
            last: cython.bint = j + 1 == self.simplex.n or following.quantity.op == HIDDEN
            if last or following.quantity.x != quantity.x:
                self.watch(quantity.x, changes, NO_INDEX)
                changes = 0
        if self.program.goal >= 0:
            self.watch(goal, ON_MAX, NO_INDEX)

    def cut_everywhere(self, separator: Separator) -> None:
        separator.following, self.everywhere = self.everywhere, separator

    def switch(self, enabled: bool) -> None:
        self.enable(enabled)

    def enable(self, enabled: cython.bint) -> cython.void:
        """While it is off it does nothing. Turned on, it runs at the next propagation."""
        self.enabled = enabled
        if enabled:
            self.network.defer(cython.cast(cython.p_void, self), -1)

    def bound(self) -> float:
        return self.estimate()

    def cut(self, separators: Sequence[Separator]) -> int:
        """At the root, after an optimal run: adds cuts, and returns how many."""
        separator: Separator
        before = self.program.n_rows
        if self.simplex.solve(self.allowance, INFINITY) != OPTIMAL:  # rows may have left
            return 0
        self.program.read_point()
        for separator in separators:
            with cython.nogil:
                separator.separate()
        self.separated = -1
        self.charge()
        return self.program.n_rows - before

    def drop_slack_cuts(self) -> None:
        """At the root, after a run."""
        self.program.retire_idle(0, 1)
        self.program.compact()
        self.charge()

    def propagate(self) -> cython.bint:
        if not self.enabled:
            return True
        if self.network.first[COSTLY] != cython.NULL:  # all the others go first
            self.network.defer(cython.cast(cython.p_void, self), -1)
            return True
        self.program.read_bounds()
        if self.store.level == 0:
            self.tidy_root()
        consistent: cython.bint = self.solve()
        if self.store.level == 0 and self.status == OPTIMAL:
            self.program.remember_root()
        self.runs += 1
        self.conflicts += not consistent
        self.charge()
        return consistent and not self.store.halted

    def solve(self) -> cython.bint:
        cutoff: cython.double = INFINITY
        if self.program.goal >= 0:
            cutoff = self.program.columns[self.program.goal].high + self.program.offset + 0.01
        end = self.charged + WORK_PER_EFFORT * self.allowance
        doubted: cython.bint = False
        while True:
            left = end - self.simplex.effort() - self.program.work
            self.status = self.simplex.solve(left, cutoff)
            if self.status == INFEASIBLE:
                if not self.filter_by_multipliers(False):
                    return False
                self.simplex.distrust()  # its errors may have grown, and would not go by themselves
                if doubted:
                    return True
                doubted = True
                continue
            if self.status == OPTIMAL and self.simplex.objective() <= cutoff and self.add_rows():
                continue
            if not self.filter_by_duals():
                return False
            if self.status == UNFINISHED or not self.simplex.objective() > cutoff:  # or NaN
                return True
            cutoff = INFINITY  # it was passed only by rounding or by the perturbation

    def add_rows(self) -> cython.bint:
        """After an optimal solve: whether rows entered, so that it is optimal no more."""
        if self.separated == self.simplex.version:
            return False
        self.program.read_point()
        if self.store.level == 0 and self.program.n_terms > self.crowded:
            # Long cuts that have left the simplex cost more to check than to find again.
            self.program.retire_idle(0, 1)
            self.program.compact()
            self.crowded = self.program.n_terms + max(self.program.n_terms // 2, CROWDING)
        if self.program.activate_violated():
            return True
        if self.everywhere is not None:
            self.everywhere.separate_with_following()
            if self.program.activate_violated():
                return True
        self.separated = self.simplex.version
        self.program.retire_idle(PATIENCE, 5 + self.simplex.m // 10)
        return False

    def filter_by_duals(self) -> cython.bint:
        if self.program.goal < 0:
            return True
        limit = self.program.columns[self.program.goal].high
        if self.filtered == self.simplex.version and self.filtered_limit == limit:
            return True
        self.store.set(cython.address(self.filtered), self.simplex.version)
        self.store.set(cython.address(self.filtered_limit), limit)
        self.simplex.find_duals()
        return self.filter_by_multipliers(True)

    def filter_by_multipliers(self, with_objective: cython.bint) -> cython.bint:
        multipliers = cython.address(self.simplex.multipliers)
        for k in range(multipliers.size if self.noise else 0):
            multipliers.entries[k].value *= 1 + self.noise * sin(self.runs + 7 * k)
        if not self.combination.imply(multipliers, with_objective):
            return True
        return self.filter.enforce(self.combination)

    def tidy_root(self) -> cython.void:
        fixed: i32 = 0
        for k in range(self.program.n_live):
            column = self.program.columns + self.program.live[k]
            fixed += column.low == column.high
        self.program.work += 2 * self.program.n_live
        if fixed > 1 + self.program.n_live // 10:
            self.program.compact()

    def charge(self) -> cython.void:
        effort = (self.simplex.effort() + self.program.work - self.charged) // WORK_PER_EFFORT
        self.network.work += effort
        self.charged += effort * WORK_PER_EFFORT

    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        self.filter.explain(atom, hint)

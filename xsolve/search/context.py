"""What all the searches on one network share: the best solution, the bounds and the counters."""

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import (
    EQ,
    HUGE_INT,
    Atom,
    at_least,
    i32,
    i64,
    p_i8,
    p_i32,
    p_i64,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.propagators.bitsets import data_of
from cython.cimports.xsolve.search.context import DECISION, DEPENDENT, OBJECTIVE, UNUSED
from cython.cimports.xsolve.search.nogoods import Nogoods

from xsolve.model.domain import Domain
from xsolve.posting.problem import MAX_EXPANSION, Problem


class Context:
    def __init__(
        self,
        problem: Problem,
        seed: int,
        enumerating: bool,
        decision: Sequence[int] | None = None,
        spares: int = 0,
    ) -> None:
        self.problem = problem
        self.network = problem.network
        self.store = self.network.store
        self.epoch = self.store.new_variable(Domain.between(0, 1 << 60))
        totals = Domain.between(0, MAX_EXPANSION)
        self.spares = [self.store.new_variable(totals) for _ in range(spares)]
        self.n = self.store.n_vars
        self.enumerating = enumerating
        self.nogoods = Nogoods(self.network)
        self.seed = seed % 2**64
        self.values = np.zeros(self.n, np.int64)
        self.solution = cython.cast(p_i64, self.store.arena.share(self.values))
        self.objective = problem.goal.view if problem.goal and not enumerating else -1
        self.nodes = self.failures = self.restarts = self.solutions = 0
        self.allows_worse = False
        self.upper, self.lower = HUGE_INT, -HUGE_INT

        # Solutions are counted over the primary variables, so those must be fixed first.
        tiers = np.full(self.n, DEPENDENT if enumerating or decision else DECISION, np.int8)
        if problem.flat.instance.counted is None:  # or else the others are in constraints too
            tiers[: problem.n_declared] = UNUSED
        tiers[problem.primary] = DEPENDENT if decision and not enumerating else DECISION
        if decision and not enumerating:
            tiers[[i for i in decision if tiers[i] != UNUSED]] = DECISION
        tiers[variable_of(self.epoch) :] = UNUSED
        if self.objective >= 0:
            tiers[variable_of(self.objective)] = OBJECTIVE
        self.tiers = cython.cast(p_i8, self.store.arena.share(tiers))

    def has_wide_decisions(self) -> bool:
        for i in range(self.n):
            if self.tiers[i] == DECISION and self.store.is_wide(view_of(i)):
                return True
        return False

    def effort(self) -> int:
        return self.network.effort()

    def charge(self, effort: int) -> None:
        self.network.work += effort

    def root_bounds(self, count: int) -> Any:
        """The minimum of each view of the first variables."""
        size: cython.Py_ssize_t = 2 * count * cython.sizeof(i64)
        return np.frombuffer(cython.cast(cython.p_char, self.store.root_bound)[:size], np.int64)

    def tighten_root(self, bounds: Any) -> None:
        for x in np.flatnonzero(bounds > self.root_bounds(len(bounds) // 2)).tolist():
            self.network.failed |= not self.network.impose(at_least(x, bounds[x]))

    def adopt(self, values: Any, upper: int) -> None:
        """At the root: takes a solution from elsewhere, given by the first variables' values."""
        self.values[: len(values)] = values
        self.upper, self.has_solution = upper, True
        count: cython.int = len(values)
        if count < len(self.problem.flat.domains):
            self._complete_by_propagation(count)
            return
        for i in range(count, self.n):
            self.solution[i] = self.store.min(view_of(i))
        if self.objective >= view_of(count):
            self.solution[variable_of(self.objective)] = upper
        self._add_up(self.problem.partial_sums)

    def _complete_by_propagation(self, count: i32) -> None:
        with cython.nogil:
            if self.network.propagate():
                self.network.push()
                for i in range(count):
                    self.network.impose(Atom(view_of(i), EQ, self.solution[i]))
                self.network.propagate()
                for i in range(count, self.n):
                    self.solution[i] = self.store.min(view_of(i))
                self.network.pop_to(0)

    def _add_up(self, sums: Any) -> None:
        """Gives the last term of each row the sum of the others."""
        start = cython.cast(p_i64, data_of(sums.start))
        views = cython.cast(p_i32, data_of(sums.view))
        coefficients = cython.cast(p_i64, data_of(sums.coefficient))
        r: i32
        for r in range(len(sums)):
            total: i64 = 0
            for k in range(start[r], start[r + 1] - 1):
                total += coefficients[k] * self.solution[variable_of(views[k])]
            self.solution[variable_of(views[start[r + 1] - 1])] = total

    def prefer(self, preferences: Sequence[tuple[Sequence[int], Sequence[int]]]) -> None:
        """From now on, each pair's variables try its values in order. A later pair overrides."""
        first, preferred = np.zeros(self.n, np.int64), [HUGE_INT]
        for variables, values in preferences:
            for i in variables:
                first[i] = len(preferred)
            preferred += [value for value in values if abs(value) < HUGE_INT]
            preferred.append(HUGE_INT)
        self.preferences = first, np.array(preferred, np.int64)
        self.preferred = cython.cast(p_i64, data_of(self.preferences[1]))
        self.first_preferred = cython.cast(p_i64, data_of(first)) if preferences else cython.NULL

    def preferred_value(self, variable: i32) -> i64:
        """The first that is still in the domain, or HUGE_INT."""
        if self.first_preferred == cython.NULL:
            return HUGE_INT
        value = self.preferred + self.first_preferred[variable]
        while value[0] != HUGE_INT and not self.store.contains(view_of(variable), value[0]):
            value += 1
            self.network.work += 1
        return value[0]

    def index_constraints(self) -> cython.int:
        """The constraints on variable i are `incident[first_incidence[i]:first_incidence[i+1]]`."""
        if self.incident != cython.NULL:
            return 0
        constraints, count = self.network.constraints, self.network.n_constraints
        first = self.store.arena.new_i32(self.n + 2)
        for c in range(count):
            for slot in range(constraints[c].arity):
                first[variable_of(constraints[c].scope[slot]) + 2] += 1
        for i in range(self.n):
            first[i + 2] += first[i + 1]
        self.incident = self.store.arena.new_i32(first[self.n + 1])
        self.incident_slot = self.store.arena.new_i32(first[self.n + 1])
        for c in range(count):
            for slot in range(constraints[c].arity):
                cursor = first + variable_of(constraints[c].scope[slot]) + 1
                self.incident[cursor[0]] = c
                self.incident_slot[cursor[0]] = slot
                cursor[0] += 1
        self.first_incidence = first
        return 0

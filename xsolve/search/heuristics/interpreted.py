"""Calls the hooks of a heuristic that is written in Python: see `xsolve.Heuristic`.

It takes the GIL only for a hook that the user has overridden. The weights, and the choice of the
highest weight / domain size, stay compiled. Whatever a hook passes or returns is checked here, so
no hook can reach outside the arrays or make search skip a variable.
"""

from collections.abc import Callable, Iterable
from operator import index
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import isfinite, isnan
from cython.cimports.xsolve.engine.types import (
    EQ,
    GE,
    HUGE_INT,
    Atom,
    i32,
    i64,
    is_opposite,
    p_i64,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.propagators.bitsets import data_of
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.heuristics.wdeg import ConstraintWeighting

from xsolve.errors import HeuristicError
from xsolve.options import Options
from xsolve.util import halting


@cython.final
@cython.cclass
class Interpreted(ConstraintWeighting):
    __weakref__: object
    label: str
    n_constraints: i32
    weight_array: Any  # owns `weights`
    candidates: Any  # room for every variable
    # The user's methods, or None.
    decision_hook: Any
    node_hook: Any
    conflict_hook: Any
    retract_hook: Any
    solution_hook: Any
    restart_hook: Any
    score_hook: Any
    variable_hook: Any
    value_hook: Any

    def __init__(
        self, context: Context, options: Options, hooks: dict[str, Callable[..., Any]]
    ) -> None:
        ConstraintWeighting.__init__(self, context, options, 0)
        self.label, self.n_constraints = str(options.heur), self.network.n_constraints
        self.weight_array, self.candidates = np.zeros(context.n), np.zeros(context.n, np.int64)
        self.weights = cython.cast(cython.p_double, data_of(self.weight_array))
        self.decision_hook, self.node_hook = hooks.get("on_decision"), hooks.get("on_node")
        self.conflict_hook, self.retract_hook = hooks.get("on_conflict"), hooks.get("on_retract")
        self.solution_hook, self.restart_hook = hooks.get("on_solution"), hooks.get("on_restart")
        self.score_hook, self.variable_hook = hooks.get("score"), hooks.get("pick_variable")
        self.value_hook = hooks.get("pick_value")
        self.computed = self.score_hook is not None
        self.by_size = not self.computed and self.variable_hook is None

    # What search tells it

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        if self.decision_hook is not None:
            self.tell_decision(decision)
        ConstraintWeighting.on_decision(self, decision)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        if self.node_hook is not None:
            with cython.gil:
                self.call(self.node_hook, (variable_of(branch.x), positive, not consistent))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        if self.conflict_hook is not None:
            culprit: i32 = self.network.culprit()
            with cython.gil:
                self.call(self.conflict_hook, (None,) if culprit < 0 else (culprit,))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_retract(self, decision: Atom) -> cython.void:
        ConstraintWeighting.on_retract(self, decision)
        if self.retract_hook is not None:
            with cython.gil:
                self.call(self.retract_hook, (variable_of(decision.x),))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_solution(self) -> cython.void:
        if self.solution_hook is not None:
            with cython.gil:
                self.call(self.solution_hook, ())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        if self.restart_hook is not None:
            with cython.gil:
                self.call(self.restart_hook, ())

    @cython.cfunc
    @cython.with_gil
    @cython.exceptval(check=False)
    def tell_decision(self, decision: Atom) -> cython.void:
        op, value = "==" if decision.op == EQ else "!=", decision.value
        if decision.op == GE:
            op, value = ("<=", -value) if is_opposite(decision.x) else (">=", value)
        self.call(self.decision_hook, (variable_of(decision.x), op, value))

    @cython.cfunc
    @cython.exceptval(check=False)
    def call(self, hook: Any, arguments: tuple) -> cython.void:
        try:
            if not self.store.halted:
                hook(*arguments)
        except BaseException as error:
            self.give_up(error)

    def give_up(self, error: BaseException) -> None:
        """The exception cannot pass through the compiled search, so it waits for that to unwind."""
        halting.defer(HeuristicError.of(self.label, error))
        self.store.halt()

    # What search asks it

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def select(self) -> i32:
        if self.variable_hook is not None:
            return self.ask_variable()
        if self.score_hook is not None:
            self.forget_scores()  # the user's scores may depend on anything
            with cython.gil:  # once, and not for each variable
                return ConstraintWeighting.select(self)
        return ConstraintWeighting.select(self)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def score(self, variable: i32) -> cython.double:
        if self.score_hook is not None:
            return self.ask_score(variable)
        return self.weights[variable] / self.store.size(view_of(variable))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def value(self, x: i32) -> i64:
        return HUGE_INT if self.value_hook is None else self.ask_value(x)

    @cython.cfunc
    @cython.with_gil
    @cython.exceptval(check=False)
    def ask_score(self, variable: i32) -> cython.double:
        try:
            score: cython.double = 0 if self.store.halted else self.score_hook(variable)
            if isnan(score):
                raise ValueError(f"the score of variable {variable} is nan")
            return score
        except BaseException as error:
            self.give_up(error)
            return 0

    @cython.cfunc
    @cython.with_gil
    @cython.exceptval(check=False)
    def ask_variable(self) -> i32:
        """The candidates are the unfixed variables of the highest rank."""
        listed = cython.cast(p_i64, data_of(self.candidates))
        count: i32 = 0
        rank: i64 = 1
        for i in range(self.context.n):
            if self.ranks[i] >= rank and not self.store.is_fixed(view_of(i)):
                count = count if self.ranks[i] == rank else 0
                rank, listed[count] = self.ranks[i], i
                count += 1
        self.network.work += self.context.n
        if count == 0 or self.store.halted:
            return listed[0] if count else -1
        try:
            chosen = self.variable(self.variable_hook(self.candidates[:count].copy()))
            if self.ranks[chosen] != rank or self.store.is_fixed(view_of(chosen)):
                raise ValueError(f"pick_variable returned {chosen}, which is not a candidate")
            return chosen
        except BaseException as error:
            self.give_up(error)
            return listed[0]

    @cython.cfunc
    @cython.with_gil
    @cython.exceptval(check=False)
    def ask_value(self, x: i32) -> i64:
        try:
            value = None if self.store.halted else self.value_hook(variable_of(x))
            if value is None:
                return HUGE_INT
            if not (abs(index(value)) < HUGE_INT and self.store.contains(x, value)):
                raise ValueError(f"pick_value returned {value}, which is not in the domain")
            return value
        except BaseException as error:
            self.give_up(error)
            return HUGE_INT

    # What the user's heuristic may do

    @cython.cfunc
    @cython.exceptval(-1)
    def variable(self, number: Any) -> i32:
        if not 0 <= index(number) < self.context.n:
            raise IndexError(f"there is no variable {number}")
        return number

    @cython.cfunc
    @cython.exceptval(-1)
    def constraint(self, number: Any) -> i32:
        if not 0 <= index(number) < self.n_constraints:
            raise IndexError(f"there is no constraint {number}")
        return number

    def add_weight(self, variables: Any, amount: cython.double, constraint: Any) -> None:
        if not isfinite(amount):
            raise ValueError(f"{amount} cannot be added to a weight")
        c: i32 = -1 if constraint is None else self.constraint(constraint)
        is_several = type(variables) is list or isinstance(variables, Iterable)
        for number in variables if is_several else [variables]:
            i = self.variable(number)
            if c < 0:
                self.add(i, amount)
            else:
                self.weigh(c, self.slot(i, c), amount)

    @cython.cfunc
    @cython.exceptval(-1)
    def slot(self, i: i32, c: i32) -> i32:
        """The variable's place in the scope, by binary search among the variable's constraints."""
        low: i32 = self.context.first_incidence[i]
        high: i32 = self.context.first_incidence[i + 1]
        while low < high:
            middle: i32 = low + (high - low) // 2
            if self.context.incident[middle] == c:
                return self.context.incident_slot[middle]
            if self.context.incident[middle] < c:
                low = middle + 1
            else:
                high = middle
        raise ValueError(f"variable {i} is not in the scope of constraint {c}")

    def weights_view(self) -> Any:
        return np.frombuffer(memoryview(self.weight_array).toreadonly())

    def size_of(self, variable: Any) -> int:
        return self.store.size(view_of(self.variable(variable)))

    def sizes(self) -> Any:
        array = np.empty(self.context.n, np.int64)
        sizes = cython.cast(p_i64, data_of(array))
        for i in range(self.context.n):
            sizes[i] = self.store.size(view_of(i))
        return array

    def bounds_of(self, variable: Any) -> tuple[int, int]:
        return self.store.bounds(view_of(self.variable(variable)))

    def values_of(self, variable: Any) -> list[int]:
        return self.store.values(view_of(self.variable(variable)))

    def name_of(self, variable: Any) -> str | None:
        i, problem = self.variable(variable), self.context.problem
        return problem.flat.declared[i].name if i < problem.n_declared else None

    def scope_of(self, constraint: Any, only_future: cython.bint) -> list[int]:
        posted = self.network.constraints + self.constraint(constraint)
        scope = []
        for slot in range(posted.arity):
            i = variable_of(posted.scope[slot])
            if not (only_future and self.decided[i]):
                scope.append(i)
        return scope

    def constraints_on(self, variable: Any) -> list[int]:
        first = self.context.first_incidence + self.variable(variable)
        return [self.context.incident[k] for k in range(first[0], first[1])]

    def depth(self) -> int:
        return self.context.depth

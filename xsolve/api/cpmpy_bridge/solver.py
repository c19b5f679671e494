"""CPMpy's solver interface. Its method names, and their meaning, are CPMpy's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from fractions import Fraction
from time import monotonic
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist, is_any_list, is_bool
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, _NumVarImpl
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.get_variables import get_variables

from xsolve.api.cpmpy_bridge import NAME, rules
from xsolve.api.cpmpy_bridge.translation import Translator
from xsolve.api.solver import Solver
from xsolve.api.solving import Result, follow, named, new_run, result_of
from xsolve.errors import OptionError, UnsupportedError
from xsolve.model.constraints import Constraint, Intension
from xsolve.model.instance import Declaration, Instance, Objective
from xsolve.model.origins import Label
from xsolve.model.parts import extended
from xsolve.model.terms import Term, Var, call
from xsolve.queries.derived import assuming, without_objective
from xsolve.version import VERSION

STATUSES = {
    "OPTIMUM FOUND": ExitStatus.OPTIMAL,
    "SATISFIABLE": ExitStatus.FEASIBLE,
    "UNSATISFIABLE": ExitStatus.UNSATISFIABLE,
    "UNKNOWN": ExitStatus.UNKNOWN,
}
#: CPMpy has its own way to ask for each of these.
REFUSED_OPTIONS = ("time", "hint", "count", "all", "solutions")
#: The instance declares one array, which holds all its variables.
ARRAY = "x"
#: A float coefficient is read as a fraction whose denominator is at most this.
MAX_DENOMINATOR = 10**9
#: The option `time` takes no less and no more, in seconds.
SHORTEST, LONGEST = 0.001, 10**8


class _GrowingSolver(Solver):
    """Takes an instance that is already built, and later the same with more constraints."""

    def grow_to(self, instance: Instance) -> None:
        self._instance = instance


class CpmpySolver(SolverInterface):
    """Keyword arguments of the constructor, `solve` and `solveAll` are options of xsolve."""

    supported_global_constraints = supported_reified_global_constraints = rules.NAMES

    @staticmethod
    def supported() -> bool:
        return True

    @classmethod
    def version(cls) -> str:
        return VERSION

    def __init__(self, cpm_model: Any = None, subsolver: str | None = None, **options: Any) -> None:
        if subsolver is not None:
            raise ValueError(f"xsolve has no subsolver, so none called {subsolver!r}")
        self._options = options
        self._translator = Translator()
        #: CPMpy's expression, its translation, and the conditions under which it is defined.
        self._objective_expression: Any = None
        self._objective: Objective | None = None
        self._objective_guards: list[Constraint] = []
        self._hint: dict[Var, int] = {}
        self._core: list[Any] | None = None
        #: It serves one call after another for as long as `_kept_for` does not change.
        self._kept: _GrowingSolver | None = None
        self._kept_for: object = None
        super().__init__(name=NAME)
        self._varmap = self._translator.by_name
        if cpm_model is not None:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)

    # The model.

    @property
    def native_model(self) -> Instance:
        self.solver_vars(sorted(self.user_vars, key=lambda x: x.name))
        variables = tuple(self._translator.variables)
        constraints = (*self._objective_guards, *self._translator.constraints)
        declarations = (Declaration(ARRAY, (len(variables),), variables),) if variables else ()
        return Instance(variables, declarations, constraints, self._objective)

    def solver_var(self, cpm_var: Any) -> Term:
        if not isinstance(cpm_var, _NumVarImpl):
            return rules.integer(cpm_var)
        return self._translator.term(cpm_var)

    def add(self, cpm_expr: Any) -> CpmpySolver:
        """If it raises, nothing is added."""
        variables = self._declare(cpm_expr)
        with self._translator.all_or_nothing():
            self._translator.require(cpm_expr)
        self.user_vars.update(variables)
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool = True) -> None:
        if is_any_list(expr):
            raise ValueError(f"an objective is one expression, not the list {expr}")
        is_float = isinstance(expr, FloatSum)
        variables = self._declare(expr.vars if is_float else expr)
        with self._translator.all_or_nothing():
            if is_float:
                terms, coeffs = self._translator.terms(expr.vars), _scaled(expr.coeffs)
                guards: list[Term] = []
            else:
                term, guards = self._translator.guarded_term(expr)
                terms, coeffs = (term,), (1,)
        self.user_vars.update(variables)
        self._objective_expression = expr
        self._objective = Objective(not minimize, "sum", terms, coeffs)
        self._objective_guards = [Intension(guard) for guard in guards]
        self._kept = None

    def has_objective(self) -> bool:
        return self._objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """It replaces the hint before it."""
        variables, values = flatlist([cpm_vars]), flatlist([vals])
        if len(variables) != len(values):
            raise ValueError(f"a hint has {len(values)} values for {len(variables)} variables")
        pairs = zip(variables, values, strict=True)
        self._hint = dict(self._setting(x, value) for x, value in pairs if value is not None)

    def _declare(self, expression: Any) -> list[Any]:
        """Numbers the variables in order of appearance, which unlike that of a set repeats."""
        variables: list[Any] = get_variables(expression)
        self.solver_vars(variables)
        return variables

    def _setting(self, variable: Any, value: Any) -> tuple[Var, int]:
        if not isinstance(variable, _NumVarImpl):
            raise TypeError(f"expected a variable, not {variable}")
        if isinstance(variable, NegBoolView):
            return self._translator.variable(~variable), 1 - rules.integer(value)
        return self._translator.variable(variable), rules.integer(value)

    # Solving.

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Any] | None = None,
        display: Any = None,
        **options: Any,
    ) -> bool:
        is_first = self.cpm_status.exitstatus == ExitStatus.NOT_RUN
        with self._call(time_limit, options) as (options, time_left):
            literals = _literals(assumptions)
            assumed, clash = self._assume(literals)
            if clash:
                self._core = clash
                return self._report("UNSATISFIABLE", None)
            instance = self.native_model
            hint = _as_array(instance, self._hint)
            # The kept network pays from the second call on, and only it gives small cores.
            # It follows no strategy of the user's, and reports only its last solution.
            shows_progress = display is not None and self.has_objective()
            if shows_progress or (not assumed and (is_first or options)):
                options |= {"time": time_left(), "hint": hint}
                result = self._run(assuming(instance, assumed), options, display)
            else:
                kept = self._kept_solver(instance, options)
                result = kept.solve(
                    assume=_as_array(instance, assumed), hint=hint, time=time_left()
                )
                if result.values is not None:
                    self._show(result.values, display)
            if result.status == "UNSATISFIABLE":
                self._core = [x for x in literals if self._is_blamed(x, result)]
            return self._report(result.status, result.values)

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        assumptions: Iterable[Any] | None = None,
        **options: Any,
    ) -> int:
        """With an objective, the optimal solutions. It adds no constraint to the solver."""
        with self._call(time_limit, options) as (options, time_left):
            assumed, clash = self._assume(_literals(assumptions))
            if clash:
                self._report("UNSATISFIABLE", None)
                return 0
            instance = assuming(self.native_model, assumed)
            # Enumeration passes over a variable that occurs in no constraint.
            unused = set(self.solver_vars(self.user_vars)) - set(instance.constrained_variables())
            tests = [call("ge", x, x.domain.min) for x in instance.variables if x in unused]
            instance = extended(instance, map(Intension, tests), Label("variables", 0))
            if instance.objective:
                result = self._run(instance, options | {"time": time_left()}, None)
                if result.status != "OPTIMUM FOUND":
                    self._report("UNSATISFIABLE" if result.complete else "UNKNOWN", None)
                    return 0
                assert isinstance(result.cost, int)
                instance, _ = without_objective(instance, [result.cost])
            options["time"] = time_left()
            return self._enumerate(instance, options, display, solution_limit)

    def get_core(self) -> list[Any]:
        """Assumptions of the last call that cannot all hold. They need not all be needed."""
        assert self._core is not None, "get_core(): the last solve() must have proved UNSAT"
        return list(self._core)

    @contextmanager
    def _call(
        self, time_limit: float | None, options: dict[str, Any]
    ) -> Iterator[tuple[dict[str, Any], Callable[[], float | None]]]:
        """Gives the options of this call, and a function for the seconds that are left."""
        if time_limit is not None and not time_limit > 0:
            raise ValueError("time_limit must be positive")
        options = self._options | options
        for name in options.keys() & set(REFUSED_OPTIONS):
            raise OptionError(name, "a solver of CPMpy does not take this option")
        started = monotonic()

        def time_left() -> float | None:
            if time_limit is None:
                return None
            return min(max(started + time_limit - monotonic(), SHORTEST), LONGEST)

        self.cpm_status, self._core = SolverStatus(self.name), None
        self.cpm_status.exitstatus = ExitStatus.ERROR  # unless `_report` comes to say otherwise
        try:
            yield options, time_left
        except UnsupportedError as error:
            raise NotSupportedError(f"xsolve: {error}") from None
        finally:
            self.cpm_status.solve_time = monotonic() - started

    def _assume(self, literals: list[Any]) -> tuple[dict[Var, int], list[Any]]:
        """The values that the literals give, and any literals that contradict each other."""
        assumed: dict[Var, int] = {}
        for literal in literals:
            if is_bool(literal):
                return {}, [literal]
            x, value = self._setting(literal, 1)
            if assumed.setdefault(x, value) != value:
                return {}, [next(y for y in literals if y.name == (~literal).name), literal]
        return assumed, []

    def _is_blamed(self, literal: Any, result: Result) -> bool:
        return result.clash is None or self._setting(literal, 1)[0].name in result.clash

    def _kept_solver(self, instance: Instance, options: dict[str, Any]) -> Solver:
        purpose = len(instance.variables), options
        if self._kept is None or purpose != self._kept_for:
            self._kept, self._kept_for = _GrowingSolver(instance, **options), purpose
        self._kept.grow_to(instance)
        return self._kept

    def _run(self, instance: Instance, options: dict[str, Any], display: Any) -> Result:
        run = new_run(instance, options)
        with closing(follow(run)) as stream:
            for found in stream:
                if display is not None:
                    self._show(named(instance, found).values, display)
        run.verify()
        return result_of(run)

    def _enumerate(
        self, instance: Instance, options: dict[str, Any], display: Any, limit: int | None
    ) -> int:
        may_repeat = self._translator.has_decomposed
        if display is None and limit is None and not may_repeat:
            result = self._run(instance, options | {"count": True}, None)
            count, last = int(result.statistics["found_solutions"]), result.values
            complete = result.complete
        else:
            shown = [self._translator.variable(x).index for x in self.user_vars]
            run, seen, count, last = new_run(instance, options, iterating=True), set(), 0, None
            with closing(follow(run)) as stream:
                for found in stream:
                    if may_repeat:
                        if (key := found.values[shown].tobytes()) in seen:
                            continue
                        seen.add(key)
                    count, last = count + 1, {ARRAY: found.values}
                    self._show(last, display)
                    if count == limit:
                        break
            complete = run.complete
        if count:
            self._report("OPTIMUM FOUND" if complete else "SATISFIABLE", last)
        else:
            self._report("UNSATISFIABLE" if complete else "UNKNOWN", None)
        return count

    def _show(self, values: dict[str, Any], display: Any) -> None:
        if display is not None:
            self._assign(values)
            self.print_display(display)

    def _assign(self, values: dict[str, Any] | None) -> None:
        """Gives CPMpy's variables and objective their values, or None."""
        row = values[ARRAY].tolist() if values else []
        for x in self.user_vars:
            value = row[self._varmap[x.name].index] if row else None
            x._value = bool(value) if row and x.is_bool() else value
        cost: Any = None
        if values is not None and self._objective:
            expression = self._objective_expression
            is_float = isinstance(expression, FloatSum)
            cost = expression.value() if is_float else self._objective.cost(row)
        self.objective_value_ = int(cost) if cost is not None and cost == int(cost) else None

    def _report(self, status: str, values: dict[str, Any] | None) -> bool:
        self.cpm_status.exitstatus = STATUSES[status]
        self._assign(values)
        return values is not None


def _literals(assumptions: Iterable[Any] | None) -> list[Any]:
    """Each once, and without the constant True."""
    literals = flatlist([] if assumptions is None else [assumptions])
    for literal in literals:
        if not isinstance(literal, _BoolVarImpl) and not is_bool(literal):
            raise TypeError(f"an assumption is a Boolean variable or its negation, not {literal}")
    return list({repr(x): x for x in literals if not is_bool(x) or not x}.values())


def _as_array(instance: Instance, values: dict[Var, int]) -> dict[str, Any] | None:
    return {ARRAY: [values.get(x) for x in instance.variables]} if values else None


def _scaled(coefficients: Sequence[float]) -> tuple[int, ...]:
    """Integers in the same proportions. 0.1 is read as 1/10, and no coefficient is rounded."""
    fractions = [Fraction(c).limit_denominator(MAX_DENOMINATOR) for c in coefficients]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    if any(float(f) != c for f, c in zip(fractions, coefficients, strict=True)) or scale >= 2**62:
        raise NotSupportedError("xsolve takes only short decimals and fractions as coefficients")
    return tuple(rules.integer(int(fraction * scale)) for fraction in fractions)

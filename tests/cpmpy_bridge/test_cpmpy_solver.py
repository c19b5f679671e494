"""What CPMpy expects of a solver."""

import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import xsolve

cp = pytest.importorskip("cpmpy")

from cpmpy.exceptions import NotSupportedError  # noqa: E402
from cpmpy.expressions.globalconstraints import GlobalConstraint  # noqa: E402
from cpmpy.expressions.globalfunctions import FloatSum, GlobalFunction  # noqa: E402
from cpmpy.solvers.solver_interface import ExitStatus  # noqa: E402
from cpmpy.tools.explain import mus  # noqa: E402

xsolve.register_cpmpy()


def solver_of(*constraints, **objective):
    return cp.SolverLookup.get("xsolve", cp.Model(*constraints, **objective))


def test_registering_twice_lists_it_once_and_keeps_the_default():
    try:
        xsolve.register_cpmpy(default=True)
        assert cp.SolverLookup.get().name == "xsolve"
    finally:
        xsolve.register_cpmpy()
    names = [name for name, _ in cp.SolverLookup.base_solvers()]
    assert names.count("xsolve") == 1 and names[0] == "ortools"
    assert cp.SolverLookup.lookup("xsolve").version() == xsolve.__version__


def test_statuses_and_values():
    x, b = cp.intvar(0, 3), cp.boolvar()
    solver = solver_of(b == (x > 2), b)
    assert solver.status().exitstatus == ExitStatus.NOT_RUN
    assert solver.solve() and x.value() == 3 and b.value() is True and type(x.value()) is int
    assert solver.status().exitstatus == ExitStatus.FEASIBLE and solver.status().runtime > 0
    assert solver.objective_value() is None and not solver.has_objective()
    solver.minimize(x + b)
    assert solver.solve() and solver.objective_value() == 4
    assert solver.status().exitstatus == ExitStatus.OPTIMAL
    solver += x < 3
    assert not solver.solve() and solver.status().exitstatus == ExitStatus.UNSATISFIABLE
    assert (x.value(), b.value(), solver.objective_value()) == (None, None, None)


def test_models_without_variables():
    solver = solver_of()
    assert solver.solve() and solver.solve() and solver.solveAll() == 1
    assert solver.solveAll(display=lambda: None) == 1
    solver += [True, [np.False_]]
    assert not solver.solve() and solver.solveAll() == 0


def test_a_time_limit_leaves_the_answer_unknown():
    x = cp.intvar(0, 2**20, shape=30)
    weights = np.array([random.Random(i).randrange(10**8) for i in range(30)])
    solver = solver_of([cp.sum(weights * (x % k)) == 10**9 + k for k in (2, 3, 5)])
    for _ in range(2):
        assert not solver.solve(time_limit=1e-9)
        assert solver.status().exitstatus == ExitStatus.UNKNOWN
    with pytest.raises(ValueError, match="positive"):
        solver.solve(time_limit=-1)


def test_global_constraints_stay_whole():
    x = cp.intvar(0, 4, shape=5)
    solver = solver_of(
        cp.AllDifferent(x), cp.Cumulative(x, [1] * 5, None, 1, 2), x[x[0]] == 2, cp.NValue(x) > 3
    )
    kinds = [c.kind for c in solver.native_model.constraints]
    assert kinds == ["allDifferent", "cumulative", "element", "nValues"]


def test_enumeration(capsys):
    x = cp.intvar(0, 2, shape=2)
    solver = solver_of(x[0] < x[1])
    assert solver.solveAll(display=x) == 3 and solver.status().exitstatus == ExitStatus.OPTIMAL
    assert sorted(capsys.readouterr().out.splitlines()) == ["[0, 1]", "[0, 2]", "[1, 2]"]
    assert solver.solveAll(solution_limit=2) == 2
    assert solver.status().exitstatus == ExitStatus.FEASIBLE
    assert solver.solveAll() == 3 and x[0].value() < x[1].value()
    solver.user_vars.add(cp.boolvar())
    assert solver.solveAll() == 6
    solver.maximize(x[1])
    assert solver.solveAll() == 4 and solver.objective_value() == 2


def test_display_sees_each_improving_solution():
    x, costs = cp.intvar(0, 5, shape=3), []
    solver = solver_of(cp.AllDifferent(x), maximize=cp.sum(x))
    assert solver.solve(display=lambda: costs.append(int(x.value().sum())), heur="lex")
    assert costs == sorted(set(costs)) and len(costs) > 1 and costs[-1] == 12


def test_hints_are_followed_and_replaced():
    x, b = cp.intvar(0, 9, shape=3), cp.boolvar()
    solver = solver_of(cp.AllDifferent(x), b | (cp.Count(x, 0) == 0))
    for values in [7, 2, 5], [3, 8, 1]:
        solver.solution_hint([x, ~b], [values, True])
        assert solver.solve() and x.value().tolist() == values and b.value() is False
    solver.solution_hint(x, [4, 4, 77])
    assert solver.solve() and len(set(x.value())) == 3


@pytest.mark.parametrize("seed", range(6))
def test_any_sequence_of_calls(seed):
    draw = random.Random(seed)
    x, b = cp.intvar(0, 2, shape=3), cp.boolvar(shape=3)
    variables, posted, objective = [*x, *b], [cp.sum(x) + cp.sum(b) >= 0], None
    solver = solver_of(posted)

    def costs(constraints):
        for values in product(*(range(v.lb, v.ub + 1) for v in variables)):
            for v, value in zip(variables, values, strict=True):
                v._value = value
            if all(c.value() for c in constraints):
                yield 0 if objective is None else objective.value()

    for _ in range(8):
        y, z = draw.sample(list(x), 2)
        tests = [y < z, y + z == 3, cp.AllDifferent(x), cp.Count(x, y) == 2, x[y] > z]
        posted.append(draw.choice(b).implies(draw.choice(tests)))
        solver += posted[-1]
        if draw.random() < 0.2:
            solver.minimize(objective := y - 2 * z + draw.choice(b))
        assumed = draw.sample([*b, *b, *~b], draw.randint(0, 3))
        best = min(costs(posted + assumed), default=None)
        assert solver.solve(assumptions=iter(assumed)) == (best is not None)
        if best is None:
            core = solver.get_core()
            assert set(core) <= set(assumed) and not list(costs(posted + core))
        else:
            assert all(c.value() for c in posted + assumed)
            assert solver.objective_value() == (None if objective is None else best)


def test_a_core_leaves_out_what_is_irrelevant_and_serves_cpmpy_tools():
    x, b = cp.intvar(0, 5, shape=3), cp.boolvar(shape=4)
    soft = [x[0] < x[1], x[2] > 1, cp.Decreasing(x[:2]), x[2] < 5]
    solver = solver_of(b.implies(soft))
    assert not solver.solve(assumptions=b) and set(solver.get_core()) == {b[0], b[2]}
    assert set(mus(soft, solver="xsolve")) == {soft[0], soft[2]}


def test_the_guards_of_an_objective_go_with_it():
    x = cp.intvar(0, 3)
    solver = solver_of(x >= 0, maximize=6 // x)
    assert solver.solve() and x.value() == 1
    solver.minimize(x)
    assert solver.solve() and x.value() == 0


def test_float_coefficients_are_scaled_exactly():
    b = cp.boolvar(shape=3)
    solver, objective = solver_of(cp.sum(b) == 1), FloatSum([0.3, 1 / 3, 0.25], [b[0], b[1], ~b[2]])
    solver.maximize(objective)
    assert solver.solve() and b[1].value() and solver.objective_value() is None
    with pytest.raises(NotSupportedError, match="fractions"):
        solver.maximize(FloatSum([1e-30], [b[0]]))


class SomePositive(GlobalConstraint):
    """Its decomposition has a variable that a solution does not determine."""

    def __init__(self, terms):
        super().__init__("some_positive", tuple(terms))

    def decompose(self):
        return [cp.Element(self.args, cp.intvar(0, len(self.args) - 1)) > 0], []


class Double(GlobalFunction):
    def __init__(self, term):
        super().__init__("double", (term,))

    def decompose(self):
        result = cp.intvar(-100, 100)
        return result, [result == 2 * self.args[0]]


def test_globals_of_the_user_are_decomposed():
    x = cp.intvar(0, 2, shape=2)
    assert solver_of(SomePositive(x)).solveAll() == 8
    assert solver_of((Double(x[0] // x[1]) == 4) | (x[1] == 0)).solveAll() == 4


def test_what_cannot_be_posted_is_refused_and_leaves_nothing():
    x = cp.intvar(0, 2)
    solver = solver_of(x >= 0)
    for bad in x < 1.5, x < 2**70, cp.DirectConstraint("AddAnything", (x,)):
        with pytest.raises(NotSupportedError):
            solver += [x == 0, bad]
    assert solver.solveAll() == 3
    with pytest.raises(NotSupportedError):
        solver_of(cp.intvar(0, 2**40) ** 3 > x).solve()
    with pytest.raises(ValueError, match="no such option"):
        solver.solve(num_workers=2)
    with pytest.raises(TypeError, match="Boolean variable"):
        solver.solve(assumptions=[x])


def test_the_example_of_the_manual(capsys):
    page = (Path(__file__).parents[2] / "docs/cpmpy.md").read_text()
    exec(page.split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.startswith("11 [")


def test_a_variable_that_translation_drops_is_still_enumerated_after_presolve():
    x, free = cp.intvar(0, 1000, shape=4), cp.intvar(0, 2)
    solver = solver_of(x == [1, 2, 3, 4], cp.InDomain(free, []) | True)
    assert solver.solveAll(presolve=True) == solver.solveAll(solution_limit=9, presolve=True) == 3


def test_constant_and_boolean_objectives():
    x = cp.intvar(0, 3, shape=2)
    solver = solver_of(x[0] <= x[1])
    for objective, best in (5, 5), (x[0] - x[0], 0), (x[0] > x[1], 0), (cp.AllDifferent(x), 1):
        solver.maximize(objective)
        assert solver.solve() and solver.objective_value() == best
        assert solver.status().exitstatus == ExitStatus.OPTIMAL

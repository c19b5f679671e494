"""Seeded random CPMpy models, against brute force over CPMpy's own `value`."""

import inspect
import operator
import os
import random
from itertools import product

import pytest

import xsolve

cp = pytest.importorskip("cpmpy")

from cpmpy.exceptions import IncompleteFunctionError  # noqa: E402
from cpmpy.expressions import globalconstraints as gc  # noqa: E402
from cpmpy.expressions import globalfunctions as gf  # noqa: E402
from cpmpy.expressions.utils import argval  # noqa: E402
from cpmpy.transformations.get_variables import get_variables  # noqa: E402

xsolve.register_cpmpy()

SEEDS = range(int(os.environ.get("XSOLVE_CPMPY_SEEDS", "2")))
COMPARISONS = operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge


class Draw(random.Random):
    """Arguments over a few variables, which repeat: plain, constant, compound or partial."""

    def __init__(self, seed):
        super().__init__(seed)
        lows = self.choices([-2, -1, 0, 0, 0, 0, 1], k=3)
        self.ints = [cp.intvar(low, low + self.choice([0, 1, 2, 2, 2, 3])) for low in lows]
        self.bools = [cp.boolvar(), cp.boolvar()]
        self.unused = self.sample(self.ints, 3)

    def variable(self):
        return self.unused.pop() if self.unused else self.choice(self.ints)

    def expression(self):
        x, y = self.variable(), self.choice(self.ints)
        if self.random() < 0.7:
            return x
        return self.choice([x + y, x - 1, -x, 2 * x - y, x // y, x % y, gf.Element([1, y, 0], x)])

    def term(self):
        if self.random() < 0.15:
            return self.choice([*range(-1, 3), self.bools[0], ~self.bools[1]])
        return self.expression()

    def terms(self, n=None):
        return [self.term() for _ in range(self.randint(1, 4) if n is None else n)]

    def sizes(self, n):
        return [self.term() if self.random() < 0.3 else self.randint(0, 2) for _ in range(n)]

    def test(self):
        b = self.choice(self.bools)
        return self.choice([b, b, ~b, self.expression() > 0, cp.BoolVal(self.random() < 0.7)])

    def tests(self, n):
        return [self.test() for _ in range(n)]

    def values(self, n=None):
        return self.choices(range(-1, 4), k=self.randint(1, 3) if n is None else n)

    def rows(self, width, stars=False):
        rows = [self.values(width) for _ in range(self.randint(1, 12))]
        return [["*" if stars and self.random() < 0.4 else v for v in row] for row in rows]

    def tasks(self):
        n = self.randint(1, 3)
        return self.terms(n), self.sizes(n), self.terms(n) if self.random() < 0.3 else None


def cumulative(d, optional=False):
    starts, durations, ends = d.tasks()
    demands = d.sizes(len(starts))
    if optional:  # CPMpy's `value` and decompositions disagree on a negative capacity
        capacity = abs(d.term())
        return gc.CumulativeOptional(
            starts, durations, ends, demands, capacity, d.tests(len(starts))
        )
    return gc.Cumulative(starts, durations, ends, demands, d.term())


def optional_no_overlap(d):
    starts, durations, ends = d.tasks()
    return gc.NoOverlapOptional(starts, durations, ends, d.tests(len(starts)))


def regular(d):
    arcs = [(s, v, d.choice("abc")) for s in "abc" for v in range(-1, 3) if d.random() < 0.7]
    terms = [d.expression() for _ in range(d.randint(1, 3))]
    return gc.Regular(terms, arcs, "a", d.sample("abc", d.randint(0, 2)))


def mdd(d):
    arcs = [("root", v, d.choice("ab")) for v in d.sample(range(-1, 3), 3)]
    arcs += [(node, v, "sink") for node in "ab" for v in d.sample(range(-1, 3), 2)]
    return gc.MDD([d.expression(), d.expression()], arcs)


def nd_element(d):
    shape = d.choice([(2, 3), (3, 1), (2, 2, 2)])
    cells = d.choices([*d.ints, 0, 1, 5], k=len(list(product(*map(range, shape)))))
    return gf.NDElement(cp.cpm_array(cells).reshape(shape), [d.expression() for _ in shape])


CONSTRAINTS = {
    gc.AllDifferent: lambda d: gc.AllDifferent(d.terms()),
    gc.AllDifferentExcept0: lambda d: gc.AllDifferentExcept0(d.terms()),
    gc.AllDifferentExceptN: lambda d: gc.AllDifferentExceptN(d.terms(), d.values()),
    gc.AllEqual: lambda d: gc.AllEqual(d.terms()),
    gc.AllEqualExceptN: lambda d: gc.AllEqualExceptN(d.terms(), d.values()),
    gc.Circuit: lambda d: gc.Circuit(d.terms(d.randint(2, 3))),
    gc.Cumulative: cumulative,
    gc.CumulativeOptional: lambda d: cumulative(d, optional=True),
    gc.Decreasing: lambda d: gc.Decreasing(d.terms()),
    gc.DecreasingStrict: lambda d: gc.DecreasingStrict(d.terms()),
    gc.GlobalCardinalityCount: lambda d: gc.GlobalCardinalityCount(
        d.terms(), d.values(2), d.sizes(2), closed=d.random() < 0.3
    ),
    gc.IfThenElse: lambda d: gc.IfThenElse(*d.tests(3)),
    gc.InDomain: lambda d: gc.InDomain(d.expression(), d.values(d.randint(0, 3))),
    gc.Increasing: lambda d: gc.Increasing(d.terms()),
    gc.IncreasingStrict: lambda d: gc.IncreasingStrict(d.terms()),
    gc.Inverse: lambda d: gc.Inverse(d.terms(2), d.terms(2)),
    gc.LexChainLess: lambda d: gc.LexChainLess([d.terms(2) for _ in range(d.randint(1, 3))]),
    gc.LexChainLessEq: lambda d: gc.LexChainLessEq([d.terms(2) for _ in range(d.randint(1, 3))]),
    gc.LexLess: lambda d: gc.LexLess(d.terms(2), d.terms(2)),
    gc.LexLessEq: lambda d: gc.LexLessEq(d.terms(2), d.terms(2)),
    gc.MDD: mdd,
    gc.NegativeTable: lambda d: gc.NegativeTable(d.terms(2), d.rows(2)),
    gc.NoOverlap: lambda d: gc.NoOverlap(*d.tasks()),
    gc.NoOverlapOptional: optional_no_overlap,
    gc.Precedence: lambda d: gc.Precedence([d.variable(), *d.terms()], d.values()),
    gc.Regular: regular,
    gc.Reservoir: lambda d: gc.Reservoir([d.expression(), *d.terms(2)], [2, -1, -2], -1, 1),
    gc.ReservoirOptional: lambda d: gc.ReservoirOptional(
        [d.expression() for _ in range(3)], [2, -1, -2], -1, 1, d.tests(3)
    ),
    gc.ShortTable: lambda d: gc.ShortTable(d.terms(3), d.rows(3, stars=True)),
    gc.Table: lambda d: gc.Table(d.terms(2), d.rows(2)),
    gc.Xor: lambda d: gc.Xor(d.tests(d.randint(1, 4))),
}
FUNCTIONS = {
    gf.Abs: lambda d: gf.Abs(d.expression()),
    gf.Among: lambda d: gf.Among(d.terms(), d.values()),
    gf.Count: lambda d: gf.Count(d.terms(), d.term()),
    gf.Division: lambda d: gf.Division(d.term(), d.term()),
    gf.Element: lambda d: gf.Element(d.terms(), d.expression()),
    gf.Maximum: lambda d: gf.Maximum(d.terms()),
    gf.Minimum: lambda d: gf.Minimum(d.terms()),
    gf.Modulo: lambda d: gf.Modulo(d.term(), d.term()),
    gf.Multiplication: lambda d: gf.Multiplication(d.term(), d.expression()),
    gf.NDElement: nd_element,
    gf.NValue: lambda d: gf.NValue(d.terms()),
    gf.NValueExcept: lambda d: gf.NValueExcept(d.terms(), d.randint(0, 2)),
    gf.Power: lambda d: gf.Power(d.expression(), d.randint(0, 3)),
}


def assignments(variables):
    for values in product(*(range(x.lb, x.ub + 1) for x in variables)):
        for x, value in zip(variables, values, strict=True):
            x._value = bool(value) if x.is_bool() else value
        yield values


def check_solutions(constraint):
    variables, found = get_variables(constraint), []
    expected = [values for values in assignments(variables) if argval(constraint)]
    cp.Model(constraint).solveAll(
        "xsolve", display=lambda: found.append(tuple(x.value() for x in variables))
    )
    assert sorted(found) == expected, constraint


def check_in_each_context(d, constraint):
    b = d.bools[0]
    nested = d.choice([~constraint, b | ~constraint, constraint + b == 1, constraint.implies(b)])
    for each in constraint, b == constraint, b.implies(constraint), nested:
        check_solutions(each)


def named(kind):
    return kind.__name__


@pytest.mark.parametrize("kind", CONSTRAINTS, ids=named)
def test_constraint(kind):
    for seed in SEEDS:
        d = Draw(f"{kind.__name__}{seed}")
        check_in_each_context(d, CONSTRAINTS[kind](d))


@pytest.mark.parametrize("kind", FUNCTIONS, ids=named)
def test_function_in_a_comparison(kind):
    for seed in SEEDS:
        d = Draw(f"{kind.__name__}{seed}")
        sides = d.sample([FUNCTIONS[kind](d), d.term()], 2)
        check_in_each_context(d, d.choice(COMPARISONS)(*sides))


@pytest.mark.parametrize("kind", FUNCTIONS, ids=named)
def test_function_as_the_objective(kind):
    for seed in SEEDS:
        d = Draw(f"objective {kind.__name__}{seed}")
        function, costs = FUNCTIONS[kind](d), []
        for _ in assignments(get_variables(function)):
            try:
                costs.append(function.value())
            except IncompleteFunctionError:
                continue
        solver = cp.SolverLookup.get("xsolve")
        for pick in min, max:
            solver.objective(function, minimize=pick is min)
            assert solver.solve() == bool(costs), function
            assert solver.objective_value() == pick(costs, default=None), function
            assert not costs or function.value() == pick(costs)


def test_every_global_of_cpmpy_is_drawn():
    for module, base, drawn in (
        (gc, gc.GlobalConstraint, CONSTRAINTS),
        (
            gf,
            gf.GlobalFunction,
            FUNCTIONS,
        ),
    ):
        classes = {kind for _, kind in inspect.getmembers(module, inspect.isclass)}
        assert {kind for kind in classes - {base} if issubclass(kind, base)} == set(drawn)


def test_the_names_of_the_supported_globals_are_those_that_have_rules():
    drawn = {make(Draw(0)).name for make in (CONSTRAINTS | FUNCTIONS).values()}
    supported = cp.SolverLookup.lookup("xsolve").supported_global_constraints
    assert supported == drawn - {"reservoir", "reservoir_optional"}

import random
from itertools import combinations

import pytest

import xsolve
from tests.fuzz.brute import brute_force
from tests.fuzz.terms import tag
from xsolve.engine.network import Network
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.posting import post
from xsolve.search.context import Context
from xsolve.search.learning.assumptions import Assumptions
from xsolve.search.learning.cores import CoreSearch
from xsolve.search.learning.learner import Learner
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search, learning
from xsolve.xcsp3.reader import read_instance

OPTIONS = learning(Options(), "vsids", abd="none")


def optimisation(variables, constraints, objective):
    parts = tag("variables", variables), tag("constraints", constraints)
    return tag("instance", *parts, tag("objectives", objective), format="XCSP3", type="COP")


def random_covering(rng):
    """Small sums must reach a demand, over domains with gaps and common steps. Returns the
    instance, and the same with a variable for its cost."""
    shapes = ["0 1", "0 1", "0..3", "-1..1", "0 10 30", "4 10", "0 1 9"]
    names = [f"x{i}" for i in range(7)]
    variables = [tag("var", rng.choice(shapes), id=name) for name in names]
    constraints = [
        tag("sum", tag("list", rng.sample(names, rng.randint(2, 3))), tag("condition", demand))
        for demand in rng.choices(["(ge,1)", "(ge,2)", "(ge,11)", "(ne,0)"], [4, 2, 1, 1], k=7)
    ]
    sign = rng.choice([1, -1])
    coeffs = [sign * rng.choice([1, 1, 1, 2, 3, 7, 20, -1]) for _ in names]
    objective = tag("list", names), tag("coeffs", coeffs)
    sense = "minimize" if sign > 0 else "maximize"
    direct = optimisation(variables, constraints, tag(sense, *objective, type="sum"))
    variables.append(tag("var", "-5000..5000", id="z"))
    constraints.append(tag("sum", *objective, tag("condition", "(eq,z)")))
    return direct, optimisation(variables, constraints, tag(sense, "z"))


def search_by_cores(text, spares, slice_effort=5000):
    """Returns the optimum's penalty, the lower bounds on the way, and the search."""
    problem = post(flatten(read_instance(text)), OPTIONS, Network())
    if problem.network.failed:
        return None, [], None
    context = Context(problem, 0, False, spares=spares)
    context.allows_worse = True
    learner, bounds = Learner(context.network), []
    search = CoreSearch(
        context, build_search(context, OPTIONS, learner, Assumptions(context, learner))
    )
    while search.run(context.effort() + slice_effort) != Outcome.COMPLETE:
        bounds.append(problem.goal.objective.penalty(context.lower))
        assert len(bounds) < 10_000, "the search does not end"
    return (
        problem.goal.objective.penalty(context.upper) if context.has_solution else None,
        bounds,
        search,
    )


@pytest.mark.parametrize(("spares", "window"), [(0, 0), (2, 0), (50, 0), (0, 2), (50, 3)])
def test_the_bounds_and_the_optimum_agree_with_brute_force(spares, window, set_parameters):
    if window:
        set_parameters(core_many_terms=0, core_window=window)
    set_parameters(core_round_effort=1000)
    relaxed = 0
    for seed in range(150):
        direct, through_total = random_covering(random.Random(seed))
        _, expected = brute_force(read_instance(direct))
        if expected is not None and "maximize" in direct:
            expected = -expected
        optimum, bounds, search = search_by_cores(direct if seed % 3 else through_total, spares)
        assert optimum == expected, seed
        if expected is not None:
            assert all(bound <= expected for bound in bounds), seed
            relaxed += search.constant != search.context.problem.goal.expansion[1]
    assert relaxed > 15


def test_many_small_cores_cost_in_proportion_to_their_number():
    def effort_of(pairs):
        clauses = [tag("intension", f"or(x[{2 * i}],x[{2 * i + 1}])") for i in range(pairs)]
        variables = [tag("array", "0 1", id="x", size=f"[{2 * pairs}]")]
        text = optimisation(variables, clauses, tag("minimize", "x[]", type="sum"))
        optimum, _, search = search_by_cores(text, 0, slice_effort=10**7)
        assert optimum == pairs
        return search.context.effort()

    assert effort_of(10_000) < 6 * effort_of(2500)


def test_a_total_is_expanded_into_its_terms():
    variables = [tag("var", "0..9", id=name) for name in "abc"] + [tag("var", "0..99", id="z")]
    constraint = tag("intension", "eq(z,add(mul(2,a),mul(-3,b),c,30))")
    instance = read_instance(optimisation(variables, [constraint], tag("maximize", "z")))
    goal = post(flatten(instance), Options(), Network()).goal
    assert goal.expansion == ({1: 2, 2: 3, 5: 1}, -30)


def test_the_mix_proves_a_sum_of_many_independent_parts():
    """A vertex cover of 60 cliques of 5. Branch and bound alone would multiply their searches."""
    clauses = [
        tag("intension", f"or(x[{clique + 60 * a}],x[{clique + 60 * b}])")
        for clique in range(60)
        for a, b in combinations(range(5), 2)
    ]
    variables = [tag("array", "0 1", id="x", size="[300]")]
    text = optimisation(variables, clauses, tag("minimize", "x[]", type="sum"))
    result = xsolve.solve(text, time=60)
    assert (result.status, result.cost) == ("OPTIMUM FOUND", 240)
    assert result.statistics["failures"] < 100_000

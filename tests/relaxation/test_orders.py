"""The rows, cuts and bounds of routes and assignments, against every solution."""

import random
from itertools import combinations, permutations

import pytest

from tests.relaxation.test_relaxation import Case, cases, intension, optimisation
from xsolve.flat.atoms import value_of
from xsolve.flatten import flatten
from xsolve.relaxation.quadratic_assignment import pair_cost_bound
from xsolve.relaxation.routes import with_successors
from xsolve.structure.orders import orders_of
from xsolve.xcsp3.reader import read_instance


def matrix_lookup(matrix, x, y, result):
    rows = "".join(f"({','.join(map(str, row))})" for row in matrix)
    return (
        f"<element><matrix>{rows}</matrix><index>{x} {y}</index><value>{result}</value></element>"
    )


def vans(seed):
    """Nodes 0 and 1 are depots. The level of a customer is the load after it."""
    rng, n = random.Random(seed), 7
    demands = [0, 0] + [rng.randint(2, 5) for _ in range(n - 2)]
    limit = (sum(demands) + 1) // 2 + rng.randrange(3)
    constraints = ["<circuit>x[]</circuit>"]
    for i in range(n):
        costs = [rng.randint(1, 9) + 20 * ((i < 2) != (j < 2)) for j in range(n)]
        constraints += [
            f"<element><list>{' '.join(map(str, costs))}</list><index>x[{i}]</index>"
            f"<value>c[{i}]</value></element>",
            intension(f"ne(x[{i}],{i})"),
            intension(f"eq(load[{i}],0)" if i < 2 else f"ge(load[{i}],{demands[i]})"),
        ]
        steps = (
            f"or(ne(x[{i}],{j}),eq(add(load[{i}],{demands[j]}),load[{j}]))"
            for j in range(2, n)
            if j != i
        )
        constraints += map(intension, steps)
    return optimisation(
        f'<array id="x" size="[{n}]">0..{n - 1}</array><array id="c" size="[{n}]">0..30</array>'
        f'<array id="load" size="[{n}]">0..{limit}</array>',
        constraints,
        '<minimize type="sum">c[]</minimize>',
    )


def test_capacity_cuts_keep_every_set_of_routes():
    cuts = 0
    for case in cases(vans, 5):
        assert case.relaxation.capacities
        rows = case.lp.program.n_rows
        assert case.network.settle() or not case.solutions
        cuts += case.lp.program.n_rows - rows
        case.check_rows()
        if case.solutions:
            case.descend(random.Random(0))
            case.check_rows()
    assert cuts >= 5


def tour_by_position(seed):
    """Closed or open, with a fixed start or not."""
    rng, n = random.Random(seed), 5
    matrix = [[rng.randint(-3, 20) for _ in range(n)] for _ in range(n)]
    legs = n - seed % 2
    constraints = [
        matrix_lookup(matrix, f"x[{k}]", f"x[{(k + 1) % n}]", f"c[{k}]") for k in range(legs)
    ]
    constraints += ["<allDifferent>x[]</allDifferent>", *[intension("eq(x[0],2)")] * (seed % 4 > 1)]
    return optimisation(
        f'<array id="x" size="[{n}]">0..{n - 1}</array>'
        f'<array id="c" size="[{legs}]">-3..20</array>',
        constraints,
        '<minimize type="sum">c[]</minimize>',
    )


@pytest.mark.parametrize("seed", range(8))
def test_successors_change_no_solution_of_a_tour_by_position(seed):
    plain, extended = Case(tour_by_position(seed)), Case(tour_by_position(seed), with_successors)
    n = len(plain.flat.domains)

    def costs(case):
        terms = case.flat.objective.terms.items()
        return sorted((s[:n], sum(a * value_of(x, s) for x, a in terms)) for s in case.solutions)

    assert extended.relaxation.circuits and costs(plain) == costs(extended)
    extended.post()
    extended.descend(random.Random(0))
    extended.check_rows()


def placement(seed):
    """Returns the instance and its optimum. Places may be spare, and flows negative."""
    rng, n = random.Random(seed), 4
    width = n + seed % 2
    matrices = [[[rng.randrange(9) for _ in range(width)] for _ in range(width)] for _ in range(2)]
    pairs = rng.sample(list(permutations(range(n), 2)), 8)
    terms = [
        (rng.choice([1, 2, 5, -(seed % 3) or 3]), matrices[rng.random() < 0.2], i, j)
        for i, j in pairs
    ]
    lookups = [
        matrix_lookup(m, f"x[{i}]", f"x[{j}]", f"c[{k}]") for k, (_, m, i, j) in enumerate(terms)
    ]
    text = optimisation(
        f'<array id="x" size="[{n}]">0..{width - 1}</array><array id="c" size="[8]">0..9</array>',
        ["<allDifferent>x[]</allDifferent>", *lookups],
        f'<minimize type="sum"><list>c[]</list>'
        f"<coeffs>{' '.join(str(t[0]) for t in terms)}</coeffs></minimize>",
    )
    costs = (sum(w * m[p[i]][p[j]] for w, m, i, j in terms) for p in permutations(range(width), n))
    return text, min(costs)


def bound_of(text):
    flat = flatten(read_instance(text))
    return flat.objective.scale * pair_cost_bound(orders_of(flat)[0]) + flat.objective.offset


def test_gilmore_and_lawler_bound_the_optimum():
    gaps = [optimum - bound_of(text) for text, optimum in map(placement, range(40))]
    assert min(gaps) >= 0 and sum(gaps) / len(gaps) < 25


def test_the_bound_is_exact_where_all_flows_are_equal():
    distances = [[abs(i - j) for j in range(5)] for i in range(5)]
    pairs = enumerate(combinations(range(5), 2))
    lookups = [matrix_lookup(distances, f"x[{i}]", f"x[{j}]", f"c[{k}]") for k, (i, j) in pairs]
    variables = '<array id="x" size="[5]">0..4</array><array id="c" size="[10]">0..4</array>'
    constraints = ["<allDifferent>x[]</allDifferent>", *lookups]
    assert (
        bound_of(optimisation(variables, constraints, '<minimize type="sum">c[]</minimize>')) == 20
    )

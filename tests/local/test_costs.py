"""Costs that are sums of products or are given by tables, and costs with ranks."""

import itertools
import random

import numpy as np
import pytest

from tests.local.test_search import instance, words
from xsolve.flatten import diagrams, flatten
from xsolve.local.landscape import landscape_of
from xsolve.local.search import LocalSearch
from xsolve.structure.ranks import ranks_of
from xsolve.xcsp3.reader import read_instance


def rows(tuples):
    return "".join(str(tuple(row)).replace(" ", "") for row in tuples)


def table(scope, tuples):
    return f"<extension><list>{scope}</list><supports>{rows(tuples)}</supports></extension>"


def weighted(rng, terms):
    weights = words(rng.choice([-3, -1, 1, 2, 5]) for _ in terms)
    return f'<minimize type="sum"><list>{words(terms)}</list><coeffs>{weights}</coeffs></minimize>'


def conjunctions(rng):
    def test(i):
        return f"{rng.choice(['eq', 'ne', 'le', 'gt'])}(x[{i}],{rng.randrange(3)})"

    terms = [f"and({','.join(map(test, rng.sample(range(5), k)))})" for k in [2, 3, 4] * 8]
    return instance('<array id="x" size="[5]">0..3</array>', "", weighted(rng, terms))


def parities(rng):
    pairs = list(itertools.combinations(range(5), 2))
    values, op = rng.choice([("-1 1", "mul"), ("0 1", "xor"), ("0 1", "iff")])
    return instance(
        f'<array id="x" size="[5]">{values}</array><array id="y" size="[10]">{values}</array>',
        "".join(
            f"<intension>eq(y[{k}],{op}(x[{i}],x[{j}]))</intension>"
            for k, (i, j) in enumerate(pairs)
        ),
        weighted(rng, [f"y[{k}]" for k in range(10)]),
    )


def products(rng):
    terms = [f"mul(x[{i}],x[{j}])" for i, j in itertools.combinations_with_replacement(range(5), 2)]
    return instance('<array id="x" size="[5]">-70..90</array>', "", weighted(rng, terms))


def matrices(rng):
    """The tables have no row for equal values, which an allDifferent may already forbid."""
    cells = [(a, b, rng.randrange(9)) for a, b in itertools.permutations(range(2, 9), 2)]
    pairs = list(itertools.combinations(range(4), 2))
    return instance(
        '<array id="x" size="[4]">2..8</array><array id="d" size="[6]">0..8</array>',
        rng.choice(["<allDifferent>x[]</allDifferent>", ""])
        + "".join(table(f"x[{i}] x[{j}] d[{k}]", cells) for k, (i, j) in enumerate(pairs)),
        weighted(rng, [f"d[{k}]" for k in range(6)]),
    )


def two_outputs(rng):
    points = [p for p in itertools.product([0, 2, 4, 9], repeat=3) if rng.random() < 0.8]
    cells = [(*point, point[0] // 4, sum(point) % 3) for point in points]
    return instance(
        '<array id="x" size="[4]">0 2 4 9</array><array id="c" size="[2][2]">0..2</array>',
        table("x[0..2] c[0][]", cells) + table("x[1..3] c[1][]", cells),
        weighted(rng, ["c[0][0]", "c[0][1]", "c[1][0]", "c[1][1]"]),
    )


@pytest.mark.parametrize("make", [conjunctions, parities, products, matrices, two_outputs])
def test_moves_keep_the_cost_and_the_defined_variables_exact(make, monkeypatch):
    n_solutions = 0
    for seed in range(6):
        monkeypatch.setattr(diagrams, "LONG_TABLE", 10 if seed % 2 else 1000)
        monkeypatch.setattr(diagrams, "ROWS_PER_ARC", 0.25)
        rng = random.Random(seed)
        model = read_instance(make(rng))
        flat = flatten(model)
        landscape = landscape_of(flat, seed)
        graph, decisions = landscape.graph, landscape.decisions
        assert all(model.variables[i].name.startswith("x") for i in decisions)
        graph.reset(decisions)
        for _ in range(100):
            point = graph.table["value"][decisions]
            for k in rng.sample(range(len(point)), rng.randint(1, 3)):
                point[k] = rng.choice(list(flat.domains[decisions[k]]))
            values = flat.low.copy()
            values[landscape.variables] = graph.values_at(decisions, point, landscape.nodes)
            graph.move_to(decisions, point)
            values = values[: flat.n_declared].tolist()
            assert all(c.holds(values) for c in model.constraints) == (graph.n_violated == 0)
            if graph.n_violated == 0:
                n_solutions += 1
                cost = flat.objective.penalty(int(graph.table["total"][landscape.goal]))
                assert cost == model.cost(values)
    assert n_solutions > 100


def test_a_sum_of_conjunctions_costs_no_node_for_each_term():
    flat = flatten(read_instance(conjunctions(random.Random(0))))
    landscape = landscape_of(flat, 0)
    goal = landscape.graph.table[landscape.goal]
    assert goal["end_terms"] - goal["terms"] == len(flat.objective.terms)
    read = landscape.graph.table["edges"] < landscape.graph.table["end_edges"]
    assert not read[
        landscape.nodes[np.isin(landscape.variables, [x >> 1 for x in flat.objective.terms])]
    ].any()


def test_a_variable_with_few_supports_follows_the_other():
    text = instance(
        '<array id="x" size="[2]">0..19</array>',
        table(
            "x[]",
            [(a, b) for a in range(20) for b in range(20) if abs(a - b) == 12] + [(3, 1), (3, 2)],
        ),
    )
    model = read_instance(text)
    landscape = landscape_of(flatten(model), 0)
    landscape.graph.reset(landscape.decisions)
    found = set()
    for point in itertools.product(range(20), range(3)):
        landscape.graph.move_to(landscape.decisions, np.array(point))
        if landscape.graph.n_violated == 0:
            found.add(tuple(landscape.graph.table["value"][landscape.nodes].tolist()))
    assert found == set(map(tuple, model.constraints[0].tuples.tolist()))
    for solution in found:
        point = landscape.point(np.array(solution))
        assert (
            tuple(landscape.graph.values_at(landscape.decisions, point, landscape.nodes))
            == solution
        )


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("1000 1 1 1", [1000, 1]),
        ("-40000 200 400 1", [40000, 200, 1]),
        ("8 4 2 1", [1]),
        ("100 9 8 7", [1]),
    ],
)
def test_weights_that_dominate_make_ranks(weights, expected):
    objective = f'<minimize type="sum"><list>x[]</list><coeffs>{weights}</coeffs></minimize>'
    flat = flatten(read_instance(instance('<array id="x" size="[4]">0..9</array>', "", objective)))
    ranks = ranks_of(flat)
    assert [rank.weight for rank in ranks] == expected
    assert {x: r.weight * a for r in ranks for x, a in r.terms.items()} == flat.objective.terms


@pytest.mark.parametrize("sign", [1, -1])
def test_it_lowers_a_dominant_term_against_the_small_ones(sign):
    """The small terms want large values, and the dominant one bounds them."""
    n = 12
    text = instance(
        f'<array id="x" size="[{n}]">1..60</array><var id="z">{"1..60" if sign > 0 else "-60..-1"}'
        '</var><var id="fixed">7</var>',
        "<allDifferent>x[]</allDifferent>"
        + "".join(f"<intension>le(x[{i}],mul({sign},z))</intension>" for i in range(n)),
        f'<minimize type="sum"><list>z fixed x[]</list><coeffs>{sign * 10**6} 3 '
        f"{words(range(-1, -n - 1, -1))}</coeffs></minimize>",
    )
    model = read_instance(text)
    flat = flatten(model)
    search = LocalSearch(flat, 0)
    while search.graph.work < 40_000_000:
        search.advance()
    optimum = n * 10**6 + 21 - sum(k * k for k in range(1, n + 1))
    assert flat.objective.penalty(search.upper) == optimum
    assert model.cost([*search.take().tolist(), 7]) == optimum

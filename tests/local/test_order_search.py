"""The searches on orders, by themselves against brute force, and as a member of the portfolio."""

import numpy as np
import order_models as models
import pytest
from order_models import Writer, both_models, completions, cost_of

import xsolve
from xsolve.local.orders import search_for
from xsolve.structure.orders import orders_of

ALL = [
    *models.BY_SUCCESSOR,
    *models.SEQUENCES,
    *models.WITH_CHARGES,
    *models.ASSIGNMENTS,
    models.tour_by_position,
    models.matrix_of_stops,
    models.depots_by_position,
    models.rivals_in_a_matrix,
    models.placement,
    models.sparse_placement,
]


@pytest.mark.parametrize("model", ALL)
@pytest.mark.parametrize("seed", range(2))
def test_it_finds_an_optimum_and_prices_every_solution(model, seed):
    flat = both_models(model(Writer(seed)))[seed % 2]
    order = orders_of(flat)[0]
    keys = models.keys_of(order)
    solutions = completions(flat, keys)
    search = search_for(order, seed)
    for _ in range(2):
        search.advance(1_000_000)
    proposals = search.take()
    assert search.take() == []
    if not solutions:
        assert proposals == []
        return
    costs = [cost_of(flat.objective.terms, solution) for solution in solutions]
    stated = {x: value for x, value in proposals[0].items() if x in keys}.items()
    (reached,) = (each for each in solutions if all(each[x // 2] == value for x, value in stated))
    assert cost_of(flat.objective.terms, reached) == min(costs)
    # Its own costs, which it keeps up to date move by move, are the true ones less a constant.
    offset = min(costs) - search.best_cost
    for cost, solution in zip(costs, solutions, strict=True):
        assert search.adopt(np.array(solution))
        search.retract()
        assert search.best_cost + offset == cost


@pytest.mark.parametrize("model", ALL)
def test_a_near_miss_gets_the_same_answer_as_without_it(model, set_parameters):
    set_parameters(order_delay=0, first_slice=2000)
    for seed in range(3):
        text = model(Writer(seed, slips=0.08))
        found, expected = xsolve.solve(text, ls=True), xsolve.solve(text, heur="dom/wdeg")
        assert (found.status, found.cost) == (expected.status, expected.cost)


def test_the_same_seed_gives_the_same_point():
    order = orders_of(both_models(models.loads_by_elements(Writer(0), 4, 30))[0])[0]
    points = []
    for seed in (1, 1, 2):
        search = search_for(order, seed)
        search.advance(100_000)
        points.append(search.take())
    assert points[0] == points[1] != points[2]

"""What is recognised must hold in every solution, and on the plain patterns say all there is."""

import json
from itertools import pairwise, permutations

import numpy as np
import order_models as models
import pytest
from click.testing import CliRunner
from order_models import Writer, both_models, completions, cost_of, keys_of

from xsolve.cli.info import info
from xsolve.flat.atoms import value_of
from xsolve.structure.orders import orders_of, routes_of
from xsolve.structure.orders.permutations import PairCosts
from xsolve.structure.orders.recurrences import Recurrence


def fits(routes, tour):
    """Whether the cycle is within the allowed arcs and the quantities."""
    arcs = list(pairwise([*tour, tour[0]]))
    left_out = [(i, i) for i in range(len(routes)) if i not in tour]
    if not all(routes.allowed[arc] for arc in arcs + left_out):
        return False
    for quantity in routes.quantities:
        level = quantity.low.copy()
        for i, j in arcs * 3:
            level[j] = max(level[j], level[i] + quantity.step[i, j])
        if (level > quantity.high).any():
            return False
    return True


def check_solution(flat, routes, solution):
    tour, successors = routes.tour_in(solution), routes.successors_in(solution)
    assert fits(routes, tour)
    cost = routes.cost[np.arange(len(routes)), successors].sum() + routes.offset
    assert cost + cost_of(routes.other_terms, solution) == cost_of(flat.objective.terms, solution)
    for quantity in routes.quantities:
        held = {i: value_of(x, solution) for i, x in quantity.views.items()}
        assert all(held[b] >= held[a] + gap for a, b, gap in quantity.lags)
        assert all(held[a] != held[b] for a, b in quantity.apart)
    for is_depot, demands, limit in routes.capacities():
        load = -np.inf
        for node in tour * 2:
            load = 0 if is_depot[node] else load + demands[node]
            assert load <= limit


@pytest.mark.parametrize("model", [*models.BY_SUCCESSOR, models.tour_by_position])
def test_implied_routes_hold_in_every_solution_of_a_near_miss(model):
    checked = 0
    for seed in range(12):
        for flat in both_models(model(Writer(seed, slips=0.06))):
            if (routes := routes_of(flat)) and routes.is_implied:
                for solution in completions(flat, keys_of(routes)):
                    check_solution(flat, routes, solution)
                    checked += 1
    assert checked > 100


@pytest.mark.parametrize(
    "model",
    [
        models.loads_by_elements,
        models.windows_by_implications,
        models.waiting_by_elements,
        models.prizes,
        models.matrix_of_stops,
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_routes_say_all_that_a_plain_model_does(model, seed):
    for flat in both_models(model(Writer(seed))):
        routes = routes_of(flat)
        assert routes.quantities and not routes.other_terms
        solutions = completions(flat, keys_of(routes))
        for solution in solutions:
            check_solution(flat, routes, solution)
            assignment = routes.assignment(routes.tour_in(solution))
            assert all(solution[x // 2] == value for x, value in assignment.items())
        first = int(np.argmax(routes.is_depot))
        others = [i for i in range(len(routes)) if i != first]
        tours = [(first, *rest) for k in range(len(others)) for rest in permutations(others, k + 1)]
        expected = {tuple(routes.tour_in(solution)) for solution in solutions}
        assert {tour for tour in tours if fits(routes, tour)} == expected


def test_depots_and_demands_are_those_of_the_model():
    routes = routes_of(both_models(models.loads_by_elements(Writer(0), 3, 9))[1])
    (capacity,) = routes.capacities()
    writer = Writer(0)
    models._successors(writer, 12)
    assert (capacity.demands.tolist(), capacity.limit) == models._demands(writer, 3, 9)
    assert routes.is_depot.tolist() == [True] * 3 + [False] * 9


def test_customers_that_are_tied_to_each_other():
    for flat in both_models(models.tied_customers(Writer(0), vans=3)):
        (van,) = routes_of(flat).quantities
        assert (sorted(van.lags), sorted(*van.apart)) == ([(5, 6, 0), (6, 5, 0)], [3, 4])


def test_successors_without_a_circuit_are_only_a_guess():
    text = models.loads_by_elements(Writer(0)).replace("circuit", "allDifferent")
    routes = routes_of(both_models(text)[0])
    assert routes.is_depot.sum() == 2 and not routes.is_implied


def read(lookup, items):
    return int(lookup.table[tuple(items[k] for k in lookup.keys)])


def test_pair_costs_are_the_objective_even_in_a_near_miss():
    for seed in range(8):
        for flat in both_models(models.placement(Writer(seed, slips=0.1))):
            (order,) = orders_of(flat)
            assert isinstance(order, PairCosts)
            for solution in completions(flat, order.keys):
                items = order.items_in(solution)
                cost = order.offset + sum(a * read(lookup, items) for a, lookup in order.costs)
                assert cost == cost_of(flat.objective.terms, solution)
                assert all(t[items[a], items[b]] for (a, b), t in order.allowed_pairs.items())


def evaluate(order, items):
    """The cost of a sequence, or None if it is ruled out."""
    times = [0]
    for arcs in order.arcs[1:]:
        times.append(max(times[source] + read(gap, items) for source, gap in arcs))
    if any(times[t] for t in order.overruns) or not order.allowed[range(len(items)), items].all():
        return None
    if not all(t[items[a], items[b]] for (a, b), t in order.allowed_pairs.items()):
        return None
    return sum(times[time] * read(weight, items) for time, weight in order.costs)


@pytest.mark.parametrize("model", models.SEQUENCES)
@pytest.mark.parametrize("seed", range(3))
def test_a_recurrence_gives_the_least_cost_of_each_sequence(model, seed):
    for flat in both_models(model(Writer(seed))):
        order = orders_of(flat)[0]
        assert isinstance(order, Recurrence)
        expected = {
            tuple(order.items_in(solution)): cost_of(flat.objective.terms, solution)
            for solution in completions(flat, order.keys)
        }
        items = np.flatnonzero(order.allowed.any(axis=0))
        costs = {each: evaluate(order, each) for each in permutations(items)}
        assert {each for each, cost in costs.items() if cost is not None} == expected.keys()
        assert len({costs[each] - cost for each, cost in expected.items()}) == 1


def test_nothing_is_recognised_past_the_budget(set_parameters):
    set_parameters(order_recognition_cells=5000)
    assert orders_of(both_models(models.loads_by_elements(Writer(0)))[0]) == []


def test_info_says_what_was_recognised():
    text = models.windows_by_implications(Writer(0))
    found = json.loads(CliRunner().invoke(info, ["-", "--json"], input=text).output)["order"]
    assert (found["kind"], found["depots"], found["quantities"]) == ("routes by successor", 2, 2)
    assert "routes by successor" in CliRunner().invoke(info, ["-"], input=text).output

"""Each counting argument is posted where it applies, deduces what it should, and nothing more."""

import pytest
from harness import check_constraint
from settling import bounds_at_root, posted

from xsolve.engine import stepper
from xsolve.flat.atoms import differs
from xsolve.flatten.rules import n_values as n_values_rule
from xsolve.model.constraints import (
    AllDifferent,
    BinLoads,
    BinPacking,
    Cardinality,
    Count,
    Cumulative,
    Intension,
    Meta,
    NValues,
    Sum,
)
from xsolve.model.domain import Domain
from xsolve.model.instance import Objective
from xsolve.model.terms import Condition, call
from xsolve.propagators import backoff


@pytest.fixture
def never_back_off(monkeypatch):
    monkeypatch.setattr(backoff, "PATIENCE", 0)


def both(*constraints):
    return Meta("and", constraints)


def test_cardinality_within_ranges_is_domain_consistent(never_back_off):
    def cardinality(draw):
        lows = [draw.choice([0, 0, 1, 1, 2]) for _ in range(draw.randint(2, 4))]
        occurs = tuple(Domain.between(low, low + draw.randint(0, 2)) for low in lows)
        return Cardinality(
            draw.terms(6, 0, 3), tuple(range(len(lows))), occurs, draw.random() < 0.3
        )

    check_constraint(cardinality, consistency="domain", cases=60)


def test_at_least_n_values_is_domain_consistent(never_back_off, monkeypatch):
    monkeypatch.setattr(n_values_rule, "MAX_PAIRS", 0)  # or the dives would also fix its Booleans

    def n_values(draw):
        excepted = frozenset(draw.sample(range(5), draw.choice([0, 0, 1])))
        return NValues(draw.terms(6, 0, 4, 3), Condition("ge", draw.var(1, 5)), excepted)

    check_constraint(n_values, consistency="domain", cases=40)


@pytest.mark.parametrize("high", [9, 5000])
def test_values_that_few_variables_can_add(high):
    def at_least(xs):
        return [NValues(xs[:-1], Condition("ge", xs[-1]))]

    assert bounds_at_root([(0, 3)] * 8 + [(0, high)] * 2 + [(0, 20)], at_least)[-1] == (0, 6)


def test_sums_over_distinct_variables(never_back_off):
    def system(draw):
        xs = draw.terms(5, -1, 5, 6)
        shifted = tuple(call("add", x, draw.choice([0, 0, 1])) for x in xs[:4])
        excepted = frozenset(draw.sample(range(3), draw.choice([0, 0, 0, 1])))
        sign = draw.choice([1, -1])
        coeffs = tuple(sign * draw.choice([-1, 1, 1, 1, 1, 2, 2, 3]) for _ in xs)
        condition = Condition(draw.choice(["le", "ge", "eq"]), sign * draw.randint(6, 16))
        return both(AllDifferent(shifted, excepted), Sum(xs, coeffs, condition))

    check_constraint(system, cases=80)


def test_a_sum_of_distinct_variables_bounds_each_term():
    def system(xs):
        return AllDifferent(xs[:4]), Sum(xs, (5, 3, 1, 1, 2), Condition("le", 24))

    # The least sum is 5 * 1 + 3 * 2 + 3 + 4 = 18.
    assert bounds_at_root([(1, 99)] * 4 + [(0, 99)], system)[2:] == [(1, 10), (1, 10), (0, 3)]


@pytest.mark.parametrize(("maximize", "best"), [(False, 220), (True, 935)])
def test_the_objective_over_distinct_variables(maximize, best):
    def objective(xs):
        return Objective(maximize, "sum", xs, tuple(range(1, 11)))

    problem = posted([(1, 20)] * 10, lambda xs: [AllDifferent(xs)], objective)
    assert problem.goal.objective.cost(problem.network.store.bounds(problem.goal.view)[0]) == best


def test_a_sum_of_distinct_variables_near_the_limit_of_arithmetic():
    def system(xs):
        return AllDifferent(xs), Sum(xs, (1, 1, 1), Condition("le", 2**60))

    assert bounds_at_root([(0, 2**60), (0, 5), (0, 5)], system)[0][0] == 0


def resource(lengths, heights, limit):
    return lambda xs: [Cumulative(xs, lengths, heights, Condition("le", limit))]


@pytest.mark.parametrize(
    ("lengths", "heights", "limit", "makespan"),
    [
        ((2, 3) * 6, (2,) * 12, 5, 15),  # no load is 5
        ((2, 3) * 6, (3, 3, 4, 4) * 3, 8, 15),  # no three tasks run together
        ((3,) * 11, (1,) * 11, 2, 18),  # whole tasks fill 15 of 17 units of time
    ],
)
def test_capacity_is_rounded(lengths, heights, limit, makespan):
    for horizon in (makespan - 1, makespan):
        bounds = bounds_at_root(
            [(0, horizon - n) for n in lengths], resource(lengths, heights, limit)
        )
        assert (bounds is None) == (horizon < makespan)


def test_time_table_edge_finding_both_ways():
    lengths, windows = (2, 2, 2, 2, 3, 4), [(0, 4)] * 4 + [(0, 3), (0, 20)]
    assert bounds_at_root(windows, resource(lengths, (1,) * 6, 2))[-1] == (5, 20)
    mirrored = [(-high - n, -low - n) for (low, high), n in zip(windows, lengths, strict=True)]
    assert bounds_at_root(mirrored, resource(lengths, (1,) * 6, 2))[-1] == (-24, -9)


def test_rounded_resources(never_back_off):
    def rounded(draw):
        unit, grain = draw.randint(1, 3), draw.randint(1, 2)
        heights = [unit * draw.randint(1, 2) + (draw.random() < 0.3) for _ in range(5)]
        heights[0] = draw.new([0, heights[0]])
        lengths = tuple(grain * draw.randint(1, 2) for _ in range(5))
        limit = Condition("le", draw.var(2 * unit, 4 * unit, 2))
        return Cumulative(draw.terms(5, 0, 3 * grain, 4), lengths, tuple(heights), limit)

    check_constraint(rounded, cases=40)


def packing(items, sizes, loads):
    return BinLoads(items, sizes, tuple(Condition("eq", load) for load in loads))


def at_most_used(form, items, loads, flags, count):
    """Ways to say that at most `count` bins are in use."""
    limit = Condition("le", count)
    if form == "values":
        return NValues(items, limit)
    if form == "maximum":
        return Intension(call("lt", call("max", *items), count))
    if form == "positive":
        return Intension(call("le", call("add", *(call("gt", x, 0) for x in loads)), count))
    if form == "count":
        return Count(tuple(call("gt", x, 0) for x in loads), (1,), limit)
    links = [Sum(pair, (1, -10), Condition("le", 0)) for pair in zip(loads, flags, strict=True)]
    return both(*links, Sum(flags, (1,) * len(flags), limit))


USES = ["values", "maximum", "positive", "count", "flags"]


@pytest.mark.parametrize("form", USES)
@pytest.mark.parametrize(
    ("sizes", "needed"), [((6,) * 5 + (1,) * 3, 5), ((7, 7, 7, 4, 4, 4, 4, 4), 6)]
)
def test_bins_in_use(form, sizes, needed):
    def system(count):
        return lambda xs: [
            packing(xs[:8], sizes, xs[8:16]),
            at_most_used(form, xs[:8], xs[8:16], xs[16:], count),
        ]

    windows = [(0, 7)] * 8 + [(0, 10)] * 8 + [(0, 1)] * 8
    assert bounds_at_root(windows, system(needed - 1)) is None
    assert bounds_at_root(windows, system(needed)) is not None


def test_too_few_bins_for_a_capacity():
    def system(xs):
        return [BinPacking(xs, (4,) * 9, Condition("le", 11))]

    assert bounds_at_root([(0, 3)] * 9, system) is None


@pytest.mark.parametrize("form", USES)
def test_random_limits_on_bins_in_use(form, never_back_off):
    def system(draw):
        items = tuple(draw.new(range(3)) for _ in range(3))
        loads = tuple(draw.new([0, *draw.sample([2, 4], 1 + (b == 0))]) for b in range(3))
        flags = tuple(draw.new([0, 1]) for _ in loads if form == "flags")
        count = draw.choice([2, draw.new([1, 2]) if not flags else 1])
        return both(
            packing(items, (2, 2, 2), loads), at_most_used(form, items, loads, flags, count)
        )

    check_constraint(system, cases=8)


def test_a_fruitless_filter_backs_off_but_not_at_the_top_of_the_tree():
    def system(xs):
        return [Cardinality(xs, tuple(range(6)), (Domain.between(0, 2),) * 6)]

    network = posted([(0, 5)] * 9, system).network

    def refutes_crowding(depth):
        for _ in range(depth - 1):
            stepper.decide(network, [])
        refuted = not stepper.decide(
            network, [differs(2 * i, v) for i in range(7) for v in (3, 4, 5)]
        )
        for _ in range(depth):
            stepper.undo(network)
        return refuted

    assert refutes_crowding(2)
    stepper.decide(network, [])
    for _ in range(500):
        assert stepper.decide(network, [differs(0, 0)])
        stepper.undo(network)
    stepper.undo(network)
    assert not refutes_crowding(2)
    assert refutes_crowding(1)
    assert any(refutes_crowding(2) for _ in range(100))

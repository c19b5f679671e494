"""The relaxed model of a schedule and the bound on a sequence, against solutions and optima."""

from dataclasses import replace
from itertools import combinations, pairwise, permutations, product
from math import inf
from random import Random

import pytest
from harness import enumerate_network
from order_models import SEQUENCES, Writer, both_models, completions, cost_of, flow_shop
from shop_models import SHOP_WAYS, Text, near_miss, shop, small_schedule, words

import xsolve
from tests.portfolio.support import setting_of
from tests.structure.test_schedules import flat_model, tight_solutions
from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.errors import InstanceError
from xsolve.flat.atoms import equals
from xsolve.options import Options
from xsolve.portfolio.members.workloads import (
    SequenceBoundMember,
    StrengthenedMember,
    WorkloadMember,
)
from xsolve.portfolio.networks import Lane
from xsolve.posting import post
from xsolve.relaxation.sequences import sequence_bound
from xsolve.relaxation.workloads import relax_schedule, strengthen_schedule
from xsolve.structure.orders import orders_of
from xsolve.structure.orders.recurrences import Recurrence
from xsolve.structure.schedules import schedule_of
from xsolve.util.halting import Halted

WAYS = ("pairs", "heights", "lengths")


def machines(lengths, n_machines, way, horizon, setups=None, releases=None, weights=None):
    """Identical machines. The goal is the makespan, or with weights the sum of the ends."""
    text, tasks = Text(), range(len(lengths))
    s = [text.new(f"s{i}", range(releases[i] if releases else 0, horizon)) for i in tasks]
    m = [text.new(f"m{i}", range(n_machines)) for i in tasks]
    for i, j in combinations(tasks, 2) if way == "pairs" or setups else ():
        forth, back = (lengths[a] + (setups[a][b] if setups else 0) for a, b in ((i, j), (j, i)))
        text.require(f"or(ne(m{i},m{j}),le(add(s{i},{forth}),s{j}),le(add(s{j},{back}),s{i}))")
    for k in range(n_machines):
        if way == "heights":
            text.cumulative([(s[i], lengths[i], f"eq({m[i]},{k})") for i in tasks], 1)
        elif way == "lengths":
            held = [f"mul(eq({m[i]},{k}),{lengths[i]})" for i in tasks]
            text.add("noOverlap", origins=s, lengths=words(held))
    ends = [f"add(s{i},{lengths[i]})" for i in tasks]
    return text.minimising("completion" if weights else "makespan", ends, lengths, weights or [])


def count_extended(model, solutions):
    """Checks that each solution extends to the relaxed model and to the strengthened one."""
    schedule, networks = schedule_of(model), []
    for derive in (relax_schedule, strengthen_schedule) if schedule else ():
        if derived := derive(model, schedule):
            networks.append(Network())
            post(replace(derived, objective=None), Options(), networks[-1])
    count = 0
    for values, network in product(solutions if networks else (), networks):
        fixed = [equals(2 * v, values[v]) for v in range(len(model.domains))]
        assert network.settle() and stepper.decide(network, fixed)
        assert next(enumerate_network(network), None)
        while network.store.level:
            stepper.undo(network)
        count += 1
    return count


@pytest.mark.parametrize("way", WAYS)
def test_every_solution_extends_to_the_derived_models(way):
    random, count = Random(way), 0
    for _ in range(12):
        n_machines = random.randint(1, 2)
        numbers = [[random.randint(0, 2) for _ in range(3)] for _ in range(6)]
        lengths, weights = ([1 + k for k in each] for each in numbers[:2])
        sides = [random.choice([None, each]) for each in (numbers[3:], numbers[2], weights)]
        model = flat_model(machines(lengths, n_machines, way, 10 // n_machines, *sides))
        network = Network()
        post(replace(model, objective=None), Options(), network)
        count += count_extended(model, enumerate_network(network))
    assert count > 500


@pytest.mark.parametrize("seed", range(3))
def test_tight_solutions_of_near_misses_extend_to_the_derived_models(seed):
    random, count = Random(seed), 0
    for _ in range(30):
        text = small_schedule(random)
        for _ in range(random.randint(0, 2)):
            text = near_miss(text, random)
        try:
            model = flat_model(text, presolved=random.random() < 0.4)
        except InstanceError:
            continue
        count += count_extended(model, tight_solutions(model, random, 10))
    assert count > 20


def proven(text, kind=WorkloadMember):
    """The bound that the member reaches alone, which is infinite if it refutes the model."""
    setting = setting_of(text)
    member = kind(Lane(setting))
    try:
        while not member.is_finished:
            member.take_turn(10**8)
    except Halted:
        return inf
    return -inf if setting.shared.bound is None else setting.shared.bound


@pytest.mark.parametrize("way", WAYS)
def test_identical_machines_are_bounded_by_their_best_loads(way):
    lengths = [Random(k).randint(10, 40) for k in range(7)]
    least = min(
        max(sum(p for p, k in zip(lengths, homes, strict=True) if k == m) for m in range(3))
        for homes in product(range(3), repeat=7)
    )
    assert proven(machines(lengths, 3, way, 200)) == least


@pytest.mark.parametrize("seed", range(2))
def test_no_near_miss_has_a_bound_above_its_optimum(seed):
    random, n_tight = Random(seed), 0
    for _ in range(15):
        text = near_miss(small_schedule(random), random)
        try:
            optimum = xsolve.solve(text, heur="vsids", learn=True).cost
        except InstanceError:
            continue
        if optimum is not None:
            bound = proven(text)
            assert bound <= optimum
            n_tight += bound == optimum
    assert n_tight


def test_too_much_work_before_a_deadline_is_refuted():
    assert proven(machines([10] * 13, 3, "pairs", 39)) == inf
    assert proven(machines([10] * 12, 3, "pairs", 39)) == 40


@pytest.mark.parametrize("seed", range(3))
def test_a_machine_with_setups_is_bounded_by_its_best_sequence(seed):
    w = Writer(seed)
    lengths, setups = w.numbers(6, 10, 30), w.matrix(6)
    least = min(sum(setups[a][b] for a, b in pairwise(order)) for order in permutations(range(6)))
    assert proven(machines(lengths, 1, "pairs", 300, setups)) == sum(lengths) + least


@pytest.mark.parametrize("way", WAYS)
def test_weighted_ends_are_bounded_by_smiths_rule(way):
    w = Writer(0)
    lengths, weights = w.numbers(15, 2, 20), w.numbers(15)
    time = least = 0
    for length, weight in sorted(zip(lengths, weights, strict=True), key=lambda t: t[0] / t[1]):
        time += length
        least += weight * time
    assert proven(machines(lengths, 1, way, 400, weights=weights)) == least


def test_weighted_ends_on_several_machines_are_bounded_as_if_the_work_were_fluid():
    # Three tasks in a row on each machine.
    assert proven(machines([10] * 6, 2, "pairs", 100, weights=[1] * 6)) == 2 * (10 + 20 + 30)


@pytest.mark.parametrize("sides", [(), ["setups"]])
def test_the_strengthened_model_has_the_same_optimum_however_it_is_written(sides):
    texts = [shop(Random(4), 4, 3, 2, way, sides, longest=9) for way in SHOP_WAYS]
    optimum = xsolve.solve(texts[0], heur="vsids", learn=True).cost
    for text in texts:
        setting = setting_of(text)
        with pytest.raises(Halted):
            StrengthenedMember.variants(Lane(setting))[0].take_turn(10**10)
        assert setting.flat.objective.cost(setting.shared.best.penalty) == optimum


def test_machines_are_implied_where_precedences_keep_a_pair_apart():
    for sides in (), ["setups"]:
        model = flat_model(shop(Random(4), 8, 4, 2, "pairs", sides, longest=30), presolved=True)
        assert [machine.implied for machine in schedule_of(model).machines] == [True] * 4


@pytest.mark.parametrize("slips", [0, 0.03])
def test_no_sequence_costs_less_than_its_bound(slips):
    n_bounds = n_near = 0
    for seed, write in product(range(3), SEQUENCES):
        for flat in both_models(write(Writer(seed, slips), 4)):
            for order in (each for each in orders_of(flat) if isinstance(each, Recurrence)):
                costs = [cost_of(flat.objective.terms, s) for s in completions(flat, order.keys)]
                if costs and (search := sequence_bound(order)):
                    for _ in range(60):
                        search.step()
                        assert search.bound() <= min(costs)
                    n_bounds, n_near = n_bounds + 1, n_near + (search.bound() > 0.8 * min(costs))
    assert n_bounds >= 6 and 2 * n_near > n_bounds


def test_the_bound_on_a_sequence_reaches_the_portfolio(set_parameters):
    set_parameters(sequence_bound_steps=100)
    text = flow_shop(Writer(1), 5)
    flat = both_models(text)[0]
    solutions = completions(flat, orders_of(flat)[0].keys)
    least = flat.objective.penalty(min(cost_of(flat.objective.terms, s) for s in solutions))
    assert 0.85 * least <= proven(text, SequenceBoundMember) <= least


def test_lists_that_share_an_entry_do_not_share_their_times():
    w = Writer(0)
    jobs, starts = [w.var(0, 3) for _ in range(4)], [w.var(0, 200) for _ in range(4)]
    w.add("allDifferent", words(jobs))
    picked = [w.pick(starts, jobs[0], 0, 200)]
    w.pick([*starts[:3], w.var(100, 200)], jobs[1], 0, 200)
    picked += [w.pick(starts, job, 0, 200) for job in jobs[1:]]
    for job, (start, later) in zip(jobs, pairwise(picked), strict=False):
        w.holds(f"le(add({start},{w.pick([1, 2, 3, 4], job)}),{later})")
    assert proven(w.text(picked[-1:]), SequenceBoundMember) == 1 + 2 + 3

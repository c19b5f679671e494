"""The search on schedules: its plans are solutions, and it changes no answer."""

import io
from random import Random

import numpy as np
import pytest
from shop_models import (
    GOALS,
    PROJECT_SIDES,
    SHOP_SIDES,
    Text,
    near_miss,
    project,
    shop,
    small_schedule,
)

import xsolve
from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.errors import InstanceError
from xsolve.flat.atoms import unpack
from xsolve.flatten import flatten
from xsolve.local.schedules.proposals import ALL_TIMES, ORDERS, Proposals
from xsolve.local.schedules.search import ScheduleSearch
from xsolve.options import Options
from xsolve.posting import post
from xsolve.structure.schedules import schedule_of
from xsolve.xcsp3.reader import read_instance


def searched(text, effort=10_000_000, seed=0):
    """The flat model, the search, and all the plans that it offers."""
    model = flatten(read_instance(io.BytesIO(text.encode())))
    search, plans = ScheduleSearch(schedule_of(model), seed), []
    while search.work < effort:
        search.advance(100_000)
        plans += filter(None, [search.take()])
    return model, search, plans


def network_of(model):
    network = Network()
    post(model, Options(), network)
    assert network.settle()
    return network


def check_plans(text):
    """Every plan is a solution, and its cost is the objective but for a constant."""
    model, search, plans = searched(text)
    network, differences = network_of(model), set()
    assert len(plans) > 1
    for plan in plans:
        atoms = Proposals(search.layout, model).atoms(plan.starts, plan.modes, ALL_TIMES)
        assert stepper.decide(network, unpack(atoms))
        terms = model.objective.terms.items()
        differences.add(plan.cost - sum(a * network.store.bounds(x)[a < 0] for x, a in terms))
        stepper.undo(network)
    assert len(differences) == 1


@pytest.mark.parametrize("side", [*SHOP_SIDES, "none"])
@pytest.mark.parametrize("flexibility", [1, 3])
def test_the_plans_for_a_shop_are_solutions(side, flexibility):
    random = Random(side)
    sides = [side, random.choice(["releases", "setups"])]
    for goal in ("makespan", random.choice(GOALS[1:])):
        check_plans(
            shop(random, 6, 3, 1 if side == "blocking" else flexibility, "lengths", sides, goal)
        )


@pytest.mark.parametrize("side", PROJECT_SIDES)
@pytest.mark.parametrize("goal", GOALS[:3])
def test_the_plans_for_a_project_are_solutions(side, goal):
    check_plans(project(Random(side), 16, "ends", [side], goal))


def test_a_fixed_task_keeps_its_part_of_a_crew():
    check_plans(shop(Random(1), 6, 4, 2, sides=["maintenance", "crew"]))


def test_a_setup_may_run_while_a_task_blocks_its_machine():
    check_plans(shop(Random(1), 6, 3, sides=["blocking", "setups"]))


def test_a_critical_task_may_be_on_no_machine():
    """In its last mode, a task is made elsewhere, which takes longer than on either machine."""
    text, random = Text(), Random(0)
    for i in range(8):
        a, b, elsewhere = random.randint(20, 40), random.randint(20, 40), random.randint(50, 70)
        modes = [(a, 0, a), (0, b, b), (0, 0, elsewhere)]
        names = [
            text.new(f"{name}{i}", column) for name, *column in zip("abd", *modes, strict=True)
        ]
        text.add("extension", list=names, supports="".join(map(str, modes)).replace(" ", ""))
    starts = [text.new(f"s{i}", range(400)) for i in range(8)]
    for machine in "ab":
        text.add("noOverlap", origins=starts, lengths=[f"{machine}{i}" for i in range(8)])
    ends = [f"add(s{i},d{i})" for i in range(8)]
    written = text.minimising("makespan", ends, [0] * 8, [1] * 8)
    assert searched(written)[1].tabu
    check_plans(written)


def optimum(text, **options):
    result = xsolve.solve(io.BytesIO(text.encode()), **options)
    return result.status, result.cost


@pytest.mark.parametrize(
    "text",
    [
        shop(Random(1), 7, 6),
        shop(Random(2), 5, 4, 3, "pairs"),
        shop(Random(3), 5, 3, 2, "heights", ["setups", "breaks"]),
        shop(Random(4), 5, 4, sides=["no-wait"]),
        project(Random(5), 14),
        project(Random(6), 9, sides=["modes"]),
    ],
    ids=["job shop", "flexible", "setups", "no-wait", "project", "modes"],
)
def test_it_finds_the_least_makespan_of_a_small_schedule(text):
    _, _, plans = searched(text, 40_000_000)
    assert min(plan.cost for plan in plans) == optimum(text, ls=False)[1]


def test_the_orders_of_a_plan_imply_its_starts():
    model, search, plans = searched(shop(Random(1), 5, 4, 2))
    network, plan = network_of(model), plans[-1]
    assert stepper.decide(
        network, unpack(Proposals(search.layout, model).atoms(plan.starts, plan.modes, ORDERS))
    )
    assert [network.store.bounds(2 * v)[0] for v in search.layout.times] == plan.starts.tolist()


def test_it_offers_only_what_beats_an_adopted_solution():
    text = shop(Random(1), 10, 8)
    model, search, plans = searched(text)
    middling = plans[0]
    values = np.zeros(len(model.domains), np.int64)
    values[search.layout.times] = middling.starts
    other = ScheduleSearch(schedule_of(model), 1)
    other.adopt(values)
    assert other.to_beat == middling.cost
    other.advance(1)
    assert other.shop.best_cost <= middling.cost  # it starts from there
    other.advance(1_000_000)
    assert other.take().cost < middling.cost


def test_a_seed_gives_the_same_plans_again():
    text = shop(Random(1), 6, 4, 2, sides=["crew"])
    first, second = ([plan.cost for plan in searched(text, seed=7)[2]] for _ in range(2))
    assert first == second


def test_it_changes_no_answer_on_near_misses(set_parameters):
    set_parameters(schedule_delay=0, schedule_recognition=0, first_slice=3000)
    random = Random(0)
    for _ in range(25):
        text = near_miss(near_miss(small_schedule(random), random), random)
        try:
            expected = optimum(text, ls=False)
        except InstanceError:
            continue
        assert optimum(text) == expected

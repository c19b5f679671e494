"""What is recognised of a schedule, and that all of it holds in every solution."""

import io
import itertools
from random import Random

import pytest
from shop_models import (
    PROJECT_WAYS,
    SHOP_SIDES,
    SHOP_WAYS,
    Text,
    near_miss,
    project,
    shop,
    small_schedule,
)

from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.errors import InstanceError
from xsolve.flat.atoms import equals
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.posting import post
from xsolve.presolve import presolve
from xsolve.structure.schedules import ordering_atoms, schedule_of
from xsolve.structure.schedules.model import NO_CHOICE, NO_TIME
from xsolve.xcsp3.reader import read_instance


def flat_model(text, presolved=False):
    model = flatten(read_instance(io.BytesIO(text.encode())))
    return presolve(model).model if presolved else model


def described(text, presolved):
    return schedule_of(flat_model(text, presolved)).describe()


both = pytest.mark.parametrize("presolved", [False, True])


@both
@pytest.mark.parametrize("way", SHOP_WAYS)
@pytest.mark.parametrize("flexibility", [1, 3])
def test_a_shop_is_the_same_however_it_is_written(flexibility, way, presolved):
    found = described(shop(Random(1), 5, 4, flexibility, way, ["setups"]), presolved)
    assert (found["tasks"], found["machines"], found["machines with setups"]) == (20, 4, 4)
    assert (found["cumulative resources"], found["cost"]) == (0, "makespan")
    assert (found["tasks with modes"] > 0) == (flexibility > 1)
    assert found["other flat constraints"] == 0 or way == "rectangles"


@both
@pytest.mark.parametrize("way", PROJECT_WAYS)
def test_a_project_is_the_same_however_it_is_written(way, presolved):
    found = described(project(Random(1), 12, way, ["modes"]), presolved)
    assert (found["tasks"], found["tasks with modes"], found["machines"]) == (12, 12, 0)
    assert (found["cumulative resources"], found["constraints on modes"]) == (4, 1)
    assert (found["other flat constraints"], found["cost"]) == (0, "makespan")


@both
@pytest.mark.parametrize("flexibility", [1, 2])
@pytest.mark.parametrize(
    ("goal", "cost"),
    [
        ("completion", "sum of 5 times"),
        ("tardiness", "sum of 5 times"),
        ("tardy-jobs", "5 penalties for lateness"),
    ],
)
def test_goals(goal, cost, flexibility, presolved):
    found = described(shop(Random(2), 5, 4, flexibility, goal=goal), presolved)
    assert found["cost"].startswith(cost) and "other" not in found["cost"]
    assert found["other flat constraints"] == 0


@both
@pytest.mark.parametrize("side", SHOP_SIDES)
def test_side_constraints_are_understood(side, presolved):
    found = described(shop(Random(3), 5, 4, sides=[side]), presolved)
    assert (found["tasks"], found["machines"], found["other flat constraints"]) == (20, 4, 0)
    assert found["cumulative resources"] == (side == "crew")


def test_comparisons_of_machines_that_presolve_has_merged_are_understood():
    with open("instances/flexible-shop.xml") as file:
        found = described(file.read(), presolved=True)
    assert (found["machines"], found["cumulative resources"]) == (4, 0)


def test_a_fixed_task_is_a_break_that_others_may_touch():
    text = Text()
    starts = [text.new("a", range(100)), text.new("b", range(100)), text.new("stop", [20])]
    text.add("noOverlap", origins=starts, lengths=[5, 7, 10])
    schedule = schedule_of(flat_model(text.minimising("makespan", ["a", "b"], [0, 0], [1, 1])))
    assert not schedule.choices
    allowed = [calendar.allowed[0] for calendar in schedule.calendars if calendar.time == 0]
    assert [t for t in range(100) if any(t not in each for each in allowed)] == [*range(16, 30)]


def test_queens_are_no_schedule():
    with open("instances/queens.xml") as file:
        assert schedule_of(flat_model(file.read())) is None


def tight_solutions(model, random, count):
    """Dives that mostly take a bound, where a fact that is too strong would show."""
    network = Network()
    post(model, Options(), network)
    store = network.store
    views = list(range(0, 2 * store.n_vars, 2))
    for _ in range(count if network.settle() else 0):
        random.shuffle(views)
        is_late = random.random() < 0.2
        for x in (
            sorted(views, key=lambda x: store.count(x) > 3) if random.random() < 0.5 else views
        ):
            low, high = store.bounds(x)
            value = random.choice(store.values(x)) if store.count(x) <= 3 else (low, high)[is_late]
            if low < high and not stepper.decide(network, [equals(x, value)]):
                break
        else:
            yield [store.bounds(2 * v)[0] for v in range(len(model.domains))]
        while store.level:
            stepper.undo(network)


def check(schedule, orders, values):
    modes = {NO_CHOICE: 0}
    for key, choice in schedule.choices.items():
        modes[key] = choice.modes.tolist().index([values[v] for v in choice.variables])

    def is_present(option):
        return modes[option.choice] == option.mode

    def spans(resource):
        for k, (option, length, _, until) in enumerate(resource.tasks):
            start = values[option.start]
            if is_present(option):
                yield k, start, max(start + length, start if until == NO_TIME else values[until])

    for before, after, lag in schedule.precedences:
        assert values[before] + lag.at(modes) <= values[after]
    for time, offset, choice, allowed in schedule.calendars:
        assert values[time] + offset.at(modes) in allowed[modes[choice]]
    for alias, (time, offset) in schedule.aliases.items():
        if all(choice in modes for choice, _ in offset.parts):
            assert values[alias] == values[time] + offset.at(modes)
    for amount, allowed in schedule.limits:
        assert amount.at(modes) <= 0 if allowed is None else allowed[amount.at(modes)]
    for machine in (machine for machine in schedule.machines if machine.implied):
        ordered = sorted(spans(machine), key=lambda span: span[1])
        for (a, begin, end), (b, start, _) in itertools.combinations(ordered, 2):
            setup = 0 if machine.setups is None else machine.setups[a, b]
            assert max(end, begin + machine.tasks[a].length + setup) <= start
    for resource in schedule.cumulatives:
        running = list(spans(resource))
        for _, moment, _ in running:
            load = sum(resource.tasks[k].height for k, a, z in running if a <= moment < z)
            assert load <= resource.capacity.at(modes)
    for atom, first, second in orders:
        is_known = {first.choice, second.choice} <= modes.keys()
        if atom.holds(values) and is_known and is_present(first) and is_present(second):
            assert values[first.start] < values[second.start]


@pytest.mark.parametrize("seed", range(3))
def test_what_is_recognised_in_a_near_miss_holds_in_its_solutions(seed):
    random, n_checked = Random(seed), 0
    for _ in range(40):
        text = small_schedule(random)
        for _ in range(random.randint(0, 3)):
            text = near_miss(text, random)
        try:
            model = flat_model(text, presolved=random.random() < 0.4)
        except InstanceError:
            continue
        if schedule := schedule_of(model):
            for values in tight_solutions(model, random, 12):
                check(schedule, ordering_atoms(model), values)
                n_checked += 1
    assert n_checked > 80

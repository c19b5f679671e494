import pytest
from harness import check_constraint

from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.flat.atoms import EQ
from xsolve.flatten import flatten, resources
from xsolve.model.constraints import Cumulative, Intension, Meta, NoOverlap
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Condition, Var, call
from xsolve.options import Options
from xsolve.posting import post


@pytest.fixture(params=["booleans", "no booleans"])
def orderings(request, monkeypatch):
    if request.param == "no booleans":
        monkeypatch.setattr(resources, "BOOLEAN_BUDGET", -1)


def line(starts, lengths, zero_ignored=True):
    return NoOverlap(tuple(zip(starts)), tuple(zip(lengths)), zero_ignored)


def sometimes_variable(draw, count, low, high):
    return tuple(
        draw.term(low, high, 3) if draw.random() < 0.3 else draw.randint(max(low, 1), high)
        for _ in range(count)
    )


def spread(draw, count, horizon, size):
    """Starts with a few values far apart, so that windows are wide and cases stay small."""
    return tuple(draw.new(draw.sample(range(-2, horizon), size)) for _ in range(count))


def either(x, x_gap, y, y_gap):
    tests = call("le", call("add", x, x_gap), y), call("le", call("add", y, y_gap), x)
    return Intension(call("or", *tests))


def test_no_overlap(orderings):
    def tasks(draw):
        n = draw.randint(1, 4)
        lengths = sometimes_variable(draw, n, draw.choice([-1, 0, 0, 1]), 3)
        return line(draw.terms(n, -2, 6, 4), lengths, draw.random() < 0.5)

    check_constraint(tasks, cases=40)


def test_crowded_machine(orderings):
    def tasks(draw):
        return line(spread(draw, 5, 13, 4), [draw.randint(1, 4) for _ in range(5)])

    check_constraint(tasks, cases=30)


@pytest.mark.parametrize("way", ["lengths", "heights"])
def test_crowded_machine_with_optional_tasks(way):
    def tasks(draw):
        starts, lengths = spread(draw, 4, 8, 3), [draw.randint(1, 4) for _ in range(4)]
        if way == "heights":
            heights = (1, 1, draw.new([0, 1]), draw.new([0, 1]))
            return Cumulative(starts, tuple(lengths), heights, Condition("le", 1))
        return line(starts, lengths[:2] + [draw.new([0, length]) for length in lengths[2:]])

    check_constraint(tasks, cases=10)


def test_pairs_with_their_own_gaps(orderings):
    def pairs(draw):
        starts = spread(draw, 4, 8, 4)
        chosen = [draw.sample(starts, 2) for _ in range(10)]
        parts = [either(x, draw.randint(0, 3), y, draw.randint(1, 3)) for x, y in chosen]
        return Meta("and", tuple(parts))

    check_constraint(pairs, cases=20)


@pytest.mark.parametrize("n_axes", [2, 3])
def test_boxes(n_axes, orderings):
    def boxes(draw):
        n, least = 5 - n_axes, draw.choice([-1, 0, 0, 1])
        origins = tuple(draw.terms(n_axes, -1, 2, 3) for _ in range(n))
        lengths = tuple(sometimes_variable(draw, n_axes, least, 3) for _ in range(n))
        return NoOverlap(origins, lengths, draw.random() < 0.5)

    check_constraint(boxes, cases=20)


def test_cumulative(orderings):
    def resource(draw):
        n = draw.randint(0, 4)
        lengths = sometimes_variable(draw, n, draw.choice([-1, 0, 1]), 4)
        limit = Condition(draw.choice(["le", "lt"]), draw.term(-1, 6, 3))
        return Cumulative(draw.terms(n, -2, 4), lengths, sometimes_variable(draw, n, 0, 3), limit)

    check_constraint(resource, cases=60)


@pytest.mark.parametrize("longest", [4, 14])
def test_crowded_resource(longest):
    def resource(draw):
        lengths = tuple(draw.choice([1, draw.randint(2, longest), longest]) for _ in range(5))
        heights = tuple(draw.randint(1, 2) for _ in range(5))
        limit = Condition("le", draw.var(2, 4, 2))
        return Cumulative(spread(draw, 5, longest + 1, 3), lengths, heights, limit)

    check_constraint(resource, cases=30)


def test_rare_cumulative():
    def resource(draw):
        lengths, heights = sometimes_variable(draw, 3, -1, 2), sometimes_variable(draw, 3, -2, 2)
        return Cumulative(draw.terms(3, 0, 2, 3), lengths, heights, draw.condition(0, 3))

    check_constraint(resource, cases=15)


def posted(windows, constraints):
    xs = tuple(Var(i, f"x{i}", Domain.between(*window)) for i, window in enumerate(windows))
    network = Network()
    post(flatten(Instance(xs, constraints=tuple(constraints(xs)))), Options(), network)
    return network


def pruned(windows, *constraints):
    """The bounds at the fixpoint, or None. Each constraint is a function of the variables."""
    network = posted(windows, lambda xs: [make(xs) for make in constraints])
    return [network.store.bounds(2 * i) for i in range(len(windows))] if network.settle() else None


def test_detectable_precedences(orderings):
    windows = [(0, 14), (1, 17), (14, 30)]
    assert pruned(windows, lambda xs: line(xs, (11, 10, 5)))[2] == (21, 30)


def test_edge_finding_both_ways(orderings):
    lengths = (4, 3, 3, 5)
    windows = [(4, 26), (5, 10), (5, 10), (13, 13)]
    assert pruned(windows, lambda xs: line(xs, lengths))[0] == (18, 26)
    mirrored = [(-high - n, -low - n) for (low, high), n in zip(windows, lengths, strict=True)]
    assert pruned(mirrored, lambda xs: line(xs, lengths))[0] == (-30, -22)


def test_a_clique_of_pairs_is_checked_for_overload():
    pairs = [
        lambda xs: line(xs[:2], (3, 3)),
        lambda xs: either(xs[1], 3, xs[2], 3),
        lambda xs: Cumulative(xs[::2], (3, 3), (2, 2), Condition("le", 3)),
    ]
    assert pruned([(0, 5)] * 3, *pairs[:2]) == [(0, 5)] * 3
    assert pruned([(0, 5)] * 3, *pairs) is None


def test_a_pair_stated_twice_has_one_boolean():
    def booleans(constraints):
        store = posted([(0, 9)] * 2, constraints).store
        return sum(store.bounds(2 * i) == (0, 1) for i in range(store.n_vars))

    assert booleans(lambda xs: [line(xs, (2, 3)), either(xs[1], 4, xs[0], 1)]) == 1


def test_timetable_bounds_starts_lengths_heights_and_limit():
    def resource(xs):
        starts, lengths = (4, 4, xs[0], xs[1], 1, 5), (3, 3, 2, 2, xs[2], 1)
        return Cumulative(starts, lengths, (2, 2, 2, 2, 2, xs[3]), Condition("le", xs[4]))

    windows = [(3, 12), (-3, 6), (0, 9), (0, 3), (0, 5)]
    assert pruned(windows, resource) == [(7, 12), (-3, 2), (0, 3), (0, 1), (4, 5)]


def test_energy_overload_without_compulsory_parts():
    def resource(xs):
        return Cumulative(xs, (2,) * len(xs), (1,) * len(xs), Condition("le", 2))

    assert pruned([(0, 4)] * 6, resource) == [(0, 4)] * 6
    assert pruned([(0, 4)] * 7, resource) is None


def test_rectangles_that_exceed_the_area(orderings):
    def squares(xs):
        return NoOverlap(tuple(zip(xs[::2], xs[1::2], strict=True)), ((2, 2),) * 5)

    assert pruned([(0, 2)] * 10, squares) is None


@pytest.mark.parametrize("height", [1, 10**12])
def test_a_short_task_crosses_a_long_part_at_once(height):
    def resource(xs):
        return [Cumulative(xs, (10**9, 10**9, 1), (height,) * 3, Condition("le", 2 * height))]

    network = posted([(0, 10**9)] * 3, resource)
    network.store.set_learning(True)
    assert stepper.decide(network, [(0, EQ, 0), (2, EQ, 0)])
    assert network.store.bounds(4) == (10**9, 10**9)
    assert len(stepper.explanations(network, False)) < 20


def test_a_bound_on_origin_plus_length_limits_the_projection():
    def rectangles(xs):
        origins = zip((0, 0, xs[6]), xs[:3], strict=True)
        return NoOverlap(tuple(origins), tuple((2, height) for height in xs[3:6]))

    def inside(i):
        return lambda xs: Intension(call("le", call("add", xs[i], xs[3 + i]), 5))

    windows = [(0, 3)] * 3 + [(2, 4)] * 3 + [(0, 5)]
    assert pruned(windows, rectangles)[6] == (0, 5)
    assert pruned(windows, rectangles, *map(inside, range(3)))[6] == (2, 5)


@pytest.mark.parametrize(
    ("windows", "is_possible"),
    [
        ([(0, 6), (0, 6), (0, 7)], False),  # the three overload 0..10
        ([(0, 6), (0, 6), (0, 8)], True),
        ([(1, 2), (7, 8), (0, 10)], True),  # it just fits between the two
        ([(2, 2), (7, 8), (0, 10)], False),  # it moves past both, and is then too late
    ],
)
def test_an_optional_task_with_no_room_is_absent(windows, is_possible, orderings):
    def machine(xs):
        return Cumulative(xs[:3], (4, 4, 3), (1, 1, xs[3]), Condition("le", 1))

    assert pruned([*windows, (0, 1)], machine)[3] == (0, is_possible)

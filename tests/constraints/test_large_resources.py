"""Resources that filter only the tasks that change. Here the threshold is lowered to meet them."""

import random
from itertools import product

import pytest
from constraints import test_wide_domains
from harness import check_constraint
from settling import posted

import xsolve
from xsolve.engine import stepper
from xsolve.flat.atoms import differs, equals
from xsolve.flatten import resources
from xsolve.model.constraints import AllDifferent, Circuit, Cumulative, Element, NoOverlap
from xsolve.model.domain import MAX_MAGNITUDE
from xsolve.model.terms import Condition, call
from xsolve.posting import constraints, distinct, scheduling
from xsolve.xcsp3.reader import read_instance


@pytest.fixture(autouse=True)
def lazy(monkeypatch, set_parameters):
    set_parameters(max_eager_distinct=1)
    monkeypatch.setattr(scheduling, "MAX_EAGER", 1)
    monkeypatch.setattr(distinct, "MAX_EAGER", 1)
    monkeypatch.setattr(resources, "BOOLEAN_BUDGET", -1)


def sizes(rng, count, high):
    return tuple(rng.randint(1, high) for _ in range(count))


def cumulative(draw):
    limit = Condition("le", draw.var(1, 5, 2))
    return Cumulative(draw.terms(4, -2, 5, 5), sizes(draw, 4, 4), sizes(draw, 4, 2), limit)


def no_overlap(draw):
    return NoOverlap(tuple(zip(draw.terms(4, -2, 7, 5))), tuple(zip(sizes(draw, 4, 3))))


def some_variable(draw, count, low, high):
    return tuple(
        draw.term(low, high, 2) if draw.random() < 0.5 else draw.randint(1, high)
        for _ in range(count)
    )


def elastic_cumulative(draw):
    lengths, heights = some_variable(draw, 3, -1, 4), some_variable(draw, 3, 0, 3)
    return Cumulative(draw.terms(3, -2, 4), lengths, heights, Condition("le", draw.var(1, 4, 2)))


def elastic_no_overlap(draw):
    lengths = some_variable(draw, 4, draw.randint(0, 1), 3)
    return NoOverlap(tuple(zip(draw.terms(4, -2, 6))), tuple(zip(lengths)), draw.random() < 0.7)


def all_different(draw):
    return AllDifferent(tuple(call("add", x, draw.randint(0, 1)) for x in draw.terms(5, 0, 4)))


@pytest.mark.parametrize(
    "constraint", [cumulative, elastic_cumulative, no_overlap, elastic_no_overlap, all_different]
)
def test_against_the_definition(constraint):
    check_constraint(constraint, cases=30)


def test_a_circuit_may_see_a_shared_successor_first(monkeypatch):
    monkeypatch.setattr(constraints, "MAX_CONNECTED", 0)
    check_constraint(lambda draw: Circuit(draw.terms(5, 0, 4, 5)), cases=30)


@pytest.mark.parametrize("offset", [0, 1, 5])
def test_entries_at_both_ends_of_the_range(offset):
    top = f"{MAX_MAGNITUDE - 1}..{MAX_MAGNITUDE}"
    variables = {"x": top, "y": top, "z": f"{-MAX_MAGNITUDE}..{1 - MAX_MAGNITUDE}"}
    entries = f"add(x,{offset}) add(y,{offset}) sub(z,{offset})"
    assert test_wide_domains.count(variables, f"<allDifferent> {entries} </allDifferent>") == 4


def test_a_node_moves_no_other_task():
    problem = posted([(0, 10**12)] * 50, lambda xs: [AllDifferent(xs)])
    assert stepper.decide(problem.network, [equals(0, 0)])
    assert problem.network.store.bounds(2) == (0, 10**12)


@pytest.mark.parametrize("horizon", [2000, 10**12])
@pytest.mark.parametrize(
    "options",
    [{}, {"heur": "dom", "val": "max"}, {"heur": "lex", "val": "random"}, {"learn": True}],
)
def test_a_dive_never_fails(horizon, options, tmp_path):
    rng, n = random.Random(0), 200
    lengths = " ".join(map(str, sizes(rng, n, 5)))
    resources = "".join(
        f"<cumulative><origins> s[] </origins><lengths> {lengths} </lengths>"
        f"<heights> {' '.join(map(str, sizes(rng, n, 4)))} </heights>"
        "<condition> (le,7) </condition></cumulative>"
        for _ in range(2)
    )
    path = tmp_path / "tasks.xml"
    path.write_text(
        f'<instance format="XCSP3" type="CSP"><variables><array id="s" size="[{n}]"> 0..{horizon} '
        f"</array></variables><constraints>{resources}</constraints></instance>"
    )
    result = xsolve.solve(path, **options)
    assert result.values is not None
    assert result.statistics["failures"] == 0


@pytest.mark.parametrize("options", [{"heur": "dom"}, {"heur": "lex", "val": "max"}])
def test_many_rectangles_are_placed_without_a_failure(options):
    lengths = [sizes(random.Random(i), 2, 6) for i in range(200)]
    origins = "".join(f"(x[{i}],y[{i}])" for i in range(200))
    result = xsolve.solve(
        '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[200]"> 0..60 </array>'
        '<array id="y" size="[200]"> 0..60 </array></variables><constraints><noOverlap>'
        f"<origins> {origins} </origins><lengths> {''.join(f'({w},{h})' for w, h in lengths)} "
        "</lengths></noOverlap></constraints></instance>",
        time=60,
        **options,
    )
    assert result.values is not None
    assert result.statistics["failures"] == 0


@pytest.mark.parametrize("options", [{"heur": "dom"}, {"val": "random"}, {"learn": True}])
def test_placing_rectangles_loses_no_solution(options, monkeypatch):
    monkeypatch.setattr(constraints, "MANY_RECTANGLES", 1)
    monkeypatch.setattr("xsolve.flatten.rules.scheduling.MANY_RECTANGLES", 1)
    for seed in range(10):
        rng = random.Random(seed)
        lengths = [(rng.randint(0, 3), rng.randint(1, 3)) for _ in range(3)]
        ignored = rng.choice(["true", "false"])
        text = (
            '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[6]"> -1..1 '
            f'</array></variables><constraints><noOverlap zeroIgnored="{ignored}">'
            "<origins> (x[0],x[1])(x[2],x[3])(x[4],x[5]) </origins><lengths> "
            f"{''.join(f'({w},{h})' for w, h in lengths)} </lengths></noOverlap></constraints>"
            "</instance>"
        )
        instance = read_instance(text)
        expected = sum(map(instance.is_solution, product(range(-1, 2), repeat=6)))
        result = xsolve.solve(text, count=True, time=60, **options)
        assert result.statistics["found_solutions"] == expected


@pytest.mark.parametrize("spread", [1, 1000])
def test_a_long_element_keeps_just_the_supported_values(spread):
    """Its scans go round the list, from wherever the last one stopped."""
    rng, n, values = random.Random(0), 200, range(0, 5 * spread, spread)

    def element(xs):
        return [Element(xs[:n], xs[n], Condition("eq", xs[n + 1]))]

    network = posted([(0, values[-1])] * n + [(0, n - 1), (0, values[-1])], element).network
    store, index, value = network.store, 2 * n, 2 * n + 2
    for _ in range(6):
        for i in rng.sample(range(n), n):
            facts = [equals(2 * i, rng.choice(values[1:-1]))]
            facts += [differs(index, rng.randrange(n))] * (rng.random() < 0.3)
            assert stepper.decide(network, facts)
            lows, highs = zip(*(store.bounds(2 * k) for k in store.values(index)), strict=True)
            assert store.bounds(value) == (min(lows), max(highs))
        while store.level:
            stepper.undo(network)

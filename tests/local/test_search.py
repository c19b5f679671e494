"""What local search defines and finds, and how it takes part in a run."""

import itertools
import random

import numpy as np
import pytest

import xsolve
from tests.portfolio.support import members_of
from xsolve.flatten import flatten
from xsolve.local.landscape import landscape_of
from xsolve.local.layout import UnsuitableError
from xsolve.local.search import LocalSearch
from xsolve.xcsp3.reader import read_instance


def instance(variables, constraints, objective=""):
    objectives = objective and f"<objectives>{objective}</objectives>"
    return (
        f'<instance format="XCSP3" type="{"COP" if objective else "CSP"}"><variables>{variables}'
        f"</variables><constraints>{constraints}</constraints>{objectives}</instance>"
    )


def words(items):
    return " ".join(map(str, items))


def tour(seed, n=8):
    """A travelling salesman, and the optimum."""
    rng = random.Random(seed)
    costs = [[rng.randint(1, 60) for _ in range(n)] for _ in range(n)]
    legs = [
        f"<intension>ne(x[{i}],{i})</intension><element><list>{words(row)}</list>"
        f"<index>x[{i}]</index><value>d[{i}]</value></element>"
        for i, row in enumerate(costs)
    ]
    text = instance(
        f'<array id="x" size="[{n}]">0..{n - 1}</array><array id="d" size="[{n}]">1..60</array>',
        "<circuit>x[]</circuit>" + "".join(legs),
        '<minimize type="sum">d[]</minimize>',
    )
    orders = ((0, *order, 0) for order in itertools.permutations(range(1, n)))
    return text, min(sum(costs[a][b] for a, b in itertools.pairwise(order)) for order in orders)


@pytest.mark.parametrize(
    "definition",
    [
        "<intension>eq(y,add(x[0],x[1],x[2]))</intension>",
        "<intension>eq(y,mul(x[0],x[1]))</intension>",
        "<intension>eq(y,dist(x[0],x[1]))</intension>",
        "<intension>iff(b,lt(add(x[0],x[1]),x[2]))</intension>",
        "<intension>iff(b,eq(x[0],x[1]))</intension>",
        "<intension>iff(b,or(eq(x[0],1),gt(x[1],2),ne(x[2],0)))</intension>",
        "<intension>iff(b,xor(eq(x[0],1),eq(x[1],2)))</intension>",
        "<minimum><list>x[]</list><condition>(eq,y)</condition></minimum>",
        "<element><list>x[1] x[2] 7 x[1]</list><index>x[0]</index><value>y</value></element>",
        "<count><list>x[]</list><values>2</values><condition>(eq,y)</condition></count>",
        "<cardinality><list>x[]</list><values>1</values><occurs>y</occurs></cardinality>",
    ],
)
def test_a_variable_that_others_determine_is_no_decision(definition):
    variables = '<array id="x" size="[3]">0..3</array><var id="y">0..20</var><var id="b">0 1</var>'
    flat = flatten(read_instance(instance(variables, definition)))
    assert set(landscape_of(flat, 0).decisions.tolist()) <= {0, 1, 2}


@pytest.mark.parametrize("seed", range(4))
def test_it_reaches_the_optimum_of_a_tour_by_itself(seed):
    text, optimum = tour(seed)
    flat = flatten(read_instance(text))
    search = LocalSearch(flat, seed)
    while search.graph.work < 30_000_000:
        search.advance()
    assert flat.objective.scale * search.upper + flat.objective.offset == optimum


def latin_square(n, objective=""):
    square = f'<array id="x" size="[{n}][{n}]">1..{3 * n if objective else n}</array>'
    return instance(square, "<allDifferent><matrix>x[][]</matrix></allDifferent>", objective)


def test_it_lowers_a_bound_on_a_maximum():
    flat = flatten(read_instance(latin_square(8, '<minimize type="maximum">x[][]</minimize>')))
    search = LocalSearch(flat, 0)
    while search.graph.work < 20_000_000:
        search.advance()
    assert search.upper == 8


@pytest.mark.parametrize("kind", ["supports", "conflicts"])
@pytest.mark.parametrize("n_fixed", [40, 140])
def test_a_table_may_have_many_fixed_variables(kind, n_fixed):
    rows = [(0, 1, 2), (1, 1, 1), (3, 0, 2), (3, 0, 1), (2, 2, 0)]
    table = "".join(str(row + (1,) * n_fixed).replace(" ", "") for row in rows)
    text = instance(
        f'<array id="x" size="[3]">0..3</array><array id="y" size="[{n_fixed}]">1</array>',
        f"<extension><list>x[] y[]</list><{kind}>{table}</{kind}></extension>",
    )
    flat = flatten(read_instance(text))
    landscape = landscape_of(flat, 0)
    for point in itertools.product(*flat.domains[:3]):
        landscape.graph.reset([0, 1, 2], point)
        assert (landscape.graph.n_violated == 0) == ((point in rows) == (kind == "supports"))


def tasks(n, length, cumulative):
    body = f"<origins>x[]</origins><lengths>{length}x{n}</lengths>"
    load = f"<heights>2x{n}</heights><condition>(le,{n})</condition>"
    return instance(
        f'<array id="x" size="[{n}]">0..500000</array>',
        f"<cumulative>{body}{load}</cumulative>"
        if cumulative
        else f"<noOverlap>{body}</noOverlap>",
    )


@pytest.mark.parametrize(("n", "length", "cumulative"), [(6000, 3, False), (400, 200_000, True)])
def test_it_declines_what_would_take_long_to_compute_afresh(n, length, cumulative):
    assert len(landscape_of(flatten(read_instance(tasks(20, length, cumulative))), 0).decisions)
    with pytest.raises(UnsuitableError):
        landscape_of(flatten(read_instance(tasks(n, length, cumulative))), 0)


def costs_of_a_run(**options):
    costs = []
    text, _ = tour(0, 9)
    result = xsolve.solve(text, on_solution=lambda found: costs.append(found.cost), **options)
    return result, costs


@pytest.fixture
def walking_first(set_parameters):
    """Or else the tree search would settle a small instance before local search had a turn."""
    set_parameters(first_slice=100)


def test_a_run_with_it_is_complete_and_repeats(walking_first):
    (result, costs), (again, same) = costs_of_a_run(ls=True), costs_of_a_run(ls=True)
    assert (result.status, result.cost) == ("OPTIMUM FOUND", tour(0, 9)[1])
    assert costs == same and result.statistics["nodes"] == again.statistics["nodes"]


def test_a_false_point_is_turned_down(monkeypatch, walking_first):
    taken = []

    def take(self):
        taken.append(np.ones(len(self.landscape.variables), np.int64))
        return taken[-1]

    monkeypatch.setattr(LocalSearch, "take", take)
    result, _ = costs_of_a_run(ls=True)
    assert taken and (result.status, result.cost) == ("OPTIMUM FOUND", tour(0, 9)[1])


@pytest.mark.parametrize(
    ("settings", "enumerating", "walks"),
    [
        ({}, False, True),
        ({"ls": False}, False, False),
        ({"heur": "dom"}, False, False),
        ({"heur": "dom", "ls": True}, False, True),
        ({"ls": True}, True, False),
    ],
)
def test_the_options_decide_whether_it_runs(settings, enumerating, walks):
    members = members_of(not enumerating, enumerating, **settings)
    assert any("ls" in member.techniques for member in members) == walks


@pytest.mark.parametrize("lns", [False, True])
def test_it_alternates_with_lns_if_both_are_asked_for(lns):
    members = members_of(ls=True, lns=lns or None)
    assert not members[0].techniques and "local search" in map(str, members)
    assert any("lns" in member.techniques for member in members) == lns

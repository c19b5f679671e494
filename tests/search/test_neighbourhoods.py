"""Each kind of neighbourhood by itself, against enumeration."""

from itertools import permutations
from random import Random

import pytest

from tests.search.support import Posted
from xsolve.options import parse_options
from xsolve.search.neighbourhoods import neighbourhoods_of
from xsolve.search.neighbourhoods.lns import Lns
from xsolve.search.neighbourhoods.roaming import Roaming
from xsolve.search.neighbourhoods.scopes import deciding, ordered_pairs
from xsolve.search.outcome import Outcome

N = 7


def words(items):
    return " ".join(map(str, items))


def instance(variables, constraints, objective):
    return (
        f'<instance format="XCSP3" type="COP"><variables>{variables}</variables><constraints>'
        f"{constraints}</constraints><objectives>{objective}</objectives></instance>"
    )


def schedule(seed):
    """The text, and each sequence of the tasks with no idle time, among which is the best."""
    random = Random(seed)
    lengths, weights = ([random.randint(1, 5) for _ in range(N)] for _ in range(2))
    text = instance(
        f'<array id="s" size="[{N}]">0..40</array>',
        f"<noOverlap><origins>s[]</origins><lengths>{words(lengths)}</lengths></noOverlap>",
        f'<minimize type="sum"><list>s[]</list><coeffs>{words(weights)}</coeffs></minimize>',
    )
    return text, [
        [sum(lengths[j] for j in order[: order.index(i)]) for i in range(N)]
        for order in permutations(range(N))
    ]


def tour(seed):
    random = Random(seed)
    costs = [[random.randint(1, 30) for _ in range(N)] for _ in range(N)]
    legs = "".join(
        f"<intension>ne(x[{i}],{i})</intension><element><list>{words(costs[i])}</list>"
        f"<index>x[{i}]</index><value>d[{i}]</value></element>"
        for i in range(N)
    )
    text = instance(
        f'<array id="x" size="[{N}]">0..{N - 1}</array><array id="d" size="[{N}]">1..30</array>',
        f"<circuit>x[]</circuit>{legs}",
        '<minimize type="sum">d[]</minimize>',
    )
    orders = [(0, *rest) for rest in permutations(range(1, N))]
    tours = [[order[(order.index(i) + 1) % N] for i in range(N)] for order in orders]
    return text, [x + [costs[i][x[i]] for i in range(N)] for x in tours]


def from_the_worst(make, seed, learn=False, roaming=True):
    text, solutions = make(seed)
    options = parse_options({"heur": "dom/wdeg", "learn": learn})
    posted = Posted(text, options)
    context, cost = posted.context, posted.context.problem.instance.cost
    context.allows_worse = roaming
    worst = max(solutions, key=cost)
    context.adopt(worst, context.problem.goal.objective.sum_from(cost(worst)))
    return posted, options, cost(worst), min(map(cost, solutions))


def costs_found(posted, options, aim, effort):
    context, costs = posted.context, []
    search, problem = posted.search(options, aim), context.problem
    while (outcome := search.run(effort)) == Outcome.SOLUTION:
        values = context.values[: problem.n_declared].tolist()
        assert problem.instance.is_solution(values)
        costs.append(problem.instance.cost(values))
        assert costs[-1] == problem.goal.objective.penalty(context.upper)
    return costs, outcome


@pytest.mark.parametrize("roaming", [False, True])
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("make", [schedule, tour])
def test_each_kind_alone_improves_a_poor_solution_and_proves_nothing_false(make, learn, roaming):
    names = []
    while True:
        posted, options, worst, best = from_the_worst(make, 0, learn, roaming)
        kinds = neighbourhoods_of(posted.context)[len(names) :][:1]
        if not kinds:
            break
        names.append(type(kinds[0]).__name__)
        costs, outcome = costs_found(posted, options, Lns(posted.context, options, kinds), 300_000)
        assert costs == sorted(set(costs), reverse=True), names
        assert worst > costs[0] and costs[-1] >= best, names
        assert posted.context.problem.goal.objective.penalty(posted.context.lower) <= best, names
        assert outcome == Outcome.PAUSED or costs[-1] == best, names
    own = {"Orders", "Shift", "Window", "Packed"} if make is schedule else {"Path"}
    assert own | {"Segments", "Connected", "SameValue", "Costly", "Propagated"} <= set(names)


@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("make", [schedule, tour])
def test_roaming_reaches_the_optimum_and_then_leaves_it(make, learn):
    for seed in range(2):
        posted, options, _, best = from_the_worst(make, seed, learn)
        aim = Roaming(posted.context, options, neighbourhoods_of(posted.context))
        costs, outcome = costs_found(posted, options, aim, 20_000_000)
        assert min(costs) == best
        assert outcome == Outcome.COMPLETE or max(costs[costs.index(best) :]) > best


def test_the_distances_of_a_tour_follow_from_its_successors():
    context = from_the_worst(tour, 0)[0].context
    assert deciding(context, context.problem.primary) == list(range(N))


def test_each_pair_of_tasks_on_a_machine_has_its_boolean():
    flat = from_the_worst(schedule, 0)[0].context.problem.flat
    pairs = ordered_pairs(flat, flat.tasks).tolist()
    assert sorted(sorted(pair[1:]) for pair in pairs) == [
        [i, j] for i in range(N) for j in range(i + 1, N)
    ]
    assert len({pair[0] for pair in pairs}) == len(pairs)

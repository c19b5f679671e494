"""Each aim under each traversal, against enumeration."""

import threading

import pytest

from tests.cli.running import golomb
from tests.search.support import side_of
from tests.search.test_strategies import case
from xsolve.mix.plan import Plan
from xsolve.options import parse_options
from xsolve.search.outcome import Outcome


@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("probing", [False, True])
def test_descent_and_probing_reach_the_optimum_by_either_traversal(learn, probing):
    options = parse_options({"heur": "dom/wdeg", "learn": learn, "abd": "exp", "cutoff": 3})
    for seed in range(4):
        text, _, optimum = case(seed)
        side = side_of(text, options)
        search, goal = side.build(Plan(options, probing=probing)), side.context.problem.goal
        cost = None
        while search.run() == Outcome.SOLUTION:
            cost = goal.cost(goal.penalty(side.context.upper))
        assert cost == optimum


def test_roaming_ends_once_the_bound_passes_its_solution():
    """Whichever move is due. Another network's bound holds for better solutions only."""
    settings = {"heur": "dom", "lns": True}
    for pauses in range(12):
        side = side_of(golomb(6), parse_options(settings))
        context, plan = side.context, Plan(parse_options(settings), local=True, roaming=True)
        context.allows_worse = True
        search = side.build(plan)
        for _ in range(pauses + 1):
            while search.run(context.effort() + 1000) == Outcome.SOLUTION:
                pass
        context.lower = context.upper + 1
        watchdog = threading.Timer(20, context.store.halt)
        watchdog.start()
        while (outcome := search.run(context.effort() + 1000)) == Outcome.PAUSED:
            pass
        watchdog.cancel()
        assert outcome == Outcome.COMPLETE

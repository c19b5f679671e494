"""Each aim under each traversal, against enumeration."""

import threading

import pytest

from tests.cli.running import golomb
from tests.search.support import Posted
from tests.search.test_strategies import case
from xsolve.options import parse_options
from xsolve.search.neighbourhoods.roaming import Roaming
from xsolve.search.outcome import Outcome


@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("probing", [False, True])
def test_descent_and_probing_reach_the_optimum_by_either_traversal(learn, probing):
    options = parse_options({"heur": "dom/wdeg", "learn": learn, "abd": "exp", "cutoff": 3})
    for seed in range(4):
        text, _, optimum = case(seed)
        posted = Posted(text, options)
        search = (posted.probing if probing else posted.search)(options)
        goal = posted.context.problem.goal
        cost = None
        while search.run() == Outcome.SOLUTION:
            cost = goal.objective.cost(goal.objective.penalty(posted.context.upper))
        assert cost == optimum


def test_roaming_ends_once_the_bound_passes_its_solution():
    """Whichever move is due. Another network's bound holds for better solutions only."""
    settings = {"heur": "dom", "lns": True}
    for pauses in range(12):
        posted = Posted(golomb(6), parse_options(settings))
        context = posted.context
        context.allows_worse = True
        search = posted.lns(parse_options(settings), Roaming)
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

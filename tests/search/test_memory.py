"""What a long search keeps must level off, and forgetting must change no answer."""

import random
from itertools import combinations, permutations

import pytest

import xsolve
from tests.search.support import Posted, dense_tables, table_solutions, tables_xml
from tests.search.test_strategies import case
from xsolve.options import parse_options
from xsolve.search.outcome import Outcome


def market_split():
    """The least error of three equations: every neighbourhood fails, and no proof is near."""
    rng = random.Random(0)
    rows = [[rng.randrange(1000) for _ in range(40)] for _ in range(3)]
    sums = "".join(
        f"<sum><list>x[] e[{k}]</list><coeffs>{' '.join(map(str, row))} 1</coeffs>"
        f"<condition>(eq,{sum(row) // 2})</condition></sum>"
        for k, row in enumerate(rows)
    )
    return (
        '<instance format="XCSP3" type="COP"><variables><array id="x" size="[40]">0 1</array>'
        f'<array id="e" size="[3]">0..30000</array></variables><constraints>{sums}</constraints>'
        '<objectives><minimize type="sum">e[]</minimize></objectives></instance>'
    )


def footprints(posted, search, failures):
    """The literals and the words of the clauses, at each pause."""
    context, seen = posted.context, []
    while context.failures < failures:
        assert search.run(context.effort() + 100_000) != Outcome.COMPLETE
        seen.append(context.network.clauses.footprint())
    return seen


def test_closed_neighbourhoods_leave_neither_clauses_nor_literals():
    options = parse_options({"heur": "vsids", "learn": True})
    # Twelve pigeons in the fewest holes: no neighbourhood has a better solution.
    different = list(permutations(range(13), 2))
    tables = [(pair, different) for pair in combinations(range(12), 2)]
    objective = '<objectives><minimize type="maximum">x[]</minimize></objectives>'
    posted = Posted(tables_xml(12, 13, tables, objective), options)
    posted.context.adopt(list(range(12)), 11)
    literals, words = zip(*footprints(posted, posted.lns(options), 30_000), strict=True)
    late = len(literals) // 2
    assert posted.context.restarts > 600  # most with a guard of their own
    assert min(literals[late:]) < 300
    assert min(words[late:]) < max(words) / 4


def test_restart_nogoods_stay_within_their_budget():
    options = parse_options({"heur": "dom", "restarts": "luby", "cutoff": 2})
    largest = []
    for budget in (1000, 10**9):
        posted = Posted(market_split(), options)
        posted.context.nogoods.budget = budget
        largest.append(
            max(words for _, words in footprints(posted, posted.search(options), 20_000))
        )
    assert largest[0] < 5000 < largest[1] / 10


def test_cleanings_stop_spreading_out_once_learned_clauses_fill_their_budget():
    options = parse_options({"heur": "vsids", "learn": True})
    growths = []
    for budget in (1000, 10**9):
        posted = Posted(market_split(), options)
        posted.learner.period, posted.learner.budget = 200, budget
        footprints(posted, posted.search(options), 5000)
        growths.append(posted.learner.period - 200)
    assert 0 < growths[0] < 30 < growths[1] / 10


@pytest.mark.parametrize("restarts", ["luby", "fixed"])
def test_forgetting_nogoods_keeps_the_optimum(restarts):
    options = parse_options({"heur": "dom/wdeg", "restarts": restarts, "cutoff": 2, "abd": "exp"})
    for seed in range(5):
        text, _, optimum = case(seed)
        posted = Posted(text, options)
        posted.context.nogoods.budget = 20
        search, goal, cost = posted.search(options), posted.context.problem.goal, None
        while search.run() == Outcome.SOLUTION:
            cost = goal.objective.cost(goal.objective.penalty(posted.context.upper))
        assert cost == optimum


@pytest.mark.parametrize("restarts", ["luby", "none"])
def test_learning_enumerates_without_a_clause_for_each_solution(restarts):
    options = parse_options({"heur": "vsids", "learn": True, "restarts": restarts, "cutoff": 3})
    for seed in range(2):
        tables = dense_tables(random.Random(seed), 9, 5, 4)
        posted = Posted(tables_xml(9, 5, tables), options, enumerating=True)
        search, found = posted.search(options), []
        while search.run() == Outcome.SOLUTION:
            found.append(tuple(posted.context.values[:9].tolist()))
        assert sorted(found) == table_solutions(9, 5, tables)
        assert posted.context.failures > 0
        assert posted.context.nodes < 3 * len(found)
        assert posted.context.network.clauses.footprint()[1] < len(found)


def test_counting_with_learning_survives_cleanings():
    cells = list(permutations(range(11), 2))
    tables = [
        ((i, j), [(a, b) for a, b in cells if abs(a - b) != j - i])
        for i, j in combinations(range(11), 2)
    ]
    counts = xsolve.solve(tables_xml(11, 11, tables), count=True, learn=True).statistics
    assert counts["failures"] > 5000
    assert counts["found_solutions"] == 2680  # of 11 queens

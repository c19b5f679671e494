"""Vivification, the restart modes and the phases, against enumeration."""

import random
from functools import cache
from itertools import product

import numpy as np
import pytest

from tests.fuzz.audit import ClauseLog
from tests.fuzz.medium import check_clauses
from tests.search.support import Posted, dense_tables, table_solutions, tables_xml
from tests.search.test_strategies import case
from xsolve.flat.atoms import NE
from xsolve.options import parse_options
from xsolve.search.learning.modes import Modes
from xsolve.search.outcome import Outcome

N, SIZE = 9, 4


def modal(**settings):
    usual = {"heur": "vsids", "learn": True, "restarts": "modes", "cutoff": 1}
    return parse_options(usual | settings)


def outcomes(posted, searches):
    """The searches take short turns, with a cleaning every few conflicts."""
    while True:
        for search in searches:
            posted.learner.period = 8
            budget = posted.context.effort() + 3000
            while (outcome := search.run(budget)) == Outcome.SOLUTION:
                yield posted.context
            if outcome == Outcome.COMPLETE:
                return


@cache
def comparisons(seed):
    """Random clauses over every kind of atom, and their solutions."""
    rng = random.Random(seed)
    rows = np.array(list(product(range(SIZE), repeat=N)))
    tests = {"eq": np.equal, "ne": np.not_equal, "le": np.less_equal, "gt": np.greater}
    lines = []
    while len(rows) > 30:
        atoms = [(rng.choice([*tests]), i, rng.randrange(3)) for i in rng.sample(range(N), 5)]
        rows = rows[np.any([tests[op](rows[:, i], v) for op, i, v in atoms], axis=0)]
        words = ",".join(f"{op}(x[{i}],{v})" for op, i, v in atoms)
        lines.append(f"<intension>or({words})</intension>")
    return tables_xml(N, SIZE, []).replace("<constraints>", f"<constraints>{''.join(lines)}"), rows


def tables(seed):
    drawn = dense_tables(random.Random(seed), 14, 6, 8)
    return tables_xml(14, 6, drawn), np.array(table_solutions(14, 6, drawn)).reshape(-1, 14)


@pytest.mark.parametrize("draw", [comparisons, tables])
def test_learned_and_shortened_clauses_keep_every_solution(draw):
    shortened = 0
    for seed in range(4):
        text, rows = draw(seed)
        posted = Posted(text, modal())
        log = ClauseLog(posted.context.network)
        search, left = posted.search(modal()), {tuple(row) for row in rows.tolist()}
        # A solution is ruled out only once the clauses so far are checked against it.
        for context in outcomes(posted, [search]):
            check_clauses(log.clauses, np.array([*left]))
            log.clauses.clear()
            found = tuple(context.values[: rows.shape[1]].tolist())
            left.remove(found)
            search.abandon()
            context.network.post_clause([(2 * i, NE, v) for i, v in enumerate(found)])
        assert not left
        shortened += search.traversal.vivifier.shortened
    assert shortened > 20


def test_enumeration_finds_each_solution_once():
    resets = shortened = 0
    for seed in range(4):
        text, rows = comparisons(seed)
        posted = Posted(text, modal(), enumerating=True)
        search = posted.search(modal())
        found = [context.values[:N].tolist() for context in outcomes(posted, [search])]
        assert sorted(found) == rows.tolist()
        resets += search.traversal.phases.resets
        shortened += search.traversal.vivifier.shortened
    assert resets > 20
    assert shortened > 20


def test_clauses_learned_under_limits_and_in_neighbourhoods_keep_the_optimum():
    options, shortened = modal(abd="exp"), 0
    for seed in range(5):
        text, _, optimum = case(seed)
        posted = Posted(text, options)
        searches = [posted.search(options), posted.lns(options), posted.probing(options)]
        goal, cost = posted.context.problem.goal, None
        for context in outcomes(posted, searches):
            cost = goal.objective.cost(goal.objective.penalty(context.upper))
        assert cost == optimum
        shortened += sum(search.traversal.vivifier.shortened for search in searches)
    assert shortened > 20


def test_the_focused_mode_restarts_when_the_clauses_get_worse():
    assert Modes(50).restarts([5] * 900) == []
    assert Modes(50).restarts([5] * 500 + [50] * 6) == [501, 506]


def test_the_stable_mode_follows_lubys_sequence_whatever_the_clauses():
    rising = [5] * 40 + list(range(5, 45))
    assert Modes(2).restarts(rising) == [40, 50, 60, 80]


def test_a_stable_turn_takes_the_effort_of_the_focused_turn_before():
    assert Modes(2).restarts([5] * 130, cost=10) == [40, 44, 124]

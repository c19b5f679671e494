"""The evidence that moves time among the members of the portfolio."""

from math import factorial, log2

import pytest

from tests.search.support import disequalities
from xsolve.options import parse_options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.shares import Horizon, Record, bonus
from xsolve.search.aim import Aim
from xsolve.search.backtracking import Backtracking
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_brancher
from xsolve.search.tree_size import TreeSize

SPENT = 10**9


def bonuses(group, spent=SPENT):
    return [bonus(record, group, spent, 10**6) for record in group]


def test_the_estimate_is_exact_on_an_even_tree():
    """Six pigeons in five holes fail once for each way to place the first four."""
    context = disequalities([range(5)] * 6, [(i, j) for i in range(6) for j in range(i)])
    options, tree = parse_options({"heur": "lex", "lc": 0, "restarts": "none"}), TreeSize(context)
    traversal = Backtracking(build_brancher(context, options), options, [tree])
    assert Search(traversal, Aim(context), options).run() == Outcome.COMPLETE
    assert tree.take() == (factorial(5), pytest.approx(log2(factorial(5))))
    assert tree.take() == (0, 0)


def factor_of_tree(bits, **settings):
    horizon = Horizon()
    horizon.note_tree(10**6, 100, bits)
    return horizon.factor(SPENT, **settings)


def test_a_proof_in_sight_draws_time():
    near, further, far = (factor_of_tree(bits, can_lose=False) for bits in [10, 25, 300])
    assert near > further > far == pytest.approx(1)


def test_mac_gives_its_time_back_when_its_tree_is_out_of_reach():
    assert factor_of_tree(300) == pytest.approx(PARAMETERS.far_horizon_share)
    assert Horizon().factor(SPENT) == 1


def test_a_gain_counts_for_less_as_the_run_goes_on():
    group = [Record(), Record()]
    group[0].note_slice(10**6, 1, SPENT)
    fresh = bonuses(group)[0]
    for _ in range(50):
        group[0].note_slice(10**6, 0, SPENT)
    assert fresh > bonuses(group)[0] > bonuses(group, 10 * SPENT)[0] > bonuses(group)[1] == 0
    assert bonuses(group, 1000 * SPENT)[0] == pytest.approx(0, abs=0.01)


def test_large_gains_draw_more_time_than_as_many_small_ones():
    group = [Record() for _ in range(11)]
    for _ in range(10):
        for record, gain in zip(group, [1000] + [1] * 20, strict=False):
            record.note_slice(10**6, gain, SPENT)
            record.fade()
    weights = [0.9 + more for more in bonuses(group)]
    assert weights[0] > sum(weights[1:])


def test_a_bound_that_does_not_rise_gives_its_time_back():
    stalled, rising = Horizon(), Horizon()
    stalled.note_rise(10**6, 0, 2**62)
    rising.note_rise(10**6, 1, 100)
    assert (stalled.factor(SPENT), rising.factor(SPENT)) == (PARAMETERS.far_horizon_share, 5)

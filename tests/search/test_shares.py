"""The evidence that moves time among the searches of the mix."""

from math import factorial, log2

import pytest

from tests.search.support import disequalities
from xsolve.mix.plans import default_mix, plans_for
from xsolve.mix.shares import KEPT, Record, bonus
from xsolve.options import Options, parse_options
from xsolve.search.aim import Aim
from xsolve.search.backtracking import Backtracking
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_brancher
from xsolve.search.tree_size import TreeSize

SPENT = 10**9


def records(wanted):
    return [Record(plan) for plan in default_mix(Options(), optimising=True) if wanted(plan)]


def factors(group, spent=SPENT):
    return [record.outlook(spent) for record in group]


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


def test_a_proof_in_sight_draws_time():
    group = records(lambda plan: plan.options.learn and plan.is_tree)
    for record, bits in zip(group, [10, 25, 300], strict=True):
        record.note_tree(10**6, 100, bits)
    near, further, far = factors(group)
    assert near > further > far == pytest.approx(1)


def test_mac_gives_its_time_back_when_its_tree_is_out_of_reach():
    group = records(lambda plan: plan.is_tree and not plan.options.learn)
    group[0].note_tree(10**6, 100, 300)
    assert factors(group)[:2] == [pytest.approx(KEPT), 1]


def test_a_gain_counts_for_less_as_the_run_goes_on():
    group = records(lambda plan: plan.roaming)
    group[0].note_slice(10**6, 1, SPENT)
    fresh = bonuses(group)[0]
    for _ in range(50):
        group[0].note_slice(10**6, 0, SPENT)
    assert fresh > bonuses(group)[0] > bonuses(group, 10 * SPENT)[0] > bonuses(group)[1] == 0
    assert bonuses(group, 1000 * SPENT)[0] == pytest.approx(0, abs=0.01)


def test_large_gains_draw_more_time_than_as_many_small_ones():
    group = records(lambda plan: True)
    for _ in range(10):
        for record, gain in zip(group, [1000] + [1] * 20, strict=False):
            record.note_slice(10**6, gain, SPENT)
            record.fade()
    weights = [record.plan.share + more for record, more in zip(group, bonuses(group), strict=True)]
    assert weights[0] > sum(weights[1:])


@pytest.mark.parametrize("optimising", [False, True])
@pytest.mark.parametrize("jobs", [2, 3, 4, 8])
def test_jobs_run_the_whole_mix_between_them_and_each_can_finish(jobs, optimising):
    hands = [plans_for(Options(jobs=jobs), optimising, False, job) for job in range(jobs)]
    dealt = [str(plan) for hand in hands for plan in hand]
    assert set(map(str, plans_for(Options(), optimising, False, 0))) <= set(dealt)
    trees = [str(plan) for hand in hands for plan in hand if plan.is_tree]
    assert len(trees) == len(set(trees))
    for hand in hands:
        assert hand[0].is_tree and not hand[0].structural
        assert any(plan.network == "learning" and plan.is_tree for plan in hand)
        assert sum(plan.roaming or plan.walking for plan in hand) == 1 + 2 * optimising


def test_a_bound_that_does_not_rise_gives_its_time_back():
    stalled, rising = group = records(lambda plan: plan.from_below)
    stalled.note_rise(10**6, 0, 2**62)
    rising.note_rise(10**6, 1, 100)
    assert factors(group) == [KEPT, 5]

import _thread
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

import xsolve
from tests.cli.running import CRAWL, INSTANCES, golomb, queens, xml
from xsolve.model.instance import Instance


def test_result():
    seen = []
    result = xsolve.solve(golomb(6), heur="pick3", abd="exp", time=60, on_solution=seen.append)
    assert (result.status, result.cost, result.bound) == ("OPTIMUM FOUND", 17, 17)
    assert result.values["x"].shape == (6,) and result.values["x"][-1] == 17
    assert seen[-1].cost == 17 and len(seen) == result.statistics["found_solutions"]


def test_scalars_symbols_and_holes():
    variables = (
        '<var id="n">4</var><var id="s" type="symbolic">red blue</var>'
        '<array id="a" size="[2][2]"><domain for="a[0][] a[1][0]">7</domain></array>'
    )
    values = xsolve.solve(xml(variables, "<intension>ne(s,red)</intension>")).values
    assert (values["n"], values["s"], values["a"].tolist()) == (4, "blue", [[7, 7], [7, None]])
    assert isinstance(values["a"], np.ndarray)


def test_iteration():
    assert len({tuple(s.values["q"]) for s in xsolve.solutions(queens(6))}) == 4
    costs = [s.cost for s in xsolve.solutions(golomb(6))]
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == 17


@pytest.mark.parametrize("text", [queens(8), golomb(7)], ids=["csp", "cop"])
def test_search_ends_at_the_last_solution_wanted_however_slow_the_caller(text):
    quick = xsolve.solve(text, solutions=2)
    slow = xsolve.solve(text, solutions=2, on_solution=lambda solution: time.sleep(0.1))
    assert (slow.statistics["nodes"], slow.bound) == (quick.statistics["nodes"], quick.bound)
    assert slow.statistics["nodes"] < xsolve.solve(text, solutions=1000).statistics["nodes"]


def test_a_limit_on_solutions_does_not_cut_the_final_check_short(monkeypatch):
    monkeypatch.setattr("xsolve.run.checker.CHECK_SECONDS", 0)
    monkeypatch.setattr(Instance, "is_solution", lambda self, values: bool(time.sleep(0.1)))
    with pytest.raises(RuntimeError, match="wrong"):
        xsolve.solve(queens(6), solutions=1, time=60)


def test_dropping_the_iterator_ends_the_search():
    before = set(threading.enumerate())
    assert len(list(islice(xsolve.solutions(queens(30)), 3))) == 3
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_ctrl_c_raises_and_leaves_the_handlers_alone():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        xsolve.solve(CRAWL)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) == handlers[1]


def test_several_threads():
    def count(n):
        return xsolve.solve(queens(n), count=True).statistics["found_solutions"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count, [4, 5, 6, 7, 8, 9] * 3)) == [2, 10, 4, 40, 92, 352] * 3


def test_errors():
    with pytest.raises(ValueError, match="pick3"):
        xsolve.solve(INSTANCES / "queens.xml", heur="best")
    with pytest.raises(ValueError, match="no such option"):
        xsolve.solutions(INSTANCES / "queens.xml", speed=11)
    with pytest.raises(ValueError, match="use solve"):
        xsolve.solutions(queens(6), count=True)
    with pytest.raises(xsolve.UnsupportedError) as refusal:
        xsolve.solve(xml('<var id="x">0</var>', "<adhoc/>"))
    assert refusal.value.line == 3


def test_wide_domains_and_costs_beyond_32_bits():
    text = xml(
        '<array id="x" size="[3]">0..1000000000</array>',
        "<allDifferent>x[]</allDifferent>",
        '<maximize type="sum"><list>x[]</list><coeffs>1000 100 10</coeffs></maximize>',
    )
    for options in ({}, {"heur": "pick3", "abd": "exp"}, {"learn": True}):
        assert xsolve.solve(text, **options).cost == 1110 * 10**9 - 120


@pytest.mark.parametrize(("goal", "cost"), [("minimize", 0), ("maximize", 4)])
def test_an_enumeration_gives_its_best_solution(goal, cost):
    text = xml('<var id="x">0..6</var>', "", f"<{goal}>mod(add(x,2),5)</{goal}>")
    result = xsolve.solve(text, all=True)
    assert (result.cost, (result.values["x"] + 2) % 5) == (cost, cost)

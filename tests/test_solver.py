"""`xsolve.Solver`, as a program uses it. `tests/fuzz/questions.py` compares it with brute force."""

import _thread
import os
import threading
from itertools import combinations

import pytest

import xsolve
from tests.cli.running import INSTANCES, golomb, queens, xml
from xsolve.posting import equations
from xsolve.run import incremental
from xsolve.run.patience import Patience

ORDERED = xml(
    '<array id="x" size="[3]">0..3</array><var id="free">0..5</var>'
    '<var id="s" type="symbolic">red blue</var>',
    '<intension id="first">lt(x[0],x[1])</intension>\n<intension>lt(x[1],x[2])</intension>',
)


def pigeons(n):
    """With n holes there is room, unless `shut` is 1."""
    tests = [f"ne(p[{i}],p[{j}])" for i, j in combinations(range(n), 2)]
    tests += [f"imp(shut,gt(p[{i}],0))" for i in range(n)]
    return xml(
        f'<array id="p" size="[{n}]">0..{n - 1}</array><var id="shut">0 1</var>',
        "".join(f"<intension>or({test},eq(p[0],-1))</intension>" for test in tests),
    )


@pytest.fixture
def postings(monkeypatch):
    """Has an entry for each time that a kept network is posted whole."""
    calls, post = [], incremental.Incremental._post
    monkeypatch.setattr(incremental.Incremental, "_post", lambda *a: calls.append(1) or post(*a))
    return calls


def test_an_added_equation_is_not_tabulated_on_values_that_propagation_took(monkeypatch):
    sizes, post = [], equations.post_table

    def recording(p, scope, tuples, *others):
        sizes.append(len(tuples))
        post(p, scope, tuples, *others)

    monkeypatch.setattr(equations, "post_table", recording)
    small = "<intension>le(add(x[0],x[1],x[2]),9)</intension>"
    solver = xsolve.Solver(xml('<array id="x" size="[3]">0..300</array>', small))
    assert solver.solve().values is not None
    solver.add("eq(add(x[0],mul(2,x[1]),mul(3,x[2])),26)")
    assert list(solver.solve().values["x"]) == [0, 1, 8]
    assert max(sizes, default=0) <= equations.GRID


def test_assumptions_hold_for_one_call_and_those_to_blame_are_named():
    with xsolve.Solver(ORDERED) as solver:
        result = solver.solve(assume={"x": [1, None, 2], "free": 4, "s": "blue"})
        assert (result.status, result.clash) == ("UNSATISFIABLE", {"x[0]": 1, "x[2]": 2})
        result = solver.solve(assume={"x[0]": 1, "free": 4, "s": "blue"})
        assert (result.values["x"].tolist(), result.values["s"]) == ([1, 2, 3], "blue")
        assert (result.values["free"], result.clash) == (4, None)
        assert solver.solve(assume={"x[0]": 0, "free": 10**30}).clash == {"free": 10**30}


def test_additions_go_on_the_same_network(postings):
    with xsolve.Solver(queens(6)) as solver:
        found = set()
        while (result := solver.solve()).values:
            found.add(tuple(result.values["q"].tolist()))
            row = ",".join(map(str, result.values["q"]))
            solver.add(f"<extension><list>q[]</list><conflicts>({row})</conflicts></extension>")
    assert (len(found), result.clash, len(postings)) == (4, {}, 1)


@pytest.mark.parametrize(
    "addition",
    [
        "<extension><list>x y</list><supports>(7,9)(8,30000)</supports></extension>",
        "and(eq(mul(x,x,x,x,x),32768),eq(y,30000))",  # it fits 64 bits only because x < 9
    ],
)
def test_an_addition_that_does_not_fit_the_network_has_it_posted_anew(addition):
    variables = '<var id="x">0..100000</var><var id="y">0..30000</var>'
    with xsolve.Solver(
        xml(variables, "<intension>lt(add(x,y),30009)</intension><intension>lt(x,9)</intension>")
    ) as solver:
        solver.add(addition)
        assert solver.solve(assume={"x": 8}).values == {"x": 8, "y": 30000}


def test_a_refused_addition_changes_nothing():
    with xsolve.Solver(ORDERED) as solver:
        with pytest.raises(xsolve.InstanceError, match=r"line 2: .*'?y"):
            solver.add("<intension>eq(x[0],3)</intension>\n<intension>eq(y,0)</intension>")
        with pytest.raises(xsolve.InstanceError):
            solver.add("<intension>eq(x[0],3)</intension></constraints><constraints>")
        with pytest.raises(xsolve.UnsupportedError, match="2\\^62"):
            solver.add(f"gt(add(mul(x[0],{2**61}),mul(free,{2**61 - 1})),x[1])")
        assert solver.solve().status == "SATISFIABLE"


def test_an_addition_is_taken_back_once_and_a_refused_objective_changes_nothing():
    with xsolve.Solver(ORDERED) as solver:
        solver.set_objective("<maximize>add(x[0],free)</maximize>")
        first, second = solver.add("lt(free,3)"), solver.add("eq(x[0],0)")
        assert solver.solve().cost == 2
        solver.remove(first)
        with pytest.raises(ValueError, match="no addition has the number 1"):
            solver.remove(first)
        for text in "<minimize>y</minimize>", "x[0]":
            with pytest.raises(xsolve.InstanceError, match="line 1"):
                solver.set_objective(text)
        assert solver.solve().cost == 5
        solver.remove(second)
        assert solver.solve().cost == 6


def test_a_fix_keeps_the_assumed_values_and_the_named_rules():
    with xsolve.Solver(ORDERED) as solver:
        solver.set_objective("<minimize>x[1]</minimize>")
        fix = solver.fix(assume={"x[0]": 2}, keep="first")
        assert [c["text"] for c in fix.constraints] == ["lt(x[1],x[2])"]
        assert (fix.minimal, fix.optimal, fix.solution.cost) == (True, True, 3)
        fix = solver.fix(assume={"x[0]": 2})
        assert ([rule["title"] for rule in fix.rules], fix.solution.cost) == (["first"], 0)


@pytest.mark.parametrize("effort", [10**12, 0])
def test_what_one_call_has_proved_the_next_need_not(effort, monkeypatch):
    """With no effort for the kept network, the proof comes from a fresh run."""
    with xsolve.Solver(pigeons(6)) as solver:
        with monkeypatch.context() as patch:
            patch.setattr(Patience, "effort", effort)
            first = solver.solve(assume={"shut": 1})
        again = solver.solve(assume={"shut": 1})
        assert first.clash == again.clash == {"shut": 1}
        assert again.statistics["nodes"] == 0
        assert effort == 0 or first.statistics["failures"] > 0
        assert solver.solve().values["shut"] == 0


def test_an_optimum_does_not_limit_later_calls():
    with xsolve.Solver(golomb(5)) as solver:
        assert solver.solve().cost == 11
        assert solver.solve(assume={"x[0]": 7}).cost == 18
        assert solver.solve().cost == 11


def test_a_feasible_hint_is_the_answer_and_another_is_repaired():
    with xsolve.Solver(queens(6)) as solver:
        for row in [1, 3, 5, 0, 2, 4], [4, 2, 0, 5, 3, 1]:
            assert solver.solve(hint={"q": row}).values["q"].tolist() == row
        assert solver.solve(hint={"q": [2, 5, 1, 4, 0, 0]}).values["q"].tolist()[:4] == [2, 5, 1, 4]


def test_an_explanation_has_constraints_additions_and_assumptions():
    with xsolve.Solver(ORDERED) as solver:
        assert solver.explain().status == "SATISFIABLE"
        solver.add('<intension note="tie">eq(x[1],free)</intension>')
        explanation = solver.explain(assume={"free": 0, "s": "red"})
    assert (explanation.status, explanation.minimal) == ("UNSATISFIABLE", True)
    assert explanation.clash == {"free": 0}
    assert [(c["line"], c["text"], c["title"]) for c in explanation.constraints] == [
        (3, "lt(x[0],x[1])", "first"),
        (1, "eq(x[1],free)", '"tie" in block "addition 1"'),
    ]


def test_a_call_that_runs_out_of_time_leaves_the_solver_usable():
    with xsolve.Solver(golomb(16)) as solver:
        result = solver.solve(time=0.3)
        assert result.status in ("SATISFIABLE", "UNKNOWN") and not result.complete
        assert solver.solve(assume={"x[0]": 5, "x[1]": 5}).status == "UNSATISFIABLE"
        assert solver.explain(assume={"x[15]": 170}, time=0.3).minimal is False


def test_ctrl_c_leaves_the_solver_usable_and_no_thread():
    before = set(threading.enumerate())
    with xsolve.Solver(golomb(16)) as solver:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.3, _thread.interrupt_main).start()
            solver.solve()
        assert solver.solve(assume={"x[0]": 5, "x[1]": 5}).status == "UNSATISFIABLE"
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
    assert set(threading.enumerate()) <= before


def test_the_time_limit_holds_while_it_reads():
    reading, writing = os.pipe()
    with open(reading, "rb") as stream, open(writing, "wb"), pytest.raises(TimeoutError):
        xsolve.Solver(stream, time=0.1)


def test_wrong_use_is_refused():
    with pytest.raises(ValueError, match="count: a Solver does not take"):
        xsolve.Solver(ORDERED, count=True)
    with pytest.raises(xsolve.InstanceError, match="cannot read"):
        xsolve.Solver(INSTANCES / "missing.xml")
    solver = xsolve.Solver(ORDERED)
    for assume in {"y": 1}, {"x": [1]}, {"s": "green"}, {"free": 1.5}, ["x[0]"]:
        with pytest.raises(ValueError, match=r"^assume: "):
            solver.solve(assume=assume)
    with pytest.raises(ValueError, match=r"^hint: "):
        solver.solve(hint={"y": 1})
    solver.close()
    solver.close()
    with pytest.raises(ValueError, match="closed"):
        solver.solve()

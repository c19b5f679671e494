"""The planner's options as a user meets them: stopping rules, output lines, limits and mistakes."""

import json
import time

import pytest

import xsolve as api
from tests.cli.running import golomb, lines, queens, xml, xsolve
from xsolve.options import parse_options
from xsolve.queries.run import UserRun
from xsolve.util.units import Margin

X = '<array id="x" size="[3]">0..3</array>'
SUM = xml(X, "<allDifferent>x[]</allDifferent>", '<minimize type="sum">x[]</minimize>')
FRONT = xml(
    X,
    "<allDifferent>x[]</allDifferent>",
    "<minimize>x[0]</minimize><maximize>sub(x[0],x[1])</maximize>",
)


@pytest.mark.parametrize(
    ("text", "size", "slack"), [("5%", 119, 5), ("0.1%", 3000, 3), ("7", 0, 7), (0, 10**18, 0)]
)
def test_a_margin_is_exact(text, size, slack):
    assert Margin.parse(text).of(size) == slack


def test_a_target_stops_at_the_first_solution_that_meets_it():
    found = []
    result = api.solve(golomb(16), target=400, on_solution=found.append)
    assert [s.cost <= 400 for s in found] == [False] * (len(found) - 1) + [True]
    assert (result.status, result.complete) == ("SATISFIABLE", False)
    assert [s.time for s in found] == sorted(s.time for s in found) and found[0].time > 0
    assert all(s.bound is None or s.bound <= 177 for s in found)


def test_a_gap_or_a_stall_ends_a_search_that_has_no_end():
    output = xsolve("-", "--gap", "97%", input=golomb(16)).stdout
    assert "stopped by: gap" in lines(output, "c") and "COMPLETE 0" in lines(output, "d")
    assert 0 < float(next(d for d in lines(output, "d") if d.startswith("GAP"))[4:]) <= 0.97
    assert api.solve(golomb(16), stall=0.05).status == "SATISFIABLE"


def test_a_callback_ends_the_search_by_raising_and_not_by_returning():
    def stop(solution):
        raise api.StopSearch

    result = api.solve(golomb(16), on_solution=stop)
    assert (result.status, result.statistics["found_solutions"]) == ("SATISFIABLE", 1)
    for returned in True, False:
        assert api.solve(golomb(5), on_solution=lambda _, r=returned: r).complete


def test_near_says_what_changed(tmp_path):
    old = tmp_path / "old.txt"
    old.write_text("<instantiation><list>x[]</list><values>3 3 1</values></instantiation>")
    output = xsolve("-", "--near", old, "--over", "x[1..2]", input=SUM).stdout
    assert lines(output, "s") == ["OPTIMUM FOUND"] and lines(output, "o")[-1] == "4"
    assert {"CHANGES 0", "CHANGES BOUND 0", "BOUND 4"} <= set(lines(output, "d"))
    old.write_text("<instantiation><list>x[]</list><values>9 3 1</values></instantiation>")
    assert "changed x[0]: 9 -> 0" in lines(xsolve("-", "--near", old, input=SUM).stdout, "c")
    document = json.loads(xsolve("-", "--near", old, "--json", input=SUM).stdout)
    assert document["changes"] == {"x[0]": [9, 0]}
    with api.Solver(SUM) as solver:
        assert solver.solve(near=old, assume={"x[2]": 0}).changes == {
            "x[0]": (9, 1),
            "x[2]": (1, 0),
        }


def test_the_front_has_a_cost_and_a_solution_for_each_point():
    output = xsolve("-", input=FRONT).stdout
    assert lines(output, "o") == ["0 -1", "1 1", "2 2", "3 3"] and len(lines(output, "v")) == 4
    assert lines(output, "s") == ["OPTIMUM FOUND"]
    assert [s.cost for s in api.solutions(FRONT, solutions=2)] == [(0, -1), (1, 1)]
    assert api.solve(FRONT, count=True).statistics["found_solutions"] == 24
    with api.Solver(FRONT) as solver, pytest.raises(api.UnsupportedError, match="Pareto"):
        solver.solve()


def test_a_stopped_front_gives_the_points_that_it_has_not_proven():
    text = golomb(16).replace("</objectives>", "<maximize>x[1]</maximize></objectives>")
    run = UserRun(text, parse_options({}), time.monotonic())
    run.limits.is_interrupted = lambda: bool(run.query and run.query.answers)
    assert list(filter(None, run.events()))
    assert (run.status, run.stopped_by) == ("SATISFIABLE", "signal")
    run.release()


def test_plans_that_follow_an_unproven_optimum_are_not_called_complete(set_parameters):
    set_parameters(diverse_step_effort=10**6)
    for options in {"diverse": 3}, {"within": "20%", "solutions": 3}:
        costs = []
        result = api.solve(
            golomb(16), target=400, on_solution=lambda s, c=costs: c.append(s.cost), **options
        )
        assert len(costs) == 3 and max(costs) <= 1.2 * costs[0] and not result.complete


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SUM, {"gap": 0.01}, "gap: 0.01 is neither a percentage"),
        (SUM, {"within": 0}, "within: it needs all, count"),
        (SUM, {"over": "x"}, "over: it needs all, count"),
        (SUM, {"over": "y", "all": True}, "over: undeclared variable 'y'"),
        (SUM, {"over": "x[3]", "diverse": 2}, "over: an index"),
        (SUM, {"near": {"y": 1}}, "near: undeclared"),
        (SUM, {"near": {"x[0]": 1}, "over": "x[1]"}, "near: it gives no value"),
        (SUM, {"near": {"x[0]": 1}, "all": True}, "near: it does not go with all"),
        (SUM, {"stall": 1, "count": True}, "stall: count and all do not optimise"),
        (SUM, {"target": (1, 2)}, "target: a cost of this instance has 1"),
        (queens(4), {"target": 1}, "target: the instance has no single objective"),
        (queens(4), {"within": 0, "all": True}, "within: the instance has no single objective"),
        (FRONT, {"gap": "1%"}, "gap: several objectives"),
        (FRONT, {"diverse": 2}, "diverse: Pareto"),
    ],
)
def test_mistakes_are_named(text, options, message):
    with pytest.raises(ValueError, match=message):
        api.solve(text, **options)


def test_the_command_names_the_option_at_fault():
    done = xsolve("-", "--over", "y", "--all", input=SUM)
    assert (done.returncode, done.stderr) == (1, "xsolve: -: --over: undeclared variable 'y'\n")
    assert xsolve("-", "--within", "0", input=SUM).returncode == 2

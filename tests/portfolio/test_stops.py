"""Runs that are stopped at their k-th poll, for many k. Whatever they claim must be true."""

import itertools
import random
from contextlib import contextmanager
from unittest.mock import patch

import pytest

import xsolve
from tests.cli.running import queens
from tests.fuzz.medium import REFERENCE, TINY_SLICES, medium_instance
from tests.fuzz.terms import tag
from tests.portfolio.support import finish, new_run
from xsolve.flat.model import Objective
from xsolve.run.incremental import Incremental
from xsolve.run.threads import Threads
from xsolve.util import halting
from xsolve.xcsp3.reader import read_instance


@contextmanager
def stopped_at(k):
    """Passes the time limit of all that runs at the k-th poll. Yields the counter of polls."""
    polls, started, start = itertools.count(), [], Threads.start
    networks, solve = [], Incremental.solve

    def note(threads):
        started.append(threads)
        start(threads)

    def note_network(network, *arguments):
        networks.append(network)
        return solve(network, *arguments)

    def on_poll():
        if next(polls) == k:
            for threads in list(started):
                threads.limits.note("time")
                threads.halt()
            # A kept network is halted only if it is slow to return to its root.
            for network in networks if k % 2 else ():
                network.halt()

    with (
        patch.object(Threads, "start", note),
        patch.object(Incremental, "solve", note_network),
        patch.object(halting, "on_poll", on_poll),
    ):
        yield polls


def sweep(attempt, count, prepare=tuple):
    """Calls `attempt` with no stop, and then with so many, spread over its polls.

    `prepare` gives the arguments of each attempt, and is never stopped.
    """
    arguments = prepare()
    with stopped_at(-1) as polls:
        results = [attempt(*arguments)]
    total = next(polls)
    for k in random.Random(total).sample(range(total), min(count, total)):
        arguments = prepare()
        with stopped_at(k):
            results.append(attempt(*arguments))
    return results


def cover(seed):
    """A set cover, on which the relaxation's bound is strong."""
    rng = random.Random(seed)
    rows = [[f"x[{i}]" for i in rng.sample(range(24), 3)] for _ in range(40)]
    sums = [tag("sum", tag("list", row), tag("condition", "(ge,1)")) for row in rows]
    costs = tag("list", "x[]") + tag("coeffs", [rng.randint(10, 40) for _ in range(24)])
    return tag(
        "instance",
        tag("variables", tag("array", "0 1", id="x", size="[24]")),
        tag("constraints", sums),
        tag("objectives", tag("minimize", costs, type="sum")),
        format="XCSP3",
        type="COP",
    )


LEXICOGRAPHIC = next(t for s in itertools.count() if 'type="lex"' in (t := medium_instance(s)))
MAXIMISED = next(t for s in itertools.count() if "<maximize" in (t := medium_instance(s)))


def check_claims(text, optimum, status, cost, bounds):
    maximize = read_instance(text).objective.maximize
    assert status in ("UNKNOWN", "SATISFIABLE") or (status, cost) == ("OPTIMUM FOUND", optimum)
    for bound in bounds:
        assert bound is None or (bound >= optimum if maximize else bound <= optimum)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (cover(0), {}),
        (cover(1), {"lp": True}),
        (cover(2), {"lp": True, "hint": {"x": [1] * 24}}),
        (cover(3), {"hint": {"x[0]": 1, "x[1]": 0}}),
        (cover(4), {"jobs": 3}),
        (cover(5), {"heur": "pick3", "abd": "exp"}),
        (MAXIMISED, {}),
        (LEXICOGRAPHIC, {}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_a_stopped_optimisation_claims_no_false_bound(text, settings, set_parameters):
    optimum = new_run(text, **REFERENCE)
    finish(optimum)
    set_parameters(**TINY_SLICES)

    def attempt():
        run = new_run(text, **settings)
        bounds = [*finish(run), run.bound]
        assert run.verify()
        check_claims(text, optimum.best.cost, run.status, run.best and run.best.cost, bounds)
        return run.complete, bounds[-1] is not None

    outcomes = sweep(attempt, 40)
    assert outcomes[0] == (True, True) and (False, True) in outcomes


def test_a_stop_between_stages_claims_no_false_bound(monkeypatch, set_parameters):
    monkeypatch.setattr("xsolve.flatten.objective.MAX_NUMBER", 20)
    test_a_stopped_optimisation_claims_no_false_bound(LEXICOGRAPHIC, {}, set_parameters)


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_stopped_count_is_a_lower_bound(jobs, set_parameters):
    set_parameters(first_slice=2000, cube_look_interval=500)
    results = sweep(lambda: xsolve.solve(queens(7), count=True, jobs=jobs), 30)
    for result in results:
        count = result.statistics["found_solutions"]
        assert count == 40 if result.complete else count <= 40
    assert {result.complete for result in results} == {False, True}


def test_a_stopped_solver_is_right_then_and_afterwards():
    text, assumed = cover(6), {"x[0]": 0, "x[3]": 1}
    optimum = xsolve.Solver(text).solve(assume=assumed).cost

    def attempt(solver):
        # The second call finds the network as the stop has left it.
        results = [solver.solve(assume=assumed) for _ in range(2)]
        for result in results:
            check_claims(text, optimum, result.status, result.cost, [result.bound])
        return results[0].complete

    assert set(sweep(attempt, 60, lambda: [xsolve.Solver(text)])) == {False, True}


def test_a_stopped_explanation_names_no_false_clash():
    """Each of the three cycles is a clash, and nothing less than a cycle is."""
    cycles = [range(start, start + 4) for start in (0, 4, 8)]
    pairs = [(cycle[k - 1], cycle[k]) for cycle in cycles for k in range(4)]
    orders = [tag("intension", f"lt(x[{a}],x[{b}])", id=f"c{b}") for a, b in pairs]
    variables = tag("variables", tag("array", "0..30", id="x", size="[12]"))
    text = tag("instance", variables, tag("constraints", orders), format="XCSP3", type="CSP")

    def attempt(solver):
        explanation = solver.explain()
        named = {member["labels"][0]["id"] for member in explanation.constraints}
        has_cycle = any(named >= {f"c{b}" for b in cycle} for cycle in cycles)
        assert has_cycle if explanation.status == "UNSATISFIABLE" else not named
        assert not explanation.minimal or len(named) == 4
        return explanation.minimal

    assert set(sweep(attempt, 60, lambda: [xsolve.Solver(text)])) == {False, True}


@pytest.mark.parametrize("maximize", [False, True])
def test_a_bound_beyond_the_digits_does_not_wrap_round(maximize):
    objective = Objective({}, 1, 0, maximize, digits=((5, 3), (0, 10)))
    assert objective.cost(-1000) == ((7, 9) if maximize else (5, 0))
    assert objective.cost(-12 if maximize else 12) == (6, 2)

"""Each formula on a small worked example."""

import pytest

from tests.bench.support import OPT, SAT, UNSAT, made_up
from xsolve.bench.errors import BenchError
from xsolve.bench.faults import find_faults
from xsolve.bench.reward import VIRTUAL_BEST, reward_curves
from xsolve.bench.scores import score
from xsolve.bench.trials import compare


def column(runs, name, **options):
    scores = {entry.config: getattr(entry, name) for entry in score(compare(runs, **options))}
    return [scores[config] for config in sorted(scores)]  # The virtual best sorts first.


@pytest.mark.parametrize(
    ("sense", "answers", "expected"),
    [
        ("csp", [(SAT, None), ()], [1, 1, 0]),
        ("min", [(UNSAT, None), ()], [1, 1, 0]),
        ("min", [(OPT, 5), (SAT, 5), (SAT, 6)], [1, 1, 0.5, 0]),
        ("min", [(SAT, 5), (SAT, 5), (SAT, 6)], [1, 1, 1, 0]),
        ("max", [(SAT, 5), (), (SAT, 6)], [1, 0, 0, 1]),
        ("max", [(SAT, 0), (SAT, -1)], [1, 1, 0]),
        ("min", [(), ()], [0, 0, 0]),
    ],
)
def test_competition_points(sense, answers, expected):
    runs = [made_up("abc"[i], "i", *answer, sense=sense) for i, answer in enumerate(answers)]
    assert column(runs, "points") == expected


def test_counts_and_the_virtual_best():
    runs = [
        made_up("a", "p-1", SAT, sense="csp", wall=1.0),
        made_up("b", "p-1", SAT, sense="csp", wall=1.9),
        made_up("a", "p-2", UNSAT, sense="csp", wall=3.0),
        made_up("b", "p-2", UNSAT, sense="csp", wall=1.0),
        made_up("a", "q-1", OPT, 4),
        made_up("b", "q-1", SAT, 4),
        made_up("a", "q-2", end="crash"),
        made_up("b", "q-2", OPT, 7),
    ]
    expected = {
        "solved": [4, 3, 3],
        "sat": [1, 1, 1],
        "unsat": [1, 1, 1],
        "optima": [2, 1, 1],
        "best": [2, 1, 2],
        "fastest": [4, 2, 3],
        "points": [4, 3, 3.5],
        "crashed": [0, 1, 0],
    }
    assert {name: column(runs, name) for name in expected} == expected
    comparison = compare(runs)
    by_family = {f: score(comparison, trials) for f, trials in comparison.families().items()}
    assert [entry.points for entry in by_family["p"]] == [2, 2, 2]
    assert [entry.points for entry in by_family["q"]] == [2, 1.5, 1]


@pytest.mark.parametrize(
    ("sense", "expected"), [("min", [1, 1, 0.7, 0.1, 0]), ("max", [1, 0.1, 0.4, 1, 0])]
)
def test_normalised_score(sense, expected):
    runs = [made_up(c, "i", SAT, cost, sense) for c, cost in zip("abc", (10, 13, 19), strict=True)]
    runs.append(made_up("d", "i", sense=sense))
    runs += [made_up(config, "no-objective", SAT, sense="csp") for config in "abcd"]
    assert column(runs, "normalised") == pytest.approx(expected)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_reward_over_time(sense, sign):
    def run(config, *bounds):
        bounds = [(seconds, sign * cost) for seconds, cost in bounds]
        return made_up(config, "i", SAT, bounds[-1][1], sense, bounds=bounds)

    # Rewards of a, b, c: from 2 s, 1 0 0; from 4 s, 0 1 0; 5 s, 0 1 1/4; 8 s, 1 1 0.
    runs = [run("a", (2, 50), (8, 10)), run("b", (4, 10)), run("c", (5, 40))]
    curves = reward_curves(compare(runs).trials, "a")
    assert curves["a"] == [(0, 0)]
    assert curves["b"] == [(0, 0), (2, -1), (4, 1), (8, 0)]
    assert curves["c"] == [(0, 0), (2, -1), (4, 0), (5, 0.25), (8, -1)]
    assert curves[VIRTUAL_BEST] == [(0, 0), (4, 1), (8, 0)]
    assert column(runs, "reward") == pytest.approx([0.4, 0, 0.2, -0.325])
    assert column(runs, "reward", baseline="b") == pytest.approx([0.2, -0.2, 0, -0.525])
    runs += [made_up(config, "unsolved", sense=sense) for config in "abc"]
    assert column(runs, "reward") == pytest.approx([0.2, 0, 0.1, -0.1625])


def test_an_invalid_solution_scores_nothing_and_harms_nobody():
    runs = [made_up("a", "i", OPT, 1, check="invalid"), made_up("b", "i", SAT, 5)]
    assert column(runs, "points") == [1, 0, 1]
    assert column(runs, "wrong") == [0, 1, 0]


@pytest.mark.parametrize(
    ("claim", "sense", "check", "kinds"),
    [
        ((UNSAT, None), "min", "valid", ["wrong"]),
        ((UNSAT, None), "min", "unchecked", ["disputed"]),
        ((OPT, 6), "min", "valid", ["wrong"]),
        ((OPT, 4), "max", "valid", ["wrong"]),
        ((OPT, 5), "min", "valid", []),
        ((OPT, 6), "max", "valid", []),
        ((SAT, 6), "min", "valid", []),
    ],
)
def test_contradictions_across_seeds(claim, sense, check, kinds):
    runs = [made_up("a", "i", *claim, sense), made_up("b", "i", SAT, 5, sense, 1, check=check)]
    assert [(f.run.config, f.kind) for f in find_faults(runs)] == [("a", kind) for kind in kinds]


def test_a_configuration_left_out_still_refutes():
    runs = [made_up("a", "i", UNSAT), made_up("b", "i", SAT, 5)]
    assert column(runs, "points", configs=["a"]) == [0, 0]


def test_only_trials_that_all_have_run_are_scored():
    runs = [made_up("a", "i"), made_up("b", "i"), made_up("a", "i", seed=1), made_up("c", "j")]
    comparison = compare(runs, ["a", "b"])
    assert (len(comparison.trials), comparison.unfinished) == (1, 1)
    with pytest.raises(BenchError, match="no instance has been run by all"):
        compare(runs)

"""The verdicts on the papers' claims, from made-up results."""

import shlex
from dataclasses import replace

import pytest
from click.testing import CliRunner

from scripts.compare import with_papers
from scripts.compare.papers import measures
from tests.bench.support import OPT, SAT, made_up, write_instances, write_results
from xsolve.bench.trials import compare
from xsolve.cli.solve import solve


def estimate_of(wins, losses, ties, seeds=1):
    outcomes = [(1, 0)] * wins + [(0, 1)] * losses + [(1, 1)] * ties
    runs = [
        made_up(config, f"i{i}", SAT if closed else "UNKNOWN", sense="csp", seed=seed)
        for i, outcome in enumerate(outcomes)
        for config, closed in zip("ab", outcome, strict=True)
        for seed in range(seeds)
    ]
    return measures.estimate(compare(runs).trials, measures.solved, "a", "b")


@pytest.mark.parametrize(
    ("outcomes", "claim", "verdict"),
    [
        ((12, 1, 20), (1,), "shown"),
        ((12, 1, 20), (-1,), "refuted"),
        ((12, 1, 20), (0,), "refuted"),
        ((5, 0, 20), (1,), "undecided"),
        ((6, 5, 20), (1,), "undecided"),
        ((4, 4, 200), (1, 0.12), "refuted"),
        ((4, 4, 200), (0,), "shown"),
        ((0, 0, 5), (0,), "undecided"),
    ],
)
def test_verdicts(outcomes, claim, verdict):
    assert estimate_of(*outcomes).verdict(*claim) == verdict


def test_the_interval_is_that_of_the_instances_however_many_seeds():
    found = estimate_of(50, 50, 0)
    assert (found.mean, found.low, found.high) == pytest.approx((0, -0.2, 0.2), abs=0.021)
    assert estimate_of(50, 50, 0, seeds=3) == found


def test_each_command_is_one_of_xsolve(tmp_path):
    path = write_instances(tmp_path, "a") / "a.xml"
    for command in with_papers.COMMANDS.values():
        solve.make_context("solve", [str(path), *shlex.split(command)]).close()
    assert {c for claim in with_papers.CLAIMS for c in claim.configs} <= with_papers.COMMANDS.keys()


def test_claims_share_runs(tmp_path):
    arguments = [write_instances(tmp_path, "a", "b", "c"), "-o", tmp_path / "out.jsonl", "--plan"]
    arguments += ["--claim", "abd", "--claim", "pick-cop"]
    assert CliRunner().invoke(with_papers.main, list(map(str, arguments))).output.splitlines() == [
        "abd: 6 runs, at most 2.0 core-minutes",
        "pick-cop: 6 runs, at most 2.0 core-minutes",
        "in all: 12 runs, at most 4.0 core-minutes",
    ]


def test_descents_are_split_and_ace_tests_a_claim_that_is_not_shown(tmp_path):
    folder, out = write_instances(tmp_path / "in", "long", "short"), tmp_path / "out.jsonl"
    runner = with_papers.Runner({"COP": [folder]}, 20, 1, out, 1)
    claim = with_papers.CLAIMS[0]
    campaigns = [
        runner.campaign(claim),
        *(runner.campaign(claim.stand_in, p) for p in ("", "ace-")),
    ]
    runs = []
    for run in (run for campaign in campaigns for run in campaign.plan()):
        # On the long descent, the others lead from 5 s on. Only ACE's step claims an optimum.
        bounds = [(0.0, 200 - k) for k in range(101 if run.instance == "long" else 1)]
        bounds += [(5.0, 3)] * (run.instance == "long" and "plain" not in run.config)
        status = OPT if run.config == "ace-step" else SAT
        runs.append(
            replace(
                run, sense="min", status=status, cost=bounds[-1][1], bounds=bounds, check="valid"
            )
        )
    write_results(out, runs)
    arguments = [str(folder), "-o", str(out), "--claim", "abd", "--ace"]
    result = CliRunner().invoke(with_papers.main, arguments)
    assert result.exit_code == 0, result.output
    rows = [line.split(" | ") for line in result.stdout.splitlines()[2:]]
    assert [row[2].split()[0] for row in rows] == ["+37.5%", "+75.0%", "+0.0%"] * 3
    assert rows[-3][0].startswith("| In ACE")


@pytest.mark.parametrize(("crashed", "counts"), [("a", ["0 won, 0 lost of 1"] * 2), ("ab", [])])
def test_a_crash_is_reported_and_is_no_loss(tmp_path, crashed, counts):
    folder, out = write_instances(tmp_path / "in", "a", "b"), tmp_path / "out.jsonl"
    runs = (
        with_papers.Runner({"COP": [folder]}, 20, 1, out, 1).campaign(with_papers.CLAIMS[0]).plan()
    )
    solved = {"status": SAT, "cost": 3, "bounds": [(0.0, 3)], "check": "valid"}
    lost = {"status": "UNKNOWN", "end": "crash"}
    crashes = [run for run in runs if run.instance in crashed and "plain" not in run.config]
    ends = [replace(run, sense="min", **(lost if run in crashes else solved)) for run in runs]
    write_results(out, ends)
    result = CliRunner().invoke(with_papers.main, [str(folder), "-o", str(out), "--claim", "abd"])
    rows = [line.split(" | ") for line in result.stdout.splitlines()[2:]]
    assert [row[2].split("; ")[1] for row in rows] == counts
    assert result.exit_code == 1 and result.stderr.count("crash: ") == len(crashed)

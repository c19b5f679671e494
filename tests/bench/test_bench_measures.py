"""Campaigns that are limited and scored by CPU time, nodes, failures and best-known costs."""

import csv
import json
import shutil

import pytest

from tests.bench.support import (
    OPT,
    ROOT,
    SAT,
    UNSAT,
    invoke,
    made_up,
    mock,
    write_instances,
    write_results,
)
from xsolve.bench.gaps import gap_curve
from xsolve.bench.measures import CPU
from xsolve.bench.output import CosocoOutput
from xsolve.bench.results import read_results
from xsolve.bench.trials import compare

JOBSHOP = ROOT / "instances" / "jobshop.xml"


def scored(folder, runs, *options):
    """The rows by configuration, and the remarks."""
    results = write_results(folder / "results", runs)
    done = invoke("score", results, "--format", "csv", *options)
    assert done.exit_code == 0, done.stderr
    return {row["config"]: row for row in csv.DictReader(done.stdout.splitlines())}, done.stderr


def test_cpu_time_counts_every_process_and_no_waiting(tmp_path):
    folder, out = write_instances(tmp_path / "in", "i"), tmp_path / "out"
    busy = mock("busy", "on-term:4", "burn:0.15", "say:o 4", "burn-in-child:60")
    invoke("run", folder, "-o", out, "--cpu-time", "0.5", "--time", "60", "-c", busy)
    [run] = read_results([out])
    assert (run.end, run.cost, run.cpu_limit) == ("time", 4, 0.5)
    assert 0.1 <= run.bounds_cpu[0] <= run.cpu and 0.5 <= run.cpu < 30 and run.wall < 60


def test_a_campaign_by_failures_with_a_heuristic_that_is_then_edited(tmp_path):
    file, out = shutil.copy(ROOT / "docs/examples/dom_wdeg.py", tmp_path), tmp_path / "out"
    arguments = "run", JOBSHOP, "-o", out, "--max-failures", "50", "-c", f"mine=--heur {file}"
    done = invoke(*arguments, "-c", "twin=--heur dom/wdeg")
    assert done.exit_code == 0 and "Speed is by failures" in done.stderr
    mine, twin = read_results([out])
    assert mine.cost == twin.cost and mine.statistics["NODES"] == twin.statistics["NODES"]
    assert (mine.statistics["FAILURES"], mine.end, mine.check) == (50, "done", "valid")
    with open(file, "a") as edited:
        edited.write("# edited\n")
    assert "MIXED: mine has runs of" in invoke(*arguments, "--seeds", "2").stderr
    assert "50 failures" in invoke(*arguments, "--max-failures", "60").stderr


def test_a_limit_on_failures_must_reach_the_solver(tmp_path):
    arguments = "run", write_instances(tmp_path / "in", "i"), "-o", tmp_path / "out"
    told = mock("told", "say:d LIMITS {failures}{cpu_time}", "answer:4")
    assert "would ignore" in invoke(*arguments, "--max-failures", "7", "-c", "ace").stderr
    assert "needs --max-failures" in invoke(*arguments, "-c", told).stderr
    invoke(*arguments, "--max-failures", "7", "--cpu-time", "30", "-c", told)
    [run] = read_results([tmp_path / "out"])
    assert (run.statistics, run.time_limit) == ({"LIMITS": 730}, 300)


def solving(config, instance, wall, cpu, nodes, **more):
    counts = {"NODES": nodes, "FAILURES": 100 - nodes}
    return made_up(config, instance, OPT, 3, wall=wall, cpu=cpu, statistics=counts, **more)


RACE = [
    solving("a", "i", 1, 3, 10),
    solving("b", "i", 1.5, 1, 11),
    solving("a", "j", 1, 1, 0),
    made_up("b", "j"),
]


@pytest.mark.parametrize(
    ("by", "fastest", "totals"),
    [
        ("wall", ["2", "1"], [None, None]),
        ("cpu", ["1", "1"], ["3.00", "1.00"]),
        ("nodes", ["2", "0"], ["10", "11"]),
        ("failures", ["1", "1"], ["90", "89"]),
    ],
)
def test_speed_by_each_measure(by, fastest, totals, tmp_path):
    rows, _ = scored(tmp_path, RACE, "--by", by)
    assert [rows[name]["fastest"] for name in "ab"] == fastest
    assert [rows[name].get(by) for name in "ab"] == totals


def test_a_count_that_a_solver_does_not_give_is_refused(tmp_path):
    results = write_results(tmp_path / "results", [made_up("a", "i", UNSAT)])
    done = invoke("score", results, "--by", "nodes")
    assert done.exit_code == 2 and "a does not say how many nodes" in done.stderr


def test_rewards_by_cpu_time_forgive_a_slow_machine(tmp_path):
    limits = {"cpu_limit": 4, "cpu": 4}
    runs = [
        made_up("a", "i", SAT, 5, bounds=[(2, 5)], bounds_cpu=[2], wall=4, **limits),
        made_up("b", "i", SAT, 5, bounds=[(7, 5)], bounds_cpu=[1], wall=10, **limits),
    ]
    assert scored(tmp_path, runs)[0]["b"]["reward"] == "0.250"
    assert scored(tmp_path, runs, "--by", "wall")[0]["b"]["reward"] == "-0.500"


def test_a_file_from_before_these_limits_opens_and_scores_by_cpu_time(tmp_path):
    path = write_results(tmp_path / "old", [])
    row = json.loads(made_up("a", "i", SAT, 5, bounds=[(6, 5)], wall=8, cpu=2).to_line())
    old = {k: v for k, v in row.items() if k not in ("cpu_limit", "failure_limit", "bounds_cpu")}
    path.write_text(path.read_text() + json.dumps(old))
    [run] = read_results([path])
    assert run.cpu_limit is None and CPU.solutions(run) == [(1.5, 5)]


@pytest.mark.parametrize(
    ("run", "is_starved"),
    [
        ({"wall": 5, "cpu": 0.96, "end": "time"}, True),
        ({"wall": 5, "cpu": 0.96}, True),
        ({"wall": 5, "cpu": 4.9, "end": "time"}, False),
        ({"wall": 0.5, "cpu": 0.1}, False),
        ({"wall": 9, "cpu": 2.01, "cpu_limit": 2, "end": "time"}, False),
        ({"wall": 10, "cpu": 1, "cpu_limit": 2, "end": "time"}, True),
    ],
)
def test_starved_runs_are_named(run, is_starved, tmp_path):
    _, remarks = scored(tmp_path, [made_up("a", "i", **run)])
    assert ("STARVED: 1 of 1 runs" in remarks) == is_starved


COSTS = [
    made_up("a", "low", SAT, 125, bounds=[(1, 200), (3, 125)]),
    made_up("b", "low", SAT, 99, bounds=[(2, 99)]),
    made_up("a", "high", OPT, 40, sense="max", bounds=[(1, 40)], wall=1),
    made_up("b", "high", sense="max"),
    made_up("a", "new", SAT, 1),
    made_up("b", "new", SAT, 1),
]
BEST = "\ufeffinstance,note,best\nlow.xml.lzma,,100\nhigh,x,50\nnew,,\n"


def test_gaps_to_the_best_known(tmp_path):
    (best := tmp_path / "best.csv").write_text(BEST, encoding="utf-8")
    rows, remarks = scored(tmp_path, COSTS, "--best-known", best)
    found = [(rows[name]["gap%"], rows[name]["reached"]) for name in ("a", "b", "(virtual best)")]
    assert found == [("20.000", "0"), ("49.500", "1"), ("9.500", "1")]
    assert "RECORD: b on low" in remarks and "DOUBTFUL: a on high" in remarks
    assert "no best-known cost: new" in remarks
    trials = compare(COSTS, best_known={"low": 100, "high": 50}).trials
    assert dict(gap_curve(trials, ["a"])) == pytest.approx({0: 1, 1: 0.35, 3: 0.2})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must name the columns"),
        ("instance,best\nlow,1.5\n", "line 2: the cost '1.5' is not"),
        ("instance,best\nlow,1\nlow,2\n", "line 3: low has two costs"),
        ("instance,best\nother,1\n", "for none of the optimisation instances"),
    ],
)
def test_a_bad_file_of_costs_is_refused(text, message, tmp_path):
    (best := tmp_path / "best.csv").write_text(text)
    done = invoke("score", write_results(tmp_path / "results", COSTS), "--best-known", best)
    assert done.exit_code == 2 and message in done.stderr


def test_the_page_follows_the_measure(tmp_path):
    pytest.importorskip("matplotlib")
    (best := tmp_path / "best.csv").write_text("instance,best\ni,2\n")
    page = tmp_path / "page.html"
    scored(tmp_path, RACE, "--by", "nodes", "--best-known", best, "--report", page)
    for text in "3 in 10 nodes (+33.33%)", "Gap over time", "b: 11 nodes":
        assert text in page.read_text()


def test_cosoco_gives_its_failures_in_a_comment():
    output = CosocoOutput()
    for line in "c ng conflicts          : 0\n", "c conflicts             : 4017 (9020 /sec)\n":
        output.feed(line, 0)
    assert output.statistics == {"FAILURES": 4017}

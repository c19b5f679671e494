"""Campaigns on this machine, with mock solvers."""

import gzip
import lzma
import os
import re
import signal
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from tests.bench.support import (
    gate_log,
    instance_text,
    invoke,
    is_alive,
    mock,
    start_bench,
    wait_until,
    write_instances,
    write_results,
)
from xsolve.bench.campaign import Campaign, run_campaign
from xsolve.bench.errors import BenchError
from xsolve.bench.instances import find_instances
from xsolve.bench.results import read_results
from xsolve.bench.solvers import parse_configuration


def run_mocks(folder, *mocks, time_limit=60, **options):
    paths = [write_instances(folder / "in", "i")]
    campaign = Campaign(paths, [parse_configuration(m) for m in mocks], time_limit, **options)
    return run_campaign(campaign, folder / "out.jsonl", jobs=2)


def test_a_run_is_recorded_in_full(tmp_path):
    steps = ["say:o 7", "say:o 3", "eat:50", "optimum:3", "say:d NODES 5"]
    [run] = run_mocks(tmp_path, mock("a", *steps))
    assert (run.sense, run.status, run.cost) == ("min", "OPTIMUM FOUND", 3)
    assert (run.check, run.end, run.exit_code) == ("valid", "done", 0)
    assert [cost for _, cost in run.bounds] == [7, 3]
    assert 0 < run.bounds[0][0] <= run.bounds[1][0]
    assert run.statistics == {"NODES": 5}
    assert run.wall > 0 and run.cpu > 0 and 50 < run.memory < 150
    assert run.versions["xsolve"] and run.host and len(run.pinned) <= 1
    assert read_results([tmp_path / "out.jsonl"]) == [run]


def test_xsolve_itself(tmp_path):
    solved, counted = run_mocks(tmp_path, "--heur dom", "--count")
    assert (solved.status, solved.cost, solved.check) == ("OPTIMUM FOUND", 3, "valid")
    assert {"NODES", "FAILURES", "SEARCH TIME", "SETUP TIME"} <= set(solved.statistics)
    assert counted.statistics["FOUND SOLUTIONS"] == 7 and counted.check != "invalid"


def test_wrong_answers_are_flagged(tmp_path):
    mocks = [
        mock("right", "answer:4"),
        mock("violates", "answer:2"),
        mock("boasts", "say:o 3", "answer:5"),
        mock("hides", "say:s SATISFIABLE"),
        mock("denies", "say:s UNSATISFIABLE"),
    ]
    folder = write_instances(tmp_path / "in", "i")
    result = invoke("run", folder, "-o", tmp_path / "out", *(f"--config={m}" for m in mocks))
    assert result.exit_code == 1
    flagged = [line.split()[1] for line in result.output.splitlines() if line.startswith("WRONG")]
    assert flagged == ["violates", "boasts", "hides", "denies"]
    assert "but right found a solution of cost 4" in result.output


def test_an_instance_that_the_checker_cannot_read_blames_no_solver(tmp_path):
    (tmp_path / "i.xml").write_text("<instance")
    campaign = Campaign([tmp_path / "i.xml"], [parse_configuration(mock("a", "answer:4"))], 60)
    [run] = run_campaign(campaign, tmp_path / "out")
    assert run.check == "unchecked" and "cannot read the instance" in run.note


def test_sigterm_comes_before_sigkill(tmp_path):
    # Shells, since they are ready for the signal long before the limit, even on a busy machine.
    polite = """polite=sh -c 'trap "echo s UNKNOWN; exit 0" TERM; sleep 60 & wait' {instance}"""
    deaf = """deaf=sh -c 'trap "" TERM; sleep 60' {instance}"""
    runs = run_mocks(tmp_path, polite, deaf, time_limit=1)
    assert [(run.end, run.exit_code) for run in runs] == [("time", 0), ("time", -signal.SIGKILL)]
    assert [run.note for run in runs] == ["", "no status line"]


def test_the_memory_limit_keeps_the_best_solution(tmp_path):
    [run] = run_mocks(tmp_path, mock("a", "on-term:6", "eat:80", "hang"), memory_limit=60)
    assert (run.end, run.cost, run.check) == ("memory", 6, "valid")


def test_a_crash_is_a_row_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    crash, orphan = run_mocks(
        tmp_path,
        mock("crash", "child", "crash:out of luck"),
        mock("orphan", f"gate:{tmp_path}", "kill-parent", "hang"),
    )
    assert (crash.end, crash.exit_code, crash.status) == ("crash", 1, "UNKNOWN")
    assert "out of luck" in crash.note
    assert orphan.end == "crash"
    assert not is_alive(crash.statistics["CHILD"])
    assert not is_alive(*gate_log(tmp_path, "quick"))
    assert not list(tmp_path.glob("xsolve-run-*"))


def test_compressed_instances_and_odd_names(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    text = instance_text().encode()
    (folder / "a.xml.lzma").write_bytes(lzma.compress(text, lzma.FORMAT_ALONE))
    (folder / "b; exit $(1).xml.gz").write_bytes(gzip.compress(text))
    (folder / "c.xml.xz").write_bytes(lzma.compress(text)[:-30])
    (folder / "d.xml").write_bytes(gzip.compress(text))
    (folder / "e.XML").write_bytes(instance_text().encode("utf-16"))
    (folder / "f.xml.gz").write_bytes(text)
    solver = parse_configuration("sh -c 'grep -q minimize {instance} && echo s UNKNOWN'")
    runs = run_campaign(Campaign([folder], [solver], 60), tmp_path / "out")
    usable = [run.instance for run in runs if (run.end, run.sense) == ("done", "min")]
    assert usable == ["a", "b; exit $(1)", "d", "e", "f"]
    assert [run.instance for run in runs if "truncated" in run.defect] == ["c"]


def test_what_a_folder_holds_besides_instances_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(write_instances(tmp_path / "in", "i"))
    Path("j.xml.zst").touch()
    Path("k.xml").symlink_to("nothing")
    Path("more").symlink_to(tmp_path)
    result = invoke("run", ".", "-o", tmp_path / "out", "-c", mock("a", "say:s UNSATISFIABLE"))
    assert "Skipped, as not files named .xml: j.xml.zst, k.xml, more\n" in result.output


def test_an_instance_stored_with_its_suffix_is_not_run_again(tmp_path):
    path, out = tmp_path / "I.XML", tmp_path / "out"
    path.write_text(instance_text())
    campaign = Campaign([path], [parse_configuration("./no-such-solver {instance}")], 60)
    stored = [replace(campaign.plan()[0], instance="I.XML")]
    assert run_campaign(campaign, write_results(out, stored)) == stored


def test_unusable_instances_and_refusals_are_shown_with_their_causes(tmp_path):
    folder, out = write_instances(tmp_path / "in", "good"), tmp_path / "out"
    (folder / "empty.xml").touch()
    (folder / "cut.xml").write_text(instance_text().partition("<objectives>")[0])
    (folder / "real.xml").write_text(instance_text().replace('id="x"', 'id="x" type="real"'))
    ran = invoke("run", folder, "-o", out, "-c", "xsolve", "-c", mock("m", "crash:out of luck"))
    scored = invoke("score", out, "--format", "csv")
    assert (ran.exit_code, scored.exit_code) == (2, 0)
    for result in (ran, scored):
        assert re.search("^UNUSABLE: cut: line 1: the file is truncated", result.output, re.M)
        assert re.search("^UNUSABLE: empty: .*empty", result.output, re.M)
        assert re.search("^REFUSED: xsolve on real: .*line 2: .*real", result.output, re.M)
        assert "CRASHED: m on good, real: no status line; out of luck" in result.output
    assert "xsolve,2,1.0," in scored.output


@pytest.mark.parametrize(
    ("options", "cause"), [("--heur pik3", "'pik3' is not one of"), ("--hour 3", "No such option")]
)
def test_a_configuration_that_does_not_work_stores_nothing(tmp_path, options, cause):
    folder, out = write_instances(tmp_path / "in", "i"), tmp_path / "out"
    result = invoke("run", folder, "-o", out, "-c", "xsolve", "-c", f"x={options}")
    assert result.exit_code == 2 and "configuration x does not work" in result.output
    assert cause in result.output and read_results([out]) == []


def test_options_may_suit_only_the_instances_of_the_campaign(tmp_path):
    (tmp_path / "order").write_text("xsolve-order 1\nx\n")
    [run] = run_mocks(tmp_path, f"--order {tmp_path / 'order'}")
    assert run.cost == 3


def test_a_run_that_never_starts_is_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr("xsolve.bench.launch.python_module", lambda module: ["false"])
    with pytest.raises(BenchError, match="a never started on i"):
        run_mocks(tmp_path, mock("a", "answer:4"))
    assert read_results([tmp_path / "out.jsonl"]) == []


def test_run_and_score_have_one_baseline(tmp_path):
    folder, out = write_instances(tmp_path / "in", "i"), tmp_path / "out"
    command = ["run", folder, "-o", out, "--no-check"]
    command += ["-c", mock("b", "say:o 4", "answer:4"), "-c", mock("a", "say:o 5", "answer:5")]
    assert "Rewards are against a." in invoke(*command).output
    assert "Rewards are against a." in invoke("score", out).output
    assert "Rewards are against b." in invoke(*command, "--baseline", "b").output


def test_a_solver_that_is_told_the_time_is_left_to_answer(tmp_path):
    late = "sh -c 'sleep {time}; sleep 0.1; echo s UNSATISFIABLE' {instance}"
    [run] = run_mocks(tmp_path, late, time_limit=1)
    assert (run.status, run.end, run.exit_code) == ("UNSATISFIABLE", "time", 0)


def test_solvers_do_not_get_the_locale(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "de_DE.UTF-8")
    [run] = run_mocks(tmp_path, "sh -c 'echo d $LC_ALL; echo s UNSATISFIABLE' {instance}")
    assert list(run.statistics) == ["C.UTF-8"]


def test_instances_are_told_apart_by_name_and_content(tmp_path):
    for folder, note in (("a", "same"), ("b", "same"), ("c", "other")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "i.xml").write_text(instance_text(note))
    assert [i.path.parent.name for i in find_instances([tmp_path])] == ["a", "c"]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="the system cannot pin")
@pytest.mark.parametrize("cores", [1, 2])
def test_runs_are_pinned(tmp_path, monkeypatch, cores):
    if len(os.sched_getaffinity(0)) < cores:
        pytest.skip("too few cores")
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # Other campaigns hold cores in another folder.
    [run] = run_mocks(tmp_path, "sh -c 'echo d CORES $(nproc)' {instance}", cores=cores)
    assert run.statistics["CORES"] == len(run.pinned) == cores


@pytest.mark.parametrize(("number", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_campaign_resumes(tmp_path, number, code):
    folder, out = write_instances(tmp_path / "in", "a", "b-slow", "c"), tmp_path / "out"
    solver = mock("a", f"gate:{tmp_path}", "say:s UNKNOWN")
    command = ["run", folder, "-o", out, "-c", solver, "--jobs", 1]
    with start_bench(*command) as campaign:
        try:
            wait_until(lambda: gate_log(tmp_path, "slow"))
            assert "another campaign is writing" in invoke(*command).output
        finally:
            campaign.send_signal(number)
    assert campaign.returncode == code
    wait_until(lambda: not is_alive(*gate_log(tmp_path, "slow")))
    assert [run.instance for run in read_results([out])] == ["a"]

    with out.open("a") as file:
        file.write('{"instance": "cut sho')
    (tmp_path / "open").touch()
    assert "Runs: 1 done, 2 to do" in invoke(*command).output
    assert "Runs: 3 done, 0 to do" in invoke(*command).output
    assert [run.instance for run in read_results([out])] == ["a", "b-slow", "c"]
    assert len(gate_log(tmp_path, "quick")) == 2


def test_more_seeds_extend_a_campaign_but_other_limits_do_not(tmp_path):
    solver = mock("a", "say:d SEED {seed}", "say:s UNKNOWN")
    command = ["run", write_instances(tmp_path / "in", "i"), "-o", tmp_path / "out", "-c", solver]
    invoke(*command)
    assert "Runs: 1 done" in invoke(*command, "--seeds", 2).output
    assert [run.statistics["SEED"] for run in read_results([tmp_path / "out"])] == [0, 1]
    refused = invoke(*command, "--time", "2m")
    assert refused.exit_code == 2 and "120 s" in refused.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--time", "soon"], "not a time"),
        (["--time", "0"], "not a time"),
        (["--memory", "8T"], "not a size"),
        (["-c", "unheard-of"], "{instance}"),
        (["-c", "a='--heur"], "no closing quotation"),
        (["-c", "a=", "-c", "a=--lc 0"], "two configurations are named a"),
        (["-c", "./no-such-solver {instance}"], "no program"),
        (["-o", "in/i.xml"], "would overwrite an instance"),
        (["-o", "nowhere/out"], "cannot write"),
        (["--baseline", "z"], "the baseline z is not one of"),
        (["empty"], "holds no .xml file"),
    ],
)
def test_bad_input_is_refused(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    result = invoke("run", write_instances(tmp_path / "in", "i"), "-o", "out", *options)
    assert result.exit_code == 2 and message in result.output
    assert (tmp_path / "in" / "i.xml").read_text() == instance_text("i")

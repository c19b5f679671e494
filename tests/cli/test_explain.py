"""`xsolve explain`. `tests/fuzz/questions.py` compares its answers with brute force."""

import json
import signal
import subprocess
import time
from itertools import combinations

import pytest

import xsolve as api
from tests.cli.running import INSTANCES, ROOT, golomb, in_terminal, queens, start, xml, xsolve
from xsolve.cli.explanation import deliver
from xsolve.explain.clash import Clash
from xsolve.explain.request import Request
from xsolve.explain.witness import Witness
from xsolve.options import Options
from xsolve.run.patience import Patience

ROSTER = INSTANCES / "short-staffed.xml"
X = '<array id="x" size="[3]">0..3</array>'


def explain(*arguments, **more):
    return xsolve("explain", *arguments, **more)


def ask(text, cost=None, fix=False):
    return Request(text, Options(), time.monotonic(), cost, fix).answer()


def intensions(*expressions):
    return "".join(f"<intension>{expression}</intension>" for expression in expressions)


def test_the_manual_shows_what_it_prints():
    done = explain(ROSTER)
    assert done.returncode == 0 and done.stdout.count("\n") > 5
    assert done.stdout in (ROOT / "docs/explain.md").read_text()


def test_the_json_and_the_written_file_have_the_same_clash(tmp_path):
    document = json.loads(explain(ROSTER, "--json", "--write", tmp_path / "clash.xml").stdout)
    assert (document["format"], document["status"]) == (1, "UNSATISFIABLE")
    assert document["complete"] is True
    last = document["clash"][-1]
    assert (last["kind"], last["text"]) == ("intension", "eq(x[1][4],0)")
    assert "x[1][4]" in ROSTER.read_text().splitlines()[last["line"] - 1]
    assert [(a["tag"], a["note"]) for a in last["labels"]] == [("group", "Ben"), ("block", "leave")]
    assert ask(tmp_path / "clash.xml").numbers == list(range(len(document["clash"])))


def test_a_fix_comes_with_a_solution_that_violates_only_it():
    printed = explain(ROSTER, "--fix").stdout
    assert "drop 1 of the 41 constraints" in printed
    checked = xsolve("check", ROSTER, "-", input=printed.splitlines()[-1]).stdout.splitlines()
    assert len(checked) == 2 and printed.splitlines()[2].split(":")[0].strip() in checked[0]


def test_a_fix_drops_only_what_may_go():
    def dropped(*names):
        document = json.loads(explain(ROSTER, "--fix", "--json", *names).stdout)
        return document["fix"] and [c["labels"][0]["note"] for c in document["fix"]]

    assert dropped("--drop", "leave", "--keep", "Ben") == ["Ada"]
    assert dropped("--keep", "leave", "--keep", "COVERED") == ["a rest after a night"]
    assert dropped("--drop", "Ada", "--keep", "Ada") is None
    done = explain(ROSTER, "--fix", "--keep", "holidays")
    assert done.returncode == 1 and 'there are "both shifts are covered"' in done.stderr


def test_the_rules_are_the_answer_if_their_clash_stays_long(set_parameters, monkeypatch, capfd):
    set_parameters(hard_question_effort=0, clash_refinement_effort=0)
    cells = "".join(f"<args>x[{i}]</args>" for i in range(60))
    text = xml(
        '<array id="x" size="[60]">0..1000</array>',
        f'<group note="cover"><sum><list>%0</list><condition>(ge,1)</condition></sum>'
        f"{cells}</group>\n"
        f'<group note="spare"><intension>ne(%0,7)</intension>{cells}</group>\n'
        '<sum id="budget"><list>x[]</list><condition>(le,59)</condition></sum>',
    )
    monkeypatch.setattr(Witness, "_rotations", lambda *_: iter(()))  # it would make this easy
    monkeypatch.setattr(Patience, "effort", 0)
    assert (
        deliver(Request(text, Options(), time.monotonic(), None, False), "", False, None, True) == 0
    )
    assert capfd.readouterr().out.splitlines() == [
        "There is no solution. These 2 rules clash:",
        '  line 3: group "cover"',
        "  line 5: budget",
        "No short clash of their constraints was found (--time lets it look longer).",
    ]


def test_a_cost_out_of_reach_is_written_with_its_clash(tmp_path):
    printed = explain("-", "--cost", 10, "--write", tmp_path / "c.xml", input=golomb(5)).stdout
    assert printed.startswith("There is no solution as good as 10, because of 2 of the 2 ")
    assert api.solve(tmp_path / "c.xml").status == "UNSATISFIABLE"
    assert "the domains rule it out" in explain("-", "--cost=-1", input=golomb(5)).stdout


def test_a_satisfiable_instance_gets_a_plain_message_and_no_file(tmp_path):
    done = explain("-", "--write", tmp_path / "none.xml", input=queens(4))
    assert done.stdout == "There is a solution, so there is nothing to explain.\n"
    assert (done.returncode, list(tmp_path.iterdir())) == (0, [])


def test_bad_requests_are_refused(tmp_path):
    path = tmp_path / "q.xml"
    path.write_text(queens(3))
    for arguments, status, message in [
        (["--write", path], 2, "would overwrite the instance"),
        (["--write", tmp_path / "c.xml", "--fix"], 2, "--fix does not look for"),
        (["--keep", "rows"], 2, "it needs --fix"),
        (["--cost", "low"], 2, "not an integer"),
        (["--cost", 3], 1, "the instance has no objective"),
    ]:
        done = explain(path, *arguments)
        assert (done.returncode, done.stdout) == (status, "") and message in done.stderr
    assert path.read_text() == queens(3)
    done = explain("-", "--json", input=xml(X, intensions("eq(y,1)")))
    assert done.returncode == 1 and json.loads(done.stdout)["error"].startswith("line 3: ")


def endless():
    """It is refuted at once, but a smallest fix needs the proof that the ruler is too short."""
    distances = [f"sub(x[{j}],x[{i}])" for i, j in combinations(range(16), 2)]
    return xml(
        '<array id="x" size="[16]">0..176</array><var id="y">0 1</var>',
        "<ordered><list>x[]</list><operator>lt</operator></ordered>"
        + f"<allDifferent>{' '.join(distances)}</allDifferent>"
        + intensions("eq(y,0)", "eq(y,1)"),
    )


def test_a_limit_or_a_signal_ends_it_with_what_is_known(tmp_path):
    (tmp_path / "e.xml").write_text(endless())
    done = explain(tmp_path / "e.xml", "--fix", "--time", 1)
    assert done.returncode == 0 and "(time limit)" in done.stdout
    with start("explain", "-", "--fix", stdin=subprocess.PIPE) as process:
        process.stdin.write(" " * 200_000)  # more than a pipe holds, so it is being read
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().endswith("whether there is a solution (interrupted).\n")
    assert process.returncode == 0


def test_a_stop_gives_the_set_so_far(monkeypatch, capfd):
    def prepare(self, limit):
        raise MemoryError

    request = Request(ROSTER, Options(), time.monotonic(), None, False)
    monkeypatch.setattr(Clash, "_narrow_by_rule", prepare)
    assert deliver(request, "roster", False, None, True) == 0
    printed = capfd.readouterr().out
    assert "41 of the 41" in printed and printed.endswith("may not be minimal (memory limit).\n")


def test_a_terminal_sees_progress(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    assert "\r\x1b[K" in in_terminal("explain", "-", "--fix", "--time", 4, input=endless())


@pytest.mark.parametrize(
    ("constraints", "objective", "clash", "n_dropped"),
    [
        (intensions("ge(x[1],0)", "eq(div(6,x[0]),3)", "eq(x[0],0)"), "", [1, 2], 1),
        (intensions("ge(x[1],0)", "eq(x[0],0)"), "<minimize>div(6,x[0])</minimize>", [1, 2], 1),
        (intensions("ge(x[1],0)") + "<allDifferent>x[0] x[0]</allDifferent>", "", [1], 1),
        (intensions("eq(0,1)"), "", [0], 1),
    ],
)
def test_corners(constraints, objective, clash, n_dropped):
    text = xml(X, constraints, objective)
    assert ask(text).numbers == clash
    assert len(ask(text, fix=True).numbers) == n_dropped

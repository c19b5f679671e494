"""Real searches: what is recorded adds up to the solver's own statistics."""

import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner

from xsolve.cli.solve import solve
from xsolve.options import parse_options
from xsolve.queries.run import UserRun
from xsolve.report import page
from xsolve.report.recording import embed, extract
from xsolve.report.reporter import Reporter


def instance(size, domain, constraints, objective=""):
    """The constraints start on line 3."""
    goal = f"<objectives>{objective}</objectives>" if objective else ""
    return (
        f'<instance format="XCSP3" type="{"COP" if objective else "CSP"}">\n'
        f'<variables><array id="x" size="[{size}]"> {domain} </array></variables><constraints>\n'
        + "\n".join(f"<intension> {constraint} </intension>" for constraint in constraints)
        + f"\n</constraints>{goal}</instance>"
    )


def colouring(needed, colours, objective=""):
    """Mycielski's graph, which needs many colours although it has no triangle."""
    n, edges = 2, [(0, 1)]
    for _ in range(needed - 2):
        edges += [(a, n + b) for edge in edges for a, b in (edge, edge[::-1])]
        edges += [(n + a, 2 * n) for a in range(n)]
        n = 2 * n + 1
    return instance(n, f"1..{colours}", [f"ne(x[{a}],x[{b}])" for a, b in edges], objective)


def recorded(text, **settings):
    run = UserRun(text, parse_options(settings), time.monotonic())
    reporter = Reporter(run, "test")
    costs = [found.cost for found in run.events() if found]
    return run.statistics(), reporter.recording(), costs


def number(recording, name):
    return int(recording.facts[name].replace(",", ""))


@pytest.mark.parametrize(
    "settings",
    [{}, {"heur": "dom/deg", "restarts": "none"}, {"heur": "pick3"}, {"learn": True}],
    ids=str,
)
@pytest.mark.parametrize("objective", ["", '<minimize type="sum"> x[] </minimize>'])
def test_counts_add_up(settings, objective):
    statistics, run, _ = recorded(colouring(4, 4 if objective else 3, objective), **settings)
    assert sum(run.depths.backtracks) == statistics["failures"] > 0
    assert np.sum(run.depths.instantiations) == number(run, "instantiations") > 0
    assert number(run, "instantiations") + number(run, "refutations") == statistics["nodes"]
    assert sum(run.dual.counts) <= statistics["failures"]
    assert (run.descent is not None) == bool(objective)


def weighted_colouring():
    weights = " ".join(str(1 + i % 5) for i in range(23))
    total = f'<minimize type="sum"><list> x[] </list><coeffs> {weights} </coeffs></minimize>'
    return colouring(5, 6, total)


@pytest.mark.parametrize("text", [colouring(5, 4), weighted_colouring()], ids=["csp", "cop"])
def test_observing_does_not_change_the_run(text, tmp_path, set_parameters):
    # With short turns, a small instance is enough to reach the other networks.
    set_parameters(first_slice=5000, posting_effort=0)

    def course(run):
        costs = [found.cost for found in run.events() if found]
        return costs, [(c.nodes, c.failures, c.restarts, c.effort()) for c in run.contexts]

    plain = course(UserRun(text, parse_options({}), time.monotonic()))
    run = UserRun(text, parse_options({"write_order": tmp_path / "order"}), time.monotonic())
    reporter = Reporter(run, "test")
    assert course(run) == plain and len(run.contexts) > 1
    recording = reporter.recording()
    assert sum(recording.depths.backtracks) == run.statistics()["failures"]
    if recording.descent:
        assert [cost for _, cost in recording.descent.solutions] == plain[0]
    run.write_order()
    decisions = re.findall(r"# (\d+)", (tmp_path / "order").read_text())
    assert list(map(int, decisions)) == sorted(recording.primal.counts, reverse=True)


def test_only_searches_that_ran_are_listed():
    _, run, _ = recorded(colouring(2, 2, '<minimize type="maximum"> x[] </minimize>'))
    searches = [text for name, text in run.facts.items() if re.fullmatch(r"search( \d+)?", name)]
    assert len(searches) <= 1


def test_conflicts_carry_the_names_of_the_file():
    cycle = "".join(f"<args> x[{i}] x[{(i + 1) % 5}] </args>" for i in range(5))
    group = f'<group id="ring" note="neighbours"><intension> ne(%0,%1) </intension>{cycle}</group>'
    text = instance(5, "0 1", []).replace("</constraints>", group + "</constraints>")
    _, run, _ = recorded(text, heur="lex")
    description = r'intension on x\[.\], x\[.\]: group ring "neighbours"'
    assert re.fullmatch(description, run.conflict_constraints[0][0])


def test_a_search_worked_out_by_hand():
    # x[0] = 0 and x[1] = 0 leave an odd cycle of two colours, and so does x[1] = 1, and so on:
    # each of the four assignments of x[0] and x[1] ends with two failures on x[2].
    cycle = ["ne(x[2],x[3])", "ne(x[3],x[4])", "ne(x[4],x[2])"]
    text = instance(5, "0 1", ["le(add(x[0],x[1],x[2]),3)", *cycle])
    statistics, run, _ = recorded(text, heur="lex", lc=0, restarts="none")
    assert run.depths.rows == ["x[0]", "x[1]", "x[2]", "x[3]", "x[4]"]
    assert run.depths.instantiations[:3] == [[1, 0, 0], [1, 1, 0], [1, 2, 1]]
    assert run.depths.backtracks == [2, 4, 2]
    assert run.primal.counts == [1, 2, 4, 0, 0]
    assert (statistics["nodes"], number(run, "refutations")) == (14, 7)
    assert sum(run.dual.counts[1:]) == sum(count for *_, count in run.conflict_constraints) == 8
    assert {line for _, line, _ in run.conflict_constraints} <= {4, 5, 6}


def test_a_deep_search_is_binned():
    n = 1500
    text = instance(n, "0..2", [f"ne(x[{i}],x[{i + 1}])" for i in range(n - 1)])
    statistics, run, _ = recorded(text, heur="lex")
    assert (run.depths.step, run.depths.variables_per_row) == (4, 4)
    assert np.array_equal(run.depths.instantiations, 4 * np.eye(n // 4))
    assert sum(run.primal.counts) == statistics["nodes"] == n


def test_the_descent_shows_costs_and_unsafe_attempts():
    text = instance(2, "0..100", ["lt(x[0],x[1])"], "<maximize> add(x[0],x[1]) </maximize>")
    statistics, run, costs = recorded(text, heur="lex", abd="exp")
    assert [cost for _, cost in run.descent.solutions] == costs
    assert [cost for _, cost in run.descent.attempts][:2] == [costs[0] + 2, costs[1] + 4]
    assert len(run.descent.restarts) == statistics["restarts"]


def test_a_long_descent_keeps_its_ends():
    text = instance(2, "0..4000", ["eq(x[0],x[1])"], "<maximize> add(x[0],x[1]) </maximize>")
    _, run, costs = recorded(text, heur="lex", saving=False, abd="none")
    kept = [cost for _, cost in run.descent.solutions]
    assert len(costs) > 1500 >= len(kept)
    assert (kept[0], kept[-1]) == (costs[0], costs[-1])
    assert kept == sorted(set(kept))


def test_a_run_stopped_before_its_search_has_a_recording():
    run = UserRun(colouring(3, 3), parse_options({}), time.monotonic())
    run.limits.note("signal")
    assert not any(run.events())
    recording = Reporter(run, "test").recording()
    assert recording.facts["stopped by"] == "signal, while reading"
    assert extract(embed([recording])) == [recording]


def test_a_signal_gives_the_answer_and_then_the_page(tmp_path):
    problem, output = tmp_path / "hard.xml", tmp_path / "run.html"
    problem.write_text(colouring(7, 6))
    command = [sys.executable, "-m", "xsolve", problem, "--heur", "lex", "--report", output]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()  # the configuration, printed as search starts
        process.send_signal(signal.SIGTERM)
        lines = process.stdout.read().splitlines()
    assert process.returncode == 0
    assert "s UNKNOWN" in lines
    (run,) = extract(output.read_text("utf-8"))
    assert run.facts["stopped by"] == "signal, while searching"
    assert f"d FAILURES {sum(run.depths.backtracks)}" in lines


def test_what_would_fail_is_refused_before_solving(tmp_path, monkeypatch):
    problem = tmp_path / "a.xml"
    problem.write_text(colouring(2, 2))

    def refusal(output):
        result = CliRunner().invoke(solve, [str(problem), "--report", str(output)])
        assert result.exit_code == 2
        return result.output

    assert "cannot create a file" in refusal(tmp_path / "missing" / "run.html")
    assert "overwrite the instance" in refusal(problem)
    monkeypatch.setattr(page, "LIBRARIES", ("not_installed",))
    assert "pip install not_installed" in refusal(tmp_path / "run.html")

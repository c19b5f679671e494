"""`xsolve bench score`: its files, its formats and its page."""

import csv
import io
import json
from dataclasses import replace

import pytest
from lxml import html

from tests.bench.support import OPT, SAT, invoke, made_up, write_results
from xsolve.bench.results import HEADER, ResultsFile, read_results

ODD = "=[red]<b>$x^$|\x1b"
RUNS = [
    made_up("a", f"{ODD}-1", OPT, 4, wall=0.5, bounds=[(0.4, 4)]),
    made_up(ODD, f"{ODD}-1", SAT, 5, wall=10.0, bounds=[(0.2, 5)]),
    made_up("a", "p-1", sense="csp", wall=10.0),
    made_up(ODD, "p-1", SAT, sense="csp", wall=2.0),
]
SHOWN = ODD.replace("\x1b", "?")


@pytest.fixture
def results(tmp_path):
    return write_results(tmp_path / "results.jsonl", RUNS)


def test_csv_holds_no_formula(results):
    text = invoke("score", results, "--format", "csv", "--families", "--baseline", "a").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert {row["family"] for row in rows} == {"(all)", "'" + SHOWN, "p"}
    overall = {row["config"]: (row["points"], row["reward"]) for row in rows[:3]}
    assert overall == {
        "(virtual best)": ("2.0", "0.020"),
        "a": ("1.0", "0.000"),
        "'" + SHOWN: ("1.0", "-0.940"),
    }


def test_markdown_holds_no_markup(results):
    lines = invoke("score", results, "--format", "markdown").stdout.splitlines()
    assert lines[0].startswith("| config | trials | points |")
    assert lines[3].startswith(r"| =\[red\]\<b\>\$x^\$\|? | 2 | 1.0 |")


def test_the_terminal_table_shows_names_literally(results):
    assert SHOWN in invoke("score", results).stdout


def test_files_are_merged_and_unknown_fields_ignored(tmp_path):
    first = write_results(tmp_path / "first", RUNS[:3])
    row = json.loads(RUNS[3].to_line()) | {"added later": 1}
    (tmp_path / "second").write_bytes(HEADER + json.dumps(row).encode() + b"\n")
    assert read_results([first, tmp_path / "second"]) == RUNS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no finished run"),
        (b"\xff\n", "not a results file"),
        (b"[1]\n", "not a results file"),
        (HEADER.replace(b"1", b"2"), "format version 2"),
        (HEADER.replace(b"1", b'"1"'), 'version "1", which is not an integer'),
        pytest.param(HEADER + b"[" * 200_000 + b"\n", "line 2 is not a run", id="deep"),
        (HEADER + b"{}\n", "line 2 is not a run"),
        (HEADER + b"7\n", "line 2 is not a run"),
        (HEADER + replace(RUNS[0], cost="4").to_line(), "bad value for cost"),
        (HEADER + replace(RUNS[0], bounds=[[1]]).to_line(), "bad value for bounds"),
        (HEADER + replace(RUNS[0], status="OPTIMAL").to_line(), "unknown status 'OPTIMAL'"),
        (HEADER + RUNS[0].to_line().replace(b"status", b"state"), "it has no status"),
        (HEADER + RUNS[3].to_line().replace(b"sense", b"kind"), "an answer but no sense"),
        (HEADER + replace(RUNS[0], sense="maximize").to_line(), "unknown sense"),
        (HEADER + replace(RUNS[0], check="wrong").to_line(), "unknown check"),
        (HEADER + RUNS[0].to_line() + replace(RUNS[2], cores=2).to_line(), "stand for both"),
    ],
)
def test_bad_files_are_refused(tmp_path, data, message):
    (tmp_path / "results").write_bytes(data)
    result = invoke("score", tmp_path / "results")
    assert result.exit_code == 2 and message in result.output


def test_bad_options_are_refused(results):
    assert "no run of z" in invoke("score", results, "-c", "z").output
    assert "baseline z is not one of" in invoke("score", results, "--baseline", "z").output
    assert "would overwrite" in invoke("score", results, "--report", results).output


def page_of(results, exit_code=0):
    pytest.importorskip("matplotlib")
    report = results.with_suffix(".html")
    assert invoke("score", results, "--report", report).exit_code == exit_code
    return html.fromstring(report.read_bytes())


def test_the_report_has_its_tables_and_plots(results):
    page = page_of(results)
    assert page.xpath("//figure/@id") == ["cactus", "reward", "scatter-1"]
    assert SHOWN in page.xpath("//td/text()") and not page.xpath("//b")
    assert f"p-1, seed 0\n{SHOWN}: 2.00 s\na: unsolved" in page.xpath("//@data-tip")


def test_the_report_of_one_configuration_that_solves_nothing(tmp_path):
    page = page_of(write_results(tmp_path / "results", [made_up("a", "i")]))
    assert not page.xpath("//figure") and "No trial was solved" in page.text_content()


def test_the_report_gives_costs_by_instance(tmp_path):
    runs = [made_up("a", "i", SAT, 1500, "max"), made_up("b", "i", SAT, 900, "max")]
    runs += [made_up("a", "j", end="memory"), made_up("b", "j", SAT, 2, check="invalid")]
    runs += [made_up("a", "k", "UNSUPPORTED"), made_up("b", "k", end="time")]
    page = page_of(write_results(tmp_path / "results", runs), exit_code=1)
    table = page.xpath("//table[tr/th='instance']")[0]
    assert [[cell.text_content() for cell in row] for row in table] == [
        ["instance", "sense", "a", "b"],
        ["i", "max", "1,500", "900"],
        ["j", "min", "out of memory", "wrong"],
        ["k", "min", "refused", "no answer"],
    ]
    assert table.xpath(".//strong/text()") == ["1,500"]
    assert page.xpath("//figure/@id") == ["reward"]


def test_a_file_that_ends_anywhere_keeps_each_complete_run_and_can_be_resumed(tmp_path):
    path, line = tmp_path / "results", RUNS[0].to_line()
    data = HEADER + line
    for end in (0, 5, len(HEADER) - 1, len(HEADER), len(data) - 2, len(data) - 1, len(data)):
        path.write_bytes(data[:end])
        complete = [RUNS[0]] if end >= len(data) - 1 else []
        assert read_results([path]) == complete
        with ResultsFile(path) as results:
            results.append(RUNS[1])
        assert path.read_bytes() == HEADER + line * len(complete) + RUNS[1].to_line()

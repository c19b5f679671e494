"""What a person sees: help, comments, the terminal and messages."""

import os
import re

import pytest

from tests.cli.running import INSTANCES, golomb, in_terminal, lines, queens, xsolve
from xsolve.options import DECLARED, GROUPS

KNAPSACK = INSTANCES / "knapsack.xml"


@pytest.mark.parametrize("command", ["solve", "check", "info", "report", "bench", "bench score"])
def test_short_help(command):
    done = xsolve(*command.split(), "-h")
    assert done.returncode == 0 and done.stdout.startswith(f"Usage: xsolve {command} ")


@pytest.mark.parametrize("command", ["run", "score"])
def test_help_gives_the_baseline_one_default(command):
    text = " ".join(xsolve("bench", command, "--help").stdout.split())
    assert text.split("--baseline")[1].split(" --")[0].count("[default:") == 1


def test_help_lists_each_option_under_its_group():
    text = xsolve("--help").stdout
    sections = dict(re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.M))
    assert list(sections) == [*(group.title for group in GROUPS), "Help"]
    for name, field in DECLARED.items():
        term = rf"^  --(\[no-\])?{name.replace('_', '-')} "
        assert re.search(term, sections[field.metadata["group"].title], re.M), name
    assert re.findall(r"^  (-\S+)", text, re.M)[0] == "--time"


def test_the_first_comment_is_short_and_verbose_lists_the_searches():
    (comment,) = lines(xsolve("solve", "-", "--time", 60, input=golomb(4)).stdout, "c")
    size = re.fullmatch(r"xsolve \S+: a mix of (\d+) searches, time=60", comment)[1]
    comments = lines(xsolve("-", "-v", input=golomb(4)).stdout, "c")
    assert sum(comment.startswith("search ") for comment in comments) == int(size)
    plain = xsolve("-", "--heur", "dwd", "--abd", "exp", input=golomb(4)).stdout
    assert lines(plain, "c")[0].endswith(": MAC, heur=dom/wdeg, abd=exp")


@pytest.mark.parametrize(
    ("text", "options", "summary"),
    [
        (golomb(5), [], r"OPTIMUM FOUND  cost 11, [\d,]+ nodes, [\d.]+ s"),
        (queens(6), ["--count"], r"SATISFIABLE  4 solutions, \d+ nodes, [\d.]+ s"),
        (queens(6), ["--memory", 1], r"UNKNOWN  0 nodes, [\d.]+ s \(memory limit while reading\)"),
        (queens(6), ["-q"], "d FOUND SOLUTIONS 1"),
    ],
    ids=["optimum", "count", "stopped", "quiet"],
)
def test_the_last_line_of_a_terminal_is_the_summary(text, options, summary):
    shown = in_terminal("-", *options, input=text, env={**os.environ, "TERM": "dumb"})
    assert "\x1b" not in shown and re.fullmatch(summary, shown.splitlines()[-1])


@pytest.mark.parametrize(
    "words",
    [
        "BAD",
        "GOOD BAD",
        "GOOD --order BAD",
        "GOOD --report MISSING/page.html",
        "info BAD",
        "check BAD GOOD",
        "check GOOD MISSING",
        "report BAD -o OUT",
        "bench score BAD",
    ],
)
def test_control_characters_in_a_file_name_do_not_reach_the_terminal(tmp_path, words):
    name = "a\x1b]0;title\x07\x9b2J\r\nforged"
    (tmp_path / name).write_text("rubbish\n")
    paths = {"BAD": name, "MISSING": name + "2", "OUT": "out.html", "GOOD": KNAPSACK}
    arguments = [
        re.sub("|".join(paths), lambda match: str(tmp_path / paths[match[0]]), word)
        for word in words.split()
    ]
    shown = in_terminal(*arguments, env={**os.environ, "TERM": "dumb"}).split("\r\n")
    assert all(line.isprintable() for line in shown)
    (message,) = [line for line in shown if "forged" in line]
    assert "title" in message

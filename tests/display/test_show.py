"""`xsolve show` and `xsolve.show`."""

import csv
import io

import pytest

import xsolve as api
from tests.cli.running import xml, xsolve
from tests.fuzz.brute import solutions
from tests.fuzz.generator import random_instance
from xsolve.api.solving import own_signs
from xsolve.display.plan import lay_out
from xsolve.display.text import as_text
from xsolve.xcsp3.reader import read_instance

MODEL = xml(
    '<array id="x" size="[2][3]" note="=cmd()&#10;&#155;;+1"><domain for="x[0][] x[1][0..1]">-9..20'
    '</domain></array><var id="z" note="the total">0..999</var>'
    '<array id="s" size="[2]" type="symbolic">day night</array>',
    '<intension id="order">lt(x[0][0],x[0][1])</intension>'
    "<sum><list>x[0][] ne(x[1][0],4) ne(x[1][1],5)</list><coeffs>1 1 1 10 10</coeffs>"
    "<condition>(eq,z)</condition></sum>",
    "<minimize>z</minimize>",
)
VALUES = {"x": [[-1, 0, 12], [4, 6, None]], "z": 21, "s": ["day", "night"]}


def test_grids_have_their_notes_and_the_cost_has_its_parts():
    assert api.show(MODEL, VALUES).splitlines() == [
        "x  =cmd() ?;+1",
        "         0  1  2",
        "  x[0]  -1  0 12",
        "  x[1]   4  6",
        "",
        "s",
        "         0     1",
        "  s    day night",
        "",
        "z = 21  the total",
        "",
        "Cost 21, to be minimised",
        "  part         terms  not 0  cost",
        "  x[][]            3      2    11",
        "  ne(x[][],_)      2      1    10",
    ]


def test_a_note_is_no_formula_in_a_spreadsheet():
    assert list(csv.reader(io.StringIO(api.show(MODEL, VALUES, "x", "z", format="csv")))) == [
        ["'=cmd() ?,+1", "0", "1", "2"],
        ["x[0]", "-1", "0", "12"],
        ["x[1]", "4", "6", ""],
        [],
        ["the total", "value"],
        ["z", "21"],
    ]


def test_a_wide_grid_comes_in_bands():
    instance = read_instance(xml('<array id="q" size="[30]">0..99</array>', ""))
    lines = as_text(lay_out(instance, {x: 50 + x.index for x in instance.variables}), 40).split(
        "\n"
    )
    assert max(map(len, lines)) <= 40
    assert [int(v) for line in lines[2::2] for v in line.split()[1:]] == list(range(50, 80))


def test_the_command_shows_what_is_no_solution_and_says_why(tmp_path):
    (path := tmp_path / "m.xml").write_text(MODEL)
    partial = "<instantiation><list>x[0][]</list><values>3 2 1</values></instantiation>"
    done = xsolve("show", path, "-", "x", input=partial)
    assert done.returncode == 1 and "  x[1]  ? ?\n" in done.stdout and "Cost" not in done.stdout
    assert "line 3: intension (order) is violated: x[0][0]=3 x[0][1]=2" in done.stdout
    for names, text, cause in (["y"], partial, "called 'y'"), ([], "s UNKNOWN", "no solution"):
        done = xsolve("show", path, "-", *names, input=text)
        assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr
    with pytest.raises(ValueError, match=r"^values: undeclared"):
        api.show(MODEL, {"y": 1})


def test_the_parts_add_up_to_the_cost():
    n_checked = 0
    for instance in (read_instance(random_instance(seed)) for seed in range(150)):
        if instance.objective and (values := next(solutions(instance), None)):
            plan = lay_out(instance, dict(zip(instance.variables, values, strict=True)))
            cost = own_signs(instance, instance.cost(values))
            totals = tuple(sum(part.cost for part in each.parts) for each in plan.criteria)
            assert totals == (cost if isinstance(cost, tuple) else (cost,)) and not plan.faults
            n_checked += 1
    assert n_checked > 20

"""Solutions: writing them, reading them back and checking them."""

import json

import pytest
from click.testing import CliRunner

import xsolve
from tests.fuzz.brute import solutions
from tests.fuzz.generator import random_instance
from tests.xcsp3.samples import document
from xsolve.cli.check import check
from xsolve.xcsp3.check import check_output
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.solution import format_solution

TEXT = document(
    "<group><intension> le(%0,%1) </intension>\n"
    "<args> x[0] x[1] </args>\n<args> x[1] x[3] </args></group>",
    '<array id="x" size="[4]"><domain for="x[0..1] x[3]"> 0..2 </domain></array>'
    '<var id="s" type="symbolic"> box tin </var>',
    "<objectives><maximize> div(6,x[3]) </maximize></objectives>",
)
INSTANCE = read_instance(TEXT)


def bare(values, names="x[] s"):
    return f"<instantiation><list> {names} </list><values> {values} </values></instantiation>"


def as_json(x=(0, 0, None, 2), s="tin", **fields):
    return json.dumps(
        {"format": 1, "status": "SATISFIABLE", "values": {"x": x, "s": s}, "cost": 3, **fields}
    )


def test_format():
    assert format_solution(INSTANCE, [0, 1, 2, 0], optimum=True) == (
        '<instantiation type="optimum" cost="3"> <list> x[] s </list>'
        " <values> 0 1 * 2 box </values> </instantiation>"
    )


def test_the_json_of_a_run_checks():
    checked = 0
    for seed in range(60):
        text = random_instance(seed)
        result = xsolve.solve(text, heur="wdeg")
        if result.values:
            output = json.dumps({"format": 1, **vars(result)}, default=lambda a: a.tolist())
            assert check_output(read_instance(text), output).valid, seed
            checked += 1
    assert checked > 20


def test_what_is_written_checks():
    checked = 0
    for seed in range(200):
        instance = read_instance(random_instance(seed))
        if values := next(solutions(instance), None):
            verdict = check_output(instance, format_solution(instance, values, optimum=False))
            assert verdict.valid and verdict.cost == instance.cost(values), seed
            checked += 1
    assert checked > 80


@pytest.mark.parametrize(
    "output",
    [
        bare("1x2 * 2 tin"),
        as_json(),
        bare("2 0 0", "x[3] x[0..1]"),
        bare("0 0 * 2 *", "x[]\ns\n"),
        f"c {bare('9')}\no 6\nv {bare('1 1 * 1 *')}\no 3 0.2s\n\x1b[32ms SATISFIABLE\x1b[0m\n"
        "v <instantiation cost='3'> <list> x[]\r\nc hello\nv </list> <values> 0 1\nv * 2\n"
        "v </values> </instantiation>\nd NODES 3\n",
    ],
)
def test_valid_outputs(output):
    verdict = check_output(INSTANCE, output)
    assert (verdict.valid, verdict.cost) == (True, 3)


@pytest.mark.parametrize(
    ("output", "fault"),
    [
        (bare("0 2 * 1 tin"), "line 5: intension is violated: x[1]=2 x[3]=1"),
        (bare("0 2 * 7 tin"), "x[3]=7 is outside its domain"),
        (bare("0 0 * 0 tin"), "line 6: the objective divides by zero: x[3]=0"),
        (bare("0 * * 2 tin"), "no value for x[1]"),
        (bare("0 0 2 tin"), "4 values for 5 variables"),
        (bare("0 0 * 2 can"), "unknown symbol 'can'"),
        (bare("0 0 * 2 1", "x[] x[0]"), "x[0] is given two values"),
        (bare("0", "y"), "undeclared variable 'y'"),
        ("v " + bare("0 0 * 2 tin")[:-30], "truncated"),
        ("o 4\nv " + bare("0 0 * 2 tin"), "the last o line says '4', but the cost is 3"),
        ("s UNSATISFIABLE\nv " + bare("0 0 * 2 tin"), "comes with a solution"),
        ("s OPTIMUM FOUND\n", "comes with no solution"),
        (as_json([1, 0, None, 2]), "line 4: intension is violated"),
        (as_json([0, None, None, 2]), "no value for x[1]"),
        (as_json([0, 0, 2]), "do not have the size [4]"),
        (as_json([0, 0.5, None, 2]), "x[1] is given '0.5', not an integer"),
        (as_json(s=["tin"]), "not a known symbol"),
        (as_json(cost=4), "the cost field says '4', but the cost is 3"),
        (as_json(values=None), "comes with no solution"),
        (as_json(values={"y": 1}), "undeclared variable 'y'"),
        (as_json(format=2), "format version 2; this xsolve reads 1"),
        (as_json(format="1"), 'version "1", which is not an integer'),
        (as_json()[:-5], "the JSON is malformed"),
    ],
)
def test_invalid_outputs(output, fault):
    verdict = check_output(INSTANCE, output)
    assert not verdict.valid
    assert [fault in violation for violation in verdict.violations] == [True]


@pytest.mark.parametrize(
    ("text", "output", "status", "printed"),
    [
        (TEXT, bare("0 0 * 2 tin").encode("utf-16"), 0, "OK\ncost 3\n"),
        (TEXT, bare("1 0 * 2 tin"), 1, "line 4: intension is violated: x[0]=1 x[1]=0\nINVALID\n"),
        (TEXT, as_json().encode("utf-16"), 0, "OK\ncost 3\n"),
        (TEXT, '{"format": 1, "status": "UNSUPPORTED", "error": ""}', 1, "NO SOLUTION"),
        (TEXT, "s UNKNOWN\n", 1, "NO SOLUTION"),
        (TEXT[:-12], "", 1, "instance.xml: line 1: the file is truncated"),
    ],
)
def test_command(tmp_path, text, output, status, printed):
    path = tmp_path / "instance.xml"
    path.write_text(text)
    result = CliRunner().invoke(check, [str(path), "-"], input=output)
    assert result.exit_code == status
    assert printed in result.output

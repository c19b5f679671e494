"""Every command handles an instance that is nested as deeply as the reader allows."""

import pytest

from tests.cli.running import lines, xml, xsolve
from xsolve.xcsp3.limits import MAX_ELEMENT_DEPTH, MAX_EXPRESSION_DEPTH


def nested(symbolic):
    """A constraint that cannot hold. Symbols are printed by code of their own."""
    depth = MAX_EXPRESSION_DEPTH - 1
    text = f"<intension>lt({'add(' * depth}x{',y)' * depth},0)</intension>"
    for _ in range(MAX_ELEMENT_DEPTH - 3):
        text = f"<and><intension>eq(y,1)</intension>{text}</and>"
    symbols = '<var id="s" type="symbolic">a b</var>' * symbolic
    return xml(f'<var id="x">0 1</var><var id="y">0 1</var>{symbols}', text)


@pytest.mark.parametrize("symbolic", [False, True])
def test_explain_and_check(tmp_path, symbolic):
    instance, clash = tmp_path / "deep.xml", tmp_path / "clash.xml"
    instance.write_text(nested(symbolic))
    done = xsolve("explain", instance, "--write", clash)
    assert (done.returncode, done.stderr) == (0, "") and "1 of the 1 constraints" in done.stdout
    assert lines(xsolve(clash).stdout, "s") == ["UNSATISFIABLE"]
    names, values = ("x y s", "1 1 a") if symbolic else ("x y", "1 1")
    solution = f"<instantiation><list>{names}</list><values>{values}</values></instantiation>"
    done = xsolve("check", instance, "-", input=solution)
    assert done.stderr == "" and done.stdout.endswith("INVALID\n")


def test_info():
    done = xsolve("info", "-", input=nested(False))
    assert (done.returncode, done.stderr) == (0, "") and "too large" not in done.stdout

"""The checker accepts no false step, and refuses what is malformed."""

import gzip
import io
import lzma
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.cli.running import xml
from tests.fuzz.certificates import check_claims, check_inferences, fails_under
from xsolve.checker import certificate, domains, steps
from xsolve.checker.certificate import Claim, check_answer, verify
from xsolve.errors import CertificateError
from xsolve.xcsp3.reader import read_instance

ROOT = Path(__file__).parents[2]
#: The example of the manual is a stored certificate of version 1, which must always pass.
XML, TEXT = re.findall(
    r"```(?:xml|text)\n(.*?)```", (ROOT / "docs/certificates.md").read_text(), re.S
)
HEAD = "xsolve-certificate 1\nclaim bound 4\n"


def verified(text):
    return verify(read_instance(XML), io.BytesIO(text.encode() if type(text) is str else text))


def test_the_checker_imports_only_the_reader_and_the_model():
    program = "import sys, xsolve.checker.certificate, xsolve.api.checking; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    packages = {name.split(".")[1] for name in loaded if name.startswith("xsolve.")}
    assert packages <= {"api", "checker", "errors", "model", "util", "version", "xcsp3"}
    sources = [p for p in (ROOT / "xsolve/checker").iterdir() if p.suffix in (".py", ".pxd")]
    named = {name for path in sources for name in re.findall(r"xsolve\.(\w+)", path.read_text())}
    assert named == {"checker", "errors", "model", "xcsp3"}
    assert sum(len(path.read_text().splitlines()) for path in sources) < 2500


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress])
def test_the_example_of_the_manual_passes(pack):
    assert verified(pack(TEXT.encode())) == Claim((4,))


def test_each_line_of_the_example_is_needed():
    lines = TEXT.splitlines(keepends=True)
    for k in range(len(lines)):
        with pytest.raises(CertificateError):
            verified("".join(lines[:k] + lines[k + 1 :]))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "ends before"),
        ("<instance>\n", 1, "not a certificate"),
        ("xsolve-certificate 2\n", 1, "version '2', and this xsolve reads 1"),
        ("xsolve-certificate 1\nclaim bound 1 2\n", 2, "does not fit"),
        (HEAD, 3, "ends before"),
        (HEAD + "\n", 3, "malformed"),
        (HEAD + "z 1\n", 3, "no step begins with 'z'"),
        (HEAD + "c 0 7 0\n", 3, "no constraint 7"),
        (HEAD + "c 0 -1 0\n", 3, "no constraint -1"),
        (HEAD + "c 0 0 -1\n", 3, "has no part -1"),
        (HEAD + "c 0 0 0\nc 0 0 0\n", 4, "a fact '0' already"),
        (HEAD + "c 0 0 0 x0\n", 3, "'x0' is not known"),
        (HEAD + "a 1 x-1 >= 1\n", 3, "no variable 'x-1'"),
        (HEAD + "a 1 x0 >= 1.5\n", 3, "not an integer"),
        (HEAD + f"a 1 x0 >= {2**256}\n", 3, "at most 256 bits"),
        (HEAD + "a 1 x0 >= 1\na 1 x0 >= 2\n", 4, "new positive number"),
        (HEAD + "n 0 0 4\n", 3, "'4' is not known"),
        (HEAD + "n 0 0\n", 3, "does not follow from its hints"),
        (HEAD + "c 0 0 0\ni 0 0\n", 4, "does not follow from the allDifferent of line"),
        (HEAD + "d 0 x0 1\n", 3, "not the name of a new variable"),
        (HEAD + "d 0 y1 x0\nd 1 y1 x1\n", 4, "not the name of a new variable"),
        (HEAD + "d 0 y1 add 2 y1 1\n", 3, "'y1' is not known"),
        (HEAD + "d 0 y1 le 3 x0 x1 x2\n", 3, "cannot have 3 operands"),
        (HEAD + "d 0 y1 add 99999999999 x0\n", 3, "malformed"),
        (HEAD + "d 0 y1 " + "abs 1 " * 10_000 + "x0\n", 3, "nested too deeply"),
        (HEAD + "d 0 y1 pow 2 x0 1000\n", 3, "pass 256 bits"),
        (HEAD + "d 0 y1 pow 2 x0 1000000000000\n", 3, "pow has more than"),
        (HEAD + "d 0 y1 add 2 x0 x1\nm 1 y1\n", 4, "not defined as a remainder"),
        (HEAD + "c 0 o 0\nl 1 -1 0\n", 4, "negative multiple"),
        (HEAD + "c 0 0 0\nl 1 1 0\n", 4, "only inequalities and equations"),
        (HEAD + "c 0 0 0\nt 1 0 le 2 x0 x1\n", 4, "does not follow"),
        (HEAD + "c 0 0 0\nt 1 0 not 1 eq 2 x0 x1\nk 2 1\n", 6, "ends before"),
        (HEAD + "c 0 0 0\nk 1 0\n", 4, "facts that two variables differ"),
        (HEAD + "c 0 0 0\nr 0 x0 1 1\n", 4, "does not follow"),
        (gzip.compress(TEXT.encode())[:-30], None, "truncated"),
        (gzip.compress(HEAD.encode() + b"7" * (certificate.MAX_LINE + 9), 1), 3, "longer than"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_wrong_line_is_named(text, line, cause):
    with pytest.raises(CertificateError, match=cause) as caught:
        verified(text)
    assert line in (None, caught.value.line)


def solution(values, attributes=""):
    return f"<instantiation{attributes}><list>x[]</list><values>{values}</values></instantiation>"


@pytest.mark.parametrize(
    ("output", "fault"),
    [
        ("o 4\ns OPTIMUM FOUND\n" + solution("1 2 3", ' type="optimum"'), None),
        ("s SATISFIABLE\nd BOUND 3\nd BOUND 4\n" + solution("4 3 2"), None),
        ("s SATISFIABLE\ns OPTIMUM FOUND\nv " + solution("1 2 3"), None),
        (solution("4 3 2", ' type="solution"'), None),
        ("s OPTIMUM FOUND\n" + solution("4 3 2"), "states s OPTIMUM FOUND"),
        ("s UNSATISFIABLE\n" + solution("4 3 2"), "comes with a solution"),
        ("o 4\n" + solution("4 3 2"), "but the cost is 7"),
        (solution("4 3 2", " id='a' type='optimum'"), "states s OPTIMUM FOUND"),
        ("s SATISFIABLE\nv " + solution("4 3 2", ' type="optimum"'), "states s OPTIMUM FOUND"),
        ("s UNSATISFIABLE\ns UNKNOWN\n", "states s UNSATISFIABLE"),
        ("s SATISFIABLE\ns UNKNOWN\n", "states s SATISFIABLE"),
        ("s UNSAT\ns UNKNOWN\n", "no status that can be checked"),
        ("s UNKNOWN\nd BOUND 9\nd BOUND 4\n", "the bound '9'"),
        ("s UNKNOWN\n\x1b[32md BOUND 9\x1b[0m\n", "the bound '9'"),
        ("s UNKNOWN\nd  BOUND 9\n", "the bound '9'"),
        ("s UNKNOWN\rd BOUND 9\r", "the bound '9'"),
        ("s UNKNOWN\nd BOUND 1" + " " * 10**6 + "x", "the bound '1 x'"),
        ("o 1\ns UNKNOWN\n", "the cost '1' comes with no solution"),
        ('{"format": 1, "status": "UNKNOWN", "cost": 1}', "the cost '1' comes with no solution"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_every_statement_of_an_output_is_checked(output, fault):
    verdict, _ = check_answer(read_instance(XML), output, io.BytesIO(TEXT.encode()))
    assert [fault in each for each in verdict.violations] == [True] * bool(fault)


def test_a_cost_of_thousands_of_digits_is_refused():
    instance = read_instance(XML.replace("add(x[0],", "add(pow(x[0],10000),"))
    verdict, _ = check_answer(instance, solution("4 3 2"), io.BytesIO(TEXT.encode()))
    assert verdict.violations == ("cannot check a cost of so many digits",)


def test_a_remainder_of_nested_squares_is_not_written_out():
    squares = "pow 2 " * 100 + "le 2 x0 2" + " 2" * 100
    with pytest.raises(CertificateError, match="ends before"):
        verified(HEAD + f"d 0 y1 mod 2 {squares} 3\nm 1 y1 y1\n")


def test_a_certificate_cannot_fill_the_memory_or_split_for_ever(monkeypatch):
    monkeypatch.setattr(steps, "MAX_HELD", 1000)
    with pytest.raises(CertificateError, match="holds too much"):
        verified(HEAD + "".join(f"a {k} x0 >= {k}\n" for k in range(1, 100)))
    # x * x = x * x + 1 is false, but intervals do not see that until x is fixed.
    wide = "d 0 y1 mul 2 x0 20\nd 1 y2 eq 2 abs 1 y1 add 2 max 1 y1 1\nr 1 y2 0 0\n"
    with pytest.raises(CertificateError, match="ends before"):
        verified(HEAD + wide)
    monkeypatch.setattr(domains, "MAX_SPLITS", 10)
    with pytest.raises(CertificateError, match="does not follow"):
        verified(HEAD + wide)


@pytest.mark.parametrize("n_rows", [30, 31, 32, 33, 63, 64, 65, 200])
@pytest.mark.parametrize("kind", ["supports", "conflicts"])
def test_every_row_of_a_long_table_counts(n_rows, kind):
    rows = "".join(f"({k},{k})" for k in range(n_rows))
    table = f"<extension><list>x[]</list><{kind}>{rows}</{kind}></extension>"
    instance = read_instance(xml('<array id="x" size="[2]">0..200</array>', table))
    for k in range(n_rows + 1):
        fails = fails_under(instance, 0, 0, [(0, "=", k, 1), (1, "=", k, 1)])
        assert fails == ((k < n_rows) == (kind == "conflicts"))


def test_an_inference_is_accepted_only_if_it_loses_no_solution():
    seen = sum(map(check_inferences, range(250)), Counter())
    assert sum(holds and (kind, False) in seen for kind, holds in seen) >= 27


def test_false_claims_are_rejected_however_their_steps_are_mutated():
    seen = sum(map(check_claims, range(60)), Counter())
    assert seen["true"] > 30
    assert seen["false"] > 400

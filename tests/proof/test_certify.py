"""Certificates are written for true answers, and never for a step that the checker would refuse."""

import io
import json
import re
from collections import Counter

import pytest

import xsolve
from tests.cli.running import INSTANCES, in_terminal, lines, xml
from tests.cli.running import xsolve as command
from tests.fuzz.certificates import certificate_of
from xsolve.checker.certificate import Claim, verify
from xsolve.errors import CertificateError
from xsolve.proof import attempts
from xsolve.proof.certify import certify
from xsolve.xcsp3.reader import read_instance

NOTHING = b"xsolve-certificate 1\nclaim nothing\n"
WIDE = '<var id="x">-900..900</var><var id="y">-70..70</var><var id="z">0..100000</var>'


def certified(text, claim, **more):
    stream = io.BytesIO()
    return certify(read_instance(text), claim, stream, **more), stream.getvalue()


@pytest.mark.parametrize("name", ["jobshop", "knapsack", "pigeons", "project", "short-staffed"])
def test_the_samples_are_certified_and_checked(name, tmp_path):
    path, proof = INSTANCES / f"{name}.xml", tmp_path / "proof.xz"
    result = xsolve.solve(path, proof=proof)
    assert result.complete
    assert result.uncertified is None
    assert xsolve.check(path, result, proof) == (True, ())


@pytest.mark.parametrize(
    ("constraint", "cost", "optimum"),
    [
        ("gt(mod(z,1009),1000)", "neg(div(z,1009))", -98),
        ("and(gt(y,20),eq(mod(x,y),-33),eq(div(x,y),-20))", "y", 34),
        ("eq(mul(x,y),z)", "dist(z,60001)", 11),
        ("eq(add(sqr(x),sqr(y)),z)", "dist(z,99999)", 1),
        ("eq(if(gt(x,y),abs(x),z),777)", "max(x,z)", 777),
        ("in(z,set(17,50000,99999))", "mul(x,y,z)", -900 * 70 * 99999),
    ],
)
def test_operations_that_are_too_large_for_a_table(constraint, cost, optimum):
    text = xml(WIDE, f"<intension>{constraint}</intension>", f"<minimize>{cost}</minimize>")
    assert xsolve.solve(text).cost == optimum
    certificate_of(read_instance(text), optimum)


def test_cores_certify_a_sum_that_learning_alone_would_take_long_over(set_parameters):
    set_parameters(proof_rows=0)
    triples = "".join(
        f"<intension>or(b[{k}],b[{k + 60}],b[{k + 120}])</intension>" for k in range(60)
    )
    cost = '<minimize type="sum">b[]</minimize>'
    instance = read_instance(xml('<array id="b" size="[180]">0 1</array>', triples, cost))
    assert len(certificate_of(instance, 60, 2).splitlines()) < 3000


def test_a_wrong_answer_is_not_certified():
    (proved, obstacle), _ = certified(INSTANCES / "jobshop.xml", Claim((340,)))
    assert proved.bound <= (339,)
    assert "a solution contradicts it" in obstacle


def test_a_propagator_that_prunes_too_much_is_caught_at_its_step(monkeypatch):
    post = attempts._Poster.post

    def faulty(poster, kind, *arguments):
        if kind.__name__ == "AllDifferentValues":
            (x, _), *others = arguments[0]
            arguments = [(x, 1), *others], *arguments[1:]
        post(poster, kind, *arguments)

    monkeypatch.setattr(attempts._Poster, "post", faulty)
    constraints = "<allDifferent>x y</allDifferent><intension>eq(add(x,1),y)</intension>"
    text = xml('<var id="x">0..3</var><var id="y">0..3</var>', constraints)
    (proved, obstacle), written = certified(text, Claim(None))
    assert (proved, written) == (None, NOTHING)
    assert "does not follow from the allDifferent of line 3" in obstacle


def test_an_explanation_that_lacks_an_atom_is_named():
    instance = read_instance(INSTANCES / "jobshop.xml")
    steps = certificate_of(instance, 339, 2).splitlines(keepends=True)
    k = next(k for k, line in enumerate(steps) if re.fullmatch(rb"i( \S+){5}\n", line))
    steps[k] = steps[k].rsplit(None, 1)[0] + b"\n"
    with pytest.raises(CertificateError, match="does not follow") as caught:
        verify(instance, io.BytesIO(b"".join(steps)))
    assert caught.value.line == k + 1


def test_at_a_limit_the_bound_reached_by_then_is_certified(set_parameters):
    set_parameters(proof_words=30_000, proof_turn=100_000)
    path = INSTANCES / "golomb.xml"
    (proved, obstacle), written = certified(path, Claim((xsolve.solve(path).cost,)))
    assert "memory" in obstacle
    assert verify(read_instance(path), io.BytesIO(written)) == proved
    assert proved.bound[0] > 0


def test_a_cycle_is_certified_if_it_is_linear():
    variables = '<var id="x">0..1000000000</var><var id="y">0..1000000000</var>'
    cycle = "<intension>lt(x,y)</intension><intension>lt({},x)</intension>"
    assert b"\nl " in certificate_of(read_instance(xml(variables, cycle.format("y"))), None)
    (proved, obstacle), written = certified(xml(variables, cycle.format("max(y,5)")), Claim(None))
    assert (proved, written) == (None, NOTHING)
    assert "a leap over a cycle" in obstacle


def test_the_relaxation_certifies_a_vertex_cover():
    edges = [(i, j) for i in range(60) for j in range(i) if (i - j) % 60 in (1, 7, 53, 59)]
    covered = "".join(f"<intension>or(b[{i}],b[{j}])</intension>" for i, j in edges)
    cost = '<minimize type="sum">b[]</minimize>'
    instance = read_instance(xml('<array id="b" size="[60]">0 1</array>', covered, cost))
    kinds = Counter(line[:1] for line in certificate_of(instance, 30, 2).splitlines())
    assert kinds[b"t"] >= 30
    assert kinds[b"i"] < 5


def test_a_clique_of_disequalities_is_refuted_at_once():
    pairs = "".join(
        f"<intension>ne(x[{i}],x[{j}])</intension>" for i in range(20) for j in range(i)
    )
    instance = read_instance(xml('<array id="x" size="[20]">1..19</array>', pairs))
    steps = certificate_of(instance, None).splitlines(keepends=True)
    assert len(steps) < 200
    k = next(k for k, line in enumerate(steps) if line.startswith(b"k"))
    steps[k] = steps[k].rsplit(None, 1)[0] + b"\n"
    with pytest.raises(CertificateError, match="some pair of the clique's variables has no fact"):
        verify(instance, io.BytesIO(b"".join(steps)))


def test_the_whole_claim_of_an_output_must_be_proved(tmp_path):
    path, proof = INSTANCES / "jobshop.xml", tmp_path / "proof"
    proof.write_bytes(certificate_of(read_instance(path), 330))
    optimum = xsolve.solve(path)
    assert xsolve.check(path, optimum)
    assert xsolve.check(path, optimum, proof).faults == (
        "the output states s OPTIMUM FOUND, but the certificate proves only the bound 330",
    )
    assert xsolve.check(path, "s UNKNOWN\nd BOUND 330\n", proof)
    for output in (
        "s UNKNOWN\nd BOUND 331\n",
        "s UNKNOWN\nd BOUND x\n",
        "s UNSATISFIABLE",
        "s UNSAT",
        "",
    ):
        assert not xsolve.check(path, output, proof)
    assert not xsolve.check(path, "s UNSATISFIABLE", io.BytesIO(NOTHING))
    assert not xsolve.check(path, "s UNSATISFIABLE")


def test_the_commands(tmp_path):
    path, proof, output = INSTANCES / "pigeons.xml", tmp_path / "proof.gz", tmp_path / "output"
    output.write_text(command(path, "--proof", proof).stdout)
    assert lines(output.read_text(), "c")[-1] == "certified: unsatisfiable"
    shown = in_terminal("check", path, output, "--proof", proof)
    assert shown.split("\x1b[K")[-1].split() == ["OK", "certified", "unsatisfiable"]

    solved = command(INSTANCES / "queens.xml", "--json", "--proof", proof)
    assert (json.loads(solved.stdout)["status"], solved.stderr) == ("SATISFIABLE", "")
    refused = command("check", path, output, "--proof", proof)
    assert refused.returncode == 1
    assert "the certificate proves nothing" in refused.stdout
    assert "would overwrite the instance" in command(output, "--proof", output).stderr

"""Presolve in a whole run: when it runs, what it achieves, and what the user sees."""

import json
import random
from contextvars import copy_context
from itertools import permutations

import pytest

import xsolve
from tests.cli import running
from tests.cli.running import lines, xml
from xsolve.flat.atoms import at_least, pack, view_of
from xsolve.flatten import flatten
from xsolve.model.domain import Domain
from xsolve.presolve import presolve, rounds
from xsolve.presolve.domains import Domains
from xsolve.presolve.prober import Prober
from xsolve.util import halting
from xsolve.util.order_file import read_order, write_order
from xsolve.xcsp3.reader import read_instance


def chain(high):
    """b = 2a + 1 and c = b + 3 are aliases, and d is best at its minimum."""
    variables = "".join(f'<var id="{name}"> 0..{high} </var>' for name in "abcde")
    rows = ["eq(b,add(mul(2,a),1))", "eq(c,add(b,3))", "le(add(d,c,e),20)", "ne(a,e)", "ge(c,8)"]
    objective = "<minimize> add(a,mul(2,e)) </minimize>"
    return xml(variables, "".join(f"<intension> {row} </intension>" for row in rows), objective)


@pytest.mark.parametrize(
    ("high", "options", "presolves"),
    [
        (2000, "", True),
        (2000, "--jobs 2", True),
        (2000, "--no-presolve", False),
        (2000, "--heur dom", False),
        (2000, "--heur mxclq --presolve", True),
        (9, "", False),
        (9, "--presolve", True),
    ],
)
def test_when_it_runs(high, options, presolves):
    variables = f'<array id="x" size="[5]"> 0..{high} </array>'
    rows = "<intension> eq(x[1],add(x[0],2)) </intension><allDifferent> x[1..4] </allDifferent>"
    output = running.xsolve("-", "-v", *options.split(), input=xml(variables, rows)).stdout
    assert lines(output, "s") == ["SATISFIABLE"]
    assert ("presolve, aliases: -1 variables" in lines(output, "c")) == presolves


def test_solutions_and_order_files_name_removed_variables(tmp_path):
    result = xsolve.solve(chain(99), presolve=True, write_order=str(tmp_path / "order"))
    assert result.values == {"a": 2, "b": 5, "c": 8, "d": 0, "e": 0}
    assert sorted(read_order(tmp_path / "order")) == list("abcde")


def test_an_order_still_steers_search(tmp_path):
    variables = '<var id="x"> 0..9 </var><var id="y"> 0..9 </var>'
    write_order(str(tmp_path / "order"), [("y", 1), ("x", 0)])
    text = xml(variables, "<intension> eq(add(x,y),9) </intension>")
    assert xsolve.solve(text, presolve=True, order=tmp_path / "order").values == {"x": 9, "y": 0}


def test_info_says_what_is_removed():
    document = json.loads(running.xsolve("info", "-", "--json", input=chain(99)).stdout)
    assert document["presolve"]["before"]["variables"] == 5
    assert document["presolve"]["removed"]["aliases"]["variables"] == 2
    assert "-2 variables" in running.xsolve("info", "-", input=chain(99)).stdout


def test_shifted_costs_bound_an_assignment():
    """Every worker is cheapest at job 0, which only one of them can have."""
    rng = random.Random(0)
    costs = [[100 * job + rng.randrange(9) for job in range(5)] for _ in range(5)]
    variables = '<array id="x" size="[5]"> 0..4 </array><array id="c" size="[5]"> 0..999 </array>'
    rows = "".join(
        f"<element><list> {' '.join(map(str, row))} </list><index> x[{i}] </index>"
        f"<value> c[{i}] </value></element>"
        for i, row in enumerate(costs)
    )
    objective = '<minimize type="sum"> c[] </minimize>'
    text = xml(variables, rows + "<allDifferent> x[] </allDifferent>", objective)
    optimum = min(sum(costs[i][j] for i, j in enumerate(jobs)) for jobs in permutations(range(5)))
    model = presolve(flatten(read_instance(text))).model
    goal = model.objective
    least = sum(min(a * model.low[x // 2], a * model.high[x // 2]) for x, a in goal.terms.items())
    assert 1000 <= goal.offset + goal.scale * least <= optimum
    assert xsolve.solve(text, presolve=True).cost == optimum


def test_dominance_solves_vertex_cover_on_a_tree():
    rng = random.Random(0)
    edges = [(rng.randrange(i), i) for i in range(1, 60)]
    rows = "".join(f"<intension> or(x[{i}],x[{j}]) </intension>" for i, j in edges)
    objective = '<minimize type="sum"> x[] </minimize>'
    text = xml('<array id="x" size="[60]"> 0 1 </array>', rows, objective)
    assert presolve(flatten(read_instance(text))).summary.after == (0, 0)
    assert xsolve.solve(text).cost == xsolve.solve(text, presolve=False).cost


def test_atoms_of_distant_variables_are_told_apart():
    """In 32 bits, their keys would be equal."""
    high = 2**28 - 1
    atoms = pack(at_least(view_of(i), high) for i in (0, 16))
    first, second = Domains([Domain.between(0, high)] * 17).literals(atoms).key
    assert first != second


def test_a_halt_is_not_taken_for_a_refutation(monkeypatch):
    stop = halting.Stop()

    def run():
        halting.obey(stop)
        presolve(flatten(read_instance(chain(99))))

    def stop_and_probe(context):
        stop.set()
        return Prober(context)

    monkeypatch.setattr("xsolve.presolve.rules.probing.Prober", stop_and_probe)
    with pytest.raises(halting.Halted):
        copy_context().run(run)


def test_a_model_beyond_the_budget_still_gets_the_cheap_rules(monkeypatch):
    monkeypatch.setattr(rounds, "BUDGET", 1000)
    flat = flatten(read_instance(chain(99)))
    _, _, summary = presolve(flat)
    assert summary.after.variables < summary.before.variables
    assert "probing" not in summary.removed


@pytest.mark.parametrize("capacity", [9000, 5000])
def test_running_totals_become_one_sum(capacity):
    n = 1000
    rows = "".join(f"<args>s[{i + 1}] s[{i}] x[{i}]</args>" for i in range(n))
    text = xml(
        f'<array id="x" size="[{n}]">0..9</array>'
        f'<array id="s" size="[{n + 1}]">0..{capacity}</array>',
        "<intension>eq(s[0],0)</intension>"
        f"<group><intension>eq(%0,add(%1,%2))</intension>{rows}</group>",
        f"<maximize>s[{n}]</maximize>",
    )
    assert len(presolve(flatten(read_instance(text))).model.linears) == 1
    result = xsolve.solve(text)
    assert (result.status, result.cost) == ("OPTIMUM FOUND", capacity)
    assert result.values["s"][1:].tolist() == result.values["x"].cumsum().tolist()

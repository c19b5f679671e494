"""Hints, from the user or the instance. tests/fuzz/hints.py gives random ones."""

import json
import random

import numpy as np
import pytest

import xsolve as api
from tests.cli.running import golomb, lines, queens, xml, xsolve
from tests.fuzz import differential
from xsolve.api.solving import follow, new_run

#: Dual fixing sets y to 0, and the cost of x[0] is shifted or substituted.
DOMINATED = xml(
    '<array id="x" size="[3]">0..9</array><var id="y">0..9</var>',
    '<allDifferent id="apart">x[]</allDifferent><intension>le(y,add(x[0],x[1]))</intension>',
    '<minimize type="sum"><list>x[]</list><coeffs>2 4 6</coeffs></minimize>',
)
STRATEGIES = [
    {},
    {"presolve": True},
    {"presolve": True, "jobs": 3},
    {"heur": "pick3"},
    {"heur": "vsids", "learn": True, "presolve": True},
    {"heur": "dom", "lns": True},
    {"lp": True},
]


def solve(text, **options):
    """The finished run, and the values of each solution."""
    run = new_run(text, options)
    found = [each.values.tolist() for each in follow(run)]
    assert run.verify()
    return run, found


def annotated(text, statics):
    annotation = f"<annotations><valHeuristic>{statics}</valHeuristic></annotations>"
    return text.replace("</instance>", annotation + "</instance>")


def test_random_hints_change_no_answer(monkeypatch):
    monkeypatch.setattr(differential, "HINTED", 1)
    for seed in range(5000, 5060):
        differential.check_seed(seed)


@pytest.mark.parametrize("options", STRATEGIES, ids=str)
def test_a_feasible_hint_is_the_first_solution(options):
    run, found = solve(DOMINATED, hint={"x": [5, 3, 4], "y": 7}, **options)
    assert (found[0], run.status, run.best.cost) == ([5, 3, 4, 7], "OPTIMUM FOUND", 8)
    if run.presolved:
        model = run.presolved.model
        assert all(7 not in model.domains[y] for y in model.numbers_of(run.instance.variables[3:]))
    run, found = solve(DOMINATED, hint={"x[1]": 3, "y": 7}, **options)
    assert found[0][1::2] == [3, 7] and run.best.cost == 8
    run, found = solve(DOMINATED, hint={"x": [2, 1, 0], "y": 3}, **options)
    assert (found, run.status, run.bound) == ([[2, 1, 0, 3]], "OPTIMUM FOUND", 8)
    assert sum(context.solutions for context in run.contexts if not context.allows_worse) == 0


def test_a_hint_is_the_answer_of_a_run_that_stops():
    ruler = [2**i - 1 for i in range(7)]
    result = api.solve(golomb(7), hint={"x": ruler}, solutions=1)
    assert (result.status, result.values["x"].tolist()) == ("SATISFIABLE", ruler)


@pytest.mark.parametrize("options", [{}, {"heur": "dom"}, {"learn": True}], ids=str)
def test_enumeration_gives_the_hint_first_and_once(options):
    every = [each.values["q"].tolist() for each in api.solutions(queens(6))]
    for hint in every:
        hinted = api.solutions(queens(6), hint={"q": hint}, **options)
        found = [each.values["q"].tolist() for each in hinted]
        assert found[0] == hint and sorted(found) == sorted(every)


def test_repair_changes_few_values():
    n = 60
    edges = {(i, (i + step) % n) for i in range(n) for step in (1, 2)}
    rows = "".join(f"<args>x[{i}] x[{j}]</args>" for i, j in sorted(edges))
    text = xml(
        f'<array id="x" size="[{n}]">0..5</array>',
        f"<group><intension>ne(%0,%1)</intension>{rows}</group>",
    )
    for seed in range(5):
        hint = api.solve(text, heur="random", val="random", seed=seed).values["x"]
        hint[10], hint[40] = hint[11], hint[41]
        run, (found,) = solve(text, hint={"x": hint})
        assert 2 <= (changed := np.count_nonzero(hint != found)) <= 4
        assert run.notes[-1] == f"hint: repaired, by changing {changed} of {n} values"


def test_a_hint_that_is_not_repaired_guides_search(monkeypatch):
    monkeypatch.setattr("xsolve.search.repair.Repair.run", lambda self: False)
    run, found = solve(DOMINATED, hint={"x": [5, 5, 4], "y": 2}, heur="lex")
    assert (found[0], run.best.cost) == ([5, 0, 4, 2], 8)
    run, found = solve(DOMINATED, hint={"x": [2, 1, 0], "y": 2}, heur="lex", val="max")
    assert (found, run.status) == ([[2, 1, 0, 2]], "OPTIMUM FOUND")


def test_repair_gives_up(set_parameters):
    set_parameters(repair_effort=0, repair_effort_per_constraint=0)
    run, _ = solve(queens(8), hint={"q": [0] * 8})
    assert run.status == "SATISFIABLE" and "no solution was found near it" in run.notes[-1]


def test_notes_say_what_is_wrong():
    def notes(text, hint):
        return [note.removeprefix("hint: ") for note in solve(text, hint=hint)[0].notes]

    assert notes(DOMINATED, {"x": [1, 1, 2], "y": 10})[:2] == [
        "y=10 is outside its domain",
        "line 3: allDifferent (apart) is violated: x[0]=1 x[1]=1 x[2]=2",
    ]
    assert notes(DOMINATED, {"x": [1, 1, None]})[0] == "no solution has x[0]=1 x[1]=1"
    assert notes(DOMINATED, {"y": 9}) == ["completed to a solution, from 1 values"]
    assert notes(DOMINATED, {}) == ["it has no values"]
    assert notes(queens(5), {"q": [9] * 5})[3] == "and more is violated"


def test_each_stage_starts_from_the_last_one(monkeypatch):
    monkeypatch.setattr("xsolve.flatten.objective.MAX_NUMBER", 20)
    text = xml(
        '<array id="x" size="[4]">0..9</array>',
        "<allDifferent>x[]</allDifferent>",
        '<maximize type="lex">x[]</maximize>',
    )
    for options in STRATEGIES:
        run, found = solve(text, hint={"x": [9, 8, 7, 6]}, **options)
        assert len(run.stages) > 2 and (found, run.status) == ([[9, 8, 7, 6]], "OPTIMUM FOUND")
        assert sum(context.solutions for context in run.contexts if not context.allows_worse) == 0
        hint = random.Random(str(options)).sample(range(10), 4)
        _, found = solve(text, hint={"x": hint}, **options)
        assert found[0] == hint and found[-1] == [9, 8, 7, 6]
        assert found == sorted(found) and len(set(map(tuple, found))) == len(found)


def test_forms_of_a_mapping():
    text = xml(
        '<array id="a" size="[2][2]"><domain for="a[0][] a[1][0]">0..9</domain></array>'
        '<var id="c" type="symbolic">red blue</var>',
        "<allDifferent>a[][]</allDifferent>",
    )
    first = api.solve(text, heur="lex", val="max").values | {"c": "blue"}
    for hint in (
        first,
        {"a": ((np.int64(9), 8), [7, None]), "c": np.str_("blue")},
        {"a[0][0]": 9, "a[0][1]": first["a"][0, 1], "a[1][0]": 7, "c": "blue"},
    ):
        values = api.solve(text, hint=hint).values
        assert (values["a"].tolist(), values["c"]) == ([[9, 8], [7, None]], "blue")


@pytest.mark.parametrize(
    ("hint", "cause"),
    [
        ({"z": 1}, "undeclared variable"),
        ({3: 1}, "undeclared variable"),
        ({"x": [1, 2]}, r"do not have the size \[3\]"),
        ({"y": 1.5}, "not an integer"),
        ({"x": [1, 2, 3], "x[0]": 2}, "two values"),
        ([1, 2, 3], "expected a path or a mapping"),
        ("no such file", "cannot read"),
    ],
)
def test_a_hint_that_does_not_fit(hint, cause):
    with pytest.raises(ValueError, match=f"^hint: .*{cause}"):
        api.solve(DOMINATED, hint=hint)


def test_forms_of_a_file(tmp_path):
    bare = "<instantiation><list>x[] y</list><values>5 * 4 7</values></instantiation>"
    document = {"format": 1, "status": "SATISFIABLE", "values": {"x": [5, None, 4], "y": 7}}
    path = tmp_path / "hint"
    for text in (bare, f"c ACE\no 1\ns SATISFIABLE\nv {bare}\n", json.dumps(document)):
        for encoding in ("utf-8", "utf-16"):
            path.write_text(text, encoding)
            first = solve(DOMINATED, hint=path)[1][0]
            assert (first[0], first[2:]) == (5, [4, 7])
    for text in ("s UNKNOWN\n", json.dumps(document | {"values": None})):
        path.write_text(text)
        assert solve(DOMINATED, hint=path)[0].notes == ["hint: it has no values"]
    for text in ("", "5 3 4 7", bare[:40], '{"x": 1}'):
        path.write_text(text)
        with pytest.raises(ValueError, match=r"^hint: "):
            api.solve(DOMINATED, hint=path)
    with pytest.raises(ValueError, match="would overwrite the hint"):
        api.solve(DOMINATED, hint=path, write_order=path)


def test_the_command_line(tmp_path):
    instance, hint = tmp_path / "model.xml", tmp_path / "hint"
    instance.write_text(DOMINATED)
    hint.write_text("<instantiation><list>x[] y</list><values>5 5 4 7</values></instantiation>")
    output = xsolve(instance, "--hint", hint).stdout
    assert "allDifferent (apart) is violated" in lines(output, "c")[1]
    hint.write_text(output)
    again = xsolve(instance, "--hint", hint, "--heur", "dom").stdout
    assert (lines(again, "o"), lines(again, "v")) == (["8"], lines(output, "v"))
    instance.write_text(queens(4))
    done = xsolve(instance, "--hint", hint)
    assert (done.returncode, done.stdout) == (1, "s UNKNOWN\n")
    assert done.stderr.startswith(f"xsolve: {hint}: undeclared variable")


def test_the_annotation():
    text = annotated(DOMINATED, '<static order="77 6 5 4">x[]</static><static order="3">y</static>')
    _, plain = solve(DOMINATED, heur="lex")
    assert solve(text, heur="lex")[1] == plain
    run, found = solve(text, heur="lex", val="static")
    assert (found[0], run.notes, run.best.cost) == ([6, 5, 4, 3], [], 8)
    run, found = solve(text)
    assert (sorted(found[0][:3]), found[0][3], run.best.cost) == ([4, 5, 6], 3, 8)
    assert run.notes[0].startswith("valHeuristic: line 3: allDifferent")
    assert solve(text, hint={"x": [1, 2, 3], "y": 1})[1][0] == [1, 2, 3, 1]
    assert solve(text, val="min")[1] == solve(DOMINATED, val="min")[1]
    counts = [api.solve(each, count=True).statistics for each in (text, DOMINATED)]
    assert counts[0]["found_solutions"] == counts[1]["found_solutions"]


@pytest.mark.parametrize(
    "statics",
    ['<static order="1">z</static>', '<static order="a (">y</static>', "<static>y</static>", "y"],
)
def test_an_annotation_that_cannot_be_read_is_ignored(statics):
    assert solve(annotated(DOMINATED, statics))[1] == solve(DOMINATED)[1]

"""A user's own heuristic: how it is loaded, what it hears, and that it cannot do harm."""

import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xsolve
from tests.search.support import dense_tables, table_solutions, tables_xml
from xsolve.api.heuristic import HOOKS
from xsolve.engine.network import Network
from xsolve.engine.propagator import Propagator
from xsolve.search.branching.heuristic import Heuristic as CompiledHeuristic

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"
QUEENS, JOBSHOP = ROOT / "instances" / "queens.xml", ROOT / "instances" / "jobshop.xml"
OBJECTIVE = '<objectives><minimize type="sum">x[]</minimize></objectives>'
TRIANGLE = """<instance format="XCSP3" type="CSP"><variables><array id="x" size="[3]">0 1</array>
</variables><constraints><intension>ne(x[0],x[1])</intension><intension>ne(x[0],x[2])</intension>
<intension>ne(x[1],x[2])</intension></constraints></instance>"""


def command(*arguments):
    words = [sys.executable, "-m", "xsolve", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True)


def tree(instance, heur, folder, **options):
    """The counts of a search, its solutions in order, and how often it decided each variable."""
    options["max_failures"] = 1000
    found, order = [], folder / "order"
    result = xsolve.solve(
        instance, heur=heur, write_order=order, on_solution=found.append, **options
    )
    counts = [result.statistics[name] for name in ("nodes", "failures", "restarts")]
    return counts, [repr(solution.values) for solution in found], order.read_text()


@pytest.mark.parametrize(
    ("twin", "file"), [("dom/wdeg", "dom_wdeg.py"), ("chs", "chs.py"), ("frba", "frba.py")]
)
def test_an_example_searches_the_tree_of_its_compiled_twin(twin, file, tmp_path):
    tables = dense_tables(random.Random(1), 16, 6, 7)
    hard, easy = tables_xml(16, 6, tables), tables_xml(16, 6, tables[::2], OBJECTIVE)
    for instance, options in [
        (hard, {"all": True}),
        (JOBSHOP, {"learn": True, "abd": "exp"}),
        (hard, {"lc": 0, "probes": 3, "cutoff": 2, "count": True}),
        (easy, {"abd": "exp"}),
        (JOBSHOP, {}),
    ]:
        expected = tree(instance, twin, tmp_path, **options)
        assert expected[0][1] >= 30, options
        assert tree(instance, EXAMPLES / file, tmp_path, **options) == expected, options


def test_what_the_hooks_hear_and_read():
    heard = []

    class Listening(xsolve.Heuristic):
        def on_start(self):
            heard.append(([*map(self.name, range(4))], self.n_constraints, self.has_objective))
            heard.append([sorted(self.scope(c)) for c in self.constraints_on(2)])

        def on_decision(self, x, op, value):
            heard.append((x, op, value, self.depth, self.values(x), self.sizes()[:3].tolist()))

        def on_node(self, x, is_decision, failed):
            heard.append((x, is_decision, failed, self.min(x), self.max(x), self.size(x)))

        def on_conflict(self, constraint):
            heard.append(sorted(self.future(constraint)))

        def on_retract(self, x):
            heard.append(x)

        def score(self, x):
            return x

        def pick_value(self, x):
            return self.max(x)

    assert xsolve.solve(TRIANGLE, heur=Listening).status == "UNSATISFIABLE"
    assert heard == [
        (["x[0]", "x[1]", "x[2]", None], 3, False),
        [[0, 2], [1, 2]],
        (2, "==", 1, 0, [0, 1], [2, 2, 2]),
        (2, True, True, 1, 1, 1),
        [0, 1],
        2,
        (2, False, True, 0, 0, 1),
        [0, 1],
    ]


def test_it_hears_each_solution_and_restart():
    solutions, restarts, given = [], [], []

    class Listening(xsolve.Heuristic):
        def on_solution(self):
            solutions.append([self.min(x) for x in range(8)])

        def on_restart(self):
            restarts.append(self.depth)

    text = tables_xml(8, 5, dense_tables(random.Random(0), 8, 5, 7), OBJECTIVE)
    result = xsolve.solve(text, heur=Listening, cutoff=1, on_solution=given.append)
    assert solutions and solutions == [each.values["x"].tolist() for each in given]
    assert restarts and restarts == [0] * result.statistics["restarts"]


class Erratic(xsolve.Heuristic):
    def on_node(self, x, is_decision, failed):
        # These add up to infinities, and those to nan.
        self.add_weight(range(self.n_variables), self.random.choice([1e308, -1e308]))

    def pick_value(self, x):
        return self.random.choice([None, *self.values(x)])


class ErraticScores(Erratic):
    def score(self, x):
        return self.random.choice([0, 1, float("inf"), -float("inf")])


class ErraticPicks(Erratic):
    def pick_variable(self, candidates):
        return self.random.choice(candidates.tolist())


@pytest.mark.parametrize("kind", [Erratic, ErraticScores, ErraticPicks])
def test_no_choice_makes_an_answer_wrong(kind):
    for seed in range(4):
        tables = dense_tables(random.Random(seed), 6, 4, 4 + seed)
        expected, text = table_solutions(6, 4, tables), tables_xml(6, 4, tables)
        for options in {}, {"learn": True}, {"lookahead": "poac"}, {"jobs": 2}:
            result = xsolve.solve(text, heur=kind, seed=seed, cutoff=1, count=True, **options)
            assert result.statistics["found_solutions"] == len(expected)
        assert (xsolve.solve(text, heur=kind, btd=True).values is None) == (not expected)
        best = xsolve.solve(tables_xml(6, 4, tables, OBJECTIVE), heur=kind, lns=True)
        assert best.complete and best.cost == min(map(sum, expected), default=None)


def with_hook(name, function):
    return type("Mine", (xsolve.Heuristic,), {name: function})


@pytest.mark.parametrize("hook", ["__init__", *HOOKS])
@pytest.mark.parametrize(("error", "probes"), [(ZeroDivisionError, 0), (SystemExit, 1)])
def test_an_exception_in_any_hook_ends_the_run(hook, error, probes):
    def fail(self, *arguments):
        raise error("mine")

    with pytest.raises(RuntimeError, match=f"Mine raised {error.__name__}: mine") as raised:
        xsolve.solve(JOBSHOP, heur=with_hook(hook, fail), cutoff=1, probes=probes)
    assert type(raised.value.__cause__) is error


@pytest.mark.parametrize(
    ("hook", "function", "message"),
    [
        ("pick_variable", lambda self, candidates: -1, "no variable -1"),
        ("pick_variable", lambda self, candidates: 0, "not a candidate"),
        ("pick_variable", lambda self, candidates: None, "TypeError"),
        ("pick_value", lambda self, x: 2**80, "not in the domain"),
        ("pick_value", lambda self, x: self.max(x) + 1, "not in the domain"),
        ("pick_value", lambda self, x: 0.5, "TypeError"),
        ("score", lambda self, x: float("nan"), "is nan"),
        ("score", lambda self, x: None, "TypeError"),
        ("on_start", lambda self: self.size(self.n_variables), "no variable"),
        ("on_start", lambda self: self.scope(-1), "no constraint -1"),
        ("on_start", lambda self: self.add_weight(self.n_variables - 1, 1, 0), "not in the scope"),
        ("on_start", lambda self: self.add_weight(0, float("inf")), "cannot be added"),
        ("on_start", lambda self: self.weights.fill(1), "read-only"),
        ("__init__", lambda self: self.size(0), "override on_start"),
    ],
)
def test_a_misuse_is_named(hook, function, message):
    with pytest.raises(RuntimeError, match=message):
        xsolve.solve(QUEENS, heur=with_hook(hook, function))


def test_what_would_be_ignored_is_refused():
    with pytest.raises(TypeError, match="on_failure would never be called"):
        with_hook("on_failure", lambda self: None)
    with pytest.raises(RuntimeError, match="top needs scores"):
        xsolve.solve(QUEENS, heur=ErraticPicks, top=2)
    with pytest.raises(RuntimeError, match="Plain is not compiled"):
        xsolve.solve(QUEENS, heur=type("Plain", (CompiledHeuristic,), {}))
    with pytest.raises(TypeError, match="Plain is not compiled"):
        type("Plain", (Propagator,), {})(Network().store, 0)


TWO = "import xsolve\nclass A(xsolve.Heuristic): pass\nclass B(A): pass\n"


def test_a_file_must_say_which_class(tmp_path):
    (file := tmp_path / "two.py").write_text(TWO)
    (tmp_path / "none.py").write_text("from xsolve import Heuristic\n")
    (tmp_path / "vsids_like.py").write_text("from two import A\nclass C(A): pass\n")
    for heur in f"{file}:B", tmp_path / "vsids_like.py":
        assert xsolve.solve(QUEENS, heur=heur).status == "SATISFIABLE"
    for heur, message in [
        (file, r"several heuristics \(A, B\)"),
        (f"{file}:C", "has no class C"),
        (f"{file}:xsolve", "not a subclass"),
        (tmp_path / "none.py", "defines no subclass"),
        (tmp_path / "absent.py", "cannot read"),
        (Erratic(), "pass the class"),
        (int, "not a subclass"),
        ("absent", "nor a .py file"),
    ]:
        with pytest.raises(ValueError, match=message):
            xsolve.solve(QUEENS, heur=heur)


def test_a_package_offers_one_by_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "offering.py").write_text(TWO)
    (info := tmp_path / "offering-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: offering\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[xsolve.heuristics]\nmine = offering:B\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert xsolve.solve(QUEENS, heur="mine").status == "SATISFIABLE"


@pytest.mark.parametrize(
    "source",
    [
        "import xsolve\nclass A(xsolve.Heuristic):\n    def score(self, x): open('absent')\n",
        "import xsolve\n\nopen('absent')\n",
    ],
)
def test_the_command_shows_the_traceback(source, tmp_path):
    (file := tmp_path / "mine.py").write_text(source)
    done = command(QUEENS, "--heur", file)
    assert done.returncode == 1 and "s SAT" not in done.stdout
    assert done.stderr.startswith(f'Traceback (most recent call last):\n  File "{file}", line 3')
    assert "raised FileNotFoundError" in done.stderr.splitlines()[-1]


def test_no_output_overwrites_the_file(tmp_path):
    (file := tmp_path / "two.py").write_text(TWO)
    assert command(QUEENS, "--heur", f"{file}:A", "--write-order", file).returncode == 2
    assert file.read_text() == TWO


def test_a_report_names_it(tmp_path):
    pytest.importorskip("matplotlib")
    page = tmp_path / "page.html"
    assert command(QUEENS, "--heur", EXAMPLES / "chs.py", "--report", page).returncode == 0
    assert "chs.py" in page.read_text()


def test_a_compiled_one_builds_outside_the_tree(tmp_path):
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    folder = shutil.copytree(EXAMPLES / "compiled", tmp_path / "compiled")
    build = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)

    class Refuted(xsolve.Heuristic):
        def on_node(self, x, is_decision, failed):
            if is_decision and failed:
                self.add_weight(x, 1)

    (built,) = folder.glob("refuted*.so")
    assert tree(JOBSHOP, built, tmp_path) == tree(JOBSHOP, Refuted, tmp_path)


def test_the_example_of_the_manual(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "heuristics.md").read_text()
    exec(page.split("```python")[1].split("```")[0], {"__name__": "__main__"})
    assert capsys.readouterr().out.startswith("OPTIMUM FOUND 339 ")

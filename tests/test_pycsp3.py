"""Each model runs in a process of its own, since pycsp3 changes the interpreter for good."""

import os
import subprocess
import sys
from importlib.util import find_spec
from textwrap import dedent

import pytest

from tests.cli.running import ROOT

pytestmark = pytest.mark.skipif(not find_spec("pycsp3"), reason="needs pycsp3")


@pytest.fixture
def run(tmp_path):
    def run(program, may_write=False):
        folder, temporary = tmp_path / "a folder", tmp_path / "tmp"
        folder.mkdir()
        temporary.mkdir()
        (folder / "model.py").write_text(dedent(program))
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "TMPDIR": str(temporary)}
        command = [sys.executable, "model.py"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
        assert may_write or os.listdir(folder) + os.listdir(temporary) == ["model.py"]
        return done.stdout

    return run


def test_the_example_of_the_docs(run):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    example = page.partition("## From a pycsp3 model")[2].split("```python")[1].split("```")[0]
    assert run(example).startswith("OPTIMUM FOUND 11 [0, ")


def test_xsolve_as_an_external_process(run):
    program = """
        import sys
        from pycsp3 import *
        from pycsp3.solvers.external.external import ExternalProcess

        x = VarArray(size=5, dom=range(26))
        satisfy(
            Increasing(x, strict=True),
            AllDifferent(x[j] - x[i] for i, j in combinations(5, 2)),
        )
        minimize(x[-1])
        solver = ExternalProcess("xsolve", f"{sys.executable} -m xsolve")
        solver.setting("--time 60")
        solver.solve(compile())
        print(solver.status.name, solver.bound, values(x))
    """
    assert "OPTIMUM 11 [0, " in run(program, may_write=True)


def test_a_model_that_changes_between_calls(run):
    program = """
        from pycsp3 import *
        import xsolve

        x = VarArray(size=[2, 2], dom=lambda i, j: None if i == j == 1 else range(3))
        y = Var(dom=range(9))
        colour = VarArray(size=2, dom={"red", "blue"})
        satisfy(AllDifferent(x), x[0][0] < x[0][1], y == x[1][0] + 1, colour[0] != colour[1])
        satisfy(Maximum(x[0]) + Minimum(x[0]) <= 3)
        maximize(y)

        first = xsolve.solve_pycsp3()
        assert (status(), bound(), first.cost) == (OPTIMUM, 3, 3)
        assert x.values == [[0, 1], [2, None]] and x[0].values == [0, 1] and value(y) == 3
        assert type(x[0][0].value) is int and sorted(values(colour)) == ["blue", "red"]
        assert "<values>0 1 2 3 " in str(solution())

        satisfy(Maximum(x[0][0], y) * Minimum(x[0][1], y + 1) == 2, x[0][0] > 0)
        xsolve.solve_pycsp3(hint=first.values)
        assert first.values["aux_gb"].size < xsolve.solve_pycsp3().values["aux_gb"].size
        assert x.values == [[1, 2], [0, None]] and (y.values, bound()) == ([1], 1)

        satisfy(y > 1)
        assert xsolve.solve_pycsp3().status == "UNSATISFIABLE"
        assert (status(), bound(), solution(), y.value, value(y)) == (UNSAT, None, None, None, None)
        assert values(x[0]) == x[0].values == [None, None]

        unpost()
        assert xsolve.solve_pycsp3(all=True).complete
        assert n_solutions() == 2 and sorted(colour[0].values) == ["blue", "red"]

        clear()
        z = VarArray(size=2, dom=range(2))
        satisfy(z[0] > z[1])
        seen = []
        xsolve.solve_pycsp3(heur="dom", on_solution=seen.append)
        assert (status(), values(z), len(seen)) == (SAT, [1, 0], 1)
    """
    assert run(program) == ""


def test_errors_are_raised_and_leave_no_values(run):
    program = """
        import sys
        import xsolve

        def fails(kind, **options):
            try:
                xsolve.solve_pycsp3(**options)
            except kind as error:
                print(error)

        fails(xsolve.InstanceError)
        assert "pycsp3" not in sys.modules
        from pycsp3 import *

        fails(xsolve.InstanceError)
        x = VarArray(size=3, dom=range(10**15))
        satisfy(x[0] > 0)
        xsolve.solve_pycsp3()
        assert value(x[0]) == 1
        fails(ValueError, heur="best")
        assert value(x[0]) is None and status() is None
        satisfy(x[0] * x[1] > x[1] * x[2])
        fails(xsolve.UnsupportedError)
    """
    nothing, still_nothing, option, unsupported = run(program).splitlines()
    assert nothing == still_nothing and "no pycsp3 model" in nothing
    assert option.startswith("heur: 'best' is not one of")
    assert "in <intension> gt(mul(x[0],x[1])," in unsupported


def test_the_best_solution_is_kept_after_ctrl_c_and_after_an_enumeration(run):
    program = """
        import pickle
        from pycsp3 import *
        import xsolve

        x = VarArray(size=3, dom=range(3))
        satisfy(AllDifferent(x))
        minimize(x * [1, 2, 3])

        def interrupt(solution):
            seen.append(solution)
            raise KeyboardInterrupt

        seen = []
        try:
            xsolve.solve_pycsp3(on_solution=interrupt)
        except KeyboardInterrupt:
            print(status(), bound() == seen[0].cost, values(x) == seen[0].values["x"].tolist())
        assert dict(solution().root.attrib) == {"type": "solution", "cost": str(bound())}

        seen = []
        result = xsolve.solve_pycsp3(all=True, on_solution=seen.append)
        assert (bound(), result.cost, values(x), n_solutions()) == (4, 4, [2, 1, 0], 6)
        assert len({tuple(values(x, sol=i)) for i in range(6)}) == 6

        result = pickle.loads(pickle.dumps(xsolve.solve_pycsp3()))
        assert dict(solution().root.attrib) == {"type": "optimum", "cost": "4"}
        assert result.status == OPTIMUM and OPTIMUM == result.status and result.status != SAT
        assert not result.status != OPTIMUM and {"OPTIMUM FOUND": True}[result.status]
        print(result.status, repr(result.status))
    """
    assert run(program) == "SAT True True\nOPTIMUM FOUND 'OPTIMUM FOUND'\n"


def test_files_that_the_command_line_asks_for_are_kept(run, tmp_path):
    program = """
        import sys
        sys.argv += ["-data=4", "-lzma", "-dataexport"]
        from pycsp3 import *
        import xsolve

        x = VarArray(size=data, dom=range(data))
        satisfy(Slide(x, expression="lt(%0,%1)"))
        xsolve.solve_pycsp3()
        assert values(x) == [0, 1, 2, 3]
    """
    run(program, may_write=True)
    assert {"model-4.json", "model-4.xml.lzma"} <= set(os.listdir(tmp_path / "a folder"))

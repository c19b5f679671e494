import pytest
from click.testing import CliRunner

from scripts.debug.follow_solution import DominatedError, LostError, follow, main
from tests.cli.running import INSTANCES, xsolve
from tests.presolve.test_runs import chain
from xsolve.flat.atoms import at_least, view_of
from xsolve.presolve import Keeps, rounds
from xsolve.presolve.domains import with_true
from xsolve.presolve.rule import Rule
from xsolve.xcsp3.reader import read_instance


def test_following_a_solution_names_the_rule_that_loses_it(monkeypatch):
    instance, solution = read_instance(chain(99)), [2, 5, 8, 3, 0]
    follow(instance, solution, Keeps.EVERY_SOLUTION)
    with pytest.raises(DominatedError, match="dual fixing"):
        follow(instance, solution, Keeps.AN_OPTIMUM)
    wrong = [at_least(view_of(4), 1)]
    faulty = Rule("faulty", Keeps.EVERY_SOLUTION, lambda model, task: with_true(model, wrong))
    monkeypatch.setattr(rounds, "COSTLY", (faulty,))
    with pytest.raises(LostError, match="faulty"):
        follow(instance, solution, Keeps.EVERY_SOLUTION)


def test_the_command(tmp_path):
    instance, output = str(INSTANCES / "knapsack.xml"), tmp_path / "output"
    output.write_text(xsolve(instance).stdout)
    kept = CliRunner().invoke(main, [instance, str(output), "learn=true"], catch_exceptions=False)
    assert kept.exit_code == 0 and kept.output.endswith("the solution is kept\n")
    for words in ([str(output), "heur=best"], [instance], ["missing"]):
        assert CliRunner().invoke(main, [instance, *words]).exit_code == 2

"""The measurements beside ACE, computed from made-up results; and the generated models."""

import pytest
from click.testing import CliRunner

from scripts.compare import with_ace
from tests.bench.support import OPT, SAT, UNSAT, made_up, write_results
from xsolve.xcsp3.reader import read_instance


def figures(failures=0, search=0, setup=0):
    return {"statistics": {"FAILURES": failures, "SEARCH TIME": search, "SETUP TIME": setup}}


RUNS = [
    made_up("mine", "easy", OPT, 1, wall=0.5, memory=30, **figures(setup=0.2)),
    made_up("ace", "easy", OPT, 1, wall=2, memory=100),
    made_up("mine", "hard", SAT, 1, memory=50, **figures(600, 10, 1.5)),
    made_up("ace", "hard", SAT, 2, memory=220),
    made_up("ace-pick3", "hard", SAT, 2, **figures(100, 5)),
    made_up("xsolve-count", "sums-9", UNSAT, **figures(70, 2)),
    made_up("ace-count", "sums-9", UNSAT, **figures(70, 5)),
    made_up("xsolve-count", "table-9", UNSAT, **figures(70, 2)),
    made_up("ace-count", "table-9", UNSAT, **figures(71, 2)),
    made_up("xsolve-read", "group-10", memory=10, **figures(setup=1)),
    made_up("xsolve-read", "group-100", memory=70, **figures(setup=9)),
    made_up("ace-read", "group-100", **figures(setup=12)),
]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("points", "ours over ACE's: 2.00 (2 to 1)"),
        ("failures", "ours over ACE's: 3.00 (geometric mean of 1)"),
        ("process", "ACE's over ours: 4.00 (geometric mean of 1)"),
        ("memory", "ours over ACE's: 0.25"),
        ("setup", "1.50 s  hard\n     0.20 s  easy"),
        ("trees", "sums-9: ACE's over ours: 2.50 (same failures and solutions)"),
        ("trees", "table-9: ACE's over ours: 1.00 (THE TREES DIFFER)"),
        ("reading", "group-100: ours over ACE's: 0.75"),
        ("scaling", "time 9.0 (9.00 s to 1.00 s), memory 7.0"),
    ],
)
def test_measurements(tmp_path, name, line):
    results = write_results(tmp_path / "results", RUNS)
    arguments = [name, "--results", str(results), "--rename", "xsolve", "mine"]
    assert line in CliRunner().invoke(with_ace.main, arguments, catch_exceptions=False).output


def test_generated_models_are_valid(tmp_path):
    for model in with_ace.SEARCHED:
        instance = read_instance(with_ace.models.write(tmp_path, model, 10))
        assert len(instance.constrained_variables()) == 10
    for model in with_ace.READ:
        instance = read_instance(with_ace.models.write(tmp_path, model, 100))
        assert not instance.violations([0] * len(instance.variables))
    assert (tmp_path / "tuples-100.xml").stat().st_size == pytest.approx(100_000, rel=0.03)

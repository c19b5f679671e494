"""The limits that do not depend on the machine's load: processor time and failures."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

import xsolve

JOBSHOP = Path(__file__).parents[1] / "instances" / "jobshop.xml"
#: 30 pigeons in 29 holes, written so that no allDifferent is recognised.
PAIRS = (f"gt(mul(x[0],dist(x[{i}],x[{j}])),0)" for i in range(30) for j in range(i))
HARD = (
    '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[30]">1..29</array>'
    f"</variables><constraints>{''.join(f'<intension>{p}</intension>' for p in PAIRS)}"
    "</constraints></instance>"
)


@pytest.mark.parametrize("options", [{"heur": "dom/wdeg"}, {"heur": "dom", "learn": True}, {}])
def test_search_stops_at_that_very_failure_and_repeats(options):
    first, second = (xsolve.solve(JOBSHOP, max_failures=60, **options) for _ in range(2))
    assert first.statistics["failures"] == 60 and not first.complete
    assert (first.status, first.cost) == ("SATISFIABLE", second.cost)
    assert first.statistics["nodes"] == second.statistics["nodes"]


def test_no_limit_on_failures_makes_a_false_proof():
    whole = xsolve.solve(JOBSHOP, heur="pick3", learn=True)
    needed = whole.statistics["failures"]
    for limit in 1, needed - 1, needed, needed + 1:
        result = xsolve.solve(JOBSHOP, heur="pick3", learn=True, max_failures=limit)
        assert result.complete == (limit > needed)
        assert result.bound is None or result.bound <= whole.cost


def test_jobs_share_the_failures():
    result = xsolve.solve(HARD, heur="dom", count=True, jobs=2, max_failures=3000)
    assert 3000 <= result.statistics["failures"] < 6000 and result.status == "UNKNOWN"


def test_processor_time_counts_from_the_call():
    before = time.process_time()
    assert xsolve.solve(HARD, heur="dom", cpu_time=0.2).status == "UNKNOWN"
    assert time.process_time() - before >= 0.2


def test_the_command_counts_processor_time_from_its_start():
    program = (
        "import time\nwhile time.process_time() < 0.5: pass\n"
        "from xsolve.cli.main import main; main()"
    )
    words = [sys.executable, "-c", program, JOBSHOP, "--cpu-time", "0.5"]
    output = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    assert "c stopped by: time\ns UNKNOWN" in output and "d NODES 0" in output

"""Instances, mock solvers and made-up runs for the tests of campaigns."""

import shlex
import subprocess
import sys
import time
from pathlib import Path

from click.testing import CliRunner

from xsolve.bench.processes import resident_mib
from xsolve.bench.results import HEADER, Run
from xsolve.cli.bench import bench

ROOT = Path(__file__).parents[2]
MOCK = Path(__file__).with_name("mock_solver.py")
SAT, UNSAT, OPT, UNKNOWN = "SATISFIABLE", "UNSATISFIABLE", "OPTIMUM FOUND", "UNKNOWN"


def instance_text(note=""):
    """Minimise x over 3..9."""
    return f"""<instance format="XCSP3" type="COP"> <!-- {note} <maximize> -->
      <variables> <var id="x"> 0..9 </var> </variables>
      <constraints> <intension> ge(x,3) </intension> </constraints>
      <objectives> <minimize> x </minimize> </objectives> </instance>"""


def write_instances(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / f"{name}.xml").write_text(instance_text(name))
    return folder


def mock(name, *steps):
    return f"{name}=" + shlex.join([sys.executable, "-S", str(MOCK), "{instance}", *steps])


def made_up(config, instance, status=UNKNOWN, cost=None, sense="min", seed=0, **more):
    more.setdefault("check", "valid" if status in (SAT, OPT) else "none")
    asked = (instance, "digest", config, seed, "xsolve", 10.0, 100, 1)
    return Run(*asked, sense=sense, status=status, cost=cost, **more)


def write_results(path, runs):
    path.write_bytes(HEADER + b"".join(run.to_line() for run in runs))
    return path


def invoke(*arguments):
    return CliRunner().invoke(bench, list(map(str, arguments)), catch_exceptions=False)


def start_bench(*arguments):
    # A shell that starts the tests in the background leaves SIGINT ignored.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from xsolve.cli.bench import bench; bench()"
    )
    return subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], cwd=ROOT)


def gate_log(folder, kind):
    """The process numbers of the `slow` or `quick` runs that have come to the mock's gate."""
    log = folder / "log"
    lines = log.read_text().splitlines() if log.exists() else []
    return [int(line.split()[0]) for line in lines if line.endswith(kind)]


def is_alive(pid):
    return resident_mib(pid) > 0


def wait_until(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up, "still waiting"
        time.sleep(0.02)

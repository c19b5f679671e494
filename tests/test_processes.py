"""xsolve in a process that lives long, forks, or sends its answers to another."""

import ctypes
import gc
import os
import pickle

import pytest

import xsolve
from tests.cli.running import queens, xml
from xsolve.util import resources
from xsolve.util.collector import CollectorPause

WITH_HOLES = xml(
    '<array id="x" size="[3]"><domain for="x[0] x[1]">0..2</domain></array>'
    '<var id="s" type="symbolic">a b</var>',
    "<allDifferent>x[0] x[1]</allDifferent>",
    "<minimize>x[0]</minimize>",
)
HUGE = xml('<var id="x">0..4000000000000000000</var>', "<intension>gt(mul(x,x,x),x)</intension>")


def test_every_result_survives_pickling():
    with xsolve.Solver(WITH_HOLES) as solver:
        clash = {"x[0]": 1, "x[1]": 1}
        answers = [solver.solve(assume=clash), solver.explain(assume=clash)]
    answers += [xsolve.solve(WITH_HOLES), *xsolve.solutions(WITH_HOLES)]
    assert {type(answer) for answer in answers} == {
        xsolve.Result,
        xsolve.Explanation,
        xsolve.Solution,
    }
    for answer in answers:
        assert repr(pickle.loads(pickle.dumps(answer))) == repr(answer)


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (queens(4), {"heur": "best"}),
        (queens(4), {"hint": {"nobody": 1}}),
        (xml('<var id="x">0</var>', "<intension>eq(y,1)</intension>"), {}),
        (xml('<var id="x" type="real">0</var>', ""), {}),
        (HUGE, {}),
    ],
    ids=["option", "hint", "invalid", "unsupported", "magnitude"],
)
def test_every_error_survives_pickling(instance, options):
    with pytest.raises((ValueError, xsolve.InstanceError)) as raised:
        xsolve.solve(instance, **options)
    error, copy = raised.value, pickle.loads(pickle.dumps(raised.value))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_pause_has_its_collector():
    with CollectorPause():
        if not (child := os.fork()):
            was_enabled = gc.isenabled()
            with CollectorPause():
                pass
            os._exit(0 if was_enabled and gc.isenabled() else 1)
        assert not gc.isenabled()
    assert os.waitpid(child, 0)[1] == 0


def test_an_earlier_peak_does_not_count_against_a_memory_limit(monkeypatch):
    peak = [900]
    monkeypatch.setattr(resources, "_resident_bytes", lambda: 0)
    monkeypatch.setattr(resources, "_peak_mebibytes", lambda: peak[0])
    assert xsolve.solve(queens(4), memory=300).status == "SATISFIABLE"
    growing = xsolve.solve(
        queens(30), memory=300, all=True, on_solution=lambda _: peak.insert(0, 901)
    )
    assert not growing.complete


def test_macos_is_asked_for_the_resident_size(monkeypatch):
    class Libc:
        def proc_pidinfo(pid, request, argument, info, size):
            assert (pid, request, size, ctypes.sizeof(info)) == (os.getpid(), 4, 96, 96)
            info[:2] = 2**40, 50 * 2**20
            return size

    monkeypatch.setattr(resources, "_libc", lambda: Libc)
    monkeypatch.setattr("sys.platform", "darwin")
    assert (resources.resident_mebibytes(), resources.stale_mebibytes()) == (50, 0)

"""Limits hold whatever the caller does, and a stopped run leaves nothing behind."""

import gc
import io
import threading
import time

import pytest

import xsolve
from tests.cli.running import MANY, golomb, queens, xml
from xsolve.cli.output import ProtocolOutput
from xsolve.model.constraints import Constraint
from xsolve.model.instance import Instance, Objective
from xsolve.options import parse_options
from xsolve.queries.run import UserRun
from xsolve.run import threads
from xsolve.util.collector import CollectorPause
from xsolve.xcsp3.forms import READERS


@pytest.fixture
def threads_end():
    """Waits for the threads that the test started, and tells whether they ended."""
    before = set(threading.enumerate())

    def wait():
        for thread in set(threading.enumerate()) - before:
            thread.join(60)
        return set(threading.enumerate()) <= before

    return wait


@pytest.fixture
def memory(monkeypatch):
    """The resident memory as the run sees it, for the test to set."""
    used = [0]
    monkeypatch.setattr("xsolve.run.limits.resident_mebibytes", lambda: used[0])
    return used


class Endless(io.RawIOBase):
    """An instance without end. Once it is being read, it passes the memory limit and blocks."""

    def __init__(self, memory):
        self.memory, self.resume, self.reads = memory, threading.Event(), 0

    def read(self, size):
        self.reads += 1
        if self.reads == 1:
            return b"<insta"
        if self.reads == 2:
            return b"nce>"
        self.memory[0] = 2
        self.resume.wait()
        return b" " * size


def test_a_stopped_reader_gives_back_the_collector_at_once_and_reads_no_further(
    memory, threads_end
):
    stream = Endless(memory)
    assert xsolve.solve(stream, memory=1).status == "UNKNOWN"
    assert gc.isenabled()
    stream.resume.set()
    assert threads_end() and stream.reads < 100


def test_the_reader_stops_between_two_constraints(memory, threads_end, monkeypatch):
    read, returned = [], threading.Event()

    def read_slowly(form):
        read.append(form)
        memory[0] = 2
        returned.wait()
        return all_equal(form)

    all_equal = READERS["allEqual"]
    monkeypatch.setitem(READERS, "allEqual", read_slowly)
    text = xml('<array id="x" size="[2]">0 1</array>', "<allEqual>x[]</allEqual>" * 5)
    assert xsolve.solve(text, memory=1).status == "UNKNOWN"
    returned.set()
    assert threads_end() and len(read) == 1


@pytest.mark.parametrize("enabled", [True, False])
def test_overlapping_pauses_leave_the_collector_as_it_was(enabled):
    first, second, late = CollectorPause(), CollectorPause(), CollectorPause()
    try:
        if not enabled:
            gc.disable()
        first.begin()
        second.begin()
        first.end()
        first.end()
        assert not gc.isenabled()
        second.end()
        late.end()
        late.begin()
        assert gc.isenabled() == enabled
    finally:
        gc.enable()


def test_time_limit_holds_while_the_generator_is_held(threads_end):
    generator = xsolve.solutions(MANY, time=1)
    next(generator, None)
    assert threads_end()
    assert len(list(generator)) <= threads.QUEUE_LENGTH


def test_memory_limit_holds_while_the_generator_is_held(memory, threads_end):
    generator = xsolve.solutions(golomb(16), memory=1)
    first = next(generator)
    memory[0] = 2
    assert threads_end()
    assert all(later.cost < first.cost for later in generator)


def test_a_proof_that_came_in_time_counts_however_late_the_caller(memory, threads_end):
    def pass_the_limit(solution):
        assert searched.wait(60)
        memory[0] = 2
        assert threads_end()

    searched = threading.Event()
    send = threads.Events.send

    def noting(self, event):
        send(self, event)
        if event is threads.Outcome.COMPLETE:
            searched.set()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threads.Events, "send", noting)
        result = xsolve.solve(golomb(4), memory=1, on_solution=pass_the_limit)
    assert (result.status, result.cost) == ("OPTIMUM FOUND", 6)


@pytest.mark.parametrize("limit", [{}, {"time": 60}], ids=str)
def test_each_solution_is_checked_before_it_is_given(monkeypatch, limit):
    verdicts = iter([True, False, True, False])
    monkeypatch.setattr(Instance, "is_solution", lambda self, values: next(verdicts))
    generator = xsolve.solutions(queens(6), **limit)
    next(generator)
    with pytest.raises(RuntimeError, match="wrong"):
        next(generator)
    seen = []
    with pytest.raises(RuntimeError, match="wrong"):
        xsolve.solve(queens(6), all=True, on_solution=seen.append, **limit)
    assert len(seen) == 1


def test_a_check_that_passes_a_limit_is_given_up_with_its_solution(
    memory, threads_end, monkeypatch
):
    checked, returned = [], threading.Event()

    def holds_slowly(self, values):
        checked.append(self)
        memory[0] = 2
        return returned.wait()

    monkeypatch.setattr(Constraint, "holds", holds_slowly)
    result = xsolve.solve(queens(4), all=True, memory=1)
    returned.set()
    assert (result.status, result.complete) == ("UNKNOWN", False)
    assert threads_end() and len(checked) == 1


def test_the_answer_does_not_evaluate_the_objective_again(monkeypatch):
    """On a long objective, that made a stopped run answer a second late."""
    run = UserRun(golomb(4), parse_options({}), time.monotonic())
    assert any(list(run.events()))
    monkeypatch.delattr(Objective, "cost")
    lines = []
    ProtocolOutput(run, lines.append, 0).answer(verified=True)
    assert any(line.startswith('v <instantiation type="optimum" cost="6">') for line in lines)

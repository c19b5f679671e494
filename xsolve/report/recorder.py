"""The observer that counts the searches on one network, in a few additions per node."""

from typing import Any

import cython
import numpy as np
from cython.cimports.posix.time import CLOCK_MONOTONIC, clock_gettime, timespec
from cython.cimports.xsolve.engine.propagator import Propagator
from cython.cimports.xsolve.engine.types import HUGE_INT, Atom, i32, i64, p_i64
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.observer import Observer

from xsolve.report.course import MAX_POINTS, Course
from xsolve.report.tally import Culprit, Tally

#: The table of instantiations has about this many cells at most, within these widths.
MAX_CELLS, MIN_COLUMNS, MAX_COLUMNS = 1 << 23, 16, 512
SERIES_LENGTH = cython.declare(i32, MAX_POINTS)

#: Between two samples of the propagators that run at a node, this much effort for each constraint.
SAMPLING_PERIOD = cython.declare(i64, 100)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _now() -> cython.double:
    now = cython.declare(timespec)
    clock_gettime(CLOCK_MONOTONIC, cython.address(now))
    return now.tv_sec + 1e-9 * now.tv_nsec


@cython.final
@cython.cclass
class Series:
    """Values in time. It keeps the first, and the last of each interval, which grows as needed."""

    times: cython.double[::1]
    values: cython.longlong[::1]
    size: i32
    interval: cython.double

    def __init__(self) -> None:
        self.times = np.zeros(SERIES_LENGTH)
        self.values = np.zeros(SERIES_LENGTH, np.longlong)
        self.interval = 1e-7

    def points(self) -> list[tuple[float, int]]:
        return [(self.times[i], self.values[i]) for i in range(self.size)]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add(self, time: cython.double, value: i64) -> cython.void:
        while self.size == SERIES_LENGTH:
            self.interval *= 2
            self.size = 0
            for i in range(SERIES_LENGTH):
                self.append(self.times[i], self.values[i])
        self.append(time, value)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def append(self, time: cython.double, value: i64) -> cython.void:
        start = cython.cast(i64, time / self.interval) * self.interval
        if self.size > 1 and self.times[self.size - 1] >= start:
            self.size -= 1
        self.times[self.size] = time
        self.values[self.size] = value
        self.size += 1


@cython.final
@cython.cclass
class Recorder(Observer):
    """A column covers 2^shift depths. When search goes deeper, columns are merged in pairs."""

    auxiliary: i32  # the row of all auxiliary variables, after those of the instance's
    rows: i64
    columns: i32
    shift: i32
    column: i32  # of the latest node
    table: Any  # instantiations, by column and then row: only the depths reached take memory
    instantiations: p_i64  # its data
    depth_sums: p_i64  # by row
    backtracks: p_i64  # by column
    conflicts: p_i64  # by constraint number + 1; first come those of no constraint
    n_constraints: i32  # any that search adds later are none of the instance's
    efforts: p_i64  # by constraint number
    next_sample: i64  # the network's effort at which to sample a node
    sample_clock: i64  # the store's clock before the node that is being sampled, or -1
    n_unsampled: i64  # nodes since the last sample
    started: cython.double
    best: i64  # of the solutions heard: a roaming search also moves to worse ones
    solutions: Series
    attempts: Series
    restarts: Series

    def __init__(self, context: Context) -> None:
        Observer.__init__(self, context)
        arena = self.store.arena
        self.auxiliary = context.problem.n_declared
        self.rows = self.auxiliary + 1
        self.columns = min(max(MAX_CELLS // self.rows, MIN_COLUMNS), MAX_COLUMNS)
        self.table = np.zeros((self.columns, self.rows), np.int64)
        self.instantiations = cython.cast(p_i64, arena.share(self.table))
        self.depth_sums = arena.new_i64(self.rows)
        self.backtracks = arena.new_i64(self.columns)
        self.n_constraints = self.network.n_constraints
        self.conflicts = arena.new_i64(self.n_constraints + 1)
        self.efforts = arena.new_i64(self.n_constraints + 1)
        self.sample_clock = -1
        self.solutions, self.attempts, self.restarts = Series(), Series(), Series()
        self.started, self.best = _now(), HUGE_INT

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        # A refutation stands at the depth of the decision that it replaces.
        above: i32 = self.context.depth - positive
        while above >> self.shift >= self.columns:
            self.merge_columns()
        self.column = above >> self.shift
        if positive:
            row = min(branch.x >> 1, self.auxiliary)
            self.instantiations[self.column * self.rows + row] += 1
            self.depth_sums[row] += above + 1
        self.n_unsampled += 1
        if self.sample_clock >= 0:
            self.take_sample()
        elif self.network.effort() >= self.next_sample:
            self.sample_clock = self.store.clock

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take_sample(self) -> cython.void:
        """Charges each propagator that ran at this node for one run at each node since the last."""
        for c in range(self.n_constraints):
            p = self.network.constraints[c].propagator
            if p != cython.NULL and cython.cast(Propagator, p).ran > self.sample_clock:
                self.efforts[c] += self.n_unsampled * (4 + cython.cast(Propagator, p).cost)
        self.n_unsampled, self.sample_clock = 0, -1
        self.next_sample = self.network.effort() + SAMPLING_PERIOD * self.n_constraints

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        self.backtracks[self.column] += 1
        c = self.network.culprit()
        self.conflicts[c + 1 if 0 <= c < self.n_constraints else 0] += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_solution(self) -> cython.void:
        if self.context.objective >= 0 and self.context.upper < self.best:
            self.best = self.context.upper
            self.solutions.add(_now() - self.started, self.best)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_limit(self, limit: i64, safe: cython.bint) -> cython.void:
        if not safe and limit < self.context.upper:
            self.attempts.add(_now() - self.started, limit)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        if self.context.objective >= 0:
            self.restarts.add(_now() - self.started, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def merge_columns(self) -> cython.void:
        self.shift += 1
        for column in range(1, self.columns):
            self.backtracks[column >> 1] += self.backtracks[column]
            self.backtracks[column] = 0
            source = self.instantiations + column * self.rows
            target = self.instantiations + (column >> 1) * self.rows
            for row in range(self.rows):
                if source[row]:
                    target[row] += source[row]
                    source[row] = 0

    def tally(self) -> Tally:
        """The counts, once search has stopped."""
        flat = self.context.problem.flat
        # The row of each variable in the tally, which goes by the instance's own numbers.
        places = [*[x.index for x in flat.declared], len(flat.instance.variables)]
        culprits = [Culprit(None, [], self.conflicts[0])] if self.conflicts[0] else []
        for c in range(self.n_constraints):
            if self.conflicts[c + 1] or self.efforts[c]:
                scope = [places[x] for x in self.network.scope(c) if x < self.auxiliary]
                culprits.append(
                    Culprit(
                        self.network.origin_of(c), scope, self.conflicts[c + 1], self.efforts[c]
                    )
                )
        depths = [self.backtracks[column] for column in range(self.columns)]
        reached = np.flatnonzero(self.table.any(axis=1) | np.array(depths, bool)).max(initial=0) + 1
        instantiations = np.zeros((len(flat.instance.variables) + 1, reached), np.int64)
        instantiations[places] = self.table[:reached].T
        depth_sums = np.zeros(len(instantiations), np.int64)
        depth_sums[places] = [self.depth_sums[row] for row in range(self.rows)]
        return Tally(
            step=1 << self.shift,
            instantiations=instantiations,
            depth_sums=depth_sums,
            backtracks=np.array(depths[:reached], np.int64),
            culprits=culprits,
        )

    def course(self) -> Course | None:
        """None unless it optimises."""
        if self.context.objective < 0:
            return None
        restarts = [time for time, _ in self.restarts.points()]
        solutions, attempts = self._penalties(self.solutions), self._penalties(self.attempts)
        return Course(self.context.problem.goal, self.started, solutions, attempts, restarts)

    def _penalties(self, series: Series) -> list[tuple[float, int]]:
        """Unlike the values of the objective's view, they mean the same in every network."""
        goal = self.context.problem.goal
        return [(time, goal.objective.penalty(value)) for time, value in series.points()]

"""Simulated annealing on the list and the modes, for any cost that grows with the times.

Most moves are on a *critical chain*: a point that is costly or late, what it waited for, and so on.
A move gives a point an earlier or a later key, takes its predecessors or successors along, and
builds the schedule again from the first position that changed.
"""

import cython
from cython.cimports.libc.math import log
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.types import i32, i64, p_i8, p_i32, p_i64
from cython.cimports.xsolve.local.schedules.builder import Builder

from xsolve.local.schedules.layout import Layout


@cython.final
@cython.cclass
class Annealing(Builder):
    # The settings
    temperature = cython.declare(cython.double, visibility="public")
    penalty = cython.declare(cython.double, visibility="public")  # for a unit of violation
    focus = cython.declare(cython.double, visibility="public")  # the moves on a critical chain
    reassigning = cython.declare(cython.double, visibility="public")  # the moves that change a mode
    justifying = cython.declare(cython.double, visibility="public")  # the moves that then justify
    n_moves = cython.declare(i64, visibility="readonly")

    # The schedule that was last accepted.
    kept_order: p_i32
    kept_key: p_i64
    kept_start: p_i64
    kept_blocker: p_i32
    kept_has_waited: p_i8
    kept_violation: i64
    kept_cost: i64
    kept_excess: i64
    chain: p_i32  # from the latest point to the earliest
    n_chained: i32

    def __init__(self, layout: Layout, seed: int) -> None:
        Builder.__init__(self, layout, seed)
        arena, n = self.arena, self.n
        self.kept_order, self.kept_blocker, self.chain = (
            arena.new_i32(n),
            arena.new_i32(n),
            arena.new_i32(n),
        )
        self.kept_key, self.kept_start = arena.new_i64(n), arena.new_i64(n)
        self.kept_has_waited = cython.cast(p_i8, arena.zeros(n))

    def begin(self) -> None:
        """From the schedule that was loaded."""
        self.accept()

    def run(self, effort: i64) -> None:
        end: i64 = self.work + effort
        with cython.nogil:
            while self.work < end:
                self.step()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        self.work += 40
        self.n_moves += 1
        first = self.move()
        is_worth_it: cython.bint = first < self.n_free and self.total_excess() <= self.kept_excess
        # What a point violates is only counted as it is placed.
        if is_worth_it and self.build(0 if self.kept_violation else first):
            if self.uniform() < self.justifying:
                self.justify()
            self.record(self.start, self.violation, self.cost)
            rise = (
                self.cost - self.kept_cost + self.penalty * (self.violation - self.kept_violation)
            )
            if rise <= -self.temperature * log(self.uniform()):
                self.accept()
                return
        self.reject()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def accept(self) -> cython.void:
        n = self.n
        self.keep_modes()
        self.sort_by_time()
        self.kept_violation, self.kept_cost = self.violation, self.cost
        self.kept_excess = self.total_excess()
        memcpy(self.kept_order, self.order, n * cython.sizeof(i32))
        memcpy(self.kept_key, self.key, n * cython.sizeof(i64))
        memcpy(self.kept_start, self.start, n * cython.sizeof(i64))
        memcpy(self.kept_blocker, self.blocker, n * cython.sizeof(i32))
        memcpy(self.kept_has_waited, self.has_waited, n)
        self.work += n // 2

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reject(self) -> cython.void:
        n = self.n
        self.restore_modes()
        memcpy(self.order, self.kept_order, n * cython.sizeof(i32))
        memcpy(self.key, self.kept_key, n * cython.sizeof(i64))
        memcpy(self.start, self.kept_start, n * cython.sizeof(i64))
        memcpy(self.blocker, self.kept_blocker, n * cython.sizeof(i32))
        memcpy(self.has_waited, self.kept_has_waited, n)
        for p in range(self.n_free):
            self.position[self.kept_order[p]] = p
        self.work += n // 2

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def move(self) -> i32:
        """Changes the list or the modes. Returns the first position that is affected."""
        self.n_chained = 0
        if self.uniform() < self.focus:
            self.find_chain()
        t = self.chain[self.random(self.n_chained)] if self.n_chained else self.random(self.n_free)
        if self.uniform() < self.reassigning:
            self.reassign(t)
        elif not self.reorder_chain():
            self.shift(t)
        first = self.sort()
        for k in range(self.n_changed):
            c = self.changed[k]
            first = min(first, self.n_free - 1)
            for j in range(self.first_touched[c], self.first_touched[c + 1]):
                point = self.touched[j]
                first = min(first, self.position[point] if point < self.n_free else 0)
        return first

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_chain(self) -> cython.void:
        t = self.draw_late() if self.kept_violation else -1
        if t < 0:
            t = self.draw_costly()
        while 0 <= t < self.n_free and self.n_chained < self.n:
            self.chain[self.n_chained], t = t, self.kept_blocker[t]
            self.n_chained += 1
        self.work += self.n_chained

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def draw_late(self) -> i32:
        first = self.random(self.n)
        self.work += self.n // 2
        for k in range(first, first + self.n):
            t = k if k < self.n else k - self.n
            if self.kept_start[t] > self.deadline[t]:
                return t
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def draw_costly(self) -> i32:
        for _ in range(min(self.n_goals, 8)):
            goal = self.goals + self.random(self.n_goals)
            least = self.goal_cost(goal, self.release[goal.point])
            if self.goal_cost(goal, self.kept_start[goal.point]) > least:
                return goal.point
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reorder_chain(self) -> cython.bint:
        """Of some tasks in a row that waited for each other, moves one end past the other."""
        chain, count = self.chain, self.n_chained
        late: i32 = -1
        for _ in range(min(count, 8)):
            late = self.random(count)
            if self.kept_has_waited[chain[late]] and late + 1 < count:
                break
        else:
            return False
        early = late + 1
        while early + 1 < count and self.kept_has_waited[chain[early]] and self.random(2):
            early += 1
        kind = self.random(5)
        if kind != 0 and kind != 1:
            self.advance(chain[late], self.kept_key[chain[early]] - 1)
        if kind != 2 and kind != 3:
            self.delay(chain[early], self.kept_key[chain[late]] + 1)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def shift(self, t: i32) -> cython.void:
        """To a random place, more likely near. One time in four it swaps with the point there."""
        n = self.n_free
        share = self.uniform()
        if not self.grouped:
            share *= share * self.uniform()
        distance = 1 + cython.cast(i32, share * n)
        p = self.position[t] + (distance if self.random(2) else -distance)
        other = self.kept_order[min(max(p, 0), n - 1)]
        early, late = (other, t) if p < self.position[t] else (t, other)
        is_swap: cython.bint = self.random(4) == 0
        if is_swap or t == late:
            self.advance(late, self.kept_key[early] - 1)
        if is_swap or t == early:
            self.delay(early, self.kept_key[late] + 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reassign(self, t: i32) -> cython.void:
        """Changes a choice of the point, if it has one, and perhaps moves it a little."""
        count = self.first_use[t + 1] - self.first_use[t]
        c: i32 = self.all_uses[self.first_use[t] + self.random(count)].choice if count else 0
        if c == 0 or self.random(16) == 0:
            c = 1 + self.random(self.n_choices - 1)
            if self.first_touched[c] < self.first_touched[c + 1]:
                t = self.touched[self.first_touched[c]]
        self.change_mode(c, (self.mode[c] + 1 + self.random(self.n_modes[c] - 1)) % self.n_modes[c])
        self.repair()
        if t < self.n_free and not self.grouped:
            waited = self.kept_start[t] - self.earliest(t)
            distance = cython.cast(i64, self.uniform() * (2 * waited + 2 * self.mean_length))
            kind = self.random(4)
            if kind < 2:
                self.advance(t, self.kept_key[t] - distance)
            elif kind == 2:
                self.delay(
                    t, self.kept_key[t] + cython.cast(i64, self.uniform() * 2 * self.mean_length)
                )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def advance(self, t: i32, key: i64) -> cython.void:
        """Lowers its key, and those of its predecessors as far as their lags demand."""
        keys = self.key
        self.set_key(t, min(key, keys[t]))
        for p in range(self.place_of(t, True), -1, -1):
            t = self.kept_order[p]
            for k in range(
                self.first_in[t], self.first_in[t + 1] if keys[t] != self.kept_key[t] else 0
            ):
                arc = self.arcs_in + k
                self.set_key(arc.point, min(keys[t] - self.spacing(arc.lag), keys[arc.point]))
        self.work += self.n // 4

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def delay(self, t: i32, key: i64) -> cython.void:
        """Raises its key, and those of its successors."""
        keys = self.key
        self.set_key(t, max(key, keys[t]))
        for p in range(self.place_of(t, False), self.n_free):
            t = self.kept_order[p]
            for k in range(self.first_out[t], self.first_out[t + 1]):
                arc = self.arcs_out + k
                if keys[t] > self.kept_key[t] or keys[t] > keys[arc.point]:
                    self.set_key(arc.point, max(keys[t] + self.spacing(arc.lag), keys[arc.point]))
        self.work += self.n // 2 + self.first_out[self.n] // 8

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spacing(self, lag: i64) -> i64:
        return 0 if self.grouped else 2 * max(self.value[lag], 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def place_of(self, t: i32, last: cython.bint) -> i32:
        """In the list. If grouped, that of the last or the first point of its unit."""
        if self.grouped:
            t = self.first_member[self.unit[t] + last] - last
        return self.position[t]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def set_key(self, t: i32, key: i64) -> cython.void:
        """For its whole unit, if the list is grouped."""
        keys = self.key
        if self.grouped and keys[t] != key:
            for member in range(
                self.first_member[self.unit[t]], self.first_member[self.unit[t] + 1]
            ):
                keys[member] = key
        keys[t] = key

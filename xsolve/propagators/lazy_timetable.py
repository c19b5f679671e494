"""A cumulative resource with so many tasks that a node must cost only what changed.

Time-tabling would move every waiting task each time that one is placed, which takes quadratic time
and trail. Here only a task whose own bounds changed is filtered, in O(log horizon) for each gap
that it is the first of its size to skip. The others keep values that no longer fit, so search asks
a `Fitter` before it tries one. Lengths and heights count at their minimum, and are not filtered.
With heights and a limit of 1 it is a noOverlap, and with lengths of 1 too an allDifferent.
"""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    i32,
    i64,
    p_i32,
    plain,
    reserve,
    u64,
)
from cython.cimports.xsolve.propagators.fitter import Resource
from cython.cimports.xsolve.propagators.lazy_timetable import Barred, Part, Record, Task
from cython.cimports.xsolve.propagators.load_tree import LoadTree, Query, Stretch
from cython.cimports.xsolve.propagators.notes import Notes

from xsolve.flat.atoms import View

MAX_PROBES = cython.declare(i32, 8)


class LazyTimetable(Resource):
    def __init__(self, store: Store, tasks: list[tuple[View, int, View, View]], limit: i32) -> None:
        """A task has a plain view, an offset, a length and a height."""
        Resource.__init__(self, store, CHEAP)
        self.n, self.limit, self.notes = len(tasks), limit, Notes(store)
        memory = store.arena.zeros(self.n * cython.sizeof(Task))
        self.tasks, self.changed = (
            cython.cast(cython.pointer[Task], memory),
            store.arena.new_i32(self.n),
        )
        memory = store.arena.zeros(2 * self.n * cython.sizeof(Barred))
        self.barred = cython.cast(cython.pointer[Barred], memory)
        horizon = Stretch(HUGE_INT, -HUGE_INT)
        for i in range(self.n):
            task = self.tasks + i
            task.x, task.offset, task.length, task.height = tasks[i]
            longest = max(store.max(task.length), 1)
            horizon.begin = min(horizon.begin, store.min(task.x) + task.offset)
            horizon.end = max(horizon.end, store.max(task.x) + task.offset + longest)
            self.watch(task.x, ON_BOUNDS, i)
            for size in (task.length, task.height):
                if not store.is_fixed(size):
                    self.watch(size, ON_MIN, i)
            self.wake(i)
        self.tree = LoadTree(horizon.begin, horizon.end)
        if not store.is_fixed(limit):
            self.watch(limit, ON_MAX, NO_INDEX)

    def __dealloc__(self) -> None:
        free(self.history)

    def starts(self) -> list[View]:
        return [self.tasks[i].x for i in range(self.n)]

    def fit(self, task: i32, v: i64, backward: cython.bint) -> i64:
        length = self.store.min(self.tasks[task].length)
        if length <= 0 or self.store.min(self.tasks[task].height) <= 0:
            return v
        self.rewind()
        return self.nearest_fit(task, length, v, backward)

    def wake(self, index: i32) -> cython.bint:
        if not self.tasks[index].changed:
            self.tasks[index].changed = True
            self.changed[self.n_changed] = index
            self.n_changed += 1
        return True

    def propagate(self) -> cython.bint:
        consistent: cython.bint = self.rewind()
        while consistent and self.n_changed > 0:
            self.n_changed -= 1
            i = self.changed[self.n_changed]
            self.tasks[i].changed = False
            consistent = not self.store.halted and self.filter_task(i)
        self.cost, self.tree.visits = 1 + min(2 * self.tree.visits, 1 << 30), 0
        peak = self.tree.peak()
        if not consistent or peak <= self.store.min(self.limit):
            return consistent
        time = self.tree.find(Query(self.tree.horizon, True, False), peak - 1)
        return self.store.set_min(self.limit, peak, self.note(-1, time, time + 1))

    def rewind(self) -> cython.bint:
        """Takes out of the tree what backtracking took back."""
        while self.n_history > self.n_valid:
            self.n_history -= 1
            record = self.history[self.n_history]
            if not self.place(record.task, record.part):
                return False
        return True

    def place(self, i: i32, part: Part) -> cython.bint:
        task = self.tasks + i
        task.part, part = part, task.part
        moved: cython.bint = self.tree.add(part.times, -part.height) and self.tree.add(
            task.part.times, task.part.height
        )
        return moved or self.store.out_of_memory()

    def filter_task(self, i: i32) -> cython.bint:
        task = self.tasks + i
        x, shift = task.x, task.offset
        length, height = self.store.min(task.length), self.store.min(task.height)
        if length <= 0 or height <= 0:
            return True
        if not self.store.is_fixed(x):
            low, high = self.store.min(x), self.store.max(x)
            v = self.nearest_fit(i, length, low, False)
            if v > low and not self.store.set_min(
                x, v, self.note(i, low + shift, v + shift + length - 1)
            ):
                return False
            v = self.nearest_fit(i, length, high, True)
            if v < high and not self.store.set_max(
                x, v, self.note(i, v + shift + 1, high + shift + length)
            ):
                return False
        times = Stretch(self.store.max(x) + shift, self.store.min(x) + shift + length)
        old = task.part
        if times.begin >= times.end or (
            times.end - times.begin == old.times.end - old.times.begin and height == old.height
        ):
            return True
        if self.store.level > 0:
            capacity = cython.address(self.history_capacity)
            if not reserve(cython.address(self.history), capacity, self.n_history + 1):
                return self.store.out_of_memory()
            self.history[self.n_history] = Record(i, task.part)
            self.n_history += 1
            self.store.set(cython.address(self.n_valid), self.n_history)
        return self.place(i, Part(times, height))

    def nearest_fit(self, i: i32, length: i64, v: i64, backward: cython.bint) -> i64:
        task, horizon = self.tasks + i, self.tree.horizon
        height = self.store.min(task.height)
        room = self.store.max(self.limit) - height
        low, high = self.store.min(task.x), self.store.max(task.x)
        own = task.part
        self.place(i, Part(Stretch(0, 0), 0))
        # What holds for its size holds for it only if no part of it is in the way.
        barred, since = self.barred_times(length, height), v + task.offset
        shares: cython.bint = barred != cython.NULL and not backward and own.height == 0
        if shares and barred.begin <= since < barred.end:
            since, v = barred.begin, barred.end - task.offset
        while low <= v <= high:
            start = v + task.offset
            full = self.tree.find(Query(Stretch(start, start + length), True, not backward), room)
            if full == HUGE_INT:
                break
            beyond = Stretch(horizon.begin, full) if backward else Stretch(full, horizon.end)
            gap = self.tree.find(Query(beyond, False, backward), room)
            if gap == HUGE_INT:
                v = low - 1 if backward else high + 1
            else:
                v = gap - task.offset - (length - 1 if backward else 0)
        self.place(i, own)
        if shares and v + task.offset - since > barred.end - barred.begin:
            self.store.set(cython.address(barred.begin), since)
            self.store.set(cython.address(barred.end), v + task.offset)
        return max(low - 1, min(v, high + 1))

    def barred_times(self, length: i64, height: i64) -> cython.pointer[Stretch]:
        """NULL if the table has no place for this size."""
        code: u64 = cython.cast(u64, length) * 1000003 + cython.cast(u64, height) * 40503
        for probe in range(MAX_PROBES):
            barred = self.barred + (code + probe) % (2 * self.n)
            if barred.length == 0:
                barred.length, barred.height = length, height
            if barred.length == length and barred.height == height:
                return cython.address(barred.times)
        return cython.NULL

    def note(self, i: i32, begin: i64, end: i64) -> i32:
        self.crowded = Stretch(begin, end)
        record = Record(i, Part(self.crowded, 0))
        return self.notes.write(cython.address(record), cython.sizeof(Record) // 8)

    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        """Names all the compulsory parts in the times that a task skipped, or at the peak."""
        record = cython.cast(cython.pointer[Record], self.notes.read(hint))
        times = record.part.times
        if record.task >= 0:
            task = self.tasks + record.task
            self.store.because_ge(task.length, self.store.min_at(task.length, when))
            self.store.because_ge(task.height, self.store.min_at(task.height, when))
            self.store.because_ge(atom.x, self.store.min_at(atom.x, when))
            self.store.because_le(self.limit, self.store.max_at(self.limit, when))
        for i in range(self.n):
            task = self.tasks + i
            length = self.store.min_at(task.length, when)
            begin = max(self.store.max_at(task.x, when) + task.offset, times.begin)
            end = min(self.store.min_at(task.x, when) + task.offset + length, times.end)
            if i != record.task and begin < end:
                self.store.because_le(task.x, begin - task.offset)
                self.store.because_ge(task.x, end - task.offset - length)
                self.store.because_ge(task.length, length)
                self.store.because_ge(task.height, self.store.min_at(task.height, when))

    def conflict_set(self, views: p_i32) -> i32:
        """The variable that failed, and the tasks in its way."""
        failed = views[0] = plain(self.store.conflict.atom.x)
        count: i32 = self.store.root_min(failed) < self.store.root_max(failed)
        for i in range(self.n):
            part = self.tasks[i].part.times
            if (
                max(part.begin, self.crowded.begin) < min(part.end, self.crowded.end)
                and count < self.arity
            ):
                views[count] = self.tasks[i].x
                count += 1
        return count

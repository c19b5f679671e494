"""At any time, the heights of the running tasks add up to at most the limit.

Starts, lengths, heights and the limit are views; heights are not negative. It filters
their bounds against the profile of compulsory parts. It takes O(n) to build the profile, plus the
segments that each task crosses, whatever the horizon. Its explanations are pointwise (Schutt,
Feydy, Stuckey and Wallace, "Explaining the cumulative propagator").
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX, Propagator
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    debug_assert,
    i32,
    i64,
    is_opposite,
    opposite,
    opposite_if,
    p_i32,
    plain,
)
from cython.cimports.xsolve.propagators.scheduling import Keyed, sort_keyed

from xsolve.flat.atoms import View

# Three views, then their bounds as last read. The compulsory part is lst..ect - 1.
Task = cython.struct(start=i32, length=i32, height=i32, est=i64, lst=i64, ect=i64, usage=i64)
Step = cython.struct(time=i64, change=i64)
# The load from `time` until the next segment's.
Segment = cython.struct(time=i64, load=i64)

# A task crosses a segment point by point, unless that takes more steps than this.
MAX_STEPS = cython.declare(i64, 4)


@cython.final
@cython.cclass
class Timetable(Propagator):
    tasks: cython.pointer[Task]  # by decreasing height
    n: i32
    limit: i32
    changed: p_i32
    n_changed: i32
    steps: cython.pointer[Step]  # task i's part begins at step 2i and ends at step 2i + 1
    events: cython.pointer[Keyed]  # the steps, by time
    segments: cython.pointer[Segment]  # from -HUGE_INT to a sentinel at HUGE_INT
    n_segments: i32
    near: p_i32  # by step: a segment close to its time
    peak: i32  # the highest segment
    covering: cython.pointer[Keyed]  # while explaining: heights and tasks
    crowded: i64  # the time at which it last failed
    runs: i64
    last_run: i64  # reversible: it equals `runs` unless the last run has been undone
    last_limit: i64

    def __init__(self, store: Store, tasks: list[tuple[View, View, View]], limit: i32) -> None:
        Propagator.__init__(self, store, CHEAP)
        n: i32 = len(tasks)
        self.n, self.limit, self.last_run = n, limit, -1
        arena = store.arena
        self.changed, self.near = arena.new_i32(n), arena.new_i32(2 * n)
        self.tasks = cython.cast(cython.pointer[Task], arena.zeros(n * cython.sizeof(Task)))
        self.steps = cython.cast(cython.pointer[Step], arena.zeros(2 * n * cython.sizeof(Step)))
        self.events = cython.cast(cython.pointer[Keyed], arena.zeros(2 * n * cython.sizeof(Keyed)))
        self.covering = cython.cast(cython.pointer[Keyed], arena.zeros(n * cython.sizeof(Keyed)))
        memory = arena.zeros((2 * n + 2) * cython.sizeof(Segment))
        self.segments = cython.cast(cython.pointer[Segment], memory)
        ranked = sorted([(store.min(opposite(task[2])), task) for task in tasks])
        for i in range(n):
            start, length, height = ranked[i][1]
            self.tasks[i] = Task(start, length, height, 0, 0, 0, 0)
            self.events[2 * i].index, self.events[2 * i + 1].index = 2 * i, 2 * i + 1
            self.watch(start, ON_BOUNDS, NO_INDEX)
            self.watch_unless_fixed(length, ON_MIN)
            self.watch_unless_fixed(height, ON_MIN)
        self.watch_unless_fixed(limit, ON_MAX)

    @cython.cfunc
    @cython.exceptval(-1)
    def watch_unless_fixed(self, x: i32, changes: i32) -> cython.int:
        return 0 if self.store.is_fixed(x) else self.watch(x, changes, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def read_tasks(self) -> cython.bint:
        """Lists the tasks that changed since it last looked; returns whether a part did."""
        reshaped: cython.bint = False
        count: i32 = 0
        for i in range(self.n):
            task = self.tasks + i
            est, lst = self.store.min(task.start), self.store.max(task.start)
            ect, usage = est + self.store.min(task.length), self.store.min(task.height)
            if (est ^ task.est) | (lst ^ task.lst) | (ect ^ task.ect) | (usage ^ task.usage):
                reshaped |= lst < ect
                task.est, task.lst, task.ect, task.usage = est, lst, ect, usage
                step = usage if lst < ect else 0
                self.steps[2 * i], self.steps[2 * i + 1] = Step(lst, step), Step(ect, -step)
                self.changed[count] = i
                count += 1
        self.n_changed = count
        return reshaped

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def build_profile(self) -> cython.void:
        steps, events, segments = self.steps, self.events, self.segments
        for k in range(2 * self.n):
            events[k].key = steps[events[k].index].time
        sort_keyed(events, 2 * self.n)
        last: i32 = 0
        time, load = -HUGE_INT, cython.cast(i64, 0)
        segments[0] = Segment(time, load)
        # Written without branches, which would be unpredictable.
        for k in range(2 * self.n):
            step = steps[events[k].index]
            reached = step.time if step.change != 0 else time
            last += reached > time
            time = reached
            load += step.change
            segments[last] = Segment(time, load)
            self.near[events[k].index] = last
        segments[last + 1] = Segment(HUGE_INT, 0)
        peak: i32 = 0
        for k in range(1, last):
            if segments[k].load > load:
                peak, load = k, segments[k].load
        self.n_segments, self.peak = last + 1, peak

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def segment_at(self, time: i64, k: i32) -> i32:
        """Walks there from segment k."""
        while self.segments[k + 1].time <= time:
            k += 1
        while self.segments[k].time > time:
            k -= 1
        return k

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        limit = self.store.max(self.limit)
        # While the profile and the limit stay, only the tasks that changed can be pruned.
        afresh: cython.bint = (
            self.read_tasks() or self.last_run != self.runs or limit != self.last_limit
        )
        self.runs += 1
        self.store.set(cython.address(self.last_run), self.runs)
        self.last_limit = limit
        self.cost = 16 * self.n if afresh else 3 * self.n + 8 * self.n_changed
        if afresh:
            self.build_profile()
        highest = self.segments[self.peak].load
        if highest > self.store.min(self.limit) and not self.raise_limit(min(highest, limit + 1)):
            return False
        consistent: cython.bint
        for k in range(self.n if afresh else self.n_changed):
            i = k if afresh else self.changed[k]
            task = self.tasks + i
            if highest + self.store.max(task.height) <= limit:
                continue
            room = limit - task.usage
            if room < 0:
                consistent = self.cancel(i)
            else:
                consistent = highest <= room or self.avoid_profile(i, room)
            if self.store.halted or not (consistent and self.cap_height(i, limit)):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cancel(self, i: i32) -> cython.bint:
        """A task that is higher than the limit lasts no time."""
        task = self.tasks + i
        hint: i32 = 0
        if self.store.max(task.length) <= 0:
            return True
        if self.store.learning:
            self.store.because_ge(task.height, task.usage)
            self.store.because_le(self.limit, task.usage - 1)
            hint = self.store.keep_reason()
        return self.store.set_max(task.length, 0, hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def avoid_profile(self, i: i32, room: i64) -> cython.bint:
        task = self.tasks + i
        if task.est < task.lst and not (self.push_start(i, room) and self.pull_end(i, room)):
            return False
        return self.store.is_fixed(task.length) or self.cap_length(i, room)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def raise_limit(self, load: i64) -> cython.bint:
        self.crowded = self.middle(self.peak)
        hint: i32 = 0
        if self.store.learning:
            self.because_load(self.crowded, self.crowded, load, -1, self.store.n_events)
            hint = self.store.keep_reason()
        return self.store.set_min(self.limit, load, hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def middle(self, k: i32) -> i64:
        return (self.segments[k].time + self.segments[k + 1].time - 1) >> 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def blocks(self, k: i32, i: i32, room: i64) -> cython.bint:
        """Whether task i cannot run during segment k. Its own part is known to fit."""
        segment = self.segments + k
        return segment.load > room and not self.tasks[i].lst <= segment.time < self.tasks[i].ect

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push_start(self, i: i32, room: i64) -> cython.bint:
        """Moves the task past the last segment that blocks it, until none does."""
        task, segments = self.tasks + i, self.segments
        k = self.near[2 * i + 1]
        while True:
            est, length = self.store.min(task.start), self.store.min(task.length)
            if length <= 0:
                return True
            k = self.segment_at(est + length - 1, k)
            while not self.blocks(k, i, room):
                if segments[k].time <= est:
                    return True
                k -= 1
            end = segments[k + 1].time
            if self.store.learning and (end - est) // MAX_STEPS <= length:
                end = min(end, est + length)
            self.crowded = end - 1
            if not self.store.set_min(task.start, end, 2 * i):
                return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pull_end(self, i: i32, room: i64) -> cython.bint:
        task, segments = self.tasks + i, self.segments
        k = self.near[2 * i]
        while True:
            lst, length = self.store.max(task.start), self.store.min(task.length)
            if length <= 0:
                return True
            k = self.segment_at(lst, k)
            while not self.blocks(k, i, room):
                k += 1
                if segments[k].time >= lst + length:
                    return True
            begin = segments[k].time
            if self.store.learning and (lst + length - begin) // MAX_STEPS <= length:
                begin = max(begin, lst)
            self.crowded = begin
            if not self.store.set_max(task.start, begin - length, 2 * i + 1):
                return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cap_length(self, i: i32, room: i64) -> cython.bint:
        """The task ends before the first time, from its latest start on, that has no room."""
        task = self.tasks + i
        est, lst = self.store.min(task.start), self.store.max(task.start)
        for k in range(self.segment_at(lst, self.near[2 * i]), self.n_segments):
            time = max(self.segments[k].time, lst)
            if time - est >= self.store.max(task.length):
                break
            if self.blocks(k, i, room):
                self.crowded = time
                hint: i32 = 0
                if self.store.learning:
                    self.store.because_ge(task.start, est)
                    self.store.because_le(task.start, time)
                    self.because_no_room(i, time, time, self.store.n_events)
                    hint = self.store.keep_reason()
                return self.store.set_max(task.length, time - est, hint)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cap_height(self, i: i32, limit: i64) -> cython.bint:
        """The task fits under the limit wherever its compulsory part lies."""
        task = self.tasks + i
        if task.lst >= task.ect or self.store.is_fixed(task.height):
            return True
        k = highest = self.segment_at(task.lst, self.near[2 * i])
        while self.segments[k].time < task.ect:
            if self.segments[k].load > self.segments[highest].load:
                highest = k
            k += 1
        others = self.segments[highest].load - task.usage
        if others + self.store.max(task.height) <= limit:
            return True
        time = self.crowded = max(self.segments[highest].time, task.lst)
        hint: i32 = 0
        if self.store.learning:
            self.store.because_le(self.limit, limit)
            self.because_covers(i, time, time, self.store.n_events)
            self.because_load(time, time, others, i, self.store.n_events)
            hint = self.store.keep_reason()
        return self.store.set_max(task.height, limit - others, hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        i = hint >> 1
        task = self.tasks + i
        length = self.store.min_at(task.length, when)
        # The bound that was enforced tells which times were full; a weaker one needs fewer.
        enforced = self.store.events[when].atom.value if when < self.store.n_events else atom.value
        if hint & 1:
            first = length - enforced
            last = max(first, self.store.max_at(task.start, when))
            first = min(last, length - atom.value)
            self.store.because_le(task.start, last)
        else:
            first = min(enforced, self.store.min_at(task.start, when) + length) - 1
            last = max(first, atom.value - 1)
            self.store.because_ge(task.start, first + 1 - length)
        self.store.because_ge(task.length, length)
        self.because_no_room(i, first, last, when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_no_room(self, i: i32, first: i64, last: i64, when: i32) -> cython.void:
        """Why task i cannot run at any time of first..last."""
        height = self.store.min_at(self.tasks[i].height, when)
        self.store.because_ge(self.tasks[i].height, height)
        needed = self.store.max_at(self.limit, when) + 1 - height
        load = self.because_load(first, last, needed, i, when)
        self.store.because_le(self.limit, load + height - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_load(self, first: i64, last: i64, needed: i64, other_than: i32, when: i32) -> i64:
        """Names tasks that run throughout first..last, of the height needed; returns theirs."""
        load: i64 = 0
        count: i32 = 0
        for j in range(self.n):
            task = self.tasks + j
            if j == other_than or not self.covers(j, first, last, when):
                continue
            height = self.store.min_at(task.height, when)
            if height <= self.store.root_min(task.height) and self.covers(j, first, last, 0):
                load += height
            elif height > 0:
                self.covering[count] = Keyed(height, j)
                count += 1
        for k in range(count):
            if load >= needed:
                break
            load += self.covering[k].key
            j = self.covering[k].index
            self.because_covers(j, first, last, when)
            self.store.because_ge(self.tasks[j].height, self.covering[k].key)
        return load

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def covers(self, j: i32, first: i64, last: i64, when: i32) -> cython.bint:
        """Whether task j ran throughout first..last at a position; position 0 is the root."""
        start, length = self.tasks[j].start, self.tasks[j].length
        if self.store.max(start) > first or self.store.min(start) + self.store.min(length) <= last:
            return False
        if when == 0:
            ect = self.store.root_min(start) + self.store.root_min(length)
            return self.store.root_max(start) <= first and ect > last
        ect = self.store.min_at(start, when) + self.store.min_at(length, when)
        return ect > last and self.store.max_at(start, when) <= first

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_covers(self, j: i32, first: i64, last: i64, when: i32) -> cython.void:
        task = self.tasks + j
        length = self.store.min_at(task.length, when)
        self.store.because_ge(task.length, length)
        self.store.because_ge(task.start, last + 1 - length)
        self.store.because_le(task.start, first)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        """The task lies beyond one of the tasks that fill the nearest time without room for it."""
        i, backward = hint >> 1, is_opposite(x)
        if hint < 0 or plain(x) != self.tasks[i].start:
            return
        length, height = self.store.min(self.tasks[i].length), self.store.min(self.tasks[i].height)
        room = self.store.max(self.limit) - height
        time = -self.store.min(x) if backward else self.store.min(x) + length - 1
        k = self.segment_at(time, 0)
        while 0 <= k < self.n_segments and not self.blocks(k, i, room):
            k += 1 if backward else -1
        if length <= 0 or room < 0 or not 0 <= k < self.n_segments:
            return
        time = min(max(time, self.segments[k].time), self.segments[k + 1].time - 1)
        self.store.because_ge(x, -time if backward else time + 1 - length)
        self.store.because_ge(self.tasks[i].length, length)
        self.store.because_ge(self.tasks[i].height, height)
        self.store.because_le(self.limit, room + height)
        # The profile is from this propagation, so the parts that made it are still there.
        for j in range(self.n):
            task = self.tasks + j
            if room >= 0 and j != i and task.lst <= time < task.ect and task.usage > 0:
                room -= task.usage
                self.because_covers(j, time, time, self.store.n_events)
                self.store.because_ge(task.height, task.usage)
                gap = length if backward else self.store.min(task.length)
                rules.add_difference(opposite_if(task.start, backward), gap)
        debug_assert(room < 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict_set(self, views: p_i32) -> i32:
        """The tasks that run at the crowded time, and the variable that failed."""
        count: i32 = 0
        failed = plain(self.store.conflict.atom.x)
        for j in range(self.n):
            task = self.tasks + j
            if task.lst <= self.crowded < task.ect and task.usage > 0 and task.start != failed:
                views[count] = task.start
                count += count + 1 < self.arity
        views[count] = failed
        return count + (self.store.root_min(failed) < self.store.root_max(failed))

"""In any window of time, the tasks of a cumulative resource need no more energy than it offers.

It is redundant. In O(n log n) it finds the least room left in the windows that end at each time,
counting the tasks inside and the profile (Wolf and Schrader, "O(n log n) Overload Checking for the
Cumulative Constraint"). Where that is tight, time-table edge finding delays the tasks that would
overflow a window, in O(n) for each end (Vilim, "Timetable Edge Finding Filtering Algorithm";
Schutt, Feydy and Stuckey, "Explaining Time-Table-Edge-Finding Propagation"). A twin with time
reversed lowers the latest starts.

Heights and the limit are counted in whole *units*, and lengths also in whole *grains*. Rounding
down keeps the constraint valid, and takes away capacity that no tasks could use.
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_MAX, ON_MIN, Store
from cython.cimports.xsolve.engine.types import FAIL, Atom, i32, i64, opposite, p_i64
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.notes import Notes
from cython.cimports.xsolve.propagators.scheduling import (
    Keyed,
    Node,
    clear_tree,
    set_theta,
    sort_keyed,
)

from xsolve.flat.atoms import View

Task = cython.struct(start=i32, length=i32, height=i32)
# A task as a run sees it, at its least length and height. `free` is its energy outside the profile.
Span = cython.struct(est=i64, lst=i64, length=i64, usage=i64, free=i64, leaf=i32)
# The times begin..end - 1, forward; one in each `grain` counts. `delayed` is a task, or -1.
Window = cython.struct(begin=i64, end=i64, grain=i64, delayed=i64)

# Edge finding looks at no more ends than this in a run, and at the last.
MAX_ENDS = cython.declare(i32, 64)


@cython.final
@cython.cclass
class Energy(BackingOff):
    """Posting must have checked that no energy overflows."""

    tasks: cython.pointer[Task]  # by decreasing height
    n: i32
    limit: i32
    backward: cython.bint
    unit: i64
    ceiling: i64  # in units: no load is higher, whatever the limit
    grain: i64
    capacity: i64  # in units, during a run
    spans: cython.pointer[Span]
    steps: cython.pointer[Keyed]  # by time: task i's compulsory part begins (2i) and ends (2i + 1)
    by_est: cython.pointer[Keyed]
    by_lct: cython.pointer[Keyed]
    room_at_est: p_i64  # like `by_est`: what the profile leaves before, give or take a constant
    room_at_lct: p_i64
    tree: cython.pointer[Node]
    notes: Notes

    def __init__(
        self,
        store: Store,
        tasks: list[tuple[View, View, View]],
        limit: i32,
        rounding: tuple[int, int, int],
        backward: bool,
    ) -> None:
        """A task has a start, a length and a height. `rounding` is (unit, ceiling, grain)."""
        BackingOff.__init__(self, store)
        arena = store.arena
        n: i32 = len(tasks)
        self.n, self.limit, self.backward = n, limit, backward
        self.unit, self.ceiling, self.grain = rounding
        self.tasks = cython.cast(cython.pointer[Task], arena.zeros(n * cython.sizeof(Task)))
        self.spans = cython.cast(cython.pointer[Span], arena.zeros(n * cython.sizeof(Span)))
        self.tree = cython.cast(cython.pointer[Node], arena.zeros(4 * n * cython.sizeof(Node)))
        self.steps = cython.cast(cython.pointer[Keyed], arena.zeros(4 * n * cython.sizeof(Keyed)))
        self.by_est, self.by_lct = self.steps + 2 * n, self.steps + 3 * n
        self.room_at_est, self.room_at_lct = arena.new_i64(n), arena.new_i64(n)
        self.notes = Notes(store)
        ranked = sorted([(-store.min(task[2]), task) for task in tasks])
        for i in range(n):
            start, length, height = ranked[i][1]
            self.tasks[i] = Task(start, length, height)
            self.steps[2 * i].index, self.steps[2 * i + 1].index = 2 * i, 2 * i + 1
            self.by_est[i].index = self.by_lct[i].index = i
            self.watch(start, ON_BOUNDS, NO_INDEX)
            for x in (length, height):
                if not store.is_fixed(x):
                    self.watch(x, ON_MIN, NO_INDEX)
        if not store.is_fixed(limit):
            self.watch(limit, ON_MAX, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        self.cost += 35 * self.n
        self.capacity = min(self.store.max(self.limit) // self.unit, self.ceiling)
        # A window with this much room left can neither delay a task nor fail by its grain.
        ample = max(self.read_tasks(), self.capacity * (self.grain - 1))
        self.measure_room(self.by_est, self.room_at_est)
        self.measure_room(self.by_lct, self.room_at_lct)
        first = clear_tree(self.tree, self.n)
        for k in range(self.n):
            self.spans[self.by_est[k].index].leaf = k
        n_ends: i32 = 0
        grown: cython.bint = False
        for k in range(self.n):
            span, end = self.spans + self.by_lct[k].index, self.by_lct[k].key
            if span.free > 0:
                set_theta(self.tree, first + span.leaf, self.room_at_est[span.leaf], span.free)
                grown = True
            is_last: cython.bint = k == self.n - 1
            if not grown or (not is_last and self.by_lct[k + 1].key == end):
                continue
            grown = False
            least = self.room_at_lct[k] - self.tree[1].envelope
            if least < 0 or (least < ample and (n_ends < MAX_ENDS or is_last)):
                n_ends += 1
                if not self.find_edges(end, self.room_at_lct[k]):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def read_tasks(self) -> i64:
        """Fills and sorts the spans, and returns the largest free energy."""
        largest: i64 = 0
        for i in range(self.n):
            task, span = self.tasks + i, self.spans + i
            span.length = max(0, self.store.min(task.length))
            span.usage = self.store.min(task.height)
            if self.unit > 1:
                span.usage //= self.unit
            span.est, span.lst = self.store.min(task.start), self.store.max(task.start)
            if self.backward:
                span.est, span.lst = -span.lst - span.length, -span.est - span.length
            span.free = span.usage * min(span.length, span.lst - span.est)
            largest = max(largest, span.free)
        for k in range(2 * self.n):
            span = self.spans + (self.steps[k].index >> 1)
            ends: cython.bint = self.steps[k].index & 1
            self.steps[k].key = max(span.lst, span.est + span.length) if ends else span.lst
        for k in range(self.n):
            self.by_est[k].key = self.spans[self.by_est[k].index].est
            span = self.spans + self.by_lct[k].index
            self.by_lct[k].key = span.lst + span.length
        sort_keyed(self.steps, 2 * self.n)
        sort_keyed(self.by_est, self.n)
        sort_keyed(self.by_lct, self.n)
        return largest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def measure_room(self, times: cython.pointer[Keyed], rooms: p_i64) -> cython.void:
        """Sweeps the profile. Its energy before a time t is load * t - moment."""
        load: i64 = 0
        moment: i64 = 0
        step = self.steps
        for k in range(self.n):
            while step < self.steps + 2 * self.n and step.key < times[k].key:
                usage = self.spans[step.index >> 1].usage
                change = -usage if step.index & 1 else usage
                load += change
                moment += change * step.key
                step += 1
            rooms[k] = (self.capacity - load) * times[k].key + moment

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_edges(self, end: i64, room_at_end: i64) -> cython.bint:
        """Goes through the windows with this end, the shortest first."""
        self.cost += 2 * self.n
        free: i64 = 0  # the energy in the window, the profile's aside
        whole: i64 = 0  # that of the tasks inside, in whole grains
        extra: i64 = 0  # the most that one task would add by starting at its earliest
        greediest: i32 = 0
        for k in range(self.n - 1, -1, -1):
            i, begin = self.by_est[k].index, self.by_est[k].key
            span = self.spans + i
            if begin >= end:
                continue
            beyond = span.lst + span.length - end
            if beyond <= 0:
                free += span.free
                if self.grain > 1:
                    whole += span.usage * (span.length // self.grain)
                    if whole > self.capacity * ((end - begin) // self.grain):
                        return self.store.fail(self.note(begin, end, self.grain, -1))
            elif span.free > 0:
                free += max(0, span.free - span.usage * beyond)
                added = span.usage * (min(span.length, end - begin) - max(0, end - span.lst))
                if added > extra:
                    extra, greediest = added, i
            left = room_at_end - self.room_at_est[k] - free
            if left < 0:
                return self.store.fail(self.note(begin, end, 1, -1))
            if left < extra and not self.delay(greediest, begin, end, left):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def delay(self, i: i32, begin: i64, end: i64, left: i64) -> cython.bint:
        """Task i can add no more than the energy left to what it already has in the window."""
        span, start = self.spans + i, self.tasks[i].start
        bound = min(end, span.lst) - left // span.usage
        if self.backward:
            start, bound = opposite(start), bound + span.length
        if bound <= self.store.min(start):
            return True
        return self.store.set_min(start, bound, self.note(begin, end, 1, i))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def note(self, begin: i64, end: i64, grain: i64, delayed: i32) -> i32:
        if self.backward:
            begin, end = -end, -begin
        window = Window(begin, end, grain, delayed)
        return self.notes.write(cython.address(window), cython.sizeof(Window) // 8)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        """Names the tasks that overload the window, less the low ones that it can spare."""
        window = cython.cast(cython.pointer[Window], self.notes.read(hint))
        width = (window.end - window.begin) // window.grain
        capacity = min(self.store.max_at(self.limit, when) // self.unit, self.ceiling)
        spare = -capacity * width - 1
        if atom.op != FAIL:
            spare += self.because_too_early(window, atom, when)
        for i in range(self.n):
            if i != window.delayed:
                spare += self.usage_at(i, when) * self.overlap_at(i, window, when)
        for i in range(self.n - 1, -1, -1):
            if i == window.delayed:
                continue
            task, usage = self.tasks + i, self.usage_at(i, when)
            overlap = self.overlap_at(i, window, when)
            if usage * overlap <= spare:
                spare -= usage * overlap
                continue
            length = self.because_size(i, when)
            self.store.because_ge(task.start, window.begin + overlap * window.grain - length)
            self.store.because_le(task.start, window.end - overlap * window.grain)
        capacity += spare // width if width > 0 else self.ceiling
        if capacity < self.ceiling:
            self.store.because_le(self.limit, (capacity + 1) * self.unit - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_too_early(self, window: cython.pointer[Window], atom: Atom, when: i32) -> i64:
        """Why the delayed task, but for the atom, has some energy in the window; returns that."""
        start = self.tasks[window.delayed].start
        length = self.because_size(window.delayed, when)
        overlap = min(length, window.end - window.begin)
        if self.backward:
            overlap = min(overlap, window.end - self.store.max_at(start, when))
            overlap = min(overlap, 1 - atom.value + length - window.begin)
            self.store.because_le(start, window.end - overlap)
        else:
            overlap = min(overlap, self.store.min_at(start, when) + length - window.begin)
            overlap = min(overlap, window.end - atom.value + 1)
            self.store.because_ge(start, window.begin + overlap - length)
        return self.usage_at(window.delayed, when) * overlap

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_size(self, i: i32, when: i32) -> i64:
        """Names a task's least height and length, and returns the length."""
        length = self.store.min_at(self.tasks[i].length, when)
        self.store.because_ge(self.tasks[i].length, length)
        self.store.because_ge(self.tasks[i].height, self.usage_at(i, when) * self.unit)
        return length

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def usage_at(self, i: i32, when: i32) -> i64:
        return self.store.min_at(self.tasks[i].height, when) // self.unit

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def overlap_at(self, i: i32, window: cython.pointer[Window], when: i32) -> i64:
        """The least time, in whole grains, that task i spent in the window."""
        start, length = self.tasks[i].start, self.store.min_at(self.tasks[i].length, when)
        early = self.store.min_at(start, when) + length - window.begin
        late = window.end - self.store.max_at(start, when)
        return max(0, min(length, window.end - window.begin, early, late)) // window.grain

"""Builds a schedule from a list of points, by serial generation: each starts as early as it can.

If a point breaks a maximal lag, or outlasts the hold of an earlier task, the earlier one is placed
again, later. Sources: Kolisch, "Serial and parallel resource-constrained project scheduling methods
revisited"; Valls, Ballestín and Quintanilla, "Justification and RCPSP: A technique that pays".
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i8, p_i32, u64
from cython.cimports.xsolve.local.schedules.builder import Booking, Segment, Timeline
from cython.cimports.xsolve.local.schedules.shop import Calendar, Shop, Use

from xsolve.local.schedules.layout import Layout

#: Before and after all times.
DAWN = cython.declare(i64, -(1 << 44))
DUSK = cython.declare(i64, 1 << 44)
#: A list is given up after so much work for each point, if it is grouped and if not; or in all.
GROUPED_WORK = cython.declare(i64, 20_000)
WORK = cython.declare(i64, 200)
MAX_WORK = cython.declare(i64, 50_000_000)


class Builder(Shop):
    def __init__(self, layout: Layout, seed: int) -> None:
        Shop.__init__(self, layout, seed)
        arena, n = self.arena, self.n
        self.has_cycles = len(layout.unit_start) <= n
        self.order, self.position = arena.copy_i32(np.arange(n)), arena.copy_i32(np.arange(n))
        self.key, self.start, self.floor = arena.new_i64(n), arena.new_i64(n), arena.new_i64(n)
        self.blocker, self.has_waited = arena.new_i32(n), cython.cast(p_i8, arena.zeros(n))
        self.latest, self.waiting, self.pusher = (
            arena.new_i64(n),
            arena.new_i32(n),
            arena.new_i32(n),
        )
        size = self.n_resources * cython.sizeof(Timeline)
        self.timelines = cython.cast(cython.pointer[Timeline], arena.zeros(size))
        for r in range(self.n_resources):
            count: i64 = layout.n_tasks[r]
            if r < self.n_machines:
                memory = arena.zeros(count * cython.sizeof(Booking))
                self.timelines[r].bookings = cython.cast(cython.pointer[Booking], memory)
            else:
                memory = arena.zeros((2 * count + 3) * cython.sizeof(Segment))
                self.timelines[r].segments = cython.cast(cython.pointer[Segment], memory)
        for k in range(self.n_fields):
            field = self.fields + k
            self.timelines[field.resource].guards |= cython.cast(u64, 1) << field.shift + field.bits

    def load(self, keys: Any) -> None:
        """Builds and records the schedule of the list that is nearest to the order of the keys."""
        n = self.n_free
        for t in range(n):
            self.order[t], self.key[t] = t, keys[t]
        self.follow_arcs()
        ranked = np.argsort([self.key[t] for t in range(n)], kind="stable").tolist()
        for p in range(n):
            self.order[p] = ranked[p]
            self.position[self.order[p]] = p
        self.work += 60 * n + 10_000
        with cython.nogil:
            self.build(0)
            self.record(self.start, self.violation, self.cost)

    def dispatch(
        self, window: i32, urgency: float, brevity: float, thrift: float, noise: float
    ) -> Any:
        """Chooses modes, and returns start times, by a priority rule.

        Of up to `window` points whose predecessors are placed, the one with the least score is
        next. The score is its start, plus these weights times its latest start, its length and a
        random number. A task takes the mode with the least start + thrift * length.
        """
        with cython.nogil:
            self.dispatch_all(window, urgency, brevity, thrift, noise)
        return [self.start[t] for t in range(self.n)]

    def clear(self) -> cython.void:
        """Empties the resources, and books the fixed points."""
        self.violation = 0
        for r in range(self.n_resources):
            line = self.timelines + r
            line.count = r >= self.n_machines
            if line.count:
                line.segments[0].time, line.segments[0].free = -HUGE_INT, line.guards
        for k in range(self.n_fields):
            field = self.fields + k
            capacity = max(self.value[field.capacity], 0)
            self.timelines[field.resource].segments[0].free += capacity << field.shift
        for t in range(self.n if self.has_cycles else 0):
            self.floor[t], self.pusher[t] = DAWN, -1
        for t in range(self.n_free, 0 if self.backward else self.n):
            self.start[t] = self.find_room(t, self.release[t])
            self.blocker[t], self.has_waited[t] = -1, False
            self.book(t)
        self.work += 5 + self.n_resources

    def build(self, first: i32) -> cython.bint:
        """The points before position `first` keep their starts. False if it gives up."""
        n = self.n_free
        self.clear()
        if self.has_cycles:
            first = first if self.grouped else 0
            while (
                0 < first < n and self.unit[self.order[first - 1]] == self.unit[self.order[first]]
            ):
                first -= 1
            for p in range(first):
                self.floor[self.order[p]] = self.start[self.order[p]]
        for p in range(first):
            self.book(self.order[p])
        limit = self.work + min(n * (GROUPED_WORK if self.grouped else WORK), MAX_WORK)
        p, redo = first, n
        while p < n:
            t = self.order[p]
            self.start[t] = self.find_room(t, self.earliest(t))
            self.book(t)
            p += 1
            if self.has_cycles:
                redo = min(redo, self.look_back(t))
                if redo < p and (self.grouped or p == n):
                    if self.work > limit:
                        self.violation, self.cost = HUGE_INT // 2, 0
                        return False
                    while p > redo:
                        p -= 1
                        self.cancel(self.order[p])
                    redo = n
        self.violation += self.lateness(self.start) + self.total_excess()
        self.cost = self.cost_of(self.start)
        return True

    def look_back(self, t: i32) -> i32:
        """Follows the back arcs and holds of a point just placed. Returns the position to redo."""
        start = self.start[t]
        redo = self.n
        for k in range(self.first_back[t], self.first_back[t + 1]):
            other = self.back_arcs[k].point
            least = start + self.value[self.back_arcs[k].lag]
            if least > self.floor[other]:
                self.floor[other], self.pusher[other] = least, t
            if self.position[other] < self.position[t] and self.start[other] < self.floor[other]:
                redo = min(redo, self.position[other])
        for k in range(self.first_holder[t], self.first_holder[t + 1]):
            other = self.holders[k]
            self.floor[t] = start
            for u in range(self.first_use[other], self.end_use[other]):
                if self.uses[u].until == t and self.uses[u].end < start:
                    redo = min(redo, self.position[other])
        self.work += 3
        return redo

    def earliest(self, t: i32) -> i64:
        """As far as its release and its predecessors go."""
        start = self.release[t]
        blocker: i64 = -1
        for k in range(self.first_in[t], self.first_in[t + 1]):
            arc = self.arcs_in + k
            ready = self.start[arc.point] + self.value[arc.lag]
            blocker = arc.point if ready > start else blocker
            start = max(start, ready)
        if self.has_cycles and self.floor[t] > start:
            start, blocker = self.floor[t], self.pusher[t]
        self.blocker[t] = blocker
        self.work += 2 + (self.first_in[t + 1] - self.first_in[t]) // 2
        return min(start, DUSK)

    def find_room(self, t: i32, start: i64) -> i64:
        """The first time from `start` on that all its resources and calendars allow."""
        first, n_uses = self.first_use[t], self.end_use[t] - self.first_use[t]
        count = n_uses + (
            0 if self.backward else self.first_calendar[t + 1] - self.first_calendar[t]
        )
        self.cause = -1
        k: i32 = 0
        agreed: i32 = 0
        while agreed < count:
            if k >= n_uses:
                later = self.next_allowed(
                    self.calendars + self.first_calendar[t] + k - n_uses, start
                )
            elif self.uses[first + k].resource < self.n_machines:
                later = self.room_on_machine(self.uses + first + k, start)
            else:
                later = self.room_in_profile(self.uses + first + k, start)
            agreed = agreed + 1 if later == start else 1
            start, k = later, k + 1 if k + 1 < count else 0
            self.work += 3
        self.has_waited[t] = self.cause >= 0
        if self.cause >= 0:
            self.blocker[t] = self.cause
        return start

    def end_of(self, use: cython.pointer[Use], start: i64) -> i64:
        end = start + use.length
        return end if use.until < 0 else max(end, self.floor[use.until])

    def room_on_machine(self, use: cython.pointer[Use], start: i64) -> i64:
        line = self.timelines + use.resource
        longest, bookings = self.setups[use.resource].longest, line.bookings
        shift = use.length if self.backward else 0
        start -= shift
        if line.count and not self.inserting and bookings[line.count - 1].end > start:
            start, self.cause = bookings[line.count - 1].end, bookings[line.count - 1].point
        k = line.count
        while k > 0 and bookings[k - 1].end + longest > start:
            k -= 1
        self.work += line.count - k
        while k < line.count and bookings[k].start < self.end_of(use, start) + longest:
            other = bookings + k
            free = other.start + other.length + self.setup(use.resource, other.row, use.demand)
            free = max(free, other.end)
            end = start + use.length + self.setup(use.resource, use.demand, other.row)
            end = max(end, self.end_of(use, start))
            k += 1
            if start < free and end > other.start:
                start, self.cause = free, other.point
                # It may have fitted before a task that it now follows.
                while (
                    longest and self.inserting and k > 0 and bookings[k - 1].end + longest > start
                ):
                    k -= 1
        return start + shift

    def room_in_profile(self, use: cython.pointer[Use], start: i64) -> i64:
        """Subtracting a word of heights clears the guard bit of each resource that lacks room."""
        line = self.timelines + use.resource
        segments, last, guards = line.segments, line.count - 1, line.guards
        shift = use.length if self.backward else 0
        start -= shift
        end, k = self.end_of(use, start), last
        while segments[k].time > start:
            k -= 1
        self.work += (last - k) >> 1
        while k <= last and segments[k].time < end:
            if (segments[k].free - use.demand) & guards != guards:
                if k == last:  # it needs more than there is
                    self.violation += use.length
                    break
                start, self.cause = segments[k + 1].time, segments[k + 1].point
                end = self.end_of(use, start)
            k += 1
        return start + shift

    def next_allowed(self, calendar: cython.pointer[Calendar], start: i64) -> i64:
        ranges = self.numbers + self.numbers[calendar.table + self.mode[calendar.choice]]
        offset = self.value[calendar.offset]
        for k in range(ranges[0]):
            if start + offset <= ranges[2 * k + 2]:
                self.work += k >> 1
                return max(start, ranges[2 * k + 1] - offset)
        self.violation += start + offset - ranges[2 * ranges[0]]
        return start

    def book(self, t: i32) -> cython.void:
        for u in range(self.first_use[t], self.end_use[t]):
            use, line = self.uses + u, self.timelines + self.uses[u].resource
            start = self.start[t] - (use.length if self.backward else 0)
            use.end = self.end_of(use, start)
            if use.resource >= self.n_machines:
                self.add_load(line, t, start, use.end, -use.demand)
                continue
            k = line.count
            while k > 0 and line.bookings[k - 1].start > start:
                line.bookings[k] = line.bookings[k - 1]
                k -= 1
            line.bookings[k] = Booking(start, use.end, use.length, use.demand, t)
            line.count += 1
            self.work += 1 + line.count - k

    def cancel(self, t: i32) -> cython.void:
        for u in range(self.first_use[t], self.end_use[t]):
            use, line = self.uses + u, self.timelines + self.uses[u].resource
            if use.resource >= self.n_machines:
                self.add_load(line, t, self.start[t], use.end, use.demand)
                self.merge(line, self.start[t])
                self.merge(line, use.end)
                continue
            line.count -= 1
            k = line.count
            while line.bookings[k].point != t:
                k -= 1
            for j in range(k, line.count):
                line.bookings[j] = line.bookings[j + 1]
            self.work += 2 + line.count - k

    def add_load(
        self, line: cython.pointer[Timeline], t: i32, start: i64, end: i64, change: u64
    ) -> cython.void:
        """In one pass from the right, which makes room for the segments that it splits."""
        segments, last = line.segments, line.count - 1
        k = last
        while segments[k].time > end:
            k -= 1
        j = k
        while segments[j].time > start:
            j -= 1
        at_start: i32 = segments[j].time < start
        at_end: i32 = segments[k].time < end
        for i in range(last, k if at_start + at_end else last, -1):
            segments[i + at_start + at_end] = segments[i]
        segments[k + at_start + at_end] = Segment(end, segments[k].free, t)
        for i in range(k + at_end - 1, j, -1):
            segments[i + at_start] = Segment(
                segments[i].time, segments[i].free + change, segments[i].point
            )
        segments[j + at_start] = Segment(
            start, segments[j].free + change, t if at_start else segments[j].point
        )
        line.count += at_start + at_end
        self.work += 8 + last - j

    def merge(self, line: cython.pointer[Timeline], time: i64) -> cython.void:
        """Removes the segment that begins at the time, if it is like the one before."""
        k = line.count - 1
        while line.segments[k].time > time:
            k -= 1
        self.work += line.count - k
        if line.segments[k].free == line.segments[k - 1].free:
            line.count -= 1
            for j in range(k, line.count):
                line.segments[j] = line.segments[j + 1]

    def follow_arcs(self) -> cython.void:
        """Raises keys until no arc leads to a smaller one. If grouped, a unit has a single key."""
        key = self.key
        p: i32 = 0
        while p < self.n_free:
            unit = self.unit[self.order[p]]
            stop = p + (
                self.first_member[unit + 1] - self.first_member[unit] if self.grouped else 1
            )
            highest = key[self.order[p]]
            for q in range(p, stop):
                t = self.order[q]
                for k in range(self.first_in[t], self.first_in[t + 1]):
                    if not self.grouped or self.unit[self.arcs_in[k].point] != unit:
                        highest = max(highest, key[self.arcs_in[k].point])
            for q in range(p, stop):
                key[self.order[q]] = highest
            p = stop
        self.work += self.n + self.first_in[self.n] // 3

    def sort(self) -> i32:
        """A stable sort of the list by the keys. Returns the first position that changed."""
        order, key, n = self.order, self.key, self.n_free
        first = n
        steps: i64 = n
        for p in range(1, n):
            t, q = order[p], p
            if key[order[q - 1]] > key[t]:
                while q > 0 and key[order[q - 1]] > key[t]:
                    order[q] = order[q - 1]
                    q -= 1
                order[q], first = t, min(first, q)
                steps += 8 + p - q
        for p in range(first, n):
            self.position[order[p]] = p
        self.work += steps // 2
        return first

    def sort_by_time(self) -> cython.void:
        """Keys are even, so that a move can put a point between two others."""
        for p in range(self.n_free):
            self.key[self.order[p]] = 2 * (p if self.grouped else self.start[self.order[p]])
        self.follow_arcs()
        self.sort()

    def length_of(self, t: i32) -> i64:
        first = self.first_use[t]
        return self.uses[first].length if first < self.end_use[t] else 0

    def justify(self) -> cython.void:
        """Moves each task as late as the cost allows, the last first, and then as early again."""
        n, latest = self.n_free, self.latest
        for t in range(n):
            self.key[t], latest[t] = self.start[t] + self.length_of(t), self.deadline[t]
        for k in range(self.n_goals):
            latest[self.goals[k].point] = self.start[self.goals[k].point]
        self.follow_arcs()
        self.sort()
        self.backward = True
        self.clear()
        for p in range(n - 1, -1, -1):
            t = self.order[p]
            start = -latest[t]
            for k in range(self.first_out[t], self.first_out[t + 1]):
                arc = self.arcs_out + k
                start = max(start, self.start[arc.point] + self.value[arc.lag])
            self.start[t] = self.find_room(t, min(start, DUSK))
            self.key[t] = -self.start[t]
            self.book(t)
        self.work += 2 * n + self.first_out[n] // 2
        self.backward = False
        self.follow_arcs()
        self.sort()
        self.build(0)

    def find_latest(self) -> cython.void:
        """The latest starts that would cost nothing, if there were no resources."""
        latest = self.latest
        for t in range(self.n):
            self.start[t], latest[t] = self.earliest(t), self.deadline[t]
        for k in range(self.n_goals):
            goal = self.goals + k
            free = self.numbers[goal.table] - self.value[goal.offset] if goal.n_steps else DAWN
            latest[goal.point] = max(self.start[goal.point], free)
        for t in range(self.n - 1, -1, -1):
            for k in range(self.first_out[t], self.first_out[t + 1]):
                arc = self.arcs_out + k
                latest[t] = min(latest[t], latest[arc.point] - self.value[arc.lag])

    def try_modes(self, t: i32, thrift: cython.double, best_mode: p_i32) -> cython.double:
        """Finds its start and its best mode, of those with no higher price. Returns its length."""
        c = self.uses[self.first_use[t]].choice if self.first_use[t] < self.end_use[t] else 0
        old, price, excess = self.mode[c], self.value[self.price], self.excess_around(c)
        best: cython.double = HUGE_INT
        best_start: i64 = 0
        best_length: i64 = 0
        is_open: cython.bint = c > 0 and self.old_mode[c] < 0
        for mode in range(0 if is_open else old, self.n_modes[c] if is_open else old + 1):
            if is_open:
                self.set_mode(c, mode)
            if self.value[self.price] <= price and self.excess_around(c) <= excess:
                start, length = self.find_room(t, self.earliest(t)), self.length_of(t)
                score = start + thrift * length + (DUSK if start > self.deadline[t] else 0)
                if score < best:
                    best, best_mode[0], best_start, best_length = score, mode, start, length
        if is_open:
            self.set_mode(c, old)
        self.start[t] = best_start
        return best_length

    def dispatch_all(
        self,
        window: i32,
        urgency: cython.double,
        brevity: cython.double,
        thrift: cython.double,
        noise: cython.double,
    ) -> cython.void:
        ready = self.order
        self.clear()
        self.find_latest()
        count: i32 = 0
        for t in range(self.n_free):
            self.waiting[t] = self.first_in[t + 1] - self.first_in[t]
            self.key[t] = cython.cast(i64, urgency * self.latest[t] + noise * self.uniform())
            if not self.waiting[t]:
                ready[count], count = t, count + 1
        mode = cython.declare(i32, 0)
        while count:
            best: cython.double = 0
            chosen: i32 = 0
            chosen_mode: i32 = 0
            for j in range(min(count, window)):
                k = j if count <= window else self.random(count)
                length = self.try_modes(ready[k], thrift, cython.address(mode))
                score = self.start[ready[k]] + self.key[ready[k]] + brevity * length
                if score < best or j == 0:
                    best, chosen, chosen_mode = score, k, mode
            t, count = ready[chosen], count - 1
            ready[chosen] = ready[count]
            if self.first_use[t] < self.end_use[t]:
                self.change_mode(self.uses[self.first_use[t]].choice, chosen_mode)
            self.book(t)
            for k in range(self.first_out[t], self.first_out[t + 1]):
                other = self.arcs_out[k].point
                self.waiting[other] -= 1
                if not self.waiting[other]:
                    ready[count], count = other, count + 1
        self.keep_modes()

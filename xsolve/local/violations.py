"""The nodes that measure how far a global constraint is from holding."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64
from cython.cimports.xsolve.local.graph import Function, Request

from xsolve.model import constraints

STAR = cython.declare(i64, constraints.STAR)
#: No overlap counts for more, so that their sum cannot overflow.
FAR = cython.declare(i64, 1 << 20)
MAX_TRIED = cython.declare(i32, 128)  # for one request


@cython.final
@cython.cclass
class TableDistance(Function):
    """The fewest inputs to change in order to match one of the tuples. A match ends the scan."""

    tuples: p_i64
    count: i32
    closest: i32

    def __init__(self, arena: Arena, tuples: Any) -> None:
        self.tuples, self.count = cython.cast(p_i64, arena.share(tuples)), len(tuples)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        fewest: i32 = self.arity + 1
        t = self.closest
        for _ in range(self.count):
            row = self.tuples + cython.cast(i64, t) * self.arity
            found: i32 = 0
            k: i32 = 0
            while k < self.arity and found < fewest:
                found += row[k] != STAR and row[k] != self.input(k)
                k += 1
            self.graph.work += 1 + (k >> 1)
            if found < fewest:
                fewest, self.closest = found, t
                if found == 0:
                    break
            t = t + 1 if t + 1 < self.count else 0
        return fewest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        self.closest = self.graph.random(self.count)
        if self.count and wanted < self.evaluate():
            row = self.tuples + cython.cast(i64, self.closest) * self.arity
            first = self.graph.random(self.arity)
            for step in range(self.arity):
                k: i32 = (first + step) % self.arity
                if row[k] != STAR and row[k] != self.input(k) and self.is_free(k):
                    return self.request(k, row[k])
        return Function.ask(self, wanted)


Arc = cython.struct(source=i64, label=i64, target=i64)
#: A state that some path reaches: its fewest mismatches, the last arc, and the visit before.
Visit = cython.struct(mismatches=i32, arc=i32, previous=i32, state=i32)


@cython.final
@cython.cclass
class AutomatonDistance(Function):
    """The fewest inputs to change in order to spell a path of an automaton. O(arcs) a letter."""

    arcs: cython.pointer[Arc]
    first_arc: p_i32  # by state
    is_final: p_i32
    visits: cython.pointer[Visit]
    visit_of: p_i32  # by state; perhaps stale
    start: i32
    best: i32  # the last visit of the best path, or -1

    def __init__(self, arena: Arena, arcs: Any, start: i32, is_final: Any, visits: Any) -> None:
        """`visits` is room for them, four numbers each, which other nodes may use too."""
        self.arcs = cython.cast(cython.pointer[Arc], arena.share(arcs))
        self.first_arc = arena.copy_i32(np.searchsorted(arcs[:, 0], np.arange(len(is_final) + 1)))
        self.is_final, self.visit_of = arena.copy_i32(is_final), arena.new_i32(len(is_final))
        self.visits, self.start = cython.cast(cython.pointer[Visit], arena.share(visits)), start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        visits = self.visits
        visits[0] = Visit(0, -1, -1, self.start)
        layer: i32 = 0
        count: i32 = 1
        for k in range(self.arity):
            letter, end = self.input(k), count
            for v in range(layer, end):
                state = visits[v].state
                for a in range(self.first_arc[state], self.first_arc[state + 1]):
                    target: i32 = self.arcs[a].target
                    mismatches: i32 = visits[v].mismatches + (self.arcs[a].label != letter)
                    w = self.visit_of[target]
                    if not end <= w < count or visits[w].state != target:
                        w = self.visit_of[target] = count
                        count += 1
                    elif visits[w].mismatches <= mismatches:
                        continue
                    visits[w] = Visit(mismatches, a, v, target)
                self.graph.work += 1 + self.first_arc[state + 1] - self.first_arc[state]
            layer = end
        fewest: i32 = self.arity + 1
        self.best = -1
        for v in range(layer, count):
            if self.is_final[visits[v].state] and visits[v].mismatches < fewest:
                fewest, self.best = visits[v].mismatches, v
        return fewest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        skipped = self.graph.random(self.evaluate())
        if self.best >= 0 and self.graph.random(2):  # the best path is only one of many
            visit = self.visits + self.best
            for k in range(self.arity - 1, -1, -1):
                if self.arcs[visit.arc].label != self.input(k):
                    if skipped == 0:
                        return self.request(k, self.arcs[visit.arc].label)
                    skipped -= 1
                visit = self.visits + visit.previous
        return Function.ask(self, wanted)


@cython.final
@cython.cclass
class LexViolation(Function):
    """1 unless the first half of the inputs comes before the second, lexicographically."""

    strict: cython.bint

    def __init__(self, strict: bool) -> None:
        self.strict = strict

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def first_difference(self) -> i32:
        half: i32 = self.arity >> 1
        k: i32 = 0
        while k < half and self.input(k) == self.input(half + k):
            k += 1
        self.graph.work += k
        return k

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        half: i32 = self.arity >> 1
        k = self.first_difference()
        return self.strict if k == half else self.input(k) > self.input(half + k)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        half: i32 = self.arity >> 1
        k: i32 = min(self.first_difference(), half - 1)
        if self.graph.random(2):
            k = self.graph.random(k + 1)
        margin: i64 = self.input(k) == self.input(half + k) or self.graph.random(2)
        if self.graph.random(2):
            return self.request(k, self.input(half + k) - margin)
        return self.request(half + k, self.input(k) + margin)


@cython.final
@cython.cclass
class PrecedenceViolation(Function):
    """The inputs that take the value `later` before any takes `sooner`."""

    sooner: i64
    later: i64
    last: i32  # of them

    def __init__(self, sooner: int, later: int) -> None:
        self.sooner, self.later = sooner, later

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        count: i64 = 0
        for k in range(self.arity):
            self.graph.work += 1
            if self.input(k) == self.later:
                count, self.last = count + 1, k
            elif self.input(k) == self.sooner:
                break
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        self.evaluate()
        if self.graph.random(2):
            return self.request(self.last, self.later)
        return self.request(self.graph.random(self.last + 1), self.sooner)


@cython.final
@cython.cclass
class Subtours(Function):
    """The cycles of successors, but for loops and one more. O(n)."""

    start: i64
    walk_of: p_i32  # by node: 1 + the node from which it was first reached

    def __init__(self, arena: Arena, count: int, start: int) -> None:
        self.start, self.walk_of = start, arena.new_i32(count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        self.graph.work += 2 * self.arity
        for k in range(self.arity):
            self.walk_of[k] = 0
        cycles: i64 = 0
        for first in range(self.arity):
            k = first
            while self.walk_of[k] == 0:
                self.walk_of[k] = first + 1
                k = self.input(k) - self.start
            cycles += self.walk_of[k] == first + 1 and self.input(k) - self.start != k
        return max(cycles - 1, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        """To swap the successors of two cycles is to join them."""
        self.evaluate()
        k = self.graph.random(self.arity)
        for _ in range(MAX_TRIED):
            other = self.graph.random(self.arity)
            if self.walk_of[other] != self.walk_of[k]:
                return self.request(k, other + self.start)
        return Function.ask(self, wanted)


@cython.cclass
class Placement(Function):
    """A violation to which each of some items contributes. An item is `width` inputs in a row.

    It keeps the items as it last saw them, and takes out and puts back those that have changed.
    """

    seen: p_i64
    width: i32
    count: i32
    violation: i64

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        self.graph.work += self.arity >> 1
        for k in range(self.count * self.width):
            if self.seen[k] != self.input(k):
                item: i32 = k // self.width
                self.count_in(item, -1)
                for j in range(k, (item + 1) * self.width):
                    self.seen[j] = self.input(j)
                self.count_in(item, 1)
        return self.violation

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_in(self, item: i32, sign: i64) -> cython.void:
        pass

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask(self, wanted: i64) -> Request:
        self.evaluate()
        first = self.graph.random(self.count)
        for step in range(self.count):
            request = self.ask_item((first + step) % self.count)
            if request.node >= 0:
                return request
        return Function.ask(self, wanted)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask_item(self, item: i32) -> Request:
        """Nothing, if it has no part in the violation."""
        return Request(-1, 0)


@cython.final
@cython.cclass
class Overlaps(Placement):
    """How far the pairs of boxes would have to move to be apart. O(n) for each box that changes.

    A box is an origin and a length for each axis.
    """

    zero_ignored: cython.bint

    def __init__(self, arena: Arena, count: int, n_axes: int, zero_ignored: bool) -> None:
        self.count, self.width, self.zero_ignored = count, 2 * n_axes, zero_ignored
        self.seen = arena.new_i64(count * self.width)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def overlap(self, item: i32, other: i32) -> i64:
        a, b = self.seen + item * self.width, self.seen + other * self.width
        least: i64 = FAR
        for k in range(0, self.width, 2):
            least = min(least, a[k] + a[k + 1] - b[k], b[k] + b[k + 1] - a[k])
            if least <= 0 or (self.zero_ignored and (a[k + 1] == 0 or b[k + 1] == 0)):
                return 0
        return 0 if item == other else least

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_in(self, item: i32, sign: i64) -> cython.void:
        self.graph.work += self.count
        for other in range(self.count):
            self.violation += sign * self.overlap(item, other)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask_item(self, item: i32) -> Request:
        self.graph.work += self.count
        for other in range(self.count):
            if self.overlap(item, other):
                side: i32 = 2 * self.graph.random(self.width >> 1)
                k: i32 = item * self.width + side
                if self.is_free(k + 1) and self.graph.random(3) == 0:
                    return self.request(k + 1, self.seen[k + 1] - 1)
                rival = self.seen + other * self.width + side
                if self.graph.random(2):
                    return self.request(k, rival[0] + rival[1])
                return self.request(k, rival[0] - self.seen[k + 1])
        return Request(-1, 0)


@cython.final
@cython.cclass
class Overloads(Placement):
    """The load above the limit, summed over time. O(n), and O(length) for each task that changes.

    A task is a start, a length and a height. The limit is the last input.
    """

    loads: p_i64  # by time, from the origin
    origin: i64
    horizon: i64
    limit: i64

    def __init__(self, arena: Arena, count: int, origin: int, horizon: int) -> None:
        self.count, self.width, self.origin, self.horizon = count, 3, origin, horizon
        self.seen, self.loads = arena.new_i64(3 * count), arena.new_i64(horizon)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self) -> i64:
        limit = self.input(self.arity - 1)
        if self.limit != max(limit, 0):
            self.limit, self.violation = max(limit, 0), 0
            self.graph.work += self.horizon >> 1
            for time in range(self.horizon):
                self.violation += max(self.loads[time] - self.limit, 0)
        return Placement.evaluate(self) + max(-limit, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_in(self, item: i32, sign: i64) -> cython.void:
        task = self.seen + 3 * item
        self.graph.work += max(task[1], 0) >> 1
        for time in range(task[0] - self.origin, task[0] + task[1] - self.origin):
            self.violation -= max(self.loads[time] - self.limit, 0)
            self.loads[time] += sign * task[2]
            self.violation += max(self.loads[time] - self.limit, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ask_item(self, item: i32) -> Request:
        task = self.seen + 3 * item
        self.graph.work += 2 + (max(task[1], 0) >> 1)
        for time in range(task[0], task[0] + task[1]):
            if task[2] > 0 and self.loads[time - self.origin] > self.limit:
                k: i32 = 3 * item + self.graph.random(3)
                if self.is_free(self.arity - 1) and self.graph.random(4) == 0:
                    return self.request(self.arity - 1, self.limit + 1)
                if k != 3 * item and self.is_free(k):
                    return self.request(k, self.seen[k] - 1)
                return self.request(3 * item, time + 1 if self.graph.random(2) else time - task[1])
        return Request(-1, 0)

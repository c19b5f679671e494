"""An optional task is absent from a machine if the present tasks leave it no room.

Its earliest start *if present* moves past the tasks that must then precede it, until it fits or
passes its latest start; and it must not overload a window. Each task has a fixed length. A run
takes O(n log n), and more for each such move. Source: Vilim, Bartak and Cepek, "Extension of
O(n log n) Filtering Algorithms for the Unary Resource Constraint to Optional Activities".

It leaves the present tasks to `Disjunctive`. The code reasons forward, and then with time reversed.
"""

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_BOUNDS, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    i32,
    i64,
    negation,
    opposite_if,
    p_i64,
)
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.scheduling import (
    Keyed,
    Node,
    clear_tree,
    responsible_leaf,
    set_leaf,
    set_theta,
    sort_keyed,
)

from xsolve.flat import atoms as flat

Task = cython.struct(start=i32, length=i64, present=Atom)
# A task that is not absent, as a pass sees it. It starts at `view - shift`, within est..lst.
Span = cython.struct(
    view=i32, shift=i64, est=i64, lst=i64, length=i64, present=Atom, is_sure=cython.bint
)


@cython.final
@cython.cclass
class OptionalTasks(BackingOff):
    tasks: cython.pointer[Task]
    n: i32
    by_est: cython.pointer[Keyed]  # n tasks forward, then n backward; kept between runs
    spans: cython.pointer[Span]  # by est
    size: i32  # of the spans
    n_sure: i32  # of the spans
    order: cython.pointer[Keyed]  # of the spans
    ends: p_i64  # for each k, the earliest end of the first k sure spans by lst
    tree: cython.pointer[Node]

    def __init__(self, store: Store, tasks: list[tuple[flat.View, int, flat.Atom]]) -> None:
        BackingOff.__init__(self, store)
        n: i32 = len(tasks)
        self.n = n
        arena = store.arena
        self.tasks = cython.cast(cython.pointer[Task], arena.zeros(n * cython.sizeof(Task)))
        self.spans = cython.cast(cython.pointer[Span], arena.zeros(n * cython.sizeof(Span)))
        self.tree = cython.cast(cython.pointer[Node], arena.zeros(4 * n * cython.sizeof(Node)))
        self.by_est = cython.cast(cython.pointer[Keyed], arena.zeros(3 * n * cython.sizeof(Keyed)))
        self.order, self.ends = self.by_est + 2 * n, arena.new_i64(n + 1)
        for i, (start, length, present) in enumerate(tasks):
            self.tasks[i] = Task(start, length, self.watch_condition(present))
            self.by_est[i].index = self.by_est[n + i].index = i
            self.watch(start, ON_BOUNDS, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        if self.read_spans(0) and not (self.find_slots() and self.check_loads()):
            return False
        return not self.read_spans(1) or self.find_slots()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def read_spans(self, backward: i32) -> cython.bint:
        """Returns whether some are sure and some are not."""
        order = self.by_est + backward * self.n
        for k in range(self.n):
            task = self.tasks + order[k].index
            order[k].key = self.store.min(opposite_if(task.start, backward))
            order[k].key -= task.length * backward
        sort_keyed(order, self.n)
        self.size = self.n_sure = 0
        for k in range(self.n):
            task = self.tasks + order[k].index
            if not self.store.is_false(task.present):
                view, shift = opposite_if(task.start, backward), task.length * backward
                is_sure: cython.bint = self.store.is_true(task.present)
                lst = self.store.max(view) - shift
                self.spans[self.size] = Span(
                    view, shift, order[k].key, lst, task.length, task.present, is_sure
                )
                self.size += 1
                self.n_sure += is_sure
        self.cost += 6 * self.n
        return 0 < self.n_sure < self.size

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_slots(self) -> cython.bint:
        """A task would follow all those that must start before it can end."""
        spans = self.spans
        count: i32 = 0
        for j in range(self.size):
            if spans[j].is_sure:
                self.order[count] = Keyed(spans[j].lst, j)
                count += 1
        sort_keyed(self.order, count)
        first = clear_tree(self.tree, self.size)
        self.ends[0] = -HUGE_INT
        for k in range(count):
            j = self.order[k].index
            set_theta(self.tree, first + j, spans[j].est, spans[j].length)
            self.ends[k + 1] = self.tree[1].envelope
        self.cost += 10 * self.size
        for i in range(self.size):
            if not spans[i].is_sure and self.earliest(i, False) > spans[i].lst:
                if self.store.learning:
                    self.because_starts(i, spans[i].est, self.earliest(i, True) - 1)
                if not self.exclude(i):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def earliest(self, i: i32, explaining: cython.bint) -> i64:
        """The start of a task if it is present. It stops once that is too late."""
        span = self.spans + i
        start = span.est
        count: i32 = 0
        while start <= span.lst:
            end: i32 = self.n_sure
            while count < end:
                middle: i32 = (count + end) >> 1
                if self.order[middle].key < start + span.length:
                    count = middle + 1
                else:
                    end = middle
            self.cost += 4
            if self.ends[count] <= start:
                break
            if explaining:
                self.because_ahead(start + span.length - 1, self.ends[count])
            start = self.ends[count]
        return start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_ahead(self, latest: i64, end: i64) -> cython.void:
        """Some of the sure tasks that start by `latest` cannot all end before `end`."""
        spans, lowest = self.spans, self.size
        total: i64 = 0
        while total == 0 or spans[lowest].est + total < end:
            lowest -= 1
            if spans[lowest].is_sure and spans[lowest].lst <= latest:
                total += spans[lowest].length
        for j in range(lowest, self.size):
            if spans[j].is_sure and spans[j].lst <= latest:
                self.because_starts(j, end - total, latest)
        self.cost += self.size - lowest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def check_loads(self) -> cython.bint:
        spans, tree = self.spans, self.tree
        for j in range(self.size):
            self.order[j] = Keyed(spans[j].lst + spans[j].length, j)
        sort_keyed(self.order, self.size)
        first = clear_tree(tree, self.size)
        self.cost += 20 * self.size
        for k in range(self.size):
            j, deadline = self.order[k].index, self.order[k].key
            length, ect = spans[j].length, spans[j].est + spans[j].length
            if spans[j].is_sure:
                set_leaf(tree, first + j, Node(length, ect, 0, ect))
            elif not self.store.is_false(spans[j].present):
                set_leaf(tree, first + j, Node(0, -HUGE_INT, length, ect))
            if tree[1].envelope > deadline:
                return True  # `Disjunctive` will fail
            while tree[1].gray_envelope > deadline:
                i = responsible_leaf(tree, first) - first
                if self.store.learning:
                    self.because_overloaded(tree + first, i, deadline)
                if not self.exclude(i):
                    return False
                set_leaf(tree, first + i, Node(0, -HUGE_INT, 0, -HUGE_INT))
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_overloaded(
        self, leaves: cython.pointer[Node], i: i32, deadline: i64
    ) -> cython.void:
        spans, lowest = self.spans, self.size
        total: i64 = 0
        while lowest > i or spans[lowest].est + total <= deadline:
            lowest -= 1
            total += spans[i].length if lowest == i else leaves[lowest].total
        begin = spans[lowest].est
        for j in range(lowest, self.size):
            if j == i or leaves[j].total > 0:
                self.because_starts(j, begin, begin + total - 1 - spans[j].length)
        self.cost += self.size - lowest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_starts(self, i: i32, earliest: i64, latest: i64) -> cython.void:
        span = self.spans + i
        self.store.because_ge(span.view, earliest + span.shift)
        self.store.because_le(span.view, latest + span.shift)
        x = span.present.x
        if span.is_sure and self.store.root_min(x) < self.store.root_max(x):
            self.store.because(span.present)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def exclude(self, i: i32) -> cython.bint:
        hint = self.store.keep_reason() if self.store.learning else 0
        return self.store.enforce(negation(self.spans[i].present), hint)

"""Tasks that are present and have a positive length do not overlap.

Overload checking, detectable precedences and edge finding on the bounds of the starts, each task
taken at its least length; O(n log n) a run. Source: Vilim, "Global Constraints in Scheduling". The
explanations follow his "Computing Explanations for the Unary Resource Constraint".

The code reasons forward, on earliest starts. Latest ends get the same code with time reversed.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP, NO_INDEX
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_MIN, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    Atom,
    i32,
    i64,
    is_opposite,
    opposite_if,
    plain,
)
from cython.cimports.xsolve.propagators.backoff import BackingOff
from cython.cimports.xsolve.propagators.scheduling import (
    Keyed,
    Node,
    clear_tree,
    join_children,
    responsible_leaf,
    set_leaf,
    set_theta,
    sort_keyed,
)

from xsolve.flat import atoms as flat

Task = cython.struct(start=i32, length=i32, present=Atom)
# A task as a pass sees it. It starts at `view - shift`, within est..lst.
Span = cython.struct(task=i32, view=i32, shift=i64, est=i64, lst=i64, length=i64)


@cython.final
@cython.cclass
class Disjunctive(BackingOff):
    tasks: cython.pointer[Task]
    n: i32
    by_est: cython.pointer[Keyed]  # n tasks forward, then n backward; kept between runs
    window: cython.pointer[Span]  # tasks by est, which do not interact with the others
    size: i32  # of the window
    by_start: cython.pointer[Keyed]  # of the window
    by_end: cython.pointer[Keyed]  # of the window
    tree: cython.pointer[Node]
    first: i32  # the leaf of window[0]

    def __init__(
        self, store: Store, tasks: list[tuple[flat.View, flat.View, flat.Atom]], redundant: bool
    ) -> None:
        """It is `redundant` if other constraints keep each pair apart."""
        BackingOff.__init__(self, store, redundant)
        self.patience *= 4  # On a machine, even rare deductions repay their runs.
        if not redundant:
            self.priority = CHEAP
        n: i32 = len(tasks)
        self.n = n
        arena = store.arena
        self.tasks = cython.cast(cython.pointer[Task], arena.zeros(n * cython.sizeof(Task)))
        self.window = cython.cast(cython.pointer[Span], arena.zeros(n * cython.sizeof(Span)))
        self.tree = cython.cast(cython.pointer[Node], arena.zeros(4 * n * cython.sizeof(Node)))
        self.by_est = cython.cast(cython.pointer[Keyed], arena.zeros(4 * n * cython.sizeof(Keyed)))
        self.by_start, self.by_end = self.by_est + 2 * n, self.by_est + 3 * n
        for i, (start, length, present) in enumerate(tasks):
            self.tasks[i] = Task(start, length, self.watch_condition(present))
            self.by_est[i].index = self.by_est[n + i].index = i
            self.watch(start, ON_BOUNDS, NO_INDEX)
            if not store.is_fixed(length):
                self.watch(length, ON_MIN, NO_INDEX)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter(self) -> cython.bint:
        return self.sweep(0) and self.sweep(1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def span(self, i: i32, backward: i32) -> Span:  # type: ignore[valid-type]
        view = opposite_if(self.tasks[i].start, backward)
        length = self.store.min(self.tasks[i].length)
        shift = length * backward
        est, lst = self.store.min(view) - shift, self.store.max(view) - shift
        return Span(i, view, shift, est, lst, length)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep(self, backward: i32) -> cython.bint:
        """Cuts the tasks into windows wherever the earlier ones can all end in time."""
        order = self.by_est + backward * self.n
        for k in range(self.n):
            order[k].key = self.span(order[k].index, backward).est
        sort_keyed(order, self.n)
        self.cost += 6 * self.n
        self.size = 0
        end = -HUGE_INT
        for k in range(self.n):
            span = self.span(order[k].index, backward)
            if span.length <= 0 or not self.store.is_true(self.tasks[span.task].present):
                continue
            if span.est != order[k].key:
                # It shares a variable with a task just pushed, which brings another run.
                continue
            if span.est >= end:
                if not self.filter_window():
                    return False
                self.size = 0
                end = span.est
            end += span.length
            self.window[self.size] = span
            self.size += 1
        return self.filter_window()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def filter_window(self) -> cython.bint:
        if self.size < 2:
            return True
        self.cost += 30 * self.size
        return self.detect_precedences() and self.find_edges()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def detect_precedences(self) -> cython.bint:
        """A task follows all those that must start before it can end."""
        window, tree = self.window, self.tree
        for i in range(self.size):
            self.by_start[i] = Keyed(window[i].lst, i)
            self.by_end[i] = Keyed(window[i].est + window[i].length, i)
        sort_keyed(self.by_start, self.size)
        sort_keyed(self.by_end, self.size)
        self.first = clear_tree(tree, self.size)
        inserted: i32 = 0
        for k in range(self.size):
            i, ect = self.by_end[k].index, self.by_end[k].key
            while inserted < self.size and self.by_start[inserted].key < ect:
                j = self.by_start[inserted].index
                set_theta(tree, self.first + j, window[j].est, window[j].length)
                inserted += 1
            if tree[1].envelope <= window[i].est:
                continue
            if window[i].lst < ect:
                set_theta(tree, self.first + i, -HUGE_INT, 0)
            if tree[1].envelope > window[i].est and not self.push_after_detected(i):
                return False
            if window[i].lst < ect:
                set_theta(tree, self.first + i, window[i].est, window[i].length)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push_after_detected(self, i: i32) -> cython.bint:
        if self.store.learning:
            ect = self.window[i].est + self.window[i].length
            lowest = self.critical(self.tree[1].envelope, 0, -1)
            for j in range(lowest, self.size):
                if self.tree[self.first + j].total > 0:
                    self.because_starts(j, self.window[lowest].est, ect - 1)
            self.because_starts(i, self.window[i].est, HUGE_INT)
        return self.push(i, self.tree[1].envelope)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_edges(self) -> cython.bint:
        """A task follows a set of others if together they cannot end by the set's deadline."""
        window, tree = self.window, self.tree
        for i in range(self.size):
            ect = window[i].est + window[i].length
            tree[self.first + i] = Node(window[i].length, ect, 0, ect)
            self.by_end[i] = self.by_start[i]
            self.by_end[i].key += window[self.by_end[i].index].length
        for k in range(self.first - 1, 0, -1):
            join_children(tree, k)
        sort_keyed(self.by_end, self.size)
        for k in range(self.size - 1, -1, -1):
            j, deadline = self.by_end[k].index, self.by_end[k].key
            if tree[1].envelope > deadline:
                return self.fail_overloaded(deadline)
            while tree[1].gray_envelope > deadline:
                i = responsible_leaf(tree, self.first) - self.first
                if not self.push_after_edge(i, deadline):
                    return False
                set_leaf(tree, self.first + i, Node(0, -HUGE_INT, 0, -HUGE_INT))
            ect = window[j].est + window[j].length
            set_leaf(tree, self.first + j, Node(0, -HUGE_INT, window[j].length, ect))
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fail_overloaded(self, deadline: i64) -> cython.bint:
        if self.store.learning:
            lowest = self.critical(deadline + 1, 0, -1)
            end = self.completion(lowest)
            for j in range(lowest, self.size):
                if self.tree[self.first + j].total > 0:
                    self.because_starts(j, self.window[lowest].est, end - 1 - self.window[j].length)
        return self.store.fail(self.store.keep_reason() if self.store.learning else 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push_after_edge(self, i: i32, deadline: i64) -> cython.bint:
        bound = self.tree[1].envelope
        if bound + self.window[i].shift <= self.store.min(self.window[i].view):
            return True
        if self.store.learning:
            # The tasks from `crowded` on force the edge, and those from `ahead` give the bound.
            crowded = self.critical(deadline + 1, self.window[i].length, i)
            ahead = self.critical(bound, 0, -1)
            end = self.completion(crowded) + self.window[i].length
            for j in range(min(crowded, ahead), self.size):
                if self.tree[self.first + j].total > 0:
                    since = max(crowded, ahead) if j >= max(crowded, ahead) else min(crowded, ahead)
                    self.because_starts(j, self.window[since].est, end - 1 - self.window[j].length)
            self.because_starts(i, self.window[crowded].est, HUGE_INT)
        return self.push(i, bound)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def critical(self, time: i64, extra: i64, extra_at: i32) -> i32:
        """The last position from which Theta, with one more length, ends at `time` or later."""
        total: i64 = 0
        for j in range(self.size - 1, 0, -1):
            length = extra if j == extra_at else self.tree[self.first + j].total
            total += length
            if length > 0 and self.window[j].est + total >= time:
                return j
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def completion(self, lowest: i32) -> i64:
        end = self.window[lowest].est
        for j in range(lowest, self.size):
            end += self.tree[self.first + j].total
        return end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_starts(self, i: i32, earliest: i64, latest: i64) -> cython.void:
        span = self.window + i
        task = self.tasks + span.task
        self.store.because_ge(span.view, earliest + span.shift)
        self.store.because_le(span.view, latest + span.shift)
        self.store.because_ge(task.length, span.length)
        if self.store.root_min(task.present.x) < self.store.root_max(task.present.x):
            self.store.because(task.present)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push(self, i: i32, start: i64) -> cython.bint:
        hint = self.store.keep_reason() if self.store.learning else 0
        return self.store.set_min(self.window[i].view, start + self.window[i].shift, hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        """The task follows those that must start before it can end."""
        backward: i32 = is_opposite(x)
        i: i32 = 0
        while i < self.n and not (self.tasks[i].start == plain(x) and self.takes_time(i)):
            i += 1
        if i == self.n:
            return
        own = self.span(i, backward)
        count: i32 = 0
        for j in range(self.n):
            self.window[j] = self.span(j, backward)
            if j != i and self.takes_time(j) and self.window[j].lst < own.est + own.length:
                self.by_start[count] = Keyed(-self.window[j].est, j)
                count += 1
        # Of those, the ones from some earliest start on end last.
        sort_keyed(self.by_start, count)
        size: i32 = 0
        total: i64 = 0
        work: i64 = 0
        for k in range(count):
            total += self.window[self.by_start[k].index].length
            if k == 0 or total - self.by_start[k].key > work - self.by_start[size - 1].key:
                size, work = k + 1, total
        latest: i64 = -HUGE_INT
        for k in range(size):
            latest = max(latest, self.window[self.by_start[k].index].lst)
        for k in range(size):
            j = self.by_start[k].index
            self.because_starts(j, -HUGE_INT, latest)
            rules.add_difference(self.window[j].view, work - self.window[j].shift + own.shift)
        if size > 0:
            self.because_starts(i, latest + 1 - own.length, HUGE_INT)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def takes_time(self, i: i32) -> cython.bint:
        task = self.tasks + i
        return self.store.min(task.length) > 0 and self.store.is_true(task.present)

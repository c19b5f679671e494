"""Tabu search on the disjunctive graph, for the makespan of a shop with one machine to a task.

A task's *head* is its earliest start, and its *tail* the longest path from its start to the
makespan. A move takes a task of a critical path to either end of its block on the machine, or one
of the ends inside, or the task to its best place on another machine. Heads and tails estimate its
price. Sources: Balas and Vazacopoulos, "Guided Local Search with Shifting Bottleneck for Job Shop
Scheduling"; Zhang, Li, Guan and Rao, "A tabu search algorithm with a new neighborhood structure for
the job shop scheduling problem"; Mastrolilli and Gambardella, "Effective Neighbourhood Functions
for the Flexible Job Shop Problem".
"""

import cython
import numpy as np
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i8, p_i32, p_i64
from cython.cimports.xsolve.local.schedules.builder import Builder
from cython.cimports.xsolve.local.schedules.shop import Use
from cython.cimports.xsolve.local.schedules.tabu import Move, Node

from xsolve.local.schedules.layout import Layout

#: The tail of a point that does not lead to the makespan.
NO_TAIL = cython.declare(i64, -(1 << 48))
#: The table of forbidden orders has so many entries, a power of two. Pairs may share one.
N_BANS = cython.declare(i32, 1 << 14)
#: With setups, a task also moves so many places within its block.
REACH = cython.declare(i32, 3)


def suits_tabu(layout: Layout) -> bool:
    uses = layout.uses.rows
    owners = np.repeat(np.arange(layout.n), np.diff(layout.uses.start))
    choices = np.unique(np.column_stack([owners, uses[:, 0]]), axis=0)
    options = np.unique(np.column_stack([owners, uses[:, 1]]), axis=0)
    cost, owned = layout.schedule.cost, choices[choices[:, 1] > 0, 1]
    return bool(
        len(cost.weights) == 1
        and not (cost.curves or cost.of_choices.parts or layout.n_fixed)
        and not (layout.schedule.cumulatives or len(layout.calendars.rows))
        and len(layout.unit_start) > layout.n
        and len(choices) == len(np.unique(owners))
        and len(options) == len(uses)
        and len(np.unique(owned)) == len(owned)
    )


@cython.final
@cython.cclass
class Tabu(Builder):
    """The list is kept in topological order, and the starts are the heads."""

    goal: i32

    # The settings
    tenure = cython.declare(i32, visibility="public")  # a ban lasts 1 to 2 times so many moves
    thrift = cython.declare(cython.double, visibility="public")  # the price of a unit of length

    n_moves = cython.declare(i64, visibility="readonly")
    last_gain = cython.declare(i64, visibility="readonly")  # the move that last set a record
    best: i64  # makespan

    nodes: cython.pointer[Node]
    tail: p_i64
    first: p_i32  # by machine, or -1
    marked: p_i8
    pending: p_i32
    path: p_i32  # critical, in the order of time, without the goal
    heads: p_i64  # of the tasks that a move shifts
    bans: p_i64  # by pair of tasks: the move until which the first may not pass before the second
    use_bans: p_i64  # by use: the move until which its task may not return to it

    # The best allowed move so far, and a random forbidden one.
    chosen: Move
    least: cython.double  # its price
    n_ties: i32
    fallback: Move
    n_forbidden: i32

    def __init__(self, layout: Layout, seed: int) -> None:
        Builder.__init__(self, layout, seed)
        arena, n = self.arena, self.n
        self.goal = self.goals.point
        self.nodes = cython.cast(cython.pointer[Node], arena.zeros(n * cython.sizeof(Node)))
        self.tail, self.heads = arena.new_i64(n), arena.new_i64(n)
        self.path, self.pending = arena.new_i32(n), arena.new_i32(n)
        self.first, self.marked = arena.new_i32(self.n_machines), cython.cast(p_i8, arena.zeros(n))
        self.bans, self.use_bans = arena.new_i64(N_BANS), arena.new_i64(self.first_use[n])

    def begin(self) -> None:
        """From the schedule that was loaded."""
        self.sort_by_time()
        for r in range(self.n_machines):
            self.first[r] = -1
        for p in range(self.n - 1, -1, -1):
            t = self.order[p]
            self.nodes[t] = Node(0, 0, 0, -1, -1, -1, 0)
            if self.first_use[t] < self.end_use[t]:
                use = self.uses + self.first_use[t]
                self.link(t, use, -1, self.first[use.resource])
        self.update(0, self.n - 1)
        self.n_moves += 4 * self.tenure
        self.best, self.last_gain = HUGE_INT, self.n_moves

    def run(self, effort: i64, patience: i64) -> bool:
        """False once it has made so many moves with no record, or has no move."""
        end: i64 = self.work + effort
        is_alive: cython.bint = True
        with cython.nogil:
            while is_alive and self.work < end:
                is_alive = self.step() and self.n_moves < self.last_gain + patience
        return is_alive

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.bint:
        nodes, path = self.nodes, self.path
        self.n_moves += 1
        self.least, self.n_ties, self.n_forbidden = HUGE_INT, 0, 0
        begin = first = self.find_path()
        for last in range(begin, self.n):
            if last == self.n - 1 or nodes[path[last]].after != path[last + 1]:
                self.try_block(first, last, first == begin, last == self.n - 1)
                first = last + 1
            t = path[last]
            if nodes[t].machine >= 0 and self.first_use[t + 1] - self.first_use[t] > 1:
                self.try_machines(t)
        if not self.n_ties + self.n_forbidden:
            return False
        self.make(self.chosen if self.n_ties else self.fallback)
        if self.start[self.goal] < self.best:
            self.best, self.last_gain = self.start[self.goal], self.n_moves
            self.record(
                self.start,
                self.lateness(self.start) + self.total_excess(),
                self.cost_of(self.start),
            )
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def gap(self, a: i32, b: i32) -> i64:
        """From the start of a task to that of the next on its machine."""
        node = self.nodes + a
        return node.length + self.setup(node.machine, node.row, self.nodes[b].row)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_path(self) -> i32:
        """Fills the end of `path` with a random critical path. Returns where it begins."""
        head = self.start
        t, begin = self.goal, self.n
        while True:
            before = self.nodes[t].before
            count: i32 = before >= 0 and (
                head[t] > self.nodes[t].ready or head[before] + self.gap(before, t) == head[t]
            )
            for k in range(self.first_in[t], self.first_in[t + 1]):
                arc = self.arcs_in + k
                if head[arc.point] + self.value[arc.lag] == head[t]:
                    count += 1
                    if count == 1 or self.random(count) == 0:
                        before = arc.point
            if not count:
                self.work += 40 + 6 * (self.n - begin)
                return begin
            t, begin = before, begin - 1
            self.path[begin] = t

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_block(
        self, first: i32, last: i32, opens: cython.bint, closes: cython.bint
    ) -> cython.void:
        """Only a new first task can shorten the block that closes the path, and conversely."""
        if first == last:
            return
        leader = self.path[first]
        has_setups: cython.bint = self.setups[self.nodes[leader].machine].longest > 0
        at_front: cython.bint = has_setups or not opens or self.start[leader] > 0
        at_back: cython.bint = has_setups or not closes
        for k in range(first, last):
            if at_back:
                self.try_shift(k, last)
                if k + 1 < last:
                    self.try_shift(last, k)
            if at_front and not (at_back and k + 1 == last):
                self.try_shift(first, k + 1)
                if k > first:
                    self.try_shift(k + 1, first)
            for j in range(k + 1, min(k + 1 + REACH, last) if has_setups and k > first else 0):
                self.try_shift(k, j)
                if j > k + 1:
                    self.try_shift(j, k)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def may_reach(self, a: i32, b: i32) -> cython.bint:
        """False only if no path leads from a to b, provided that a's lags cover its length."""
        length = self.nodes[a].length
        return a == b or (
            self.start[a] + length <= self.start[b]
            and self.tail[a] >= self.tail[b] + length
            and self.position[a] < self.position[b]
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def may_follow(self, t: i32, other: i32) -> cython.bint:
        for k in range(self.first_out[t], self.first_out[t + 1] if other >= 0 else 0):
            if self.may_reach(self.arcs_out[k].point, other):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def may_precede(self, t: i32, other: i32) -> cython.bint:
        for k in range(self.first_in[t], self.first_in[t + 1] if other >= 0 else 0):
            if self.may_reach(other, self.arcs_in[k].point):
                return False
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def ban(self, a: i32, b: i32) -> p_i64:
        return self.bans + ((a * cython.cast(i64, 2654435761) + b * 127) & (N_BANS - 1))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_shift(self, source: i32, target: i32) -> cython.void:
        """Prices the move of the task at one place of the path to another place in its block."""
        nodes, path, shifted = self.nodes, self.path, self.pending
        t, count = path[source], abs(target - source) + 1
        is_banned: cython.bint = False
        self.work += 6
        if source < target:
            if not self.may_follow(t, path[target]):
                return
            before, after = nodes[t].before, nodes[path[target]].after
            move = Move(t, path[target], after, -1)
            for k in range(count - 1):
                shifted[k] = path[source + 1 + k]
                is_banned |= self.ban(shifted[k], t)[0] > self.n_moves
            shifted[count - 1] = t
        else:
            if not self.may_precede(t, path[target]):
                return
            before, after = nodes[path[target]].before, nodes[t].after
            move = Move(t, before, path[target], -1)
            shifted[0] = t
            for k in range(1, count):
                shifted[k] = path[target + k - 1]
                is_banned |= self.ban(t, shifted[k])[0] > self.n_moves
        head = self.start[before] if before >= 0 else 0
        for k in range(count):
            ready = nodes[shifted[k]].ready
            head = ready if before < 0 else max(ready, head + self.gap(before, shifted[k]))
            self.heads[k], before = head, shifted[k]
        tail, longest = self.tail[after] if after >= 0 else 0, NO_TAIL
        for k in range(count - 1, -1, -1):
            rest = nodes[shifted[k]].rest
            tail = rest if after < 0 else max(rest, tail + self.gap(shifted[k], after))
            longest, after = max(longest, self.heads[k] + tail), shifted[k]
        self.work += 6 + 2 * count
        self.consider(move, longest, is_banned and longest >= self.best)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_machines(self, t: i32) -> cython.void:
        """Prices the best place of the task in each of its other modes."""
        nodes = self.nodes
        c = self.all_uses[self.first_use[t]].choice
        old, node = self.mode[c], nodes[t]
        for u in range(self.first_use[t], self.first_use[t + 1]):
            use = self.all_uses + u
            if use.mode == old:
                continue
            self.shift_values(c, use.mode)
            if self.first_limit[c] < self.first_limit[c + 1] and self.excess_around(c):
                continue
            ready, rest = self.ready_of(t), self.rest_of(t)
            extra = self.thrift * (use.length - node.length)
            self.work += 8
            if ready + rest + extra > self.least:
                continue
            move, least = Move(t, -1, -1, u), HUGE_INT
            before: i32 = -1
            after = self.first[use.resource]
            while True:
                after = node.after if after == t else after
                head, tail = ready, rest
                if before >= 0:
                    setup = self.setup(use.resource, nodes[before].row, use.demand)
                    head = max(ready, self.start[before] + nodes[before].length + setup)
                if after >= 0:
                    setup = self.setup(use.resource, use.demand, nodes[after].row)
                    tail = max(rest, use.length + setup + self.tail[after])
                self.work += 2
                # While it need not wait, a later place is as good.
                is_early: cython.bint = (
                    after >= 0 and self.start[after] + nodes[after].length <= ready
                )
                if (
                    head + tail < least
                    and not (is_early and not self.setups[use.resource].longest)
                    and self.may_follow(t, before)
                    and self.may_precede(t, after)
                ):
                    least, move.before, move.after = head + tail, before, after
                if after < 0 or head + rest >= least:
                    break
                before, after = after, nodes[after].after
            if least < HUGE_INT:
                is_banned: cython.bint = self.use_bans[u] > self.n_moves
                self.consider(move, least + extra, is_banned)
        self.shift_values(c, old)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def consider(self, move: Move, price: cython.double, is_forbidden: cython.bint) -> cython.void:
        if is_forbidden:
            self.n_forbidden += 1
            if not self.n_ties and self.random(self.n_forbidden) == 0:
                self.fallback = move
        elif price <= self.least:
            self.n_ties = self.n_ties + 1 if price == self.least else 1
            if self.n_ties == 1 or self.random(self.n_ties) == 0:
                self.chosen, self.least = move, price

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def make(self, move: Move) -> cython.void:
        """Forbids its reversal, or the move itself if it would close a cycle after all."""
        t = move.task
        node, old_use = self.nodes[t], self.uses[self.first_use[t]]
        until = self.n_moves + self.tenure + self.random(self.tenure + 1)
        use = self.all_uses + move.use if move.use >= 0 else cython.address(old_use)
        low = min(self.position[t], self.position[move.after] if move.after >= 0 else self.n)
        high = max(self.position[t], self.position[move.before] if move.before >= 0 else 0)
        is_later: cython.bint = move.before >= 0 and self.position[move.before] > self.position[t]
        self.unlink(t)
        self.link(t, use, move.before, move.after)
        if not (self.reorder(move.before, t) if is_later else self.reorder(t, move.after)):
            self.unlink(t)
            self.link(t, cython.address(old_use), node.before, node.after)
            if move.use >= 0:
                self.use_bans[move.use] = until
            else:
                (self.ban(move.before, t) if is_later else self.ban(t, move.after))[0] = until
            return
        if move.use >= 0:
            for u in range(self.first_use[t], self.first_use[t + 1]):
                if self.all_uses[u].mode == old_use.mode:
                    self.use_bans[u] = until
            self.set_mode(use.choice, use.mode)
            low, high = 0, self.n - 1  # the lags of other tasks may depend on the mode
        else:
            other = node.after if is_later else node.before
            while other != t:
                (self.ban(t, other) if is_later else self.ban(other, t))[0] = until
                other = self.nodes[other].after if is_later else self.nodes[other].before
        self.update(low, high)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def unlink(self, t: i32) -> cython.void:
        node = self.nodes + t
        if node.before >= 0:
            self.nodes[node.before].after = node.after
        else:
            self.first[node.machine] = node.after
        if node.after >= 0:
            self.nodes[node.after].before = node.before

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def link(self, t: i32, use: cython.pointer[Use], before: i32, after: i32) -> cython.void:
        node = self.nodes + t
        node.machine, node.row, node.length = use.resource, use.demand, use.length
        node.before, node.after = before, after
        if before >= 0:
            self.nodes[before].after = t
        else:
            self.first[node.machine] = t
        if after >= 0:
            self.nodes[after].before = t

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reorder(self, a: i32, b: i32) -> cython.bint:
        """Restores the topological order after a new arc from a to b. False on a cycle."""
        if b < 0 or self.position[a] < self.position[b]:
            return True
        order, marked = self.order, self.marked
        low, high = self.position[b], self.position[a]
        marked[b] = True
        for p in range(low, high):
            t = order[p]
            if marked[t]:
                after = self.nodes[t].after
                if after >= 0 and self.position[after] <= high:
                    marked[after] = True
                for k in range(self.first_out[t], self.first_out[t + 1]):
                    marked[self.arcs_out[k].point] |= self.position[self.arcs_out[k].point] <= high
        is_acyclic: cython.bint = not marked[a]
        count: i32 = 0
        for p in range(low, high + 1):
            t = order[p]
            if marked[t] and is_acyclic:
                self.pending[count], count = t, count + 1
            else:
                order[p - count], self.position[t] = t, p - count
            marked[t] = False
        for k in range(count):
            order[high + 1 - count + k] = self.pending[k]
            self.position[self.pending[k]] = high + 1 - count + k
        self.work += high - low
        return is_acyclic

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def ready_of(self, t: i32) -> i64:
        ready = self.release[t]
        for k in range(self.first_in[t], self.first_in[t + 1]):
            ready = max(ready, self.start[self.arcs_in[k].point] + self.value[self.arcs_in[k].lag])
        return ready

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def rest_of(self, t: i32) -> i64:
        rest = 0 if t == self.goal else NO_TAIL
        for k in range(self.first_out[t], self.first_out[t + 1]):
            rest = max(rest, self.tail[self.arcs_out[k].point] + self.value[self.arcs_out[k].lag])
        return rest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def update(self, low: i32, high: i32) -> cython.void:
        """The heads from one rank on, and the tails up to another."""
        nodes, head, tail = self.nodes, self.start, self.tail
        for p in range(low, self.n):
            t = self.order[p]
            start = nodes[t].ready = self.ready_of(t)
            before = nodes[t].before
            if before >= 0:
                start = max(start, head[before] + self.gap(before, t))
                # A setup may outlast the next task and its setup.
                longest = self.setups[nodes[t].machine].longest
                while longest and (before := nodes[before].before) >= 0:
                    if head[before] + nodes[before].length + longest <= start:
                        break
                    start = max(start, head[before] + self.gap(before, t))
            head[t] = start
        for p in range(high, -1, -1):
            t = self.order[p]
            rest = nodes[t].rest = self.rest_of(t)
            after = nodes[t].after
            tail[t] = rest if after < 0 else max(rest, tail[after] + self.gap(t, after))
        self.work += (self.n - low + high) * (self.n + self.first_in[self.n]) // self.n

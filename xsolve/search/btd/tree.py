"""BTD-MAC+RST+Merge: search that follows a tree decomposition, for satisfaction.

It branches inside one cluster at a time and propagates globally. Once a cluster is assigned, the
subtrees of its children are independent, and the outcome of each is recorded for the values of its
separator. Every nogood lies inside a cluster, so the decomposition stays valid. Source: Jégou,
Kanso and Terrioux's method, as Habet and Terrioux use it in "Conflict history based heuristic for
constraint satisfaction problem solving", section 5.1.
"""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.xsolve.engine.types import (
    EQ,
    FAIL,
    Atom,
    i32,
    i64,
    reserve,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.btd.records import FAILED, UNRECORDED, Records, Span
from cython.cimports.xsolve.search.btd.tree import Arc, Cluster, Frame
from cython.cimports.xsolve.search.context import (
    ABANDONED,
    EXHAUSTED,
    OPEN,
    SOLVED,
    UNUSED,
    Context,
    State,
)
from cython.cimports.xsolve.search.traversal import Traversal

from xsolve.errors import UnsupportedError
from xsolve.options import Options
from xsolve.search.btd.clusters import cluster_tree

#: A child merges with its parent at this many votes, if their separator is larger than this.
MERGE_VOTES, MERGE_SEPARATOR = 100, 10

FOCUS = cython.declare(i64, 1 << 40)  # in a rank: the variable is in a cluster of the present path
MAX_WAITING = cython.declare(i32, 1 << 22)  # atoms of nogoods, between two restarts
NO_ARC = cython.declare(i32, -1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def reverse(arc: i32) -> i32:
    return arc ^ 1


class TreeTraversal(Traversal):
    def __init__(
        self,
        brancher: Brancher,
        options: Options,
        observers: Sequence[Any] = (),
        merging: tuple[int, int] = (MERGE_VOTES, MERGE_SEPARATOR),
    ) -> None:
        context: Context = brancher.context
        if context.problem.instance.objective:
            raise UnsupportedError("btd is for satisfaction, and this instance has an objective")
        if context.enumerating:
            raise UnsupportedError("btd finds one solution only")
        Traversal.__init__(self, brancher, options, observers)
        arena = self.store.arena
        self.heuristic, self.records = brancher.heuristic, Records(self.store)
        self.merge_votes, self.merge_separator = merging
        context.index_constraints()
        self.weights = arena.copy_i64([1] * self.network.n_constraints)
        self.visitors = arena.new_i32(self.network.n_constraints)
        used = [i for i in range(context.n) if context.tiers[i] != UNUSED]
        free_variables = [i for i in used if self.store.count(view_of(i)) > 1]
        self.lay_out(cluster_tree(context.problem, free_variables, options.decomposition))

    def __dealloc__(self) -> None:
        free(self.nogoods)

    def lay_out(self, tree: Any) -> None:
        arena = self.store.arena
        n = self.n_clusters = len(tree.clusters)
        self.arcs = cython.cast(cython.pointer[Arc], arena.zeros(2 * n * cython.sizeof(Arc)))
        self.arcs[0].target = tree.first_root
        exits: list[list[tuple[int, int]]] = [[] for _ in range(n)]
        for c in range(1, n):
            parent, separator = tree.parents[c], self.span(tree.separators[c])
            self.arcs[2 * c] = Arc(c, separator, False, 0)
            self.arcs[2 * c + 1] = Arc(parent, separator, False, 0)
            exits[parent].append((len(tree.clusters[c]), 2 * c))
            exits[c].append((len(tree.clusters[parent]), 2 * c + 1))
        memory = arena.zeros(n * cython.sizeof(Cluster))
        self.clusters = cython.cast(cython.pointer[Cluster], memory)
        for c in range(n):
            self.clusters[c].variables = self.span(tree.clusters[c])
            self.clusters[c].arcs = self.span([arc for _, arc in sorted(exits[c])])
        self.walk = arena.new_i32(n)
        memory = arena.zeros((n + 1) * cython.sizeof(Frame))
        self.top = self.frames = cython.cast(cython.pointer[Frame], memory)
        self.top.variables.items = arena.new_i32(self.context.n)
        self.top.children.items, self.top.goods.items = arena.new_i32(n), arena.new_i32(n)

    def span(self, items: list) -> Span:
        return Span(self.store.arena.copy_i32(items), len(items))

    def clean(self) -> cython.void:
        Traversal.clean(self)
        self.records.clean()

    def begin(self, cutoff: i64) -> cython.void:
        Traversal.begin(self, cutoff)
        self.has_merged = False
        self.enter(0)

    def write_solution(self) -> cython.void:
        Traversal.write_solution(self)
        with cython.gil:
            self.records.unfold(self.solution, self.context.values)

    def step(self) -> State:
        before = self.failures_left
        state = self.visit()
        # A merge waits for a failure, so that a dive is not cut short.
        if state == OPEN and self.has_merged and 0 < self.failures_left < before:
            return ABANDONED
        return state

    def visit(self) -> State:
        """Branches, visits a child, or closes a solved subtree."""
        frame = self.top
        self.network.work += 10 + frame.variables.size // 8
        if not self.is_assigned(frame.variables):
            fitted: cython.bint = self.brancher.fitter is not None
            if fitted and not self.heuristic.ranks[self.brancher.fitter.last] & FOCUS:
                # Or it would go on with a task of another cluster. The epoch is never fixed.
                self.brancher.fitter.last = variable_of(self.context.epoch)
            decision = self.brancher.decide()
            self.vote(variable_of(decision.x))
            return OPEN if self.decide(decision) else self.backtrack(NO_ARC)
        if frame.goods.size < frame.children.size:
            arc = frame.children.items[frame.goods.size]
            good = self.records.find(arc, self.arcs[arc].separator)
            if good == UNRECORDED:
                self.enter(arc)
                return OPEN
            if good == FAILED:
                self.failures_left -= 1
                return self.backtrack(arc)
        else:
            good = self.records.new_good(frame.variables, frame.goods)
            self.records.add(frame.arc, self.arcs[frame.arc].separator, good)
            self.n_goods += 1
            self.leave()
            if self.top == self.frames:
                self.solution = good
                return SOLVED
        self.top.goods.items[self.top.goods.size] = good
        self.top.goods.size += 1
        return OPEN

    def enter(self, arc: i32) -> cython.void:
        """Starts on the cluster beyond an arc, and makes the heuristic choose from it."""
        # A cycle that was refuted elsewhere must not count as a failure of this subtree.
        self.network.crawl.nogood_size = -1
        below = self.top
        self.top += 1
        frame = self.top
        frame.arc, frame.level, frame.first_step = arc, self.store.level, self.size
        frame.variables = Span(below.variables.items + below.variables.size, 0)
        frame.children = Span(below.children.items + below.children.size, 0)
        frame.goods = Span(below.goods.items + below.children.size, 0)
        self.walk[0] = arc
        waiting: i32 = 1
        while waiting:
            waiting -= 1
            arc = self.walk[waiting]
            cluster = self.clusters + self.arcs[arc].target
            for k in range(cluster.variables.size):
                i = cluster.variables.items[k]
                if not self.heuristic.ranks[i] & FOCUS:
                    self.toggle_focus(i)
                    frame.variables.items[frame.variables.size] = i
                    frame.variables.size += 1
            for k in range(cluster.arcs.size):
                onward = cluster.arcs.items[k]
                if onward == reverse(arc):
                    continue
                if self.arcs[onward].merged:
                    self.walk[waiting] = onward
                    waiting += 1
                else:
                    frame.children.items[frame.children.size] = onward
                    frame.children.size += 1
        self.network.push()  # for the refutations that no decision of the cluster precedes

    def leave(self) -> cython.void:
        while self.retract_own().op != FAIL:
            pass
        self.network.pop_to(self.top.level)
        for k in range(self.top.variables.size):
            self.toggle_focus(self.top.variables.items[k])
        self.top -= 1
        # The variables of the last conflict may not be chosen from another cluster.
        self.brancher.n_culprits, self.brancher.candidate = 0, -1

    def toggle_focus(self, variable: i32) -> cython.void:
        ranks = self.heuristic.ranks
        ranks[variable] ^= FOCUS
        self.heuristic.add(variable, 0)  # so that its block is scanned again

    def is_assigned(self, variables: Span) -> cython.bint:
        for k in range(variables.size):
            if not self.store.is_fixed(view_of(variables.items[k])):
                return False
        return True

    def explore(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.bint:
        if Traversal.explore(self, branch, positive, consistent):
            return True
        if not self.store.halted and self.network.culprit() >= 0:
            self.weights[self.network.culprit()] += 1
        return False

    def retract_own(self) -> Atom:
        """Takes back the cluster's last decision and returns it, or else a FAIL atom."""
        for k in range(self.size - 1, self.top.first_step - 1, -1):
            if self.steps[k].positive:
                decision = self.retract()
                self.network.pop_to(self.store.level - 1)
                return decision
        self.size = self.top.first_step
        return Atom(0, FAIL, 0)

    def backtrack(self, failed_arc: i32) -> State:
        """Gets to a consistent node, past all that give a failed child the same separator."""
        while self.top != self.frames and not self.store.halted:
            self.top.goods.size = 0
            decision = self.retract_own()
            if decision.op == FAIL:
                failed_arc = self.top.arc
                self.records.add(failed_arc, self.arcs[failed_arc].separator, FAILED)
                self.n_failed += 1
                self.note_nogood(self.top, self.top.first_step - 1)
                self.leave()
            elif failed_arc == NO_ARC or not self.is_assigned(self.arcs[failed_arc].separator):
                failed_arc = NO_ARC
                self.brancher.note_refuted(variable_of(decision.x))
                if self.refute(decision):
                    return OPEN
        return EXHAUSTED

    def vote(self, chosen: i32) -> cython.void:
        """Merges with a child whose variables the heuristic keeps wanting, from the next run on."""
        for child in range(self.top.children.size):
            a = self.top.children.items[child]
            arc = self.arcs + a
            if arc.separator.size <= self.merge_separator or arc.merged:
                continue
            score = self.heuristic.score(chosen)
            variables = self.clusters[arc.target].variables
            self.network.work += variables.size
            for k in range(variables.size):
                i = variables.items[k]
                if self.heuristic.ranks[i] & FOCUS or self.store.is_fixed(view_of(i)):
                    continue
                lead = self.heuristic.ranks[i] + FOCUS - self.heuristic.ranks[chosen]
                if lead > 0 or (lead == 0 and self.heuristic.score(i) > score):
                    arc.votes += 1
                    break
            if arc.votes >= self.merge_votes:
                arc.merged = self.arcs[reverse(a)].merged = True
                self.has_merged = True
                self.n_merges += 1

    def end(self, ending: State) -> cython.void:
        while self.top != self.frames:
            for k in range(self.top.first_step, self.size):
                if self.records_nogoods and not self.steps[k].positive:
                    self.note_nogood(self.top, k)
            self.leave()
        Traversal.end(self, ending)
        for k in range(self.n_nogoods if self.context.nogoods.has_room() else 0):
            if self.nogoods[k].op == FAIL:
                self.context.nogoods.post(self.needs_nogoods)
            else:
                self.context.nogoods.append(self.nogoods[k])
        self.n_nogoods = 0
        for a in range(2 * self.n_clusters):
            self.arcs[a].votes = 0
        self.arcs[0].target = self.heaviest_cluster()
        if ending == ABANDONED:  # a restart too, though it leaves the cutoff as it is
            self.observers.on_restart()

    def note_nogood(self, frame: cython.pointer[Frame], refuted: i32) -> cython.void:
        """Forbids the separator's values together with the cluster's decisions up to a step."""
        if self.n_nogoods > MAX_WAITING:
            return
        for k in range(refuted, frame.first_step - 1, -1):
            if k == refuted or self.steps[k].positive:
                self.note(self.steps[k].atom)
        separator = self.arcs[frame.arc].separator
        for k in range(separator.size):
            x: i32 = view_of(separator.items[k])
            self.note(Atom(x, EQ, self.store.min(x)))
        self.note(Atom(0, FAIL, 0))

    def note(self, atom: Atom) -> cython.void:
        if reserve(
            cython.address(self.nogoods), cython.address(self.nogood_capacity), self.n_nogoods + 1
        ):
            self.nogoods[self.n_nogoods] = atom
            self.n_nogoods += 1
        else:
            self.store.out_of_memory()

    def heaviest_cluster(self) -> i32:
        """By the total weight of the constraints that touch it."""
        for c in range(self.network.n_constraints):
            self.visitors[c] = -1
        first = self.context.first_incidence
        best: i32 = 0
        heaviest: i64 = 0
        for cluster in range(self.n_clusters):
            variables = self.clusters[cluster].variables
            total: i64 = 0
            for k in range(variables.size):
                i = variables.items[k]
                self.network.work += first[i + 1] - first[i]
                for place in range(first[i], first[i + 1]):
                    c = self.context.incident[place]
                    if self.visitors[c] != cluster:
                        self.visitors[c] = cluster
                        total += self.weights[c]
            if total > heaviest:
                best, heaviest = cluster, total
        return best

"""Partition-one arc consistency (POAC) after propagation, and two ways to ration it.

A value goes if assigning it fails, or if every surviving value of some other variable removes it.
Only decision variables with a bitset are tested. Sources: Balafrej, Bessiere, Bouyakhf and
Trombettoni, "Adaptive Singleton-Based Consistencies"; Woodward, Choueiry and Bessiere, "A Reactive
Strategy for High-Level Consistency During Search". The constants are not confirmed by the papers.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.store import BLOCK_BITS
from cython.cimports.xsolve.engine.types import (
    EQ,
    HUGE_INT,
    NE,
    Atom,
    at_least,
    at_most,
    i32,
    i64,
    p_i32,
    p_i64,
    u64,
    view_of,
)
from cython.cimports.xsolve.search.branching.heuristic import Candidate, Heuristic
from cython.cimports.xsolve.search.context import DECISION, Context
from cython.cimports.xsolve.search.lookahead import Union
from cython.cimports.xsolve.search.observer import Observer
from cython.cimports.xsolve.search.volume import log_volume

CYCLE_NODES = cython.declare(i32, 100)
LEARNING_NODES = cython.declare(i32, 10)
PERCENTILE = cython.declare(i32, 70)
MARKED_DROP = cython.declare(cython.double, 0.05)
LIMIT_STEP = cython.declare(cython.double, 0.2)

AFTER_WIPEOUT = cython.declare(cython.double, 1 / 1.2)
AFTER_PRUNING = cython.declare(cython.double, 1.2**2)
AFTER_NOTHING = cython.declare(cython.double, 1.2**3)


class Lookahead(Observer):
    """POAC in full, at every node."""

    def __init__(self, context: Context, heuristic: Heuristic) -> None:
        Observer.__init__(self, context)
        arena = self.store.arena
        self.heuristic = heuristic
        memory = arena.zeros(context.n * cython.sizeof(Candidate))
        self.queue = cython.cast(cython.pointer[Candidate], memory)
        memory = arena.zeros(context.n * cython.sizeof(Union))
        self.unions = cython.cast(cython.pointer[Union], memory)
        self.reduced = arena.new_i32(context.n)
        for i in range(context.n):
            if not self.store.is_wide(view_of(i)):
                self.unions[i].words = arena.new_u64(self.n_words(i))

    def n_words(self, variable: i32) -> i64:
        return (self.store.n_ranks(view_of(variable)) + 63) // 64

    def settle(self) -> bool:
        """`enforce`, from Python."""
        return self.enforce()

    def enforce(self) -> cython.bint:
        """From a fixpoint of the network to another. False means a conflict, or a halt."""
        self.fill_queue()
        while not self.is_done():
            if not self.test_next():
                return False
        return True

    def fill_queue(self) -> cython.void:
        self.n_queued = self.n_sorted = self.calls = self.fruitless = 0
        for i in range(self.context.n):
            if self.context.tiers[i] == DECISION and not (
                self.store.is_fixed(view_of(i)) or self.store.is_wide(view_of(i))
            ):
                candidate = Candidate(self.heuristic.ranks[i], self.heuristic.score(i), i)
                self.queue[self.n_queued] = candidate
                self.n_queued += 1

    def is_done(self) -> cython.bint:
        return self.fruitless >= self.n_queued

    def test_next(self) -> cython.bint:
        """Goes round the queue, which it sorts as it goes: most nodes make few calls."""
        queue, place = self.queue, self.calls % self.n_queued
        if place == self.n_sorted:
            best: i32 = place
            for k in range(place + 1, self.n_queued):
                if queue[k].rank > queue[best].rank or (
                    queue[k].rank == queue[best].rank and queue[k].score > queue[best].score
                ):
                    best = k
            queue[place], queue[best] = queue[best], queue[place]
            self.n_sorted += 1
        self.calls += 1
        self.fruitless += 1
        x: i32 = view_of(queue[place].variable)
        return self.store.is_fixed(x) or self.partition(x)

    def partition(self, x: i32) -> cython.bint:
        """The papers' varPOAC."""
        level = self.store.level
        survivors: i32 = 0
        self.n_reduced = 0
        v = self.store.min(x)
        while v < HUGE_INT:
            since = self.store.clock
            self.network.push()
            survives: cython.bint = self.network.impose(Atom(x, EQ, v)) and self.network.propagate()
            if survives:
                if survivors == 0:
                    self.start_unions(since)
                self.extend_unions(since)
                survivors += 1
            self.network.pop_to(level)
            if self.store.halted:
                return False
            if not survives:
                self.fruitless = 0
                if not (self.network.impose(Atom(x, NE, v)) and self.network.propagate()):
                    return False
            v = self.store.next(x, v)
        since = self.store.clock
        for k in range(self.n_reduced):
            if not self.keep_union(self.reduced[k]):
                return False
        if self.store.clock == since:
            return True
        self.fruitless = 0
        return self.network.propagate()

    def start_unions(self, since: i64) -> cython.void:
        for block in range(((self.context.n - 1) >> BLOCK_BITS) + 1):
            if self.store.versions[block] <= since:
                continue
            for i in range(block << BLOCK_BITS, min((block + 1) << BLOCK_BITS, self.context.n)):
                if self.store.vars[i].changed > since:
                    self.reduced[self.n_reduced] = i
                    self.n_reduced += 1
                    self.unions[i].low, self.unions[i].high = HUGE_INT, -HUGE_INT
                    if not self.store.is_wide(view_of(i)):
                        memset(self.unions[i].words, 0, self.n_words(i) * cython.sizeof(u64))

    def extend_unions(self, since: i64) -> cython.void:
        kept: i32 = 0
        for k in range(self.n_reduced):
            i = self.reduced[k]
            if self.store.vars[i].changed <= since:
                continue
            self.reduced[kept] = i
            kept += 1
            seen = self.unions + i
            seen.low = min(seen.low, self.store.min(view_of(i)))
            seen.high = max(seen.high, self.store.max(view_of(i)))
            if seen.words != cython.NULL:
                for w in range(
                    self.store.first_word(view_of(i)), self.store.last_word(view_of(i)) + 1
                ):
                    seen.words[w] |= self.store.words(view_of(i))[w]
        self.n_reduced = kept

    def keep_union(self, variable: i32) -> cython.bint:
        x: i32 = view_of(variable)
        seen = self.unions + variable
        if not (
            self.network.impose(at_least(x, seen.low))
            and self.network.impose(at_most(x, seen.high))
        ):
            return False
        if seen.words != cython.NULL:
            for w in range(self.store.first_word(x), self.store.last_word(x) + 1):
                if not self.store.keep_bits(x, w, seen.words[w], 0):
                    return False
        return True


@cython.final
@cython.cclass
class AdaptiveLookahead(Lookahead):
    """APOAC: a few nodes learn after how many calls the volume stops falling; the rest obey."""

    phase: i32  # the node's number in the cycle
    samples: p_i32  # of this cycle, in increasing order
    learning_limit: cython.double
    limit = cython.declare(i32, visibility="readonly")

    def __init__(self, context: Context, heuristic: Heuristic) -> None:
        Lookahead.__init__(self, context, heuristic)
        self.samples = self.store.arena.new_i32(LEARNING_NODES)
        self.learning_limit = context.n

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enforce(self) -> cython.bint:
        phase = self.phase
        self.phase = (phase + 1) % CYCLE_NODES
        if phase < LEARNING_NODES:
            return self.learn(phase)
        if self.limit > 0:
            self.fill_queue()
            while self.calls < self.limit and not self.is_done():
                if not self.test_next():
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def learn(self, phase: i32) -> cython.bint:
        self.fill_queue()
        volume = log_volume(self.context)
        sample: i32 = 0
        consistent: cython.bint = True
        while consistent and self.calls < self.learning_limit and not self.is_done():
            consistent = self.test_next()
            if self.fruitless == 0 or not consistent:
                before, volume = volume, log_volume(self.context)
                if not consistent or volume <= (1 - MARKED_DROP) * before:
                    sample = self.calls
        if sample > 0.75 * self.learning_limit:
            self.learning_limit *= 1 + LIMIT_STEP
        elif sample < 0.5 * self.learning_limit:
            self.learning_limit *= 1 - LIMIT_STEP
        place: i32 = phase
        while place > 0 and self.samples[place - 1] > sample:
            self.samples[place] = self.samples[place - 1]
            place -= 1
        self.samples[place] = sample
        if phase == LEARNING_NODES - 1:
            self.limit = self.samples[LEARNING_NODES * PERCENTILE // 100 - 1]
            self.learning_limit = max(2 * self.limit, 2)
        return consistent


@cython.final
@cython.cclass
class PrePeak(Lookahead):
    """PrePeak+: POAC only above a depth where failures pile up.

    It stops once half the queue has removed nothing, or at half the effort that a round would take
    if each test cost as much as the mean node.
    """

    failures: p_i64  # by depth, since the last call that did not fail
    warmup: i64  # the failures still to come before the first threshold is set
    threshold = cython.declare(cython.double, visibility="readonly")
    peak: i32  # 0 for none
    spent: i64  # the part of the network's effort that was not plain search

    def __init__(self, context: Context, heuristic: Heuristic) -> None:
        Lookahead.__init__(self, context, heuristic)
        self.failures = self.store.arena.new_i64(context.n + 1)
        self.warmup = len(context.problem.primary) ** 2
        self.spent = self.network.effort()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        depth = min(self.context.depth, self.context.n)
        self.failures[depth] += 1
        if self.warmup > 0:
            self.warmup -= 1
            self.threshold = max(self.threshold, cython.cast(cython.double, self.failures[depth]))
        elif self.peak == 0 and self.failures[depth] >= self.threshold:
            self.peak = depth

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enforce(self) -> cython.bint:
        if self.context.depth >= self.peak:
            return True
        self.fill_queue()
        tests: i64 = 0
        for k in range(self.n_queued):
            tests += self.store.size(view_of(self.queue[k].variable))
        start = self.network.effort()
        deadline = start + (start - self.spent) // (self.context.nodes + 1) * tests // 2
        consistent: cython.bint = True
        pruned: cython.bint = False
        while consistent and 2 * self.fruitless < self.n_queued:
            consistent = self.test_next()
            pruned |= self.fruitless == 0
            if self.network.effort() > deadline:
                break
        self.spent += self.network.effort() - start
        if not consistent:
            self.threshold = max(1.0, self.threshold * AFTER_WIPEOUT)
            return False
        self.threshold *= AFTER_PRUNING if pruned else AFTER_NOTHING
        self.peak = 0
        memset(self.failures, 0, (self.context.n + 1) * cython.sizeof(i64))
        return True


LOOKAHEADS = {"poac": Lookahead, "apoac": AdaptiveLookahead, "prepeak": PrePeak}

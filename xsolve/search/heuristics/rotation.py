"""Heuristics that hand each run to another: in turn (robin), or by a bandit.

Only the heuristic of the present run hears what happens. The bandit is UCB1. A run earns 1 if its
failures cut off more of the search space, on average, than those of the last few runs, and else 0.
"""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.libc.math import exp2, log, log2, sqrt
from cython.cimports.xsolve.engine.types import Atom, i32, i64, p_i64
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.volume import log_volume

from xsolve.options import Options


@cython.cclass
class RoundRobin(Heuristic):
    arm_list: list
    arms: cython.pp_void
    n_arms: i32
    turn = cython.declare(i32, visibility="readonly")
    active: cython.p_void  # the arm whose turn it is

    def __init__(self, context: Context, options: Options, arms: Sequence[Any]) -> None:
        Heuristic.__init__(self, context, options)
        self.arm_list, self.n_arms = list(arms), len(arms)
        self.arms = cython.cast(
            cython.pp_void, self.store.arena.zeros(self.n_arms * cython.sizeof(cython.p_void))
        )
        for k in range(self.n_arms):
            arm: Heuristic = self.arm_list[k]
            # Whatever changes this heuristic's ranks must reach the arms.
            arm.ranks, arm.versions = self.ranks, self.versions
            self.arms[k] = cython.cast(cython.p_void, arm)
        self.active = self.arms[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def next_turn(self) -> i32:
        return (self.turn + 1) % self.n_arms

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_restart(self) -> cython.void:
        cython.cast(Heuristic, self.active).on_restart()
        self.turn = self.next_turn()
        self.active = self.arms[self.turn]
        self.forget_scores()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def select(self) -> i32:
        return cython.cast(Heuristic, self.active).select()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def score(self, variable: i32) -> cython.double:
        return cython.cast(Heuristic, self.active).score(variable)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        cython.cast(Heuristic, self.active).on_decision(decision)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        cython.cast(Heuristic, self.active).on_node(branch, positive, consistent)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        cython.cast(Heuristic, self.active).on_conflict()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_retract(self, decision: Atom) -> cython.void:
        cython.cast(Heuristic, self.active).on_retract(decision)


@cython.final
@cython.cclass
class Bandit(RoundRobin):
    plays: p_i64  # by arm
    rewards: cython.p_double  # by arm: their sum
    runs: i32
    cut_off: cython.double  # by this run's failures, as a binary logarithm
    failures: i64  # of this run
    usual: cython.double  # a moving average of what one failure cuts off, likewise

    def __init__(self, context: Context, options: Options, arms: Sequence[Any]) -> None:
        RoundRobin.__init__(self, context, options, arms)
        self.plays = self.store.arena.new_i64(self.n_arms)
        self.rewards = cython.cast(
            cython.p_double, self.store.arena.zeros(self.n_arms * cython.sizeof(cython.double))
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        RoundRobin.on_conflict(self)
        self.failures += 1
        volume = log_volume(self.context)
        low, high = min(volume, self.cut_off), max(volume, self.cut_off)
        self.cut_off = high + log2(1 + exp2(low - high))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def next_turn(self) -> i32:
        self.runs += 1
        self.plays[self.turn] += 1
        gain = self.cut_off - log2(max(self.failures, 1))
        self.rewards[self.turn] += gain > self.usual
        self.usual += (gain - self.usual) / min(self.runs, self.n_arms)
        self.cut_off, self.failures = 0, 0
        if self.runs < self.n_arms:
            return self.runs
        best: i32 = 0
        for k in range(1, self.n_arms):
            if self.promise(k) > self.promise(best):
                best = k
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def promise(self, k: i32) -> cython.double:
        return self.rewards[k] / self.plays[k] + sqrt(2 * log(self.runs) / self.plays[k])

"""What can accompany any heuristic: conflict ordering, turns, probing, counts and a limit."""

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.xsolve.engine.types import (
    EQ,
    Atom,
    i32,
    i64,
    p_i32,
    p_i64,
    variable_of,
    view_of,
)
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.branching.heuristic import Heuristic
from cython.cimports.xsolve.search.context import DECISION, Context
from cython.cimports.xsolve.search.observer import Observer

from xsolve.util import halting

#: Stamps are preferences from here up, so they beat any that a static order gives.
FIRST_STAMP = cython.declare(i64, 1 << 31)
#: Enough to halve any domain down to one value, and then some.
REFUTATIONS_PER_TURN = cython.declare(i32, 100)


@cython.final
@cython.cclass
class ConflictOrdering(Observer):
    """The variable whose branch failed last comes first; the heuristic orders those that never did.

    Source: as given by Hebrard and Siala, "Explanation-Based Weighted Degree", section 3.
    """

    heuristic: Heuristic
    failures: i64

    def __init__(self, context: Context, heuristic: Heuristic) -> None:
        Observer.__init__(self, context)
        self.heuristic = heuristic

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        i = variable_of(branch.x)
        if not consistent and self.heuristic.ranks[i]:
            self.failures = (self.failures + 1) % FIRST_STAMP
            tier = self.heuristic.ranks[i] >> 32 << 32
            self.heuristic.ranks[i] = tier + FIRST_STAMP + self.failures
            self.heuristic.add(i, 0)


@cython.final
@cython.cclass
class WideTurns(Observer):
    """A wide variable that is refuted again and again goes to the back of its tier.

    Its failures raise its weight, so MAC would walk all its values, where a decision on another
    variable, such as the order of two tasks, may settle the matter for all of them.
    """

    brancher: Brancher
    refutations: p_i32  # by variable
    turns: i64

    def __init__(self, context: Context, brancher: Brancher) -> None:
        Observer.__init__(self, context)
        self.brancher = brancher
        self.refutations = self.store.arena.new_i32(context.n)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_node(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.void:
        i = variable_of(branch.x)
        if positive or not self.store.is_wide(branch.x) or self.context.tiers[i] != DECISION:
            return
        self.refutations[i] += 1
        if self.refutations[i] == REFUTATIONS_PER_TURN:
            self.refutations[i] = 0
            self.turns = self.turns % FIRST_STAMP + 1
            self.brancher.heuristic.ranks[i] = (cython.cast(i64, DECISION) << 32) - self.turns
            self.brancher.heuristic.add(i, 0)
        if self.brancher.heuristic.ranks[i] >> 32 < DECISION:
            # Last conflict would bring it straight back.
            self.brancher.n_culprits, self.brancher.candidate = 0, -1


@cython.final
@cython.cclass
class Instantiations(Observer):
    counts: p_i64  # by variable

    def __init__(self, context: Context) -> None:
        Observer.__init__(self, context)
        self.counts = self.store.arena.new_i64(context.n)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_decision(self, decision: Atom) -> cython.void:
        self.counts[variable_of(decision.x)] += 1

    def by_name(self) -> dict[str, int]:
        """The number of decisions on each of the instance's variables that has had any."""
        variables = self.context.problem.flat.declared
        return {x.name: self.counts[i] for i, x in enumerate(variables) if self.counts[i]}


@cython.final
@cython.cclass
class FailureLimit(Observer):
    """Stops the run at a number of failures, which all its searches count down together."""

    left: p_i64
    on_limit_passed: Any

    def __init__(self, context: Context, left: Any, on_limit_passed: Callable[[], None]) -> None:
        """`left` is a shared array of one integer. Jobs that race on it may lose a few counts."""
        Observer.__init__(self, context)
        self.left = cython.cast(p_i64, self.store.arena.share(left))
        self.on_limit_passed = on_limit_passed

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_conflict(self) -> cython.void:
        self.left[0] -= 1
        if self.left[0] <= 0:
            with cython.gil:
                self.on_limit_passed()
                self.store.halt()


@cython.final
@cython.cclass
class Prober(Observer):
    """Before search: dives at random until a failure, for the two orders to learn from."""

    brancher: Brancher
    order: p_i32  # the decision variables
    size: i32
    decisions: cython.pointer[Atom]

    def __init__(self, context: Context, brancher: Brancher) -> None:
        Observer.__init__(self, context)
        self.brancher = brancher
        variables = [i for i in range(context.n) if context.tiers[i] == DECISION]
        self.order, self.size = self.store.arena.copy_i32(variables), len(variables)
        memory = self.store.arena.zeros(self.size * cython.sizeof(Atom))
        self.decisions = cython.cast(cython.pointer[Atom], memory)

    def run(self, dives: i32) -> None:
        with cython.nogil:
            while dives > 0 and self.network.propagate():
                self.dive()
                self.return_to_root()
                dives -= 1
        halting.raise_deferred()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def dive(self) -> cython.void:
        for k in range(self.size):
            drawn: i32 = k + self.context.random(self.size - k)
            self.order[k], self.order[drawn] = self.order[drawn], self.order[k]
            x: i32 = view_of(self.order[k])
            if self.store.is_fixed(x):
                continue
            low = self.store.min(x)
            offset: i64 = self.context.random(self.store.max(x) - low + 1)
            decision = Atom(x, EQ, self.store.next(x, low + offset - 1))
            self.brancher.heuristic.on_decision(decision)
            self.brancher.on_decision(decision)
            self.decisions[self.context.depth] = decision
            self.context.depth += 1
            self.network.push()
            consistent: cython.bint = self.network.impose(decision) and self.network.propagate()
            if self.store.halted:
                return
            self.brancher.heuristic.on_node(decision, True, consistent)
            self.brancher.on_node(decision, True, consistent)
            if not consistent:
                self.brancher.heuristic.on_conflict()
                return

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def return_to_root(self) -> cython.void:
        while self.context.depth > 0:
            self.context.depth -= 1
            self.brancher.heuristic.on_retract(self.decisions[self.context.depth])
        self.network.pop_to(0)

"""The base of the ways to walk a tree of binary decisions, which differ after a failure."""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.xsolve.engine.types import (
    FAIL,
    HUGE_INT,
    Atom,
    at_most,
    i64,
    negation,
    reserve,
    view_of,
)
from cython.cimports.xsolve.search.branching.brancher import Brancher
from cython.cimports.xsolve.search.context import EXHAUSTED, OPEN, SOLVED, State
from cython.cimports.xsolve.search.observer import Observers
from cython.cimports.xsolve.search.traversal import Step

from xsolve.errors import refuse_interpreted
from xsolve.options import Options
from xsolve.search.lookahead import LOOKAHEADS


class Traversal:
    """Keeps the branch, and tells the observers. By itself it is a dive, which a failure ends."""

    def __cinit__(self) -> None:
        refuse_interpreted(self)

    def __init__(self, brancher: Brancher, options: Options, observers: Sequence[Any] = ()) -> None:
        self.context, self.network, self.store = brancher.context, brancher.network, brancher.store
        self.brancher, self.records_nogoods = brancher, options.nogoods
        # Without them, it would find solutions again, or never get past a fixed cutoff.
        self.needs_nogoods = self.context.enumerating or options.restarts == "fixed"
        members = [brancher.heuristic, brancher, *observers]
        if options.lookahead in LOOKAHEADS:
            self.lookahead = LOOKAHEADS[options.lookahead](self.context, brancher.heuristic)
            members.append(self.lookahead)
        self.observers = Observers(self.context, members)

    def __dealloc__(self) -> None:
        free(self.steps)

    # What the loop calls

    def settle_root(self) -> cython.bint:
        if not (self.network.propagate() and (self.lookahead is None or self.lookahead.enforce())):
            return False
        self.clean()
        return not (self.network.failed or self.store.halted)

    def clean(self) -> cython.void:
        """At the root's fixpoint: forgets, if it is time to. It may find that the root fails."""
        self.context.nogoods.clean()

    def begin(self, cutoff: i64) -> cython.void:
        """With the aim's assumptions in place."""
        self.base, self.size = self.store.level, 0
        self.failures_left, self.interruptible = cutoff, not self.aim.local

    def step(self) -> State:
        """From a consistent node to the next."""
        decision = self.brancher.decide()
        if decision.op == FAIL:
            return SOLVED
        return OPEN if self.decide(decision) else self.recover()

    def recover(self) -> State:
        """After a failure: gets to a consistent node, or says why the run ends."""
        return EXHAUSTED

    def wants_root(self) -> cython.bint:
        """Whether to restart ahead of time."""
        return False

    def write_solution(self) -> cython.void:
        for i in range(self.context.n):
            self.context.solution[i] = self.store.min(view_of(i))

    def leave_solution(self) -> State:
        """Goes on to solutions within the aim's new limit, or when enumerating to other ones."""
        return EXHAUSTED

    def end(self, ending: State) -> cython.void:
        """Returns to the root, and posts there what it has proved."""
        while self.context.depth > 0:
            self.retract()
        self.network.pop_to(0)

    # The moves in the tree. The first three return whether the new node is consistent.

    def decide(self, decision: Atom) -> cython.bint:
        if not reserve(cython.address(self.steps), cython.address(self.capacity), self.size + 1):
            return self.store.out_of_memory()
        self.observers.on_decision(decision)
        self.steps[self.size] = Step(decision, True)
        self.size += 1
        self.network.push()
        return self.explore(decision, True, self.network.impose(decision))

    def refute(self, decision: Atom) -> cython.bint:
        """Takes the other branch of the decision just retracted, under the aim's present limit."""
        self.steps[self.size] = Step(decision, False)
        self.size += 1
        consistent: cython.bint = self.network.impose(negation(decision))
        if consistent and self.aim.limit < HUGE_INT:
            consistent = self.network.impose(at_most(self.context.objective, self.aim.limit))
        return self.explore(negation(decision), False, consistent)

    def explore(self, branch: Atom, positive: cython.bint, consistent: cython.bint) -> cython.bint:
        """Propagates a new node, whose branch is enforced if `consistent`."""
        consistent = consistent and self.network.propagate()
        consistent = consistent and (self.lookahead is None or self.lookahead.enforce())
        if self.store.halted:
            return False
        self.observers.on_node(branch, positive, consistent)
        self.failures_left -= not consistent
        return consistent

    def retract(self) -> Atom:
        """Takes the last decision off the branch, with the refutations below it, and returns it.

        The caller then returns the network to an earlier level.
        """
        self.size -= 1
        while not self.steps[self.size].positive:
            self.size -= 1
        self.observers.on_retract(self.steps[self.size].atom)
        return self.steps[self.size].atom

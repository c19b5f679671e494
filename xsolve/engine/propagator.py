"""The contract between the engine and a filtering algorithm."""

from typing import Any

import cython
from cython.cimports.xsolve.engine.propagator import NO_INDEX
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_FIXED, ON_MIN, Store
from cython.cimports.xsolve.engine.types import EQ, GE, HUGE_INT, Atom, i32, i64, p_i32


class Propagator:
    """Removes values that its constraint rules out, and fails on an assignment that breaks it.

    It is built at the root, runs once there before any decision, and then whenever a view that
    it watches changes, by its own hand too unless it is `idempotent`. It must watch every
    variable that it changes or reads, with no changes (0) if need be. A loop that can take long
    gives up, returning False, when `store.halted` is set.
    """

    def __init__(self, store: Store, priority: i32) -> None:
        self.store = store
        self.priority = priority
        self.watches: list[tuple[int, int, int]] = []

    def watch(self, x: i32, changes: i32, index: i32) -> cython.int:
        """Subscribes to changes of a view. With an index other than NO_INDEX, `wake` hears it."""
        self.watches.append((x, changes, index))
        return 0

    def watch_sum(self, terms: dict, limit: i64) -> cython.int:
        """Subscribes to the slack of `sum of a * x <= limit`, given each view's a > 0.

        The propagator, which must not be IMMEDIATE, finds the slack exact when it runs, except
        that it runs at once if the slack turns negative.
        """
        self.addends = terms
        self.slack.value, self.slack.needed = limit, HUGE_INT
        for x in terms:
            self.watch(x, 0, NO_INDEX)
        return 0

    def watch_condition(self, fact: Any) -> Atom:
        """Subscribes to a fact's becoming true, and returns it as an atom."""
        x, op, value = fact
        atom = Atom(x, op, value)
        if not self.store.is_true(atom):
            changes: i32 = ON_MIN if atom.op == GE else ON_FIXED if atom.op == EQ else ON_DOMAIN
            self.watch(atom.x, changes, NO_INDEX)
        return atom

    def wake(self, index: i32) -> cython.bint:
        """Notes that a watched view changed, perhaps several times; returns whether to run.

        It may not change a domain. It is not for IMMEDIATE propagators; any other has heard of
        all changes by the time it runs. A failure elsewhere may come between waking and running.
        """
        return True

    def propagate(self) -> cython.bint:
        """Filters. Returns False, straight after the store did, on failure."""
        return True

    def explain(self, atom: Atom, hint: i32, when: i32) -> cython.void:
        """Writes, with `store.because...`, atoms true before position `when` that imply `atom`.

        The atom is the one that it enforced with this hint (>= 0), a weaker bound on the same
        view, or FAIL. A change made with a hint from `store.keep_reason` is not asked about.
        By default the reason is all the domains of the scope, which is always sound.
        """
        for i in range(self.arity):
            self.store.because_domain(self.scope[i], when)

    def conflict_set(self, views: p_i32) -> i32:
        """Straight after failing: writes at most `arity` views to blame, and returns how many."""
        for i in range(self.arity):
            views[i] = self.scope[i]
        return self.arity

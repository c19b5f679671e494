"""The contract between the engine and a filtering algorithm."""

from typing import Any

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.xsolve.engine.propagator import NO_INDEX, Subscription
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_DOMAIN, ON_FIXED, ON_MIN, Store
from cython.cimports.xsolve.engine.types import EQ, GE, HUGE_INT, Atom, i32, i64, p_i32, reserve

from xsolve.errors import refuse_interpreted


class Propagator:
    """Removes values that its constraint rules out, and fails on an assignment that breaks it.

    It is built at the root, runs once there before any decision, and then whenever a view that
    it watches changes, by its own hand too unless it is `idempotent`. It must watch every
    variable that it changes or reads, with no changes (0) if need be. A loop that can take long
    gives up, returning False, when `store.halted` is set.
    """

    def __cinit__(self) -> None:
        refuse_interpreted(self)

    def __init__(self, store: Store, priority: i32) -> None:
        self.store = store
        self.priority = priority

    def __dealloc__(self) -> None:
        free(self.subscriptions)

    def watch(self, x: i32, changes: i32, index: i32) -> cython.int:
        """Subscribes to changes of a view. With an index other than NO_INDEX, `wake` hears it."""
        count = self.n_subscriptions + 1
        if not reserve(
            cython.address(self.subscriptions), cython.address(self.subscription_capacity), count
        ):
            raise MemoryError
        self.subscriptions[count - 1] = Subscription(x, changes, index, 0)
        self.n_subscriptions = count
        return 0

    def watch_addend(self, x: i32, a: i64) -> cython.int:
        """Takes the minimum of a * x, with a > 0, from `slack.value`, which starts at the limit.

        The propagator, which must not be IMMEDIATE, finds the slack exact when it runs, except
        that it runs at once if the slack turns negative.
        """
        self.watch(x, 0, NO_INDEX)
        self.subscriptions[self.n_subscriptions - 1].coefficient = a
        self.slack.needed = HUGE_INT
        return 0

    def watch_atom(self, atom: Atom) -> cython.int:
        """Subscribes to an atom's becoming true."""
        if self.store.is_true(atom):
            return 0
        changes: i32 = ON_MIN if atom.op == GE else ON_FIXED if atom.op == EQ else ON_DOMAIN
        return self.watch(atom.x, changes, NO_INDEX)

    def watch_condition(self, fact: Any) -> Atom:
        """`watch_atom` for an atom that comes from Python, which it returns."""
        x, op, value = fact
        atom = Atom(x, op, value)
        self.watch_atom(atom)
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

    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        """It raised the minimum of x with this hint, in the propagation that is under way. Writes
        the linear cases by which it would do so again, if there are any, so that a crawl can be
        cut short. At least one must hold whenever the atoms that it writes with `because` do.

        Those atoms are true now. Unless `store.learning`, it can read no positions.
        """

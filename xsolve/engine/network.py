"""The constraints over a store, and their propagation to a fixpoint from a queue of variables."""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.xsolve.engine.clauses import HEADER, Clauses, complement
from cython.cimports.xsolve.engine.constraint import Constraint
from cython.cimports.xsolve.engine.crawl import CrawlWatch
from cython.cimports.xsolve.engine.network import (
    Addend,
    Pick,
    Watcher,
)
from cython.cimports.xsolve.engine.propagator import CHEAP, IMMEDIATE, N_PRIORITIES, Propagator
from cython.cimports.xsolve.engine.store import (
    BY_ASSIGNMENT,
    BY_BOUNDS,
    BY_CLAUSE,
    BY_CYCLE,
    BY_DECISION,
    BY_HOLES,
    BY_IMPORT,
    BY_UNIT,
    ON_BOUNDS,
    ON_FIXED,
    ON_MAX,
    ON_MIN,
    Store,
)
from cython.cimports.xsolve.engine.types import (
    DEBUG,
    FAIL,
    GE,
    Atom,
    debug_assert,
    i32,
    is_opposite,
    negation,
    opposite,
    opposite_if,
    p_i32,
    plain,
    reserve,
    reserve_zeroed,
    variable_of,
    view_of,
)

from xsolve.flat import atoms as flat

#: The largest arity of a propagator that `sweep` runs.
SMALL = cython.declare(i32, 4)


class Network:
    def __init__(self) -> None:
        self.store = Store()
        self.clauses = Clauses(self.store)
        self.crawl = CrawlWatch(self.store)
        self.propagators: list[Propagator] = []
        self.n_constraints = self.origin = 0
        self.failed = False

    def __dealloc__(self) -> None:
        for i in range(self.n_watchers):
            free(self.watchers[i].items)
        for x in range(self.n_addends):
            free(self.addends[x].items)
        free(self.scratch)
        free(self.watchers)
        free(self.addends)
        free(self.constraints)

    def post(self, propagator: Propagator):  # type: ignore[no-untyped-def]
        address = cython.cast(cython.p_void, propagator)
        subscriptions, count = propagator.subscriptions, propagator.n_subscriptions
        views = self.store.arena.new_i32(count)
        for i in range(count):
            views[i] = subscriptions[i].x
        propagator.id = self.add_constraint(address, views, count)
        for i in range(count):
            wish = subscriptions[i]
            if wish.changes:
                self.add_watcher(wish.x, Watcher(address, wish.changes, wish.index))
            if wish.coefficient:
                self.add_addend(wish.x, Addend(address, wish.coefficient))
        free(subscriptions)
        propagator.subscriptions = cython.NULL
        propagator.scope, propagator.arity = views, self.constraints[propagator.id].arity
        propagator.idempotent = propagator.idempotent and propagator.arity == count
        propagator.cost = propagator.cost or propagator.arity
        self.propagators.append(propagator)
        self.defer(address, -1)

    def post_lemma(self, propagator: Propagator) -> None:
        """Adds a propagator that search has inferred. Heuristics and reports do not see it."""
        self.n_constraints += self.n_lemmas
        self.post(propagator)
        self.n_lemmas += 1
        self.n_constraints -= self.n_lemmas

    def reserve_watchers(self) -> cython.int:
        n = self.store.n_vars
        if not (
            reserve_zeroed(cython.address(self.addends), cython.address(self.n_addends), view_of(n))
            and reserve_zeroed(cython.address(self.watchers), cython.address(self.n_watchers), n)
        ):
            raise MemoryError
        return 0

    def add_watcher(self, x: i32, watcher: Watcher) -> cython.int:
        if is_opposite(x) and watcher.changes & ON_BOUNDS in (ON_MIN, ON_MAX):
            watcher.changes ^= ON_BOUNDS
        held = self.watchers + variable_of(x)
        if not reserve(cython.address(held.items), cython.address(held.capacity), held.count + 1):
            raise MemoryError
        slot = held.count
        held.count += 1
        if watcher.changes != ON_FIXED:
            held.items[slot] = held.items[held.n_early]
            slot = held.n_early
            held.n_early += 1
        held.items[slot] = watcher
        return 0

    def add_addend(self, x: i32, addend: Addend) -> cython.int:
        held = self.addends + x
        if not reserve(cython.address(held.items), cython.address(held.capacity), held.count + 1):
            raise MemoryError
        # Posting checks magnitudes against the present minimum. An older one could overflow.
        # Unlike `update_slacks`, this runs no propagator: posting must not move a bound here.
        rise = self.store.min(x) - held.counted
        held.counted = self.store.min(x)
        for i in range(held.count if rise else 0):
            p = held.items[i].propagator
            cython.cast(Propagator, p).slack.value -= held.items[i].coefficient * rise
            self.defer(p, -1)
        held.items[held.count] = addend
        held.count += 1
        self.watchers[variable_of(x)].summed |= ON_MIN << is_opposite(x)
        cython.cast(Propagator, addend.propagator).slack.value -= addend.coefficient * held.counted
        return 0

    def post_clause(self, facts: list[flat.Atom]) -> None:
        """Adds a clause at the root."""
        self.reserve_scratch(len(facts))
        for i, (x, op, value) in enumerate(facts):
            self.scratch[i] = Atom(x, op, value)
        self.add_clause(self.scratch, len(facts))

    def reserve_scratch(self, size: i32) -> cython.int:
        if not reserve(cython.address(self.scratch), cython.address(self.scratch_capacity), size):
            raise MemoryError
        return 0

    def add_clause(self, atoms: cython.pointer[Atom], size: i32) -> cython.int:
        self.reserve_scratch(size)
        for i in range(size):
            self.scratch[i] = atoms[i]
        used = self.clauses.used
        self.failed |= not self.clauses.add_at_root(self.scratch, size, self.n_constraints)
        if self.clauses.used > used:
            size = self.clauses.at(used).size
            views = self.store.arena.new_i32(size)
            for i in range(size):
                views[i] = self.scratch[i].x
            self.add_constraint(cython.NULL, views, size)
        return 0

    def add_constraint(self, propagator: cython.p_void, views: p_i32, count: i32) -> cython.int:
        """Returns its number. The views become its scope, in place."""
        debug_assert(self.store.level == 0)
        c = self.n_constraints
        self.reserve_watchers()
        if not reserve(
            cython.address(self.constraints), cython.address(self.constraint_capacity), c + 1
        ):
            raise MemoryError
        arity: i32 = 0
        for i in range(count):
            held = self.watchers + variable_of(views[i])
            if not held.listed:
                held.listed = True
                views[arity] = plain(views[i])
                arity += 1
        for i in range(arity):
            self.watchers[variable_of(views[i])].listed = False
        self.constraints[c] = Constraint(propagator, views, arity, self.origin)
        self.n_constraints += 1
        return c

    def scope(self, c: i32) -> list[int]:
        """The numbers of a constraint's variables."""
        return [variable_of(self.constraints[c].scope[i]) for i in range(self.constraints[c].arity)]

    def origin_of(self, c: i32) -> int:
        return self.constraints[c].origin

    def describe(self, cause: i32) -> tuple[str, int | None]:
        """The cause of a change in words, and its origin if it is a propagator."""
        if cause >= 0:
            propagator = cython.cast(Propagator, self.constraints[cause].propagator)
            return f"the propagator {type(propagator).__name__}", self.origin_of(cause)
        if cause == BY_CLAUSE or cause == BY_UNIT:
            return "a clause", None
        return "a leap over a cycle" if cause == BY_CYCLE else "an imposed fact", None

    def is_deciding(self) -> bool:
        """Whether the change being made is a decision."""
        return self.store.cause == BY_DECISION

    def restrict(self, fact: flat.Atom) -> None:
        """Enforces a fact at the root."""
        x, op, value = fact
        if not (self.failed or self.impose(Atom(x, op, value))):
            if self.store.sink is not None:
                self.store.sink.on_failure(Atom(x, op, value), BY_IMPORT, 0)
            self.failed = True

    def sweep(self) -> None:
        """Before `settle`: runs the small new propagators in the order of posting, and back.

        That settles a chain such as x1 < x2 < ... < xn in O(n). From the queue, each propagator
        in turn would push a bound all the way down the chain, in O(n^2) (Yen, "An algorithm for
        finding shortest routes from all source nodes to a given destination in general networks").
        """
        n = self.n_constraints
        k: cython.longlong
        with cython.nogil:
            for k in range(2 * cython.cast(cython.longlong, n)):
                if self.failed or self.store.halted:
                    break
                p = self.constraints[k if k < n else 2 * n - 1 - k].propagator
                if p != cython.NULL and not run_if_small(self, p):
                    note_failure(self)

    def settle(self) -> bool:
        """Propagates, and returns whether that left the network consistent."""
        with cython.nogil:
            consistent = self.propagate()
        return consistent

    def halt(self) -> None:
        """Makes the engine unwind soon. Any thread may call it."""
        self.store.halt()

    def close(self) -> None:
        """Halts it for good and drops its propagators, since some refer back to it."""
        self.halt()
        self.propagators = []

    @property
    def halted(self) -> bool:
        return self.store.halted != 0

    def track_picks(self) -> cython.int:
        if self.picks == cython.NULL:
            memory = self.store.arena.zeros(self.store.n_vars * cython.sizeof(Pick))
            self.picked = self.store.arena.new_i32(self.store.n_vars)
            self.picks = cython.cast(cython.pointer[Pick], memory)
        return 0

    def propagate(self) -> cython.bint:
        """Reaches the fixpoint, unless it suspends a crawl. False means a conflict or a halt."""
        if self.on_poll is not None:
            with cython.gil:
                self.on_poll()
        for i in range(self.n_picked):
            self.picks[self.picked[i]] = Pick(0, 0)
        self.n_picked = 0
        consistent: cython.bint = not self.failed and self.crawl.begin() and self.run_queues()
        self.crawl.end(consistent)
        if consistent:
            return True
        note_failure(self)
        return False

    def run_queues(self) -> cython.bint:
        while not self.store.halted:
            removed = self.store.removed
            variable: i32
            consistent: cython.bint
            if self.clauses.synced < self.store.n_events:
                self.clauses.sync()
            if self.clauses.head < self.clauses.n_trail:
                variable = variable_of(self.clauses.next_atom().x)
                consistent = self.clauses.propagate_next()
            elif self.store.clock >= self.crawl.alarm:
                variable = -1
                consistent = self.crawl.inspect(self.constraints, self.effort())
            elif self.store.head >= 0:
                variable = self.store.head
                consistent = self.notify(variable)
            else:
                priority = CHEAP + 0
                while self.first[priority] == cython.NULL:
                    priority += 1
                    if priority == N_PRIORITIES:
                        if self.crawl.n_laggards == 0 or not self.call_laggards():
                            return True
                        priority = CHEAP
                p = self.first[priority]
                self.first[priority] = cython.cast(Propagator, p).next
                cython.cast(Propagator, p).queued = False
                variable = cython.cast(Propagator, p).woken_by
                consistent = cython.cast(Propagator, p).entailed or self.run(p)
            if self.picks != cython.NULL:
                self.credit(variable, self.store.removed - removed, consistent)
            if not consistent:
                return False
        return False

    def call_laggards(self) -> cython.bint:
        """Queues those that have work left from a suspended crawl; returns whether any has."""
        called: cython.bint = False
        for i in range(self.crawl.n_laggards):
            if self.crawl.is_due(self.crawl.laggards[i]):
                self.defer(self.crawl.laggards[i], -1)
                called = True
        self.crawl.resumed = True
        self.work += 4 * self.crawl.n_laggards
        return called

    def notify(self, variable: i32) -> cython.bint:
        """Takes a variable from the queue and wakes the propagators that watch its changes."""
        d = self.store.vars + variable
        changes, changed = d.pending, d.changed
        d.pending = 0
        self.store.head = d.next
        if variable >= self.n_watchers:
            return True
        held = self.watchers + variable
        sides = changes & held.summed
        while sides:
            if not self.update_slacks(opposite_if(view_of(variable), not sides & ON_MIN)):
                return False
            sides &= sides - 1
        debug_assert(changes != 0 and (not changes & ON_FIXED or d.size == 1))
        count = held.count if changes & ON_FIXED else held.n_early
        self.work += count
        for i in range(count):
            watcher = held.items + i
            p = watcher.propagator
            if not watcher.changes & changes or cython.cast(Propagator, p).entailed:
                continue
            if watcher.index >= 0 and not cython.cast(Propagator, p).wake(watcher.index):
                continue
            if cython.cast(Propagator, p).ran >= changed:
                continue
            if cython.cast(Propagator, p).priority != IMMEDIATE:
                self.defer(p, variable)
            elif not self.run(p):
                return False
        return True

    def update_slacks(self, x: i32) -> cython.bint:
        held = self.addends + x
        rise = self.store.min(x) - held.counted
        debug_assert(rise >= 0)
        self.store.set(cython.address(held.counted), self.store.min(x))
        self.work += 2 * held.count
        for i in range(held.count):
            p = held.items[i].propagator
            if not cython.cast(Propagator, p).entailed:
                slack = cython.address(cython.cast(Propagator, p).slack)
                self.store.set(
                    cython.address(slack.value), slack.value - held.items[i].coefficient * rise
                )
                if slack.value >= slack.needed:
                    continue
                if slack.value >= 0:
                    self.defer(p, variable_of(x))
                elif not self.run(p):
                    return False
        return True

    def defer(self, p: cython.p_void, woken_by: i32) -> cython.void:
        if cython.cast(Propagator, p).queued:
            return
        cython.cast(Propagator, p).queued = True
        cython.cast(Propagator, p).woken_by = woken_by
        cython.cast(Propagator, p).next = cython.NULL
        priority = cython.cast(Propagator, p).priority or CHEAP
        if self.first[priority] == cython.NULL:
            self.first[priority] = p
        else:
            cython.cast(Propagator, self.last[priority]).next = p
        self.last[priority] = p

    def run(self, p: cython.p_void) -> cython.bint:
        if cython.cast(Propagator, p).muted:
            return True
        self.store.cause = cython.cast(Propagator, p).id
        self.store.n_reason = 0
        self.work += 4 + cython.cast(Propagator, p).cost
        cython.cast(Propagator, p).ran = self.store.clock
        if not cython.cast(Propagator, p).propagate():
            debug_assert(self.store.conflict.cause == self.store.cause or self.store.halted != 0)
            return False
        if cython.cast(Propagator, p).idempotent:
            cython.cast(Propagator, p).ran = self.store.clock
        return True

    def credit(self, variable: i32, removed: cython.double, consistent: cython.bint) -> cython.void:
        # The value whose removal failed counts, so that the failing pick is never empty.
        removed += not consistent
        if removed > 0 and variable >= 0:
            pick = self.picks + variable
            if pick.count == 0:
                self.picked[self.n_picked] = variable
                self.n_picked += 1
            pick.count += 1
            pick.removed += removed

    def clear_queues(self) -> cython.void:
        while self.store.head >= 0:
            self.store.vars[self.store.head].pending = 0
            self.store.head = self.store.vars[self.store.head].next
        for priority in range(N_PRIORITIES):
            while self.first[priority] != cython.NULL:
                cython.cast(Propagator, self.first[priority]).queued = False
                self.first[priority] = cython.cast(Propagator, self.first[priority]).next

    def push(self) -> cython.void:
        """Opens a level, after a propagation."""
        debug_assert(self.store.head < 0 or self.failed or self.store.halted != 0)
        self.clauses.push()
        self.store.push()

    def pop_to(self, level: i32) -> cython.void:
        if self.on_poll is not None:
            with cython.gil:
                self.on_poll()
        if level < self.store.level and not self.store.halted:
            self.clear_queues()
            self.store.pop_to(level)
            self.clauses.pop_to(level)

    def impose(self, atom: Atom) -> cython.bint:
        """Enforces an atom that has no reason: a decision, a refutation or a limit."""
        self.store.cause = BY_DECISION if self.store.level > 0 else BY_IMPORT
        return self.store.enforce(atom, 0)

    def culprit(self) -> i32:
        """The constraint that failed last; negative if it was none of the instance's."""
        if self.store.conflict.cause == BY_CLAUSE:
            return self.clauses.at(self.store.conflict.hint).constraint
        return (
            self.store.conflict.cause if 0 <= self.store.conflict.cause < self.n_constraints else -1
        )

    def explain(self, position: i32, atom: Atom) -> cython.void:
        """Writes to the store's reason why an event, not a decision, made this atom true."""
        event = self.store.events + position
        debug_assert(
            self.store.learning and event.cause != BY_DECISION and self.store.is_true(atom)
        )
        x = event.atom.x
        self.store.n_reason = 0
        if event.atom.op != GE or self.store.variable(x).binary:
            atom = event.atom
        elif atom.op != GE:
            atom = Atom(x, GE, 1 - atom.value if is_opposite(x) else atom.value + 1)
        if event.cause == BY_HOLES:
            self.store.because_ge(x, event.old)
            if is_opposite(x):
                self.store.because_holes(opposite(x), 1 - atom.value, -event.old)
            else:
                self.store.because_holes(x, event.old, atom.value - 1)
        elif event.cause == BY_BOUNDS:
            self.store.because_ge(x, atom.value)
            self.store.because_le(x, atom.value)
        elif event.cause == BY_ASSIGNMENT:
            self.store.because_eq(plain(x), self.store.min(plain(x)))
        else:
            self.explain_cause(event.cause, event.hint, atom, position)
        for i in range(self.store.n_reason if DEBUG else 0):
            debug_assert(self.store.position(self.store.reason[i]) < position)

    def explain_conflict(self) -> cython.void:
        """Writes to the store's reason true atoms that cannot all hold."""
        conflict = self.store.conflict
        self.store.n_reason = 0
        self.explain_cause(conflict.cause, conflict.hint, conflict.atom, self.store.n_events)
        if conflict.atom.op != FAIL:
            self.store.because(negation(conflict.atom))

    def explain_cause(self, cause: i32, hint: i32, atom: Atom, when: i32) -> cython.void:
        if cause == BY_CLAUSE:
            for i in range(hint + HEADER, hint + HEADER + self.clauses.at(hint).size):
                literal = self.clauses.memory[i]
                if self.clauses.truth[literal] < 0:
                    self.store.because(self.clauses.literals[complement(literal)].atom)
        elif hint < 0:
            kept = self.store.kept + ~hint
            while kept.op != FAIL:
                self.store.because(kept[0])
                kept += 1
        elif cause >= 0:
            cython.cast(Propagator, self.constraints[cause].propagator).explain(atom, hint, when)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def note_failure(network: Network) -> cython.void:
    if network.store.sink is not None and not (network.failed or network.store.halted):
        conflict = network.store.conflict
        network.store.sink.on_failure(conflict.atom, conflict.cause, conflict.hint)
    network.clear_queues()
    network.failed |= network.store.level == 0 and not network.store.halted


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def run_if_small(network: Network, p: cython.p_void) -> cython.bint:
    """Runs a queued propagator out of turn, if it keeps no state. Returns False on failure."""
    arity = cython.cast(Propagator, p).arity
    waits: cython.bint = cython.cast(Propagator, p).queued and cython.cast(Propagator, p).stateless
    if not waits or arity > SMALL:
        return True
    for i in range(2 * arity):
        x = opposite_if(cython.cast(Propagator, p).scope[i // 2], i % 2)
        summed: cython.bint = network.addends[x].count > 0
        stale: cython.bint = summed and network.addends[x].counted < network.store.min(x)
        if stale and not network.update_slacks(x):
            return False
    return cython.cast(Propagator, p).entailed or network.run(p)

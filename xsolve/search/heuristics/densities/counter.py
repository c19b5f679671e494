"""The base of the counters. They only guide search, so an estimate will do."""

from collections.abc import Sequence

import cython
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32
from cython.cimports.xsolve.search.heuristics.densities.counter import normalise

from xsolve.errors import refuse_interpreted


class Tally:
    """Where one counter at a time works. It has room for any of those given."""

    def __init__(self, store: Store, counters: Sequence["Counter"]) -> None:
        slots = places = room = 0
        counter: Counter
        for counter in counters:
            slots, room = max(slots, counter.arity), max(room, counter.room)
            # A variable that is only read is never listed, and may be wide.
            places = max(places, sum(map(store.count, counter.views()[: counter.n_counted])))
        self.store = store
        self.starts, self.values = store.arena.new_i32(slots + 1), store.arena.new_i64(places)
        memory = store.arena.zeros((places + room) * cython.sizeof(cython.double))
        self.weights = cython.cast(cython.p_double, memory)
        self.scratch = self.weights + cython.cast(i64, places)

    def list_domains(self, scope: p_i32, count: i32) -> cython.void:
        """Every weight starts at 0."""
        place: i32 = 0
        for slot in range(count):
            v = self.store.min(scope[slot])
            while v < HUGE_INT:
                self.values[place], self.weights[place] = v, 0
                place += 1
                v = self.store.next(scope[slot], v)
            self.starts[slot + 1] = place


class Counter:
    """Counts the solutions of one constraint. A variable that repeats counts as several."""

    def __cinit__(self) -> None:
        refuse_interpreted(self)

    def __init__(self, store: Store, counted: Sequence[int], read: Sequence[int] = ()) -> None:
        self.store, self.scope = store, store.arena.copy_i32([*counted, *read])
        self.arity, self.n_counted = len(counted) + len(read), len(counted)

    def count(self, tally: Tally) -> i64:
        """Fills in the weights of the free variables' values, and returns the effort."""
        return 0

    def views(self) -> list[int]:
        return [self.scope[slot] for slot in range(self.arity)]

    def densities(self) -> list[dict[int, float]]:
        """By slot and value, for the present domains."""
        tally = Tally(self.store, [self])
        tally.list_domains(self.scope, self.n_counted)
        self.count(tally)
        found = []
        for slot in range(self.n_counted):
            normalise(tally.weights + tally.starts[slot], tally.size(slot))
            places = range(tally.starts[slot], tally.starts[slot + 1])
            found.append({tally.values[place]: tally.weights[place] for place in places})
        return found

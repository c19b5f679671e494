"""Lets several jobs enumerate at once, each in a cube that no other has.

The first cube is the whole space. When a job has none, another halves its own, and with the half
hands over the branches that it has been through. So each solution is found once, and a count that
is cut short is a lower bound. Source: the guiding paths of Zhang, Bonacina and Hsiang, "PSATO: a
Distributed Propositional Prover and its Application to Quasigroup Problems".
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

from xsolve.flat.atoms import UNBOUNDED, Atom
from xsolve.mix.plan import Plan
from xsolve.mix.side import Side
from xsolve.search.context import Context
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.within import Within
from xsolve.util import halting

#: The effort between two looks for a job that waits: about a millisecond.
LOOK_EVERY = 300_000
WAIT_SECONDS = 0.02


class Cube(NamedTuple):
    atoms: tuple[Atom, ...]
    #: What their refutations cover has been enumerated already.
    branches: list[bytes]


class Cubes:
    """The queue, for all the jobs."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue = [Cube((), [])]
        self._unfinished = 1
        self._waiting = 0  # jobs

    @property
    def is_dry(self) -> bool:
        return self._waiting > len(self._queue)

    def side(self, context: Context, observers: list[Any]) -> CubeSide:
        return CubeSide(context, observers, self)

    def take(self) -> Cube | None:
        """Waits for one. None once all are finished."""
        with self._changed:
            self._waiting += 1
            while self._unfinished and not self._queue:
                self._changed.wait(WAIT_SECONDS)
                halting.poll()
            self._waiting -= 1
            return self._queue.pop() if self._queue else None

    def give(self, cube: Cube) -> None:
        with self._changed:
            self._queue.append(cube)
            self._unfinished += 1
            self._changed.notify()

    def finish(self) -> None:
        with self._changed:
            self._unfinished -= 1
            if not self._unfinished:
                self._changed.notify_all()


class CubeSide(Side):
    """A job's only network. Its searches take turns in the job's cube."""

    def __init__(self, context: Context, observers: list[Any], cubes: Cubes) -> None:
        super().__init__(context, observers)
        self.cubes = cubes
        self.cube: Cube | None = None
        #: The branches whose nogoods the network has.
        self.excluded: set[bytes] = set()

    def build(self, plan: Plan, observers: Sequence[Any] = ()) -> CubeSearch:
        traversal = self.traversal(plan, own=observers)
        return CubeSearch(self, Search(traversal, Within(traversal), plan.options))


class CubeSearch:
    def __init__(self, side: CubeSide, search: Search) -> None:
        self.side, self.context = side, side.context
        self.search, self.aim = search, search.aim
        self.next_look, self.interval = 0, LOOK_EVERY

    def run(self, budget: int = UNBOUNDED) -> Outcome:
        """As `Search.run`. It is COMPLETE when every job's cubes are."""
        side, context = self.side, self.context
        while cube := side.cube or self._take():
            if context.store.level == 0:
                self.aim.enter(cube.atoms)
            outcome: Outcome = self.search.run(budget, self.next_look)
            if outcome in (Outcome.SOLUTION, Outcome.HALTED):
                return outcome
            self.next_look = context.effort() + self.interval
            if outcome != Outcome.PAUSED:
                side.excluded.update(self.aim.take_branches())
                side.cube = None
                side.cubes.finish()
                continue
            if side.cubes.is_dry and self.aim.can_leave():
                self.search.abandon()
            if context.store.level == 0:
                self._pause(cube)
                if context.effort() >= budget:
                    return Outcome.PAUSED
        return Outcome.COMPLETE

    def _take(self) -> Cube | None:
        side = self.side
        cube = side.cube = side.cubes.take()
        for branch in halting.polled(cube.branches if cube else ()):
            if branch not in side.excluded:
                side.excluded.add(branch)
                self.aim.exclude(branch)
        return cube

    def _pause(self, cube: Cube) -> None:
        """At the root: notes what it has been through, and parts with a half if one is wanted."""
        side, branches = self.side, self.aim.take_branches()
        side.excluded.update(branches)
        cube.branches.extend(branches)
        if not side.cubes.is_dry:
            return
        half = self.aim.halving()
        # A run that is left before its first own decision gains nothing, so the next gets longer.
        self.interval = LOOK_EVERY if half else min(2 * self.interval, UNBOUNDED // 2)
        if half and not self.context.store.halted:
            side.cubes.give(Cube((*cube.atoms, ~half), list(cube.branches)))
            side.cube = Cube((*cube.atoms, half), cube.branches)

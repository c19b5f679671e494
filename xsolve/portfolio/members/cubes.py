"""Lets several jobs enumerate at once, each in a cube that no other has.

The first cube is the whole space. When a job has none, another halves its own, and with the half
hands over the branches that it has been through. So each solution is found once, and a count that
is cut short is a lower bound. Source: the guiding paths of Zhang, Bonacina and Hsiang, "PSATO: a
Distributed Propositional Prover and its Application to Quasigroup Problems".
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xsolve.flat.atoms import UNBOUNDED, Atom
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.tree import SearchMember
from xsolve.portfolio.networks import Lane
from xsolve.portfolio.scheduler import WAIT_SECONDS
from xsolve.search.cube_aim import CubeAim
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.util import halting


class Cube(NamedTuple):
    atoms: tuple[Atom, ...]
    #: What their refutations cover has been enumerated already.
    branches: list[bytes]


class CubeQueue:
    """The cubes that wait for a job."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue = [Cube((), [])]
        self._unfinished = 1
        self._waiting = 0  # jobs

    @property
    def is_dry(self) -> bool:
        return self._waiting > len(self._queue)

    def members(self, lane: Lane, searches: Sequence[Options]) -> list[Member]:
        """The members of one job, which take turns in its cube."""
        progress = Progress()
        members: list[Member] = [CubeMember(lane, each, self, progress) for each in searches]
        members[0].is_alone = len(members) == 1
        return members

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


@dataclass
class Progress:
    """What the members of one job share."""

    cube: Cube | None = None
    #: The branches whose nogoods the job's network has.
    excluded: set[bytes] = field(default_factory=set)


class CubeMember(SearchMember):
    def __init__(self, lane: Lane, options: Options, queue: CubeQueue, progress: Progress) -> None:
        super().__init__(lane, options)
        self.queue, self.progress = queue, progress
        #: The effort at which it next looks for a job that waits, and that between two looks.
        self.next_look, self.interval = 0, PARAMETERS.cube_look_interval

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return []  # see `CubeQueue.members`

    def set_up(self) -> None:
        traversal = self.traversal()
        self.search = Search(traversal, CubeAim(traversal), self.options)

    def run(self, budget: int) -> None:
        context, search, progress = self.context, self.search, self.progress
        budget = UNBOUNDED if self.is_alone else budget
        while cube := progress.cube or self._take_cube():
            if context.store.level == 0:
                search.aim.enter(cube.atoms)
            while (outcome := search.run(budget, self.next_look)) == Outcome.SOLUTION:
                self.shared.offer(self.subscription)
            halting.check(context.network)
            self.next_look = context.effort() + self.interval
            if outcome != Outcome.PAUSED:
                progress.excluded.update(search.aim.take_branches())
                progress.cube = None
                self.queue.finish()
                continue
            if self.queue.is_dry and search.aim.can_leave():
                search.abandon()
            if context.store.level == 0:
                self._pause(cube)
                if context.effort() >= budget:
                    return
        self.shared.finish(context)

    def release(self) -> None:
        if self.search:  # the two refer to each other
            self.search.aim.leave_traversal()
        super().release()

    def _take_cube(self) -> Cube | None:
        progress = self.progress
        cube = progress.cube = self.queue.take()
        for branch in halting.polled(cube.branches if cube else ()):
            if branch not in progress.excluded:
                progress.excluded.add(branch)
                self.search.aim.exclude(branch)
        return cube

    def _pause(self, cube: Cube) -> None:
        """At the root: notes what it has been through, and parts with a half if one is wanted."""
        aim, progress = self.search.aim, self.progress
        branches = aim.take_branches()
        progress.excluded.update(branches)
        cube.branches.extend(branches)
        if not self.queue.is_dry:
            return
        half = aim.halving()
        halting.check(self.context.network)
        # A run that is left before its first own decision gains nothing, so the next gets longer.
        longer = min(2 * self.interval, UNBOUNDED // 2)
        self.interval = PARAMETERS.cube_look_interval if half else longer
        if half:
            self.queue.give(Cube((*cube.atoms, ~half), list(cube.branches)))
            progress.cube = Cube((*cube.atoms, half), cube.branches)

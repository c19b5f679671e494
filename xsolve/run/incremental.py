"""A network that answers one question after another, and keeps what it learns.

A question is a set of caps on views. They are decided like any other atom, so each learned clause
names those that it relies on, and holds whatever is asked next. The objective's limit is one more
cap. Source: Eén and Sörensson, "An Extensible SAT-solver".
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.network import Network
from xsolve.flat.atoms import View, at_least, opposite, view_of
from xsolve.flatten import flatten
from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.posting.addition import post_addition
from xsolve.posting.model import fill
from xsolve.posting.poster import Poster
from xsolve.posting.problem import Goal, Problem
from xsolve.search.context import Context
from xsolve.search.learning.assumptions import Assumptions
from xsolve.search.learning.learner import Learner
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search, learning
from xsolve.util import halting

#: The greatest value that each of some views may take.
Caps: TypeAlias = dict[View, int]

HEURISTICS = ("vsids/dom", "vsids")
#: The effort between two looks at the limits, and that of one heuristic's turn.
SLICE = 2_000_000
TURN = 5_000_000
#: What a question's own work in Python is worth.
EFFORT_PER_QUESTION = 20_000
#: Each addition leaves the arrays of a search behind, so after so many it is all posted anew.
MAX_ADDITIONS = 200


def fixing(values: Mapping[int, int]) -> Caps:
    """x = v is two caps: x <= v and -x <= -v."""
    caps: Caps = {}
    for i, value in values.items():
        caps[view_of(i)], caps[opposite(view_of(i))] = value, -value
    return caps


class Incremental:
    """Call `update` first. If `is_sound` is false after a call, that was cut short: drop it."""

    def __init__(self, options: Options) -> None:
        plain = Options(seed=options.seed, table=options.table)
        self._strategies = [learning(plain, heur) for heur in HEURISTICS]
        self.network = Network()
        self.is_sound = True
        self._poster: Poster | None = None
        self._n_posted = self._n_additions = 0
        self._searches: list[Any] = []
        #: After Outcome.CORE: the views whose caps cannot all hold.
        self.core: list[View] = []

    def halt(self) -> None:
        """From any thread, and for good."""
        self.is_sound = False
        self.network.halt()

    def update(self, instance: Instance) -> None:
        """Posts the instance, or the constraints that it has gained since the last call."""
        added = instance.constraints[self._n_posted :]
        if self._poster and (not added or self.network.failed):
            return
        self.is_sound = False
        problem = None
        if self._poster and self._n_additions < MAX_ADDITIONS:
            self._n_additions += 1
            if addition := post_addition(self._poster, instance.variables, added):
                problem = replace(self.context.problem, fitter=addition.fitter)
        problem = problem or self._post(instance)
        self._check_halted()
        self._n_posted, self._n_variables = len(instance.constraints), len(instance.variables)
        self.context: Context = Context(problem, self._strategies[0].seed, False)
        self._learner = Learner(self.network)
        self._assumptions = Assumptions(self.context, self._learner)
        self._searches = [self._new_search(self._strategies[0])]
        self.is_sound = True

    def _post(self, instance: Instance) -> Problem:
        # A later constraint may be on any variable, so search must fix them all.
        flat = replace(flatten(instance), primary=list(range(len(instance.variables))))
        self.network, self._n_additions = Network(), 0
        halting.poll()  # a later halt finds the new network
        self._poster = Poster(flat, self._strategies[0], self.network)
        return fill(self._poster)

    def _new_search(self, options: Options) -> Any:
        return build_search(self.context, options, self._learner, self._assumptions)

    def _check_halted(self) -> None:
        if self.network.halted:
            self.is_sound = False
            halting.check(self.network)

    @property
    def goal(self) -> Goal | None:
        return self.context.problem.goal

    @property
    def values(self) -> NDArray[np.int64]:
        """Of the instance's variables, in the last solution."""
        return self.context.values[: self._n_variables].copy()

    def effort(self) -> int:
        return self.context.effort()

    def forbid(self, caps: Caps) -> None:
        """From now on, some view exceeds its cap."""
        self.network.post_clause([at_least(x, cap + 1) for x, cap in caps.items()])

    def solve(self, caps: Caps, deadline: int) -> Outcome:
        """SOLUTION, CORE, or PAUSED once the effort reaches the deadline. It ends at the root."""
        self.context.charge(EFFORT_PER_QUESTION + 100 * len(caps))
        self.network.on_poll = halting.on_poll
        self._assumptions.set(np.array(list(caps.items()), np.int64).reshape(-1, 2))
        outcome = Outcome.COMPLETE if self.network.failed else Outcome.PAUSED
        while outcome == Outcome.PAUSED and self.effort() < deadline:
            outcome = self._take_turn(deadline)
        if outcome in (Outcome.CORE, Outcome.COMPLETE):
            self.core = self._assumptions.core if outcome == Outcome.CORE else []
            return Outcome.CORE
        return outcome

    def _take_turn(self, deadline: int) -> Outcome:
        """The search that answers goes first next time, since it has the values to start from."""
        search, end = self._searches[0], self.effort() + TURN
        try:
            while True:
                halting.poll()
                outcome: Outcome = search.run(end, min(self.effort() + SLICE, deadline))
                self._check_halted()
                if outcome != Outcome.PAUSED or self.effort() >= deadline:
                    return outcome
                if self.network.store.level == 0:
                    break
        finally:
            search.abandon()
            self._check_halted()  # or it is not back at its root
        if len(self._searches) < len(self._strategies):
            self._searches.append(self._new_search(self._strategies[len(self._searches)]))
        self._searches.append(self._searches.pop(0))
        return outcome

"""Says whether some constraints of a clash can hold together, by one network or by a fresh run."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xsolve.errors import UnsupportedError
from xsolve.explain.guards import Guarded
from xsolve.flat.atoms import UNBOUNDED, opposite, variable_of, view_of
from xsolve.model.instance import Instance
from xsolve.model.parts import Numbers, PartBuilder, select
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.run import Run
from xsolve.run.incremental import Incremental
from xsolve.run.patience import Patience, effort_of
from xsolve.run.task import nested_run, solutions_of
from xsolve.search.outcome import Outcome


class Verdict(NamedTuple):
    """It has neither if the question was too hard."""

    #: Some of the constraints, which cannot hold together.
    core: Numbers | None = None
    #: For each variable of the instance: values under which they all hold.
    values: NDArray[np.int64] | None = None


class Oracle:
    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance, self.options = instance, options
        self._values = np.array([x.domain.min for x in instance.variables], np.int64)
        #: The effort of the first refutation, and the total of those that were not easy.
        self.first_effort = self.hard_effort = 0
        self._patience = Patience(0)
        #: Presolve costs more than most questions do, so it waits until one has proved hard.
        self._presolves = False
        self._network: Incremental | None = None

    def halt(self) -> None:
        if network := self._network:
            network.halt()

    def decide(self, numbers: Numbers) -> Verdict:
        """By a fresh run, with no limit but the caller's. Raises UnsupportedError."""
        return self._run(numbers, UNBOUNDED, presolve=True)[0]

    def guard(self, hard: Numbers, soft: Numbers) -> None:
        """Every later question has all of `hard`, and nothing else but some of `soft`."""
        guarded = Guarded(self.instance, hard, soft)
        self._part, self._hard, self._soft = guarded.part, hard, soft
        self._is_open = np.ones(len(soft), bool)
        network = self._network = Incremental(self.options)
        try:
            network.update(guarded.part.instance)
        except UnsupportedError:  # no constraint bounds the values of another any more
            self._network = None
            return
        # A copied constraint that could not hold by itself would refute every question.
        lifted = {opposite(view_of(k)): -1 for k in range(len(soft))}
        deadline = network.effort() + self._patience.effort
        if guarded.copied and network.solve(lifted, deadline) != Outcome.SOLUTION:
            self._network = None

    def settle(self, kept: Numbers, needed: Numbers) -> None:
        """Every later question has all of `needed`, and nothing that is not kept."""
        if not self._network:
            return
        on, off = np.isin(self._soft, needed), ~np.isin(self._soft, kept)
        for k in np.flatnonzero(self._is_open & (on | off)).tolist():
            self._network.forbid({view_of(k): 0} if off[k] else {opposite(view_of(k)): -1})
        self._is_open &= ~(on | off)
        self._hard = needed

    def ask(self, numbers: Numbers, limit: int) -> Verdict:
        """Within so much effort of each kind."""
        if verdict := self.ask_network(numbers, limit):
            return verdict
        try:
            verdict, run = self._run(numbers, limit, self._presolves)
        except UnsupportedError:
            return Verdict()
        self._patience.note_fresh(run)
        self._presolves |= not run.complete and not run.best
        return verdict

    def ask_afresh(self, numbers: Numbers, limit: int) -> Verdict:
        """By a fresh run with presolve, within so much effort."""
        try:
            return self._run(numbers, limit, presolve=True)[0]
        except UnsupportedError:
            return Verdict()

    def ask_network(self, numbers: Numbers, limit: int) -> Verdict | None:
        if not (network := self._network):
            return None
        asked = np.isin(self._soft, numbers)
        caps = {opposite(view_of(k)): -1 for k in np.flatnonzero(self._is_open & ~asked).tolist()}
        caps |= {view_of(k): 0 for k in np.flatnonzero(self._is_open & asked).tolist()}
        before = network.effort()
        outcome = network.solve(caps, before + min(self._patience.effort, limit))
        self._note_effort(network.effort() - before)
        if outcome == Outcome.PAUSED:
            return None
        self._patience.note_answer()
        if outcome == Outcome.SOLUTION:
            self._values = self._part.restore(network.values, self._values)
            return Verdict(values=self._values)
        # Lifting a constraint refutes nothing that would hold with it.
        blamed = [k for k in map(variable_of, network.core) if asked[k]]
        return Verdict(core=np.union1d(self._hard, self._soft[blamed]))

    def _note_effort(self, effort: int) -> None:
        if effort >= PARAMETERS.hard_question_effort:
            self.hard_effort += effort

    def _run(self, numbers: Numbers, limit: int, presolve: bool) -> tuple[Verdict, Run]:
        builder = PartBuilder()
        builder.require(select(self.instance, numbers))
        part, options = builder.finish(), self.options
        if not presolve and "presolve" not in options.given:
            options = replace(options, presolve=False, given=options.given | {"presolve"})
        run = nested_run(part.instance, options)
        run.effort_limit = limit
        with closing(solutions_of(run)) as solutions:
            found = next(solutions, None)
        self._note_effort(effort_of(run))
        if not found and run.complete and not self.first_effort:
            self.first_effort = effort_of(run)
            self._patience = Patience(self.first_effort)
        if not found:
            return Verdict(core=numbers if run.complete else None), run
        run.verify()
        self._values = part.restore(found.values, self._values)
        return Verdict(values=self._values), run

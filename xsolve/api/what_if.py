"""One call of `Solver.solve`: the kept network tries first, and then a fresh run."""

from __future__ import annotations

from dataclasses import replace

from xsolve.api.solving import named
from xsolve.flat.atoms import variable_of
from xsolve.model.instance import Instance
from xsolve.model.terms import Var
from xsolve.options import Options
from xsolve.posting.problem import Goal
from xsolve.queries.derived import assuming
from xsolve.run import Found, Run
from xsolve.run.incremental import Caps, Incremental, fixing
from xsolve.run.patience import Patience
from xsolve.run.task import nested_run, solutions_of
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.util.hint_source import HintSource
from xsolve.xcsp3.hint import read_hint

COUNTS = ("nodes", "failures", "restarts")


class WhatIf:
    """`run` is for a task's thread. The caller's may read `complete`, and then the rest."""

    def __init__(
        self,
        instance: Instance,
        assumed: dict[Var, int],
        options: Options,
        network: Incremental,
        patience: Patience,
    ) -> None:
        self.instance, self.assumed, self.options = instance, assumed, options
        self._network, self._patience = network, patience
        self._caps = fixing({x.index: value for x, value in assumed.items()})
        self.best: Found | None = None
        self.n_found = 0
        #: If there is no solution: variables whose assumed values are enough to rule one out.
        self.clash = list(assumed)
        self.complete = False
        self.fresh: Run | None = None
        self._before: tuple[Context, dict[str, int]] | None = None

    def counts(self) -> dict[str, int]:
        """Of this call alone."""
        counts = dict.fromkeys(COUNTS, 0)
        if self._before:
            context, before = self._before
            counts = {name: getattr(context, name) - before[name] for name in COUNTS}
        fresh = self.fresh.statistics() if self.fresh else {}
        return {name: count + int(fresh.get(name, 0)) for name, count in counts.items()}

    def run(self) -> None:
        network, hint = self._network, self._read_hint()
        if outside := [x for x, value in self.assumed.items() if value not in x.domain]:
            self.clash, self.complete = outside[:1], True
            return
        network.update(self.instance)
        self._before = network.context, {name: getattr(network.context, name) for name in COUNTS}
        deadline = network.effort() + self._patience.effort
        outcome = self._find_near(hint, deadline)
        if outcome == Outcome.CORE:
            blamed = set(map(variable_of, network.core))
            self.clash = [x for x in self.assumed if x.index in blamed]
        elif outcome == Outcome.SOLUTION:
            self._take_solution()
            outcome = self._descend(network.goal, deadline) if network.goal else outcome
        if outcome == Outcome.PAUSED:
            self._run_afresh()
        else:
            self.complete = True
            self._patience.note_answer()

    def _read_hint(self) -> dict[int, int]:
        given = read_hint(self.instance, self.options.hint) if self.options.hint else {}
        hinted = ((self.instance.variables[i], value) for i, value in given.items())
        return {x.index: v for x, v in hinted if v in x.domain and x not in self.assumed}

    def _find_near(self, hint: dict[int, int], deadline: int) -> Outcome:
        """The hinted values are assumed too, each until it is in a core, for half of the effort."""
        network = self._network
        halfway = (network.effort() + deadline) // 2
        while hint:
            outcome = network.solve(self._caps | fixing(hint), halfway)
            blamed = hint.keys() & set(map(variable_of, network.core))
            if outcome == Outcome.PAUSED:
                break
            if outcome == Outcome.SOLUTION or not blamed:
                return outcome
            hint = {i: value for i, value in hint.items() if i not in blamed}
        return network.solve(self._caps, deadline)

    def _take_solution(self) -> None:
        values = self._network.values
        self.best = Found(values, self.instance.cost(values.tolist()))
        self.n_found += 1

    def _descend(self, goal: Goal, deadline: int) -> Outcome:
        """By steps that double until one is refuted. PAUSED unless it has proved the optimum."""
        network, step = self._network, 1
        lower, upper = network.network.store.bounds(goal.view)[0], network.context.upper
        while lower < upper:
            limit = max(upper - step, lower)
            outcome = network.solve(self._limited(goal, limit), deadline)
            if outcome == Outcome.PAUSED:
                return outcome
            if outcome == Outcome.SOLUTION:
                self._take_solution()
                upper, step = network.context.upper, 2 * step
            else:
                lower, step = limit + 1, 1
        return Outcome.PAUSED if goal.objective.n_deferred else Outcome.COMPLETE

    def _limited(self, goal: Goal, limit: int) -> Caps:
        return self._caps | {goal.view: min(limit, self._caps.get(goal.view, limit))}

    def _run_afresh(self) -> None:
        options = self.options
        if self.best:
            options = replace(options, hint=HintSource(named(self.instance, self.best).values))
            self.n_found -= 1  # the run gives it again
        run = self.fresh = nested_run(assuming(self.instance, self.assumed), options)
        for self.best in solutions_of(run):
            self.n_found += 1
        self.complete = run.complete
        self._patience.note_fresh(run)
        if run.complete:
            self._remember()

    def _remember(self) -> None:
        """Tells the kept network what the fresh run has found and proved."""
        network, goal = self._network, self._network.goal
        if not self.best:
            return network.forbid(self._caps)
        values = fixing(dict(enumerate(self.best.values.tolist())))
        outcome = network.solve(values, network.effort() + self._patience.effort)
        if goal and outcome == Outcome.SOLUTION:
            network.forbid(self._limited(goal, network.context.upper - 1))

"""Core-guided search: raises the lower bound of a sum by the terms that cannot all be cheapest.

A core's terms give up a common weight to a new variable for their total, whose minimum is
higher than theirs together. Sources: Gange, Berg, Demirović and Stuckey, "Core-Guided and
Core-Boosted Search for CP"; Berg and Järvisalo, "Weight-Aware Core Extraction in SAT-Based MaxSAT
Solving", for keeping the new variables waiting.
"""

from __future__ import annotations

from math import gcd

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import UNBOUNDED, View, at_least, at_most, opposite, opposites, plain
from xsolve.parameters import PARAMETERS
from xsolve.posting.problem import MAX_EXPANSION
from xsolve.propagators.linear import LinearLessEqual
from xsolve.search.context import Context
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome

Array = NDArray[np.int64]

MAX_MINIMIZED = 40  # views in a core; minimising takes their square in propagations
MAX_LISTED = 64  # values, when looking for their common step


class CoreSearch:
    """In each solution better than the best, with every new variable equal to its total, the
    objective is at least `constant` plus the weighted sum of `views`. A *term* indexes those."""

    def __init__(self, context: Context, search: Search) -> None:
        self.context, self.network, self.store = context, context.network, context.store
        self.search, self.assumptions = search, search.aim
        assert context.problem.goal
        weights, constant = context.problem.goal.expansion
        self.constant: int = constant
        self.objective = context.problem.goal.view
        self.spares = list(context.spares)
        self.views = np.array([*weights, *self.spares], np.int64)
        self.weights = np.array([*weights.values(), *[0] * len(self.spares)], np.int64)
        self.term_of = {view: term for term, view in enumerate(self.views.tolist())}
        #: Each term is assumed to be within so much of its minimum. It doubles while the term is
        #: a core by itself, so that a wide one is not raised value by value.
        self.allowances = np.zeros_like(self.views)
        self.caps = np.zeros_like(self.views)
        #: New variables are assumed only once the others yield no more cores.
        self.waiting = np.zeros(len(self.views), bool)
        #: Lighter terms are not assumed yet, so that the cores worth most come first.
        self.stratum = (int(self.weights.max(initial=0)) + 1) // 2
        #: Equal weights are assumed from this term on, since the next core is seldom before it.
        self.start = 0
        #: Of the objective. The context's own is that of its latest solution, which may be worse.
        self.best = UNBOUNDED

    def run(self, budget: int) -> Outcome:
        """As `Search.run`."""
        self.best = self.context.upper = min(self.best, self.context.upper)
        outcome = self.search.run(0)  # from a solution, back to the root
        while outcome in (Outcome.PAUSED, Outcome.CORE):
            self._tighten()
            if self.context.effort() >= budget and not self.network.failed:
                return Outcome.PAUSED
            self.caps = self._ranges()[0] + self.allowances
            assumed = self._assumed()
            self.assumptions.set(self._pairs(assumed))
            narrow = self.stratum > 0 or self.waiting.any() or self.allowances.any()
            left = max(budget - self.context.effort(), 1)
            outcome = self.search.run(
                self.context.effort() + (PARAMETERS.core_patience if narrow else left)
            )
            if outcome != Outcome.CORE:
                self._widen()
            elif self.network.settle():
                core = self._take_core()
                if len(assumed) > PARAMETERS.core_many_terms:
                    self._sweep(np.setdiff1d(assumed[assumed > min(core, default=0)], core), budget)
        return outcome

    def _take_core(self) -> list[int]:
        core = self._minimize(self._core())
        if not self.store.halted:  # or it may not be back at the root
            self._relax(core)
        return core

    def _sweep(self, terms: Array, budget: int) -> None:
        """Takes disjoint cores from a sliding window, for as long as propagation finds some."""
        window: list[int] = []
        step = PARAMETERS.core_window
        for start in range(0, len(terms), step):
            window = window[-step:] + terms[start : start + step].tolist()
            size = len(window)
            while window and self._yields_core(window):
                self.context.charge(PARAMETERS.core_round_effort)
                core = self._take_core()
                window = [term for term in window if term not in core]
            if len(window) == size or self.context.effort() >= budget:
                return

    def _yields_core(self, terms: list[int]) -> bool:
        if self.store.halted or not self.network.settle():
            return False
        return bool(self.assumptions.refutes(self._pairs(terms)))

    def _ranges(self) -> tuple[Array, Array]:
        """Each term's minimum and span."""
        bounds = self.context.root_bounds(self.context.n)
        return bounds[self.views], -bounds[opposites(self.views)] - bounds[self.views]

    def _pairs(self, terms: Array | list[int]) -> Array:
        return np.column_stack([self.views[terms], self.caps[terms]])

    def _core(self) -> list[int]:
        return [self.term_of[view] for view in self.assumptions.core]

    def _tighten(self) -> None:
        """Publishes the bound, and limits each term by the gap that is left."""
        context = self.context
        context.charge(PARAMETERS.core_round_effort + 4 * len(self.views))
        lows, spans = self._ranges()
        bound = self.constant + int(self.weights @ lows)
        context.lower = max(context.lower, min(bound, context.upper))
        gap = context.upper - 1 - bound
        if context.lower >= context.upper:
            self.network.post_clause([])
            return
        if not self.spares:  # then the sum may fall short of the objective
            self.network.restrict(at_most(self.objective, context.upper - 1))
        for term in np.flatnonzero(self.weights * spans > gap):
            most = int(lows[term]) + gap // int(self.weights[term])
            self.network.restrict(at_most(View(int(self.views[term])), most))

    def _assumed(self) -> Array:
        terms = np.flatnonzero((self.weights >= max(self.stratum, 1)) & ~self.waiting)
        return terms[np.lexsort((terms < self.start, -self.weights[terms]))]

    def _widen(self) -> None:
        """After a run with no core: assumes more."""
        if self.allowances.any():
            self.allowances //= 4
        elif (self.waiting & (self.weights >= self.stratum)).any():
            self.waiting[:] = False
        else:
            lighter = self.weights[self.weights < self.stratum]
            self.stratum = (int(lighter.max(initial=0)) + 1) // 2

    def _minimize(self, core: list[int]) -> list[int]:
        """Drops the terms without which propagation still fails, the lightest first."""
        if self.assumptions.refutes(self._pairs(core[::-1])):
            core = self._core()
        if len(core) <= MAX_MINIMIZED:
            for term in sorted(core, key=lambda term: int(self.weights[term])):
                others = [other for other in core if other != term]
                if term in core and self.assumptions.refutes(self._pairs(others)):
                    core = self._core()
        return core

    def _relax(self, core: list[int]) -> None:
        """Given that some term of the core exceeds its cap."""
        views, caps = self._pairs(core).T.tolist()
        if len(core) == 1:
            self.network.restrict(at_least(views[0], caps[0] + 1))
            self.allowances[core] = np.minimum(2 * self.allowances[core] + 1, MAX_EXPANSION)
            return
        lows, highs = zip(*map(self.store.bounds, views), strict=True)
        grain = gcd(*map(self._grain, views)) or 1
        excess = min(cap - low for cap, low in zip(caps, lows, strict=True))
        if excess < 0:  # a minimum has passed its cap since
            return
        least = sum(lows) + (excess // grain + 1) * grain
        weight = int(self.weights[core].min())
        self.weights[core] -= weight
        self.constant += weight * least
        self.start = min(core)
        if self.spares:
            # The total is least + grain * y.
            y = self.spares.pop()
            self._on_total(y, views, caps, least, weight)
            self.network.restrict(at_least(opposite(y), (least - sum(highs)) // grain))
            terms = {**dict.fromkeys(views, 1), opposite(y): grain}
            self.network.post_lemma(LinearLessEqual(self.store, terms, least, at_least(y, 0)))
            self.weights[self.term_of[y]], self.waiting[self.term_of[y]] = weight * grain, True

    def _on_total(
        self, y: View, views: list[View], caps: list[int], least: int, weight: int
    ) -> None:
        """For a subclass: y is about to take over this weight from the views of a core."""

    def _grain(self, view: View) -> int:
        """A number that divides the difference of any two of its values."""
        if self.store.count(view) > MAX_LISTED:
            return 1
        first, *others = self.store.values(plain(view))
        return gcd(*(value - first for value in others))

"""Solves each part of a model that falls apart, and searches for good values of its hubs."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from functools import partial
from math import sqrt
from random import Random
from statistics import fmean, pstdev

import numpy as np

from xsolve.engine.network import Network
from xsolve.flat.atoms import UNBOUNDED, Integers, View, differs, equals, variable_of, view_of
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.networks import Setting
from xsolve.portfolio.pieces.attempt import Attempt, Restriction, search_fragment
from xsolve.presolve.fragments import Cutter, Fragment
from xsolve.structure.components import components_of
from xsolve.structure.incidence import incidence_of

#: The effort of cutting out a part, and of posting it for the first time.
CUT_EFFORT = 1_000_000
#: The first sample has so many parts. A trial of the hubs may end after so many.
FIRST_SAMPLE, LEAST_EVIDENCE = 6, 2


class Assembly:
    """Values of the hubs, and under those the best known solution of each part."""

    def __init__(self, values: Integers, n_parts: int) -> None:
        #: By variable of the whole model.
        self.values = values
        #: By part. A part with no solution yet has no cost.
        self.costs: dict[int, int] = {}
        self.unsolved = set(range(n_parts))


class SearchByParts:
    def __init__(self, setting: Setting, seed: int) -> None:
        flat = setting.flat
        components = components_of(flat)
        assert components
        self.setting, self.random, self.cutter = setting, Random(seed), Cutter(flat)
        self.hubs, self.parts = components
        self.fragments: dict[int, Fragment] = {}
        incidence = incidence_of(flat)
        everything = np.arange(len(incidence.scopes.sizes))
        in_parts = incidence.constraints.union(np.concatenate(self.parts))
        #: The constraints that no part has. Each part gets a copy.
        self.common = np.setdiff1d(everything, in_parts, assume_unique=True)
        terms = flat.objective.terms if flat.objective else {}
        in_no_part = {*self.hubs.tolist(), *np.flatnonzero(flat.low == flat.high).tolist()}
        self.common_terms = {x: a for x, a in terms.items() if variable_of(x) in in_no_part}
        self.best = None if len(self.hubs) else Assembly(flat.low.copy(), len(self.parts))
        #: Without hubs: a bound on the cost of each part, and whether some part has no solution.
        self.lowers: dict[int, int] = {}
        self.is_refuted = False
        #: It counts the parts that were improved or solved, and the better values of the hubs.
        self.progress = 0
        self.part_effort = PARAMETERS.part_effort
        self.sample_size = FIRST_SAMPLE
        self._steps: Iterator[int] = iter(())

    @property
    def is_idle(self) -> bool:
        return not self.best or not (self.best.unsolved or len(self.hubs))

    @property
    def lower(self) -> int | None:
        """A bound on the sum of the objective's terms."""
        if len(self.lowers) < len(self.parts) or not (self.best and self.setting.optimising):
            return None
        return self._common_cost(self.best) + sum(self.lowers.values())

    def advance(self) -> int | None:
        """Searches one part. Returns the effort, or None if there is nothing to do."""
        while not self.is_idle:
            if (effort := next(self._steps, None)) is not None:
                return effort
            self._steps = self._round()
        return None

    def take(self, upper: int) -> Integers | None:
        """Its solution of the whole model, if that costs less than `upper`."""
        return self.best.values if self.best and self._cost(self.best) < upper else None

    def adopt(self, values: Integers, trusted: bool) -> None:
        """Takes the parts in which a solution is better. An untrusted one gives only the hubs."""
        other = Assembly(values.copy(), len(self.parts))
        if trusted:
            other.costs = {k: self._cost_of_part(k, values) for k in range(len(self.parts))}
        best = self.best
        if best and np.array_equal(best.values[self.hubs], values[self.hubs]):
            for k, cost in other.costs.items():
                if cost < best.costs.get(k, UNBOUNDED):
                    best.costs[k], best.values[self.parts[k]] = cost, values[self.parts[k]]
        elif not best or self._cost(other) < self._cost(best):
            self.best = other

    def forget(self) -> None:
        if self.best:
            self.best, self._steps = Assembly(self.best.values, len(self.parts)), iter(())

    def close(self) -> None:
        """Its steps refer to it, and that cycle would keep its memory."""
        self._steps = iter(())

    # Costs

    def _cost(self, assembly: Assembly) -> int:
        if len(assembly.costs) < len(self.parts):
            return UNBOUNDED
        return self._common_cost(assembly) + sum(assembly.costs.values())

    def _common_cost(self, assembly: Assembly) -> int:
        return sum(a * int(assembly.values[x >> 1]) for x, a in self.common_terms.items())

    def _cost_of_part(self, k: int, values: Integers) -> int:
        return int(self.cutter.weights[self.parts[k]] @ values[self.parts[k]])

    # Search. Each generator yields the effort of each of its steps.

    def _round(self) -> Iterator[int]:
        best = self.best
        assert best
        for k in sorted(best.unsolved):
            yield self._improve(best, k)
        if 4 * len(best.unsolved) > (len(self.parts) if len(self.hubs) else 0):
            self.part_effort = min(2 * self.part_effort, UNBOUNDED >> 4)
        if len(self.hubs):
            yield from self._move_hubs(best)

    def _improve(self, assembly: Assembly, k: int) -> int:
        effort = 0 if k in self.fragments else CUT_EFFORT
        fragment = self._fragment(k)
        start = assembly.values[fragment.variables] if k in assembly.costs else None
        hub_values = self._hub_values(fragment, assembly)
        attempt = self._attempt(fragment, start, partial(_fix, hub_values))
        if attempt.values is not None:
            fragment.write(attempt.values, assembly.values)
            assembly.costs[k] = fragment.cost(attempt.values)
        if attempt.is_complete:
            assembly.unsolved.discard(k)
        if assembly is self.best:
            self.progress += attempt.values is not None or attempt.is_complete
        if not len(self.hubs):
            self.is_refuted |= attempt.is_complete and k not in assembly.costs
            if attempt.lower > -UNBOUNDED:
                self.lowers[k] = max(attempt.lower, self.lowers.get(k, attempt.lower))
        return effort + attempt.effort

    def _move_hubs(self, start: Assembly) -> Iterator[int]:
        """A descent on a sample of the parts, whose result is then tried on all of them."""
        order = self.random.sample(range(len(self.parts)), len(self.parts))
        sample, present = order[: self.sample_size], start
        self.sample_size = min(2 * self.sample_size, len(self.parts))
        tried, stalls = {start.values[self.hubs].tobytes()}, 0
        while stalls < len(self.hubs):
            stalls += 1
            trial, effort = self._neighbour(present, self.random.choice(sample))
            yield effort
            if not trial or (key := trial.values[self.hubs].tobytes()) in tried:
                continue
            tried.add(key)
            self.random.shuffle(sample)
            if (yield from self._beats(trial, present, sample)):
                present, stalls = trial, 0
                self.progress += 1
        if present is not start and (yield from self._beats(present, start, order, 5)):
            assert self.best
            if self._cost(present) < self._cost(self.best):
                self.best = present

    def _beats(
        self, trial: Assembly, other: Assembly, parts: Sequence[int], caution: float = 1
    ) -> Generator[int, None, bool]:
        """Solves the parts for the trial, but gives up once it is very likely to cost more."""
        common = (self._common_cost(trial) - self._common_cost(other)) / len(self.parts)
        excesses: list[float] = []
        for k in parts:
            if k not in trial.costs:
                yield self._improve(trial, k)
            if k not in trial.costs:
                return False
            excesses.append(trial.costs[k] - other.costs.get(k, UNBOUNDED) + common)
            n = len(excesses)
            if LEAST_EVIDENCE * caution <= n <= 64 and fmean(excesses) * sqrt(n) > (
                caution * pstdev(excesses)
            ):
                return False
        return sum(excesses) < 0

    def _neighbour(self, present: Assembly, k: int) -> tuple[Assembly | None, int]:
        """The hubs' values that are best for one part, when one hub must change and some may."""
        effort = 0 if k in self.fragments else CUT_EFFORT
        fragment = self._fragment(k)
        pairs = self._hub_values(fragment, present)
        self.random.shuffle(pairs)
        n_free = int(len(pairs) * self.random.random() ** 4)

        def restrict(network: Network) -> None:
            network.restrict(differs(*pairs[0]))
            for x, value in pairs[1 + n_free :]:
                if network.settle() and network.store.has(x, value):
                    network.restrict(equals(x, value))

        attempt = self._attempt(fragment, None, restrict)
        if attempt.values is None:
            return None, effort + attempt.effort
        trial = Assembly(present.values.copy(), len(self.parts))
        fragment.write(attempt.values, trial.values)
        return trial, effort + attempt.effort

    def _fragment(self, k: int) -> Fragment:
        """A part, with all the hubs as variables."""
        if k not in self.fragments:
            part = self.parts[k]
            own = incidence_of(self.setting.flat).constraints.union(part)
            free = np.sort(np.concatenate([part, self.hubs]))
            constraints = np.sort(np.concatenate([own, self.common]))
            self.fragments[k] = self.cutter.cut(free, constraints, part)
        return self.fragments[k]

    def _hub_values(self, fragment: Fragment, assembly: Assembly) -> list[tuple[View, int]]:
        numbers = np.searchsorted(fragment.variables, self.hubs).tolist()
        return list(zip(map(view_of, numbers), assembly.values[self.hubs].tolist(), strict=True))

    def _attempt(
        self, fragment: Fragment, start: Integers | None, restrict: Restriction
    ) -> Attempt:
        seed = self.random.getrandbits(32)
        return search_fragment(
            self.setting, fragment, seed, self.part_effort, start, restrict, True
        )


def _fix(values: list[tuple[View, int]], network: Network) -> None:
    for x, value in values:
        network.restrict(equals(x, value))

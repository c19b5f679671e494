"""The aim of large neighbourhood search: a run keeps most of a solution, and frees the rest."""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.xsolve.engine.types import at_most, i64, negation
from cython.cimports.xsolve.search.aim import Descending
from cython.cimports.xsolve.search.context import CUT_OFF, Context, State
from cython.cimports.xsolve.search.neighbourhoods.lns import BETTER
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood

from xsolve.options import Options

#: A run may spend at least so many failures. They grow with each run that is cut off in vain, and
#: shrink with each gain.
LEAST_FAILURES = 20
GROWTH = cython.declare(cython.double, 0.5)
SHRINKING = cython.declare(cython.double, 0.8)
MAX_REWARD = cython.declare(cython.double, 3)


class Lns(Descending):
    """Each kind of neighbourhood adapts its size, and is tried as often as it pays."""

    def __init__(
        self,
        context: Context,
        options: Options,
        neighbourhoods: Sequence[Any],
        failures: int = LEAST_FAILURES,
    ) -> None:
        Descending.__init__(self, context, options)
        self.move, self.failures, self.least_failures = BETTER, failures, failures
        self.neighbourhoods = [each for each in neighbourhoods if each.selection.n]
        self.n_kinds = len(self.neighbourhoods)
        memory = self.store.arena.zeros(self.n_kinds * cython.sizeof(cython.p_void))
        self.kinds = cython.cast(cython.pp_void, memory)
        for k in range(self.n_kinds):
            neighbourhood: Neighbourhood = self.neighbourhoods[k]
            self.kinds[k] = cython.cast(cython.p_void, neighbourhood)

    def assume(self) -> cython.bint:
        self.local = False
        if not Descending.assume(self):
            return False
        self.kind = self.choose_kind()
        if not self.context.has_solution or self.kind == cython.NULL:
            return True
        self.local = True
        self.started, self.before = self.network.effort(), self.context.upper
        self.cutoff = cython.cast(i64, self.failures)
        if self.store.learning:
            # What it learns holds only while the epoch stays at its minimum.
            self.assumption = at_most(self.context.epoch, self.store.min(self.context.epoch))
            if not (self.network.impose(self.assumption) and self.network.propagate()):
                return False  # a suspended crawl has gone on, and failed
        return cython.cast(Neighbourhood, self.kind).open(self.move != BETTER)

    def choose_kind(self) -> cython.p_void:
        """The one of highest merit, or NULL if there is none."""
        best: cython.p_void = cython.NULL
        highest: cython.double = 0
        for k in range(self.n_kinds):
            merit = cython.cast(Neighbourhood, self.kinds[k]).merit()
            if merit > highest:
                best, highest = self.kinds[k], merit
        return best

    def pursue(self) -> cython.bint:
        if not self.local:
            return Descending.pursue(self)
        if self.move != BETTER:
            return False
        self.limit = self.next_limit()
        return True

    def close(self, ending: State) -> cython.void:
        if not self.local:
            Descending.close(self, ending)
            return
        if self.store.learning:
            self.network.impose(negation(self.assumption))
        if self.move != BETTER:
            return
        reward = self.reward()
        if reward > 0:
            self.failures = max(self.failures * SHRINKING, self.least_failures)
            for k in range(self.n_kinds):
                cython.cast(Neighbourhood, self.kinds[k]).fade()
        elif ending == CUT_OFF:
            self.failures += GROWTH
        effort = self.network.effort() - self.started
        cython.cast(Neighbourhood, self.kind).adapt(ending, reward, effort)

    def reward(self) -> cython.double:
        """What the run gained, against what gains have lately been."""
        if self.context.upper >= self.before:
            return 0
        gain = cython.cast(cython.double, self.before - self.context.upper)
        self.usual_gain += 0.2 * (gain - self.usual_gain)
        return min(gain / self.usual_gain, MAX_REWARD)

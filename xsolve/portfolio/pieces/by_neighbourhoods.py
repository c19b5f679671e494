"""Large neighbourhood search in which each neighbourhood is a model of its own.

A move costs in proportion to what it frees. The size adapts so that about half of the fragments
are solved to the end, as in Perron, Didier and Gay, "The CP-SAT-LP Solver".
"""

from __future__ import annotations

from random import Random

import numpy as np

from xsolve.flat.atoms import Integers, are_true, variable_of, variables_of
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.networks import Setting
from xsolve.portfolio.pieces.attempt import search_fragment
from xsolve.presolve.fragments import Cutter, Fragment
from xsolve.structure.components import split
from xsolve.structure.incidence import Lists, first_numbers, incidence_of
from xsolve.structure.walks import Walker

#: The effort of cutting out a fragment: at all, and for each of its constraints.
CUT_EFFORT, CUT_EFFORT_PER_CONSTRAINT = 400_000, 200
#: A constraint with more outputs than this has none. It is a relation, and not a definition.
MAX_OUTPUTS = 4
SIZE_STEP = 1.1


class SearchByNeighbourhoods:
    def __init__(self, setting: Setting, seed: int) -> None:
        flat = setting.flat
        self.setting, self.random, self.cutter = setting, Random(seed), Cutter(flat)
        self.incidence = incidence_of(flat)
        self.walker = Walker(self.incidence, outputs_of(flat), seed)
        is_free = flat.low < flat.high
        self.free = np.flatnonzero(is_free)
        self.costed = np.flatnonzero(is_free & (self.cutter.weights != 0))
        #: How often the free variables of a fragment occur in constraints.
        self.size = float(PARAMETERS.fragment_first_size)
        #: The sum of the objective's terms in `cutter.values`.
        self.cost = 0

    def adopt(self, values: Integers, cost: int) -> None:
        self.cutter.assign(slice(None), values)
        self.cost = cost

    def move(self) -> int:
        """Frees one neighbourhood, and improves each of its components. Returns the effort."""
        free = self.walker.walk([self._start()], int(self.size))
        constraints = self.incidence.constraints.union(free)
        whole = self.cutter.cut(free, constraints, free)
        effort = CUT_EFFORT + CUT_EFFORT_PER_CONSTRAINT * len(constraints)
        values = self.cutter.values[whole.variables]
        before, is_complete = whole.cost(values), True
        for fragment in _components(whole, values):
            start, seed = values[fragment.variables], self.random.getrandbits(32)
            attempt = search_fragment(
                self.setting, fragment, seed, PARAMETERS.fragment_effort, start
            )
            effort += attempt.effort
            is_complete &= attempt.is_complete
            if attempt.values is not None:
                fragment.write(attempt.values, values)
        self.cutter.assign(free, values[whole.is_free])
        self.cost -= before - whole.cost(values)
        self.size = self.size * SIZE_STEP if is_complete else self.size / SIZE_STEP
        self.size = min(max(self.size, 4), len(self.incidence.scopes.items) / 4)
        return effort

    def _start(self) -> int:
        """Mostly the term of the objective that is furthest from its best, among a few."""
        if not len(self.costed) or self.random.random() < 0.3:
            return int(self.random.choice(self.free))
        flat, cutter = self.setting.flat, self.cutter
        drawn = self.costed[[self.random.randrange(len(self.costed)) for _ in range(3)]]
        best = np.where(cutter.weights[drawn] > 0, flat.low[drawn], flat.high[drawn])
        return int(drawn[np.argmax(cutter.weights[drawn] * (cutter.values[drawn] - best))])


def _components(whole: Fragment, values: Integers) -> list[Fragment]:
    """The independent parts of a fragment that have a cost, as fragments of that fragment."""
    model = whole.model
    incidence = incidence_of(model)
    parts = split(incidence, np.flatnonzero(whole.is_free))
    if len(parts) == 1:
        pieces = [whole._replace(variables=np.arange(len(values)))]
    else:
        cutter = Cutter(model)
        cutter.assign(slice(None), values)
        pieces = [cutter.cut(part, incidence.constraints.union(part), part) for part in parts]
    return [piece for piece in pieces if piece.model.objective]


@once_per_model
def outputs_of(flat: FlatModel) -> Lists:
    """For each constraint, the variables that seem to follow from its others.

    Models declare what is computed after what is decided, and flattening defines each auxiliary
    variable by earlier ones. Besides, an equation seems to define its widest term.
    """
    scopes, n = incidence_of(flat).scopes, len(flat.domains)
    arrays: dict[str, int] = {}
    ranks = np.arange(n)
    names = (x.name.partition("[")[0] for x in flat.declared)
    ranks[: flat.n_declared] = [arrays.setdefault(name, i) for i, name in enumerate(names)]
    count = len(scopes.sizes)
    constraint, rank = np.arange(count).repeat(scopes.sizes), ranks[scopes.items]
    earliest = np.full(count, n)
    np.minimum.at(earliest, constraint, rank)
    is_output = rank > earliest[constraint]
    is_output &= np.bincount(constraint[is_output], minlength=count)[constraint] <= MAX_OUTPUTS
    # What occurs far more often than the variable that it would follow is a shared choice.
    degrees = incidence_of(flat).constraints.sizes[scopes.items]
    most = np.zeros(count, np.int64)
    np.maximum.at(most, constraint[~is_output], degrees[~is_output])
    terms = list(map(variable_of, flat.objective.terms if flat.objective else ()))
    is_output &= (degrees <= 4 * most[constraint]) | np.isin(scopes.items, terms)
    rows = flat.linears
    least, greatest = rows.term_bounds(flat.low, flat.high)
    others = rows.spread(rows.reduce(np.maximum, greatest - least))
    is_defined = (greatest - least == others) & (others > 0)
    is_equation = (rows.op == Comparison.EQ) & are_true(rows.guard) & (rows.total(is_defined) == 1)
    is_defined &= rows.spread(is_equation)
    defining = rows.spread(np.arange(len(rows)) + first_numbers(flat)[2])[is_defined]
    is_output &= ~np.isin(constraint, defining)
    keys = np.concatenate([constraint[is_output], defining])
    items = np.concatenate([scopes.items[is_output], variables_of(rows.view)[is_defined]])
    return Lists.of(keys, items, count)

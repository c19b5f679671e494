"""Posts the model, propagates it, and probes: tries each value of the variables that have few.

The domains that remain become the model's, equivalent Booleans are merged, and the constraints
whose variables are all fixed go.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.engine.network import Network
from xsolve.engine.store import Store
from xsolve.flat.atoms import Integers, variables_of, view_of
from xsolve.flat.constraints import Automaton, Table
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.options import Options
from xsolve.posting import post
from xsolve.presolve.domains import NoSolutionError, with_domains
from xsolve.presolve.prober import Prober
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.rules.aliases import merge, tie
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.search.context import Context
from xsolve.util.halting import polled, running

MAX_VALUES = 16
#: In the engine's effort: the most in all, and the most without finding anything.
BUDGET, PATIENCE = 40_000_000, 4_000_000
#: It probes again only if fewer than this share of the variables have been left free.
PROGRESS = 0.95


@rule("probing", Keeps.EVERY_SOLUTION)
def probe(model: FlatModel, task: Task) -> FlatModel:
    sizes = task.domains(model).size
    if task.probed is not None and np.count_nonzero(sizes > 1) >= PROGRESS * task.probed:
        return model
    budget = BUDGET - task.probing_effort
    if budget <= 0 or not task.affords(_posting_steps(model)):
        return model
    network = Network()
    problem = post(replace(model, objective=None), Options(), network)
    with running(network):
        if consistent := network.settle():
            context = Context(problem, 0, False)
            prober = Prober(context)
            consistent = prober.run(_candidates(prober.sizes()[: len(sizes)]), budget, PATIENCE)
    if not consistent:
        raise NoSolutionError
    task.probing_effort += context.effort()
    changed = np.flatnonzero(prober.sizes()[: len(sizes)] != sizes).tolist()
    domains = {x: _present(network.store, x, model.domains[x]) for x in polled(changed)}
    model = with_domains(model, {x: d for x, d in domains.items() if d != model.domains[x]})
    model = _without_settled(model, task)
    sizes = task.domains(model).size
    task.probed = int(np.count_nonzero(sizes > 1))
    ties = [(x, y, same) for x, y, same in prober.ties() if y < len(sizes)]
    return merge(model, task, [tie(model, *t) for t in ties if sizes[t[0]] == sizes[t[1]] == 2])


def _posting_steps(model: FlatModel) -> int:
    tables = [c for c in model.constraints if isinstance(c, Table | Automaton)]
    arrays = [c.tuples if isinstance(c, Table) else c.arcs for c in tables]
    cells = sum({id(array): array.size for array in arrays}.values())
    rows = len(model.domains) + len(model.linears) + len(model.at_most_ones)
    return cells + INTERPRETED * (rows + 4 * len(model.constraints))


def _candidates(sizes: Integers) -> Integers:
    """Scattered, so that the first few tell whether probing pays."""
    variables = np.flatnonzero((sizes > 1) & (sizes <= MAX_VALUES))
    return variables[np.argsort(variables * 0x9E3779B1 % (1 << 32))]


def _present(store: Store, variable: int, domain: Domain) -> Domain:
    x = view_of(variable)
    low, high = store.bounds(x)
    within = domain & Domain.between(low, high)
    return within if store.wide(x) or store.count(x) == within.size else Domain.of(store.values(x))


def _without_settled(model: FlatModel, task: Task) -> FlatModel:
    """Propagation has checked the constraints whose variables are all fixed."""
    found, free = task.occurrences(model), task.domains(model).size > 1
    kept = np.zeros(len(model.constraints), bool)
    kept[found.pinned_in[free[found.pinned]]] = True
    kept[found.atoms_in[free[variables_of(found.atoms["view"])]]] = True
    if kept.all():
        return model
    return replace(model, constraints=[model.constraints[i] for i in np.flatnonzero(kept)])

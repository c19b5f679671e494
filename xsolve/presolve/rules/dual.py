"""Dual fixing: cuts off the values beyond the last that a constraint or the objective gains from.

Source: Achterberg, Bixby, Gu, Rothberg and Weninger, "Presolve Reductions in Mixed Integer
Programming".
"""

from __future__ import annotations

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, signed
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.presolve.domains import with_domains
from xsolve.presolve.needs import need_atoms, needs_outside_clauses
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import Task
from xsolve.util.halting import polled


@rule("dual fixing", Keeps.AN_OPTIMUM)
def fix_dominated(model: FlatModel, task: Task) -> FlatModel:
    domains, needs = task.domains(model), needs_outside_clauses(model, task)
    need_atoms(needs, model.clauses.atoms)
    if model.objective:
        needs[[signed(x, -a) for x, a in model.objective.terms.items()]] = UNBOUNDED
    upper, lower = needs[::2], -needs[1::2]
    cut = task.free(model) & ((upper < domains.high) | (lower > domains.low))
    changes = {}
    for x in polled(np.flatnonzero(cut).tolist()):
        domain = _needed(model.domains[x], int(lower[x]), int(upper[x]))
        if domain.size < model.domains[x].size:
            changes[x] = domain
    return with_domains(model, changes)


def _needed(domain: Domain, lower: int, upper: int) -> Domain:
    """Without what lies beyond the first value from `upper` on, and likewise below `lower`."""
    high = (domain & Domain.between(min(upper, domain.max), domain.max)).min
    low = (domain & Domain.between(domain.min, max(min(lower, high), domain.min))).max
    return domain & Domain.between(low, high)

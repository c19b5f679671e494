"""Narrows each variable's bounds by the linear rows, all at once. Probing reaches the fixpoint."""

from __future__ import annotations

from functools import cache

import numpy as np

from xsolve.flat.atoms import are_true, opposites
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.model.domain import Domain
from xsolve.presolve.domains import with_domains
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.util.halting import polled


@rule("bounds", Keeps.EVERY_SOLUTION)
def narrow_bounds(model: FlatModel, task: Task) -> FlatModel:
    rows, domains = model.linears, task.domains(model)
    rows = rows.keep_rows(are_true(rows.guard) & (rows.op != Comparison.NE))
    if not len(rows):
        return model
    least, greatest = rows.term_bounds(domains.low, domains.high)
    weight, rising = np.abs(rows.coefficient), rows.coefficient > 0
    most = (least + rows.spread(rows.constant - rows.total(least))) // weight
    fewest = -((rows.spread(rows.total(greatest) - rows.constant) - greatest) // weight)
    equal = rows.spread(rows.op == Comparison.EQ)
    minima = np.column_stack([domains.low, -domains.high]).ravel()  # by view
    np.maximum.at(minima, opposites(rows.view, rising), -most)
    np.maximum.at(minima, opposites(rows.view, ~rising)[equal], fewest[equal])
    low, high = minima[::2], -minima[1::2]
    changed = np.flatnonzero((low > domains.low) | (high < domains.high))
    task.effort += INTERPRETED * len(changed)
    within = cache(lambda domain, low, high: domain & Domain.between(low, high))
    narrowed = polled(np.column_stack([changed, low[changed], high[changed]]).tolist())
    return with_domains(model, {x: within(model.domains[x], a, z) for x, a, z in narrowed})

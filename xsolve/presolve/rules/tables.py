"""Drops the small tables that always hold, and makes clauses of those on a few Booleans.

The clauses are the table's prime implicates, so they filter as much as it does. Unlike it, they
show which values a variable is better off with, and which variables are equivalent.
"""

from __future__ import annotations

from dataclasses import replace
from math import prod

import numpy as np

from xsolve.flat.atoms import Mask, differs, variable_of
from xsolve.flat.constraints import FlatConstraint, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRow, AtomRows, concatenate
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import INTERPRETED, Nogoods, Task
from xsolve.util.halting import polled

MAX_ASSIGNMENTS = 256
MAX_CELLS = 1024  # of the tuples
CLAUSES_PER_VARIABLE = 2


@rule("tables", Keeps.EVERY_SOLUTION)
def unfold_tables(model: FlatModel, task: Task) -> FlatModel:
    kept: list[FlatConstraint] = []
    clauses: list[AtomRow] = []
    for c in polled(model.constraints):
        if isinstance(c, Table) and (nogoods := _unfolded(c, model, task)) is not None:
            rows = ([differs(c.scope[k], v) for k, v in nogood] for nogood in nogoods)
            clauses += [AtomRow(atoms, c.origin) for atoms in rows]
        else:
            kept.append(c)
    if len(kept) == len(model.constraints):
        return model
    more = concatenate([model.clauses, AtomRows.of(clauses)])
    return replace(model, constraints=kept, clauses=more)


def _unfolded(c: Table, model: FlatModel, task: Task) -> Nogoods | None:
    if c.tuples.size > MAX_CELLS or len(set(c.scope)) < len(c.scope):
        return None
    domains = [model.domains[variable_of(x)] for x in c.scope]
    if prod(domain.size for domain in domains) > MAX_ASSIGNMENTS:
        return None
    key = (c.tuples.tobytes(), c.positive, *domains)
    if key not in task.unfolded and task.affords(5 * INTERPRETED * len(domains)):
        task.unfolded[key] = _nogoods(_allowed(c, domains), domains)
    return task.unfolded.get(key)


def _allowed(c: Table, domains: list[Domain]) -> Mask:
    """With an axis for each variable that is not fixed, and a place on it for each value."""
    matches = np.ones((len(c.tuples), 1), bool)
    for column, domain in zip(c.tuples.T[:, :, None], domains, strict=True):
        fits = (column == list(domain)) | (column == STAR)
        width = matches.shape[1] * domain.size
        matches = (matches[:, :, None] & fits[:, None]).reshape(len(matches), width)
    return (matches.any(axis=0) == c.positive).reshape([d.size for d in domains if d.size > 1])


def _nogoods(allowed: Mask, domains: list[Domain]) -> Nogoods | None:
    """The minimal ones, unless they are many or need a table's way of filtering."""
    if allowed.all():
        return []
    if allowed.ndim > 1 and max(allowed.shape) > 2:
        return None
    # One more place on each axis stands for "any value".
    forbidden = ~allowed
    for axis in range(allowed.ndim):
        forbidden = np.concatenate([forbidden, forbidden.all(axis, keepdims=True)], axis)
    minimal = np.array(forbidden)
    for axis in range(allowed.ndim):
        np.moveaxis(minimal, axis, 0)[:-1] &= ~np.moveaxis(forbidden, axis, 0)[-1]
    if allowed.ndim > 1 and minimal.sum() > CLAUSES_PER_VARIABLE * allowed.ndim:
        return None
    free = [(column, list(domain)) for column, domain in enumerate(domains) if domain.size > 1]
    return [
        [(k, values[i]) for (k, values), i in zip(free, places, strict=True) if i < len(values)]
        for places in np.argwhere(minimal).tolist()
    ]

"""Recognises routes that are stated by a successor for each node."""

from __future__ import annotations

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.flat.constraints import Views
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.structure.orders.lookups import MAX_VALUE, Lookups, Sum
from xsolve.structure.orders.quantities import find_quantities
from xsolve.structure.orders.routes import Quantity, RoutesBySuccessor


def routes_by_successor(
    flat: FlatModel, successors: Views, first: int, is_circuit: bool
) -> RoutesBySuccessor | None:
    """Without a circuit, distinct variables are taken for successors if a quantity follows them."""
    n = len(successors)
    lookups = Lookups(flat, successors, Domain.between(first, first + n - 1), max_keys=1)
    quantities = find_quantities(flat, lookups)
    if not is_circuit and not quantities:
        return None
    depots = np.all([q.is_depot for q in quantities], axis=0) if quantities else np.zeros(n, bool)
    terms = flat.objective.terms if flat.objective else {}
    other_terms, total = lookups.split(terms)
    if not lookups.is_moderate(total):
        other_terms, total = terms, Sum({}, 0)
    if len(required := np.flatnonzero(~lookups.allowed.diagonal())):
        start = required[np.argmax(depots[required])]
        quantities += [_budget(lookups, limit, start) for limit in lookups.limits[:4]]
    cost = _by_arc(lookups, total)
    return RoutesBySuccessor(
        is_circuit,
        lookups.allowed,
        cost,
        total.constant,
        other_terms,
        quantities,
        depots,
        successors,
        first,
    )


def _by_arc(lookups: Lookups, total: Sum) -> Integers:
    matrix = np.zeros(lookups.allowed.shape, np.int64)
    for (node,), table in lookups.by_keys(total):
        matrix[node] = table
    return np.where(lookups.allowed, matrix, 0)


def _budget(lookups: Lookups, limit: Sum, start: int) -> Quantity:
    """A limit on a sum over all the arcs is a quantity that goes once round, from `start`."""
    step = _by_arc(lookups, limit)
    if_left_out = step.diagonal().copy()
    step -= if_left_out[:, None]
    step[start] += limit.constant + if_left_out.sum()
    is_start = np.arange(len(step)) == start
    far = np.where(is_start, 0, 4 * MAX_VALUE)
    return Quantity(-far, far, step, is_start)

"""Recognises the order behind a flat model: routes, a sequence, a placement or an assignment."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from xsolve.flat.constraints import Circuit, Element
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.structure.orders.assignments import Assignment, find_assignment
from xsolve.structure.orders.lookups import TooLargeError
from xsolve.structure.orders.permutations import (
    Distinct,
    PairCosts,
    distinct_lists,
    lookups_of,
    pair_costs,
    values_of,
)
from xsolve.structure.orders.positions import routes_by_position
from xsolve.structure.orders.recurrences import Recurrence, find_recurrence
from xsolve.structure.orders.routes import Routes, RoutesByPosition
from xsolve.structure.orders.successors import routes_by_successor

Order: TypeAlias = Routes | Recurrence | PairCosts | Assignment

#: Of circuits, and of lists of distinct variables: only the longest are tried.
MAX_CANDIDATES = 2


@once_per_model
def routes_of(flat: FlatModel) -> Routes | None:
    """For cuts and pictures. Only routes that say `is_implied` prove anything."""
    orders = orders_of(flat)
    return next((order for order in orders if isinstance(order, Routes)), None)


@once_per_model
def orders_of(flat: FlatModel) -> list[Order]:
    """The readings of the model's main order, the one that says most first."""
    if flat.is_refuted:
        return []
    if assignment := find_assignment(flat):
        return [assignment]
    try:
        return _of_circuits(flat) or _of_permutations(flat)
    except TooLargeError:
        return []


def _of_circuits(flat: FlatModel) -> list[Order]:
    """A model may have a circuit of successors and one of predecessors."""
    circuits = [c for c in flat.constraints if isinstance(c, Circuit) and len(c.successors) > 2]
    circuits.sort(key=lambda c: -len(c.successors))
    found = (
        routes_by_successor(flat, c.successors, c.start, True) for c in circuits[:MAX_CANDIDATES]
    )
    ranked = sorted(filter(None, found), key=lambda r: (len(r.other_terms), -len(r.quantities)))
    return [*ranked[:1]]


def _of_permutations(flat: FlatModel) -> list[Order]:
    lists = sorted(dict.fromkeys(distinct_lists(flat)), key=lambda each: -len(each.xs))
    for distinct in lists[:MAX_CANDIDATES]:
        if found := _of_permutation(flat, distinct):
            return found
    return []


def _of_permutation(flat: FlatModel, distinct: Distinct) -> list[Order]:
    if _may_be_successors(flat, distinct):
        first = values_of(flat, distinct.xs).min
        if routes := routes_by_successor(flat, distinct.xs, first, is_circuit=False):
            return [routes]
    if not (lookups := lookups_of(flat, distinct)):
        return []
    recurrence = find_recurrence(flat, lookups)
    routes_at = routes_by_position(flat, lookups, distinct.filler, recurrence)
    found: list[Order | None] = [routes_at]
    if distinct.filler is None and (routes_at is None or routes_at.is_implied):
        # Without depots, only a recurrence knows of time windows.
        is_permutation = lookups.allowed.any(axis=0).sum() == len(lookups.keys)
        found.insert(0, recurrence if is_permutation else None)
        found.append(None if any(found) else pair_costs(flat, lookups))
    return [order for order in found if order is not None]


def _may_be_successors(flat: FlatModel, distinct: Distinct) -> bool:
    """Whether they are a permutation of a range, and index an element or guard a row."""
    values, xs = values_of(flat, distinct.xs), set(distinct.xs)
    if distinct.filler is not None or len(values.ranges) > 1 or not 2 < values.size == len(xs):
        return False
    indexes = {c.index for c in flat.constraints if isinstance(c, Element)}
    guards = np.unique(flat.linears.guard["view"]).tolist()
    return len(xs) == len(distinct.xs) and 2 * len(xs & {*indexes, *guards}) > len(xs)


def describe(order: Order) -> dict[str, object]:
    """For `xsolve info`."""
    if isinstance(order, Assignment):
        return {"kind": "assignment", "jobs": len(order), "capacities": len(order.capacities)}
    if isinstance(order, PairCosts):
        pairs = {cost.keys for _, cost in order.costs if len(cost.keys) == 2}
        return {"kind": "costs of pairs", "positions": len(order.keys), "pairs": len(pairs)}
    if isinstance(order, Recurrence):
        sizes = {"positions": len(order.keys), "times": len(order.times)}
        return {"kind": "sequence with times", **sizes, "deadlines": len(order.overruns)}
    return {
        "kind": "routes by " + ("position" if isinstance(order, RoutesByPosition) else "successor"),
        "nodes": len(order),
        "depots": int(order.is_depot.sum()),
        "optional_nodes": int(order.allowed.trace()),
        "quantities": len(order.quantities),
        "tied_pairs": sum(len(q.lags) + len(q.apart) for q in order.quantities),
        "other_cost_terms": len(order.other_terms),
    }

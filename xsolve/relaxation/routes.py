"""The rows of a tour, or of routes, that must visit every node and pay for arcs alone.

Their arcs, degrees and cuts say nearly all that a relaxation can. The rules' rows for the legs,
loads and times would be many times as long, and are mostly big Ms that bound nothing.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import (
    EQ,
    FALSE,
    UNBOUNDED,
    Integers,
    View,
    are_true,
    atom_array,
    pack,
    view_of,
)
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRows, offsets
from xsolve.model.domain import Domain
from xsolve.relaxation.builder import Builder, Ranges
from xsolve.structure.orders import routes_of
from xsolve.structure.orders.routes import Routes, RoutesByPosition, RoutesBySuccessor

MAX_ARCS = 300_000
#: Of a tour by position that gets successors. Each position then has an element on all of them.
MAX_POSITIONS = 150


def provable_routes(model: FlatModel) -> Routes | None:
    """The model's routes, if the relaxation has rows of their own for them."""
    routes = routes_of(model)
    if not (routes and routes.is_implied and model.objective) or routes.allowed.size > MAX_ARCS:
        return None
    return None if routes.other_terms or routes.allowed.trace() else routes


def relax_routes(b: Builder, routes: RoutesBySuccessor) -> Ranges:
    """Adds the degrees and asks for cuts. Returns the objective's row, over the arcs."""
    n = len(routes)
    views = np.array(routes.successors, np.int32)
    arcs = atom_array(views.repeat(n), EQ, routes.first + np.tile(np.arange(n), n)).reshape(n, n)
    for matrix, allowed in (arcs, routes.allowed), (arcs.T, routes.allowed.T):
        b.add_table(Ranges.of(offsets(allowed.sum(1)), matrix[allowed], 1, 1, 1))
    b.circuits.append(np.where(routes.allowed, arcs, pack([FALSE])))
    b.capacities = list(routes.capacities())
    paid = routes.allowed & (routes.cost != 0)
    start = offsets([int(paid.sum())])
    return Ranges.of(start, arcs[paid], routes.cost[paid], -UNBOUNDED, -routes.offset)


def side_constraints(model: FlatModel) -> FlatModel:
    """The part of a model with routes that still gets rows: its long sums, and what they read."""
    sums = model.linears.keep_rows(are_true(model.linears.guard) & (model.linears.sizes > 3))
    read = set(sums.view.tolist())
    constraints: list[flat.FlatConstraint] = [
        c
        for c in model.constraints
        if isinstance(c, flat.AtMost) or (isinstance(c, flat.Table) and read & set(c.scope))
    ]
    return replace(model, clauses=AtomRows.of([]), linears=sums, constraints=constraints)


def with_successors(model: FlatModel) -> FlatModel:
    """If it is a tour by position, the model with a successor and a leg for each node as well.

    The new variables come last and follow from the positions. The objective pays for the legs, and
    its terms add up to the same. Cuts and branching can then speak of arcs.
    """
    if any(isinstance(c, flat.Circuit) for c in model.constraints):
        return model
    routes = provable_routes(model)
    if not isinstance(routes, RoutesByPosition) or len(routes) > MAX_POSITIONS:
        return model
    assert model.objective
    domains: list[Domain] = []

    def new(values: Integers | list[int]) -> View:
        domains.append(Domain.of(map(int, values)))
        return view_of(len(model.domains) + len(domains) - 1)

    if not routes.allowed.any(1).all():
        return model
    successors = tuple(new(np.flatnonzero(heads)) for heads in routes.allowed)
    constraints: list[flat.FlatConstraint] = [
        flat.AllDifferent(successors, (0,) * len(routes)),
        flat.Circuit(successors, 0),
    ]
    terms = {new([routes.offset]): 1}
    for successor, heads, costs in zip(successors, routes.allowed, routes.cost, strict=True):
        leg = new(costs[heads])
        terms[leg] = 1
        tuples = np.stack([np.flatnonzero(heads), costs[heads]], 1).astype(np.int64)
        constraints.append(flat.Table((successor, leg), tuples, True))
    stops = [new([len(routes) - 1])] * (len(routes) > len(routes.values))
    numbering = np.array([(value, node) for node, value in enumerate(routes.values)], np.int64)
    for x in routes.rows[0]:
        stops.append(new(list(range(len(routes.values)))))
        constraints.append(flat.Table((x, stops[-1]), numbering, True))
    for stop, following in zip(stops, [*stops[1:], stops[0]], strict=True):
        constraints.append(flat.Element(stop, tuple(range(len(routes))), successors, following))
    return replace(
        model,
        domains=model.domains + domains,
        initial_domains=model.initial_domains + domains,
        constraints=model.constraints + constraints,
        objective=replace(model.objective, terms=terms),
    )

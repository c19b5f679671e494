"""Posts a whole flat model."""

from __future__ import annotations

from xsolve.engine.network import Network
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import NO_ORIGIN, concatenate
from xsolve.model.domain import Domain
from xsolve.options import Options
from xsolve.posting import (  # noqa: F401  (they register)
    automata,
    constraints,
    counting,
    distinct,
    scheduling,
    tables,
)
from xsolve.posting.bin_packing import post_bins_in_use
from xsolve.posting.distinct_sums import post_distinct_sums
from xsolve.posting.linear import post_linears
from xsolve.posting.objective import make_goal
from xsolve.posting.poster import Poster, post_constraint
from xsolve.posting.problem import Problem
from xsolve.posting.rows import post_clauses
from xsolve.propagators.at_most import AtMost
from xsolve.propagators.fitter import Fitter
from xsolve.util.halting import polled


def post(flat: FlatModel, options: Options, network: Network) -> Problem:
    """Fills an empty network and propagates it. That is cut short if the store is halted."""
    network.origin = NO_ORIGIN
    return fill(Poster(flat, options, network))


def fill(p: Poster) -> Problem:
    """Posts the constraints and the objective, once the variables are made."""
    flat, network = p.flat, p.network
    goal, linears = None, flat.linears
    if flat.objective:
        goal, cost_row = make_goal(p, flat, flat.objective)
        linears = concatenate([linears, cost_row])
    for constraint in polled(flat.constraints):
        network.origin = constraint.origin
        post_constraint(constraint, p)
    if len(flat.at_most_ones):
        one = p.new_variable(Domain.between(1, 1))
        for atoms, network.origin in polled(flat.at_most_ones):
            p.post(AtMost(p.store, list(atoms), one, 0))
    post_linears(p, linears, goal.view if goal else None)
    post_distinct_sums(p, linears)
    post_bins_in_use(p, linears)
    post_clauses(network, flat.clauses)
    network.settle()
    fitter = Fitter(p.store, p.resources) if p.resources else None
    return Problem(network, flat, goal, fitter=fitter)

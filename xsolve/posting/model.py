"""Posts a whole flat model."""

from __future__ import annotations

from xsolve.engine.network import Network
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import NO_ORIGIN, Linears, concatenate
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
from xsolve.posting.linear import post_special_rows, post_sums
from xsolve.posting.objective import make_goal
from xsolve.posting.poster import PROPAGATORS, Plans, Poster
from xsolve.posting.problem import Goal, Problem
from xsolve.propagators.at_most import AtMost
from xsolve.propagators.fitter import Fitter
from xsolve.util.halting import polled, running


def post(
    flat: FlatModel,
    options: Options,
    network: Network,
    reuse: bool = False,
    whole: FlatModel | None = None,
) -> Problem:
    """Fills an empty network and propagates it.

    With `reuse`, the flat model keeps the steps, which saves its next networks time and memory.
    A fragment shares the table indexes of the `whole` model that it came from.
    """
    network.origin = NO_ORIGIN
    p = Poster(flat, options, network)
    if reuse or whole:
        p.plans = _plans_of(whole or flat)
    return fill(p, reuse)


@once_per_model
def _plans_of(flat: FlatModel) -> Plans:
    return {}


def fill(p: Poster, reuse: bool = False) -> Problem:
    """Makes the variables, posts the constraints and the objective, and propagates."""
    once = p.once if reuse else lambda key, post: post()
    common = fill, p.options.table, p.options.names_heuristic
    goal, linears, sums = once(common, lambda: _post_common_part(p))
    once((common, p.options.learn), lambda: _post_rows(p, goal, linears, sums))
    with running(p.network):
        if not p.options.names_heuristic:
            p.network.sweep()
        p.network.settle()
    fitter = Fitter(p.store, p.resources) if p.resources else None
    return Problem(p.network, p.flat, goal, p.partial_sums, fitter=fitter)


def _post_common_part(p: Poster) -> tuple[Goal | None, Linears, Linears]:
    """Posts what is the same with and without learning.

    Returns the goal, all the linear rows, and those of them that are still to be posted.
    """
    flat, network = p.flat, p.network
    p.make_variables()
    goal, linears = None, flat.linears
    if flat.objective:
        goal, cost_row = make_goal(p, flat, flat.objective)
        linears = concatenate([linears, cost_row])
    for constraint in polled(flat.constraints):
        network.origin = constraint.origin
        PROPAGATORS[type(constraint)](constraint, p)
    if len(flat.at_most_ones):
        one = p.new_variable(Domain.between(1, 1))
        for atoms, network.origin in polled(flat.at_most_ones):
            p.post(AtMost, list(atoms), one, 0)
    sums = post_special_rows(p, linears)
    return goal, linears, sums


def _post_rows(p: Poster, goal: Goal | None, linears: Linears, sums: Linears) -> None:
    post_sums(p, sums, goal.view if goal else None)
    post_distinct_sums(p, linears)
    post_bins_in_use(p, linears)
    p.post_clauses(p.flat.clauses)

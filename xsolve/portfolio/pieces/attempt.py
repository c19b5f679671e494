"""Searches one fragment on a network of its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from xsolve.engine.network import Network
from xsolve.flat.atoms import UNBOUNDED, Integers
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.networks import Setting
from xsolve.posting import post
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search, learning
from xsolve.util import halting

if TYPE_CHECKING:
    from xsolve.presolve.fragments import Fragment

#: It enforces atoms at the root of a fragment's network.
Restriction = Callable[[Network], None]

#: The effort of making a network and a search, however small.
SETUP_EFFORT = 100_000


class Attempt(NamedTuple):
    #: By variable of the fragment: its best solution, if it found one better than the start.
    values: Integers | None
    #: No solution costs less.
    lower: int
    #: There is no better solution.
    is_complete: bool
    effort: int


def search_fragment(
    setting: Setting,
    fragment: Fragment,
    seed: int,
    effort: int,
    start: Integers | None = None,
    restrict: Restriction = lambda network: None,
    reuse: bool = False,
) -> Attempt:
    """Looks for a solution that is better than the start, once `restrict` has acted at the root."""
    model, network, best = fragment.model, Network(), None
    options = learning(Options(table=setting.options.table), "vsids/dom", val="greedy")
    context = Context(post(model, options, network, reuse, setting.flat), seed, False)
    with halting.running(network):
        restrict(network)
        if start is not None and model.objective:
            context.adopt(start, fragment.cost(start))
        search = build_search(context, options)
        while (outcome := search.run(effort, 2 * effort)) == Outcome.SOLUTION:
            best = context.values[: len(model.domains)].copy()
            if not model.objective:
                break
    is_complete = outcome != Outcome.PAUSED
    lower = min(context.lower, context.upper) if model.objective else 0
    posting = PARAMETERS.posting_effort * model.n_constraints // (4 if reuse else 1)
    return Attempt(
        best, max(lower, -UNBOUNDED), is_complete, SETUP_EFFORT + posting + context.effort()
    )

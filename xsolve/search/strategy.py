"""Builds the search that the options ask for: its brancher, traversal and aim."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xsolve.errors import InstanceError
from xsolve.options import Options
from xsolve.search.aim import Aim, Descending
from xsolve.search.backtracking import Backtracking
from xsolve.search.branching.brancher import Brancher
from xsolve.search.branching.companions import ConflictOrdering, Prober, WideTurns
from xsolve.search.branching.values import BoundImpact, MildestValue
from xsolve.search.context import Context
from xsolve.search.heuristics import build_heuristic
from xsolve.search.learning.learner import Learner
from xsolve.search.loop import Search
from xsolve.search.traversal import Traversal

#: Above any number of cliques, and below the stamps of conflict ordering.
FORCED = 1 << 30
STATIC_ORDERS = ("lex", "mxclq")


def mac(options: Options, heur: str, **settings: object) -> Options:
    """The options of a MAC search in the portfolio. Those that the user set stay."""
    return options.suggest(heur=heur, **({"abd": "exp"} | settings))


def learning(options: Options, heur: str, **settings: object) -> Options:
    """The options of a search that learns clauses. Those that the user set stay."""
    usual = {"lc": 0, "restarts": "luby", "cutoff": 50, "val": "cost", "abd": "exp"}
    return replace(options.suggest(heur=heur, **(usual | settings)), learn=True)


def build_search(
    context: Context,
    options: Options,
    learner: Learner | None = None,
    aim: Aim | None = None,
    observers: Sequence[Any] = (),
) -> Search:
    traversal = build_traversal(context, options, learner, observers)
    return Search(traversal, aim or usual_aim(context, options), options)


def usual_aim(context: Context, options: Options) -> Aim:
    """Branch and bound if there is a cost to lower, and otherwise any solution."""
    optimising = context.problem.goal and not context.enumerating
    return Descending(context, options) if optimising else Aim(context)


def build_traversal(
    context: Context,
    options: Options,
    learner: Learner | None = None,
    observers: Sequence[Any] = (),
    kind: Any = Brancher,
) -> Traversal:
    """The searches on one network must share a learner. `kind` is the class of the brancher."""
    brancher = build_brancher(context, options, kind)
    observers = [*build_companions(context, options, brancher), *observers]
    if options.btd:
        # Imported here so that other searches start sooner.
        from xsolve.search.btd.tree import TreeTraversal

        return TreeTraversal(brancher, options, observers)
    if options.learn:
        from xsolve.search.learning.backjumping import Backjumping

        return Backjumping(brancher, options, observers, learner or Learner(context.network))
    return Backtracking(brancher, options, observers)


def build_brancher(context: Context, options: Options, kind: Any = Brancher) -> Any:
    """A value order with a brancher of its own takes the place of `kind`."""
    heuristic = build_heuristic(context, options)
    if options.order:
        forced = forced_variables(context, options.order)
        heuristic.prefer({i: FORCED - place for place, i in enumerate(forced)})
    # These heuristics choose the value themselves.
    if (options.heur, options.val) in (("ibs", "impact"), ("maxsd", "density")):
        options = replace(options, val="min")
    kinds = {"impact": MildestValue, "activity": MildestValue, "bivs": BoundImpact}
    brancher = kinds.get(options.val, kind)(context, options, heuristic)
    if options.probes:
        Prober(context, brancher).run(options.probes)
    return brancher


def build_companions(context: Context, options: Options, brancher: Any) -> list[Any]:
    """The observers that the brancher relies on."""
    if options.cos:
        return [ConflictOrdering(context, brancher.heuristic)]
    fixed_order = options.order or options.btd or options.heur in STATIC_ORDERS
    if options.learn or fixed_order or not context.has_wide_decisions():
        return []
    return [WideTurns(context, brancher)]


def forced_variables(context: Context, names: tuple[str, ...]) -> list[int]:
    flat = context.problem.flat
    variables = {variable.name: variable for variable in flat.instance.variables}
    for name in names:
        if name not in variables:
            raise InstanceError(f"the order names {name!r}, which is no variable of this instance")
    return flat.numbers_of(variables[name] for name in names)

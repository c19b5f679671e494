"""Builds what the options ask for to steer one search."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from xsolve.errors import InstanceError
from xsolve.options import Options
from xsolve.search.branching.brancher import Brancher
from xsolve.search.branching.companions import ConflictOrdering, Prober, WideTurns
from xsolve.search.branching.values import BoundImpact, MildestValue
from xsolve.search.context import Context
from xsolve.search.heuristics import build_heuristic

#: Above any number of cliques, and below the stamps of conflict ordering.
FORCED = 1 << 30
STATIC_ORDERS = ("lex", "mxclq")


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
    numbers = {variable.name: variable.index for variable in context.problem.instance.variables}
    for name in names:
        if name not in numbers:
            raise InstanceError(f"the order names {name!r}, which is no variable of this instance")
    return [numbers[name] for name in names]

"""A network of the mix, and the searches that it builds from plans."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from xsolve.mix.plan import Plan
from xsolve.mix.walking import WalkingSearch
from xsolve.search.aim import Aim, Descending, Probing
from xsolve.search.backtracking import Backtracking
from xsolve.search.branching.brancher import Brancher
from xsolve.search.context import Context
from xsolve.search.learning.assumptions import Assumptions
from xsolve.search.learning.backjumping import Backjumping
from xsolve.search.learning.cores import CoreSearch
from xsolve.search.learning.learner import Learner
from xsolve.search.loop import Search
from xsolve.search.strategy import build_brancher, build_companions
from xsolve.search.traversal import Traversal


class Side:
    """Its searches share the context, the observers and the learned clauses."""

    def __init__(self, context: Context, observers: list[Any]) -> None:
        self.context, self.observers = context, observers
        self.learner = Learner(context.network)

    def build(self, plan: Plan, observers: Sequence[Any] = ()) -> Any:
        """Something with the method `run` of a `Search`. The observers hear it alone."""
        if plan.parts:
            # Imported here so that plain MAC starts sooner.
            from xsolve.mix.relaxed import RelaxedSearch

            return RelaxedSearch(self, plan.parts, observers)
        if plan.walking:
            return WalkingSearch(self, plan)
        search = Search(self.traversal(plan, own=observers), self.aim(plan), plan.options)
        return CoreSearch(self.context, search) if plan.cores else search

    def traversal(self, plan: Plan, kind: Any = Brancher, own: Sequence[Any] = ()) -> Traversal:
        context, options = self.context, plan.options
        brancher = build_brancher(context, options, kind)
        if plan.primary_first and not options.cos:
            brancher.heuristic.prefer(dict.fromkeys(context.problem.primary, 1))
        observers = [*build_companions(context, options, brancher), *self.observers, *own]
        if options.btd:
            # Imported here so that other searches start sooner.
            from xsolve.search.btd.tree import TreeTraversal

            return TreeTraversal(brancher, options, observers)
        if options.learn:
            return Backjumping(brancher, options, observers, self.learner)
        return Backtracking(brancher, options, observers)

    def aim(self, plan: Plan) -> Aim:
        context = self.context
        if context.enumerating or not context.problem.goal:
            return Aim(context)
        if plan.cores:
            return Assumptions(context, self.learner)
        if plan.local:
            # Imported here so that other searches start sooner.
            from xsolve.search.neighbourhoods import neighbourhoods_of
            from xsolve.search.neighbourhoods.lns import Lns
            from xsolve.search.neighbourhoods.roaming import Roaming

            kind = Roaming if plan.roaming else Lns
            return kind(context, plan.options, neighbourhoods_of(context))
        return (Probing if plan.probing else Descending)(context, plan.options)

"""One thread's share of a run: it posts the flat model and searches it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from xsolve.engine.network import Network
from xsolve.flat.atoms import UNBOUNDED
from xsolve.flat.model import FlatModel
from xsolve.mix.exchange import Exchange
from xsolve.mix.plan import Plan
from xsolve.mix.plans import plans_for
from xsolve.mix.portfolio import Portfolio
from xsolve.mix.side import Side
from xsolve.options import Options
from xsolve.posting import post
from xsolve.search.branching.preferences import Preferences
from xsolve.search.context import Context
from xsolve.search.learning.cores import MAX_SPARES, SPARES_PER_TERM
from xsolve.search.outcome import Outcome

if TYPE_CHECKING:
    from xsolve.mix.cubes import Cubes
    from xsolve.mix.sharing import Sharing


class Job:
    def __init__(self, flat: FlatModel, options: Options, number: int, enumerating: bool) -> None:
        self.flat, self.options = flat, options
        self.number, self.enumerating = number, enumerating
        optimising = flat.objective is not None and not enumerating
        self.plans = plans_for(options, optimising, enumerating, number)
        #: Builds the observers of each network. They only listen: the search stays the same.
        self.observe: Callable[[Context], list[Any]] = lambda context: []
        self.preferences: Preferences = []
        #: Of several jobs: how they split an enumeration, or else what their networks trade.
        self.cubes: Cubes | None = None
        self.sharing: Sharing | None = None
        self.sides: dict[str, Side] = {}
        self.portfolio: Portfolio | None = None
        self._networks: list[Network] = []
        self._halted = False

    def halt(self) -> None:
        """From any thread."""
        self._halted = True
        for network in self._networks:
            network.store.halt()

    def prepare(self, exchange: Exchange) -> None:
        self.portfolio = Portfolio(self.plans, self._side_for, exchange)
        if exchange.upper is not None:  # a search that is on its own never asks
            exchange.synchronize(self._side_for(self.plans[0]).context)

    def search(self, limit: int = UNBOUNDED) -> Iterator[tuple[Outcome, Context]]:
        assert self.portfolio
        return self.portfolio.run(self.options.jobs > 1 and not self.enumerating, limit)

    def _side_for(self, plan: Plan) -> Side:
        if plan.network not in self.sides:
            network = Network()
            self._networks.append(network)
            if self._halted:
                network.store.halt()
            problem = post(self.flat, plan.options, network)
            n_posted = network.store.n_vars
            decision = [v.index for v in self.flat.instance.decision or () if self.options.decision]
            spares = 0
            if problem.goal and plan.cores:
                spares = min(SPARES_PER_TERM * len(problem.goal.expansion[0]), MAX_SPARES)
            seed = self.options.seed + self.number
            context = Context(problem, seed, self.enumerating, decision, spares)
            context.allows_worse = plan.roaming or plan.cores
            context.prefer(self.preferences)
            kind = self.cubes.side if self.cubes else Side
            side = self.sides[plan.network] = kind(context, self.observe(context))
            if self.sharing:
                self.sharing.join(side, plan.options, n_posted)
        return self.sides[plan.network]

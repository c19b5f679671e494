"""The networks that members search on, and the lanes that hold them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from xsolve.engine.network import Network
from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.shared import SharedState, Subscription
from xsolve.posting import post
from xsolve.search.branching.preferences import Preferences
from xsolve.search.context import Context
from xsolve.search.learning.learner import Learner

COUNTS = ("nodes", "failures", "restarts", "solutions")


class NetworkKind(NamedTuple):
    """Members that would get in each other's way ask for different kinds of network."""

    name: str
    #: Long sums are posted over partial sums, and learned clauses are traded.
    learns: bool = False
    #: It keeps the solutions that are no better than the best, and so imports no root facts.
    allows_worse: bool = False
    #: Variables that no constraint reads, for a member to use.
    n_spares: int = 0
    #: Gives the model to post, if not the portfolio's. It may add variables after the others, and
    #: must keep the sum of the objective's terms in each solution.
    model: Callable[[FlatModel], FlatModel] | None = None
    #: That model keeps only some solutions of each cost, so its root facts are not exported.
    drops_solutions: bool = False


#: Learned clauses would slow MAC down, so the two have a network each.
PLAIN, LEARNING = NetworkKind("plain"), NetworkKind("learning", learns=True)


@dataclass(frozen=True, eq=False)
class Setting:
    """What a portfolio is asked to do."""

    flat: FlatModel
    options: Options
    shared: SharedState
    #: The values to try first.
    preferences: Preferences = ()
    #: Builds the observers of each network. They only listen: the search stays the same.
    observe: Callable[[Context], Sequence[Any]] = lambda context: ()

    @property
    def optimising(self) -> bool:
        return self.shared.objective is not None


@dataclass(eq=False)
class Lane:
    """A seed and one network of each kind. Lane 0 has the members, and later lanes their copies."""

    setting: Setting
    number: int = 0
    networks: dict[NetworkKind, SharedNetwork] = field(default_factory=dict)

    @property
    def seed(self) -> int:
        return self.setting.options.seed + self.number

    def network(self, kind: NetworkKind) -> SharedNetwork:
        if kind not in self.networks:
            self.networks[kind] = SharedNetwork(self.setting, kind, self.seed)
        return self.networks[kind]


class SharedNetwork:
    """A network that several members use in turn. They share its context and learned clauses.

    It is posted when first needed. It can be released to free its memory, and posted again.
    """

    def __init__(self, setting: Setting, kind: NetworkKind, seed: int) -> None:
        self.setting, self.kind, self.seed = setting, kind, seed
        #: None unless it is posted.
        self.subscription: Subscription | None = None
        self.observers: Sequence[Any] = ()
        self.is_in_use = False
        #: The member that has paused above the root. No other may use the network meanwhile.
        self.holder: object = None
        self._earlier_counts = Counter[str]()

    @property
    def posting_effort(self) -> int:
        """What it would cost to make the network ready. A replay takes half the time or less."""
        return 0 if self.subscription else posting_effort(self.setting.flat) // 2

    def post(self, reuse: bool = True) -> Subscription:
        """See `posting.post` for `reuse`."""
        if not self.subscription:
            setting, kind = self.setting, self.kind
            flat, options = setting.flat, replace(setting.options, learn=kind.learns)
            flat = kind.model(flat) if kind.model else flat
            problem = post(flat, options, Network(), reuse)
            decision = flat.numbers_of(flat.instance.decision or ()) if options.decision else []
            enumerating = setting.shared.enumerating
            context = Context(problem, self.seed, enumerating, decision, kind.n_spares)
            context.allows_worse = kind.allows_worse
            context.prefer(setting.preferences)
            self.observers = setting.observe(context)
            posting = options.table if kind.learns and flat is setting.flat else None
            self.subscription = setting.shared.subscribe(context, Learner(context.network), posting)
            self.subscription.exports_root = not kind.drops_solutions
        return self.subscription

    def release(self) -> None:
        if subscription := self.subscription:
            self._earlier_counts, self.subscription = self.counts(), None
            self.setting.shared.unsubscribe(subscription)
            subscription.context.network.close()
            self.observers, self.holder = (), None
            self.seed += 1000  # so that the next network does not repeat this one's search

    def counts(self) -> Counter[str]:
        """Its nodes, failures, restarts, solutions and effort, over all its postings."""
        counts = self._earlier_counts.copy()
        if subscription := self.subscription:
            counts.update({name: getattr(subscription.context, name) for name in COUNTS})
            counts["effort"] += subscription.context.effort()
        return counts


def posting_effort(flat: FlatModel) -> int:
    return PARAMETERS.posting_effort * flat.n_constraints

"""The interface of the portfolio's members. A member is one way of searching."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from xsolve.flat.atoms import UNBOUNDED
from xsolve.portfolio.networks import Lane, NetworkKind
from xsolve.portfolio.shared import Subscription
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.util import halting


class Slice(NamedTuple):
    """What a member did in one turn."""

    effort: int
    #: By how much it narrowed the gap between the best penalty and the bound.
    gain: int = 0
    #: The effort by which its search went past the slice.
    overrun: int = 0


class Member(ABC):
    """A subclass overrides `variants`, `set_up`, `run` and `release`, and is listed in `MEMBERS`.

    The scheduler runs a member on any thread, but never beside another that has the same network.
    """

    #: The switches that turn it on and off: any of "learn", "lns", "ls" and "lp".
    techniques: frozenset[str] = frozenset()
    #: Whether a copy with another seed, on another thread, would add to what it does.
    can_be_copied: ClassVar[bool] = True
    #: Whether a turn takes at least one dive from the root, however short the slice.
    dives: ClassVar[bool] = False

    def __init__(self, lane: Lane, kind: NetworkKind, share: float) -> None:
        """It must be cheap: an easy instance is solved before most members have had a turn."""
        self.lane, self.flat, self.shared = lane, lane.setting.flat, lane.setting.shared
        self.network = lane.network(kind)
        #: Its part of the time before any evidence. The default members' shares add up to about 10.
        self.share = share
        #: A factor on the time that its gains earn.
        self.bonus_factor = 1.0
        #: No other member runs, so it need never restart in order to pause.
        self.is_alone = False
        self.is_set_up = False
        #: It has nothing more to offer, and gets no more turns.
        self.is_finished = False
        #: In the present turn.
        self.gain = 0

    # What a subclass defines

    @classmethod
    @abstractmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        """The members of this class in the default portfolio. Every lane gets the same ones."""

    @abstractmethod
    def __str__(self) -> str:
        """What `--verbose` and reports call it."""

    def is_ready(self, spent: int) -> bool:
        """Whether it wants a turn, now that the portfolio has spent so much effort."""
        return True

    def suits_model(self) -> bool:
        """Asked at its first turn, before its network is posted. It may analyse the model."""
        return True

    @abstractmethod
    def set_up(self) -> None:
        """Builds its searches on `context`. Work outside the engine goes to `context.charge`."""

    @abstractmethod
    def run(self, budget: int) -> None:
        """Works until the context's effort passes the budget, or soon after."""

    def weight(self, spent: int) -> float:
        """Its share on the evidence, after a turn. The scheduler adds what its gains earn."""
        return self.share

    @abstractmethod
    def release(self) -> None:
        """Drops all that `set_up` has built, which may be nothing. It may be set up again."""

    # What a subclass uses

    @property
    def subscription(self) -> Subscription:
        assert self.network.subscription
        return self.network.subscription

    @property
    def context(self) -> Context:
        return self.subscription.context

    def follow(self, search: Any, budget: int, deadline: int = UNBOUNDED) -> int:
        """Calls `search.run` until it pauses, and shares its solutions or its proof.

        Returns the number of solutions, whether or not they beat the best.
        """
        limits = (budget,) if deadline == UNBOUNDED else (budget, deadline)
        count = 0
        while (outcome := search.run(*limits)) == Outcome.SOLUTION:
            self.gain += self.shared.offer(self.subscription)
            count += 1
        halting.check(self.context.network)
        if outcome == Outcome.COMPLETE:
            self.shared.finish(self.context)
        return count

    # What the scheduler calls

    def prepare(self) -> None:
        """Sets up the first member ahead of its turn, so that a refusal comes before any output."""
        with halting.running(self.network.post(reuse=not self.is_alone).context.network):
            self.set_up()
        self.is_set_up = True

    def take_turn(self, effort: int) -> Slice:
        if not (self.is_set_up or self.suits_model()):
            self.is_finished = True
            return Slice(0)
        posting = self.network.posting_effort
        subscription = self.network.post()
        context, self.gain = subscription.context, 0
        before = context.effort()
        with halting.running(context.network):
            self.shared.import_into(subscription)
            if not self.is_set_up:
                self.set_up()
                self.is_set_up = True
            budget = context.effort() + effort
            if not self.is_finished:
                self.run(budget)
            self.shared.export_from(subscription)
        self.network.holder = self if context.store.level > 0 else None
        return Slice(
            posting + context.effort() - before, self.gain, max(context.effort() - budget, 0)
        )

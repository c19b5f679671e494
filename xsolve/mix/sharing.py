"""Passes units and clauses of low LBD between the networks that learn, in a run of several jobs.

A learned clause holds for the solutions that are better than the best, so a roaming network may
send but never receives. It may name the variables of posting, such as partial sums, and so goes
only to networks that were posted alike. One that names a neighbourhood's guard or a core's total
goes nowhere.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from xsolve.mix.side import Side
from xsolve.options import Options
from xsolve.search.context import Context
from xsolve.search.learning.delivery import deliver
from xsolve.search.learning.outbox import Outbox

MAX_LBD, MAX_SIZE = 4, 30
#: A network that has had no turn for so many batches loses the oldest.
MAX_BATCHES = 64


class Member(NamedTuple):
    side: Side
    #: Equal for the networks whose variables all mean the same.
    posting: object
    inbox: deque[bytes]


class Sharing:
    """It needs no lock, as only a network's own thread takes from its inbox."""

    def __init__(self) -> None:
        self.members: dict[Context, Member] = {}

    def join(self, side: Side, options: Options, n_posted: int) -> None:
        """Given the options that its network was posted with, and the variables that this made."""
        if options.learn:
            side.learner.outbox = Outbox(n_posted, MAX_LBD, MAX_SIZE)
            posting = options.table, n_posted
            self.members[side.context] = Member(side, posting, deque(maxlen=MAX_BATCHES))

    def trade(self, context: Context) -> None:
        """At the root, while its searches are paused."""
        member = self.members.get(context)
        if not member or context.store.halted:
            return
        if batch := member.side.learner.outbox.collect():
            for receiver, other in self.members.copy().items():
                if (
                    other is not member
                    and other.posting == member.posting
                    and not receiver.allows_worse
                ):
                    other.inbox.append(batch)
        for _ in range(len(member.inbox)):
            deliver(member.side.learner, member.inbox.popleft())

"""Gives the next slice of effort to the member that has earned it, on whichever thread is free.

It is weighted fair queueing (Demers, Keshav and Shenker, "Analysis and Simulation of a Fair
Queueing Algorithm"). Each member is charged its effort divided by its weight, and the least charged
goes next. A member whose turn is dear, because it must post a network or make a long dive, waits
until it has saved that much. Time is counted effort, not the clock, so one thread repeats exactly.
Slices grow without end and every member keeps getting some, so the portfolio is complete.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import NamedTuple

from xsolve.flat.atoms import UNBOUNDED
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member, Slice
from xsolve.portfolio.networks import SharedNetwork, posting_effort
from xsolve.portfolio.shares import Record, bonus
from xsolve.util import halting

WAIT_SECONDS = 0.02
#: Of a network, for each variable and constraint of the flat model.
BYTES_PER_ITEM = 500


class Account(Record):
    """The time that a member and its copies have had, and what they did with it."""

    def __init__(self, copies: Sequence[Member]) -> None:
        super().__init__()
        self.member = copies[0]
        self.copies = copies if self.member.can_be_copied else copies[:1]
        self.weight = self.member.share
        #: The sum of its slices, each divided by its weight at the time.
        self.charged = 0.0
        #: What the others had been charged when it became ready.
        self.ready_since = 0.0
        #: The effort by which its last turn went past the slice.
        self.overrun: int | None = None


class Turn(NamedTuple):
    account: Account
    member: Member
    effort: int
    #: What the account was charged beforehand, so that other threads see it as served.
    deposit: float
    #: The accounts that wanted the turn.
    ready: list[Account]


class Scheduler:
    def __init__(self, lanes: Sequence[Sequence[Member]]) -> None:
        """It takes one list of members for each thread. The later lists are copies of the first."""
        self.n_threads = len(lanes)
        self.accounts = [Account(copies) for copies in zip(*lanes, strict=True)]
        #: Over all the threads.
        self.spent = 0
        self._changed = threading.Condition()
        self._users: dict[SharedNetwork, list[tuple[Account, Member]]] = {}
        for account in self.accounts:
            for member in account.copies:
                self._users.setdefault(member.network, []).append((account, member))
        flat = self.accounts[0].member.flat
        #: The overrun to expect of a first dive. At first it is a guess from the model's size.
        self._dive = max(posting_effort(flat) // 2 - PARAMETERS.first_slice, 0)
        size = BYTES_PER_ITEM * (len(flat.domains) + flat.n_constraints)
        self._max_networks = max((PARAMETERS.network_mebibytes << 20) // size, self.n_threads + 1)

    @property
    def networks(self) -> list[SharedNetwork]:
        return list(self._users)

    def work(self, limit: int = UNBOUNDED) -> None:
        """For each thread. It returns once the effort passes the limit; a stop raises Halted."""
        while self.spent < limit:
            with self._changed:
                while not (turn := self._begin_turn()):
                    self._changed.wait(WAIT_SECONDS)
                    halting.poll()
            done = turn.member.take_turn(turn.effort)
            with self._changed:
                self._end_turn(turn, done)
                self._changed.notify_all()

    def release(self) -> None:
        """Once no thread is at work."""
        for network in self._users:
            self._release(network)

    def _slice(self) -> int:
        each = self.spent // (self.n_threads * PARAMETERS.slices_per_doubling)
        return max(PARAMETERS.first_slice, each)

    def _begin_turn(self) -> Turn | None:
        ready = [account for account in self.accounts if self._is_ready(account)]
        effort = self._slice()
        candidates = [
            (self._due(account, lane, effort), account, member)
            for account in ready
            for lane, member in enumerate(account.copies)
            if _can_run(member)
        ]
        if not candidates:
            return None
        _, chosen, member = min(candidates, key=lambda candidate: candidate[0])
        if not member.network.subscription:
            self._make_room()
        member.network.is_in_use = True
        deposit = (effort + member.network.posting_effort) / chosen.weight
        chosen.charged = max(chosen.charged, chosen.ready_since) + deposit
        return Turn(chosen, member, effort, deposit, ready)

    def _is_ready(self, account: Account) -> bool:
        return not account.member.is_finished and account.member.is_ready(self.spent)

    def _due(self, account: Account, lane: int, effort: int) -> float:
        """When a member's turn comes, in the units that accounts are charged in."""
        member = account.copies[lane]
        overrun = self._dive * member.dives if account.overrun is None else account.overrun
        setup = (member.network.posting_effort + overrun) / account.weight
        # A copy splits what a member learns, so it runs only once the original has fallen behind.
        charged = max(account.charged, account.ready_since)
        return charged + setup + lane * PARAMETERS.copy_delay * effort

    def _end_turn(self, turn: Turn, done: Slice) -> None:
        account, member = turn.account, turn.member
        member.network.is_in_use = False
        self.spent += done.effort
        if member.dives and account.overrun is None and done.effort:
            self._dive = done.overrun
        account.overrun = done.overrun
        for each in self.accounts:
            each.fade()
        account.note_slice(done.effort, done.gain, self.spent)
        if member.is_finished:
            account.member.is_finished = True
            self._dismiss(member)
            return
        earned = bonus(account, self.accounts, self.spent, self._slice())
        account.weight = member.weight(self.spent) + member.bonus_factor * earned
        # The charge at the end of a long dive would hold a newcomer back until all had caught up.
        began = account.charged - turn.deposit
        account.charged = began + done.effort / account.weight
        for each in self.accounts:
            if each not in turn.ready:  # it earns no credit meanwhile
                each.ready_since = max(each.ready_since, began)

    def _dismiss(self, member: Member) -> None:
        member.release()
        if all(account.member.is_finished for account, _ in self._users[member.network]):
            self._release(member.network)

    def _make_room(self) -> None:
        """Before a network is posted: if there are too many, frees the one that earns least."""
        posted = [network for network in self._users if network.subscription or network.is_in_use]
        idle = [network for network in posted if not network.is_in_use]
        if idle and len(posted) >= self._max_networks:
            self._release(min(idle, key=self._earnings))

    def _earnings(self, network: SharedNetwork) -> float:
        return sum(account.weight for account, member in self._users[network] if member.is_set_up)

    def _release(self, network: SharedNetwork) -> None:
        for _, member in self._users[network]:
            member.release()
            member.is_set_up = False
        network.release()


def _can_run(member: Member) -> bool:
    return not member.network.is_in_use and member.network.holder in (None, member)

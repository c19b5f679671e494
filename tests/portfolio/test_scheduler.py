"""The scheduler, with members that only count their turns, and with a new member."""

import threading

import pytest

import xsolve
from tests.cli.running import golomb
from tests.portfolio.support import SUM, setting_of
from xsolve.flat.atoms import equals, pack, view_of
from xsolve.portfolio import members
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.proposing import ProposingMember
from xsolve.portfolio.networks import PLAIN, Lane, NetworkKind
from xsolve.portfolio.scheduler import Scheduler


class Idler(Member):
    """It spends its effort on nothing."""

    def __init__(self, lane, share, kind=PLAIN):
        super().__init__(lane, kind, share)
        self.turns = self.setups = 0

    @classmethod
    def variants(cls, lane):
        return []

    def __str__(self):
        return "idler"

    def set_up(self):
        self.setups += 1

    def run(self, budget):
        self.turns += 1
        self.context.charge(budget - self.context.effort())

    def release(self):
        pass


@pytest.fixture
def even_slices(set_parameters):
    set_parameters(first_slice=1000, slices_per_doubling=10**6, posting_effort=0)


def test_a_new_member_takes_one_class_and_one_line(monkeypatch, set_parameters):
    class Guesser(ProposingMember):
        """It knows the best ruler."""

        @classmethod
        def variants(cls, lane):
            return [cls(lane, share=1)]

        def __str__(self):
            return "guesser"

        def set_up(self): ...

        def adopt(self, values, cost): ...

        def advance(self, effort):
            return effort

        def take(self):
            return pack(equals(view_of(i), mark) for i, mark in enumerate(best))

    best = [0, 1, 6, 10, 23, 26, 34, 41, 53, 55]
    set_parameters(first_slice=1000)
    assert xsolve.solve(golomb(10), max_failures=500).cost > 55
    monkeypatch.setattr(members, "MEMBERS", [*members.MEMBERS, Guesser])
    assert xsolve.solve(golomb(10), max_failures=500).values["x"].tolist() == best


def test_time_follows_the_shares(even_slices):
    lane = Lane(setting_of(SUM))
    idlers = [Idler(lane, share) for share in (1, 3, 6)]
    Scheduler([idlers]).work(1_000_000)
    assert [idler.turns for idler in idlers] == pytest.approx([100, 300, 600], abs=2)


def test_a_member_earns_no_credit_while_it_is_not_ready(even_slices):
    lane = Lane(setting_of(SUM))
    early, late = Idler(lane, 1), Idler(lane, 1)
    late.is_ready = lambda spent: spent >= 500_000
    Scheduler([[early, late]]).work(1_000_000)
    assert (early.turns, late.turns) == pytest.approx((750, 250), abs=2)


def test_a_long_first_turn_does_not_hold_back_a_member_that_was_not_ready(even_slices):
    lane = Lane(setting_of(SUM))
    diver, other, late = Idler(lane, 1), Idler(lane, 10), Idler(lane, 10)
    diver.run = lambda budget: diver.context.charge(100_000)
    late.is_ready = lambda spent: spent > 0
    Scheduler([[diver, other, late]]).work(200_000)
    assert (other.turns, late.turns) == pytest.approx((50, 50), abs=2)


def test_a_member_that_does_not_suit_the_model_posts_no_network(even_slices):
    lane = Lane(setting_of(SUM))
    unsuited = Idler(lane, 1, NetworkKind("own"))
    unsuited.suits_model = lambda: False
    Scheduler([[Idler(lane, 1), unsuited]]).work(100_000)
    assert unsuited.is_finished and not unsuited.turns and not unsuited.network.subscription


def test_the_network_that_earns_least_makes_room_and_comes_back(even_slices, set_parameters):
    set_parameters(network_mebibytes=0)
    lane = Lane(setting_of(SUM))
    leader, *others = (Idler(lane, share, NetworkKind(str(share))) for share in (9, 1, 2))
    scheduler = Scheduler([[leader, *others]])
    scheduler.work(100_000)
    assert leader.setups == 1 and all(other.setups > 1 for other in others)
    assert sum(bool(network.subscription) for network in scheduler.networks) == 2
    assert sum(network.counts()["effort"] for network in scheduler.networks) >= 100_000


def test_copies_give_a_leading_member_several_threads(even_slices):
    """The threads go in step, so that the test does not depend on the machine."""
    setting, barrier = setting_of(SUM), threading.Barrier(4)

    class InStep(Idler):
        def run(self, budget):
            super().run(budget)
            try:
                barrier.wait()
            except threading.BrokenBarrierError:
                return

    def work():
        scheduler.work(1_000_000)
        barrier.abort()

    lanes = [Lane(setting, number) for number in range(4)]
    kinds = [(6, NetworkKind("leader")), (1, NetworkKind("a")), (1, NetworkKind("b"))]
    scheduler = Scheduler([[InStep(lane, *kind) for kind in kinds] for lane in lanes])
    threads = [threading.Thread(target=work) for _ in lanes]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    turns = [sum(copy.turns for copy in account.copies) for account in scheduler.accounts]
    assert turns == pytest.approx([750, 125, 125], abs=25)
    assert not any(copy.turns for copy in scheduler.accounts[1].copies[1:])

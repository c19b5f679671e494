"""Gives a learner the clauses that were collected from another network's outbox."""

from xsolve.search.learning.learner import Learner


def deliver(learner: Learner, batch: bytes) -> None:
    learner.receive(batch)

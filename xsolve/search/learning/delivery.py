"""Gives a learner the clauses that were collected from another network's outbox."""

import cython
from cython.cimports.xsolve.engine.types import FAIL, Atom, i64
from cython.cimports.xsolve.search.learning.learner import Learner


def deliver(learner: Learner, batch: bytes) -> None:
    """At the root."""
    copy = bytearray(batch)  # posting overwrites a clause
    atoms = cython.cast(cython.pointer[Atom], cython.cast(cython.p_char, copy))
    count: i64 = len(copy) // cython.sizeof(Atom)
    start: i64 = 0
    network = learner.network
    network.work += 8 * count
    with cython.nogil:
        for end in range(count):
            if atoms[end].op == FAIL and not (network.failed or network.store.halted):
                network.failed = not learner.adopt(atoms + start, end - start, atoms[end].value)
                start = end + 1

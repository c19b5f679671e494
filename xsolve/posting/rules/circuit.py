"""circuit."""

from __future__ import annotations

from xsolve.engine.atoms import NE
from xsolve.model.constraints import Circuit
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.posting.counts import post_count
from xsolve.posting.distinct import post_distinct
from xsolve.posting.expressions import views
from xsolve.posting.membership import restrict
from xsolve.posting.registry import rule
from xsolve.propagators.circuit_connectivity import Connected
from xsolve.propagators.circuit_subtours import NoSubtour

#: The search for connectivity is recursive, and quadratic in memory.
MAX_CONNECTED = 2048


@rule(Circuit)
def post_circuit(b: Builder, c: Circuit) -> None:
    xs = views(b, c.terms)
    if len(set(xs)) < len(xs):
        raise InconsistentError
    nodes = Domain.between(c.start, c.start + len(xs) - 1)
    for x in xs:
        restrict(b, b.variables[x >> 1], nodes)
    moves = [(x, NE, node) for node, x in enumerate(xs, c.start)]
    b.clause(moves)
    post_distinct(b, [(x, 0) for x in xs])
    b.post(NoSubtour(b.store, xs, c.start))
    if len(xs) <= MAX_CONNECTED:
        b.post(Connected(b.store, xs, c.start))
    if c.size is not None:
        post_count(b, moves, Condition("eq", c.size))

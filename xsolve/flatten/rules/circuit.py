"""circuit."""

from __future__ import annotations

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import differs
from xsolve.flatten.builder import Builder
from xsolve.flatten.counts import require_count
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.expressions import views
from xsolve.flatten.membership import restrict
from xsolve.flatten.registry import RULES
from xsolve.flatten.rules.alldifferent import require_distinct
from xsolve.model.constraints import Circuit
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition


@RULES.on(Circuit)
def flatten_circuit(b: Builder, c: Circuit) -> None:
    xs = views(b, c.terms)
    if len(set(xs)) < len(xs):
        raise InconsistentError
    nodes = Domain.between(c.start, c.start + len(xs) - 1)
    for x in xs:
        restrict(b, b.var(x), nodes)
    moves = [differs(x, node) for node, x in enumerate(xs, c.start)]
    b.clause(moves)
    require_distinct(b, xs)
    b.add(flat.Circuit(xs, c.start))
    if c.size is not None:
        require_count(b, moves, Condition("eq", c.size))

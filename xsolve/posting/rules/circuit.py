"""circuit."""

from __future__ import annotations

from xsolve.engine.atoms import EQ, NE
from xsolve.model.constraints import AllDifferent, Circuit, Count
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, call
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import require, variable
from xsolve.posting.membership import restrict
from xsolve.posting.registry import post_constraint, rule


@rule(Circuit)
def post_circuit(b: Builder, c: Circuit) -> None:
    xs = [variable(b, term) for term in c.terms]
    n = len(xs)
    b.clause([(2 * x.index, NE, i) for i, x in enumerate(xs, c.start)])
    for x in xs:
        restrict(b, x, Domain.between(c.start, c.start + n - 1))
    post_constraint(b, AllDifferent(tuple(xs)))
    ranks = tuple(b.new_var(Domain.between(0, n)) for _ in xs)
    post_constraint(b, Count(ranks, (0,), Condition("eq", 1)))
    for i, x in enumerate(xs):
        for j, rank in enumerate(ranks):
            if i != j:
                follows = call("or", call("eq", rank, 0), call("gt", rank, ranks[i]))
                require(b, follows, b.normal((2 * x.index, NE, j + c.start)))
        b.clause([(2 * x.index, NE, i + c.start), (2 * ranks[i].index, EQ, n)])
    if c.size is not None:
        moves = [call("ne", x, i) for i, x in enumerate(xs, c.start)]
        require(b, call("eq", call("add", 0, *moves), c.size))

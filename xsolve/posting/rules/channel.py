"""Constraints that tie positions to values."""

from __future__ import annotations

from xsolve.engine.atoms import EQ, NE, negate
from xsolve.model.constraints import Channel, ChannelValue
from xsolve.model.domain import Domain
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import fact, variable
from xsolve.posting.membership import restrict
from xsolve.posting.registry import rule


@rule(Channel)
def post_channel(b: Builder, c: Channel) -> None:
    xs, ys = ([variable(b, term) for term in terms] for terms in (c.xs, c.ys))
    for i, x in enumerate(xs, c.x_start):
        restrict(b, x, Domain.between(c.y_start, c.y_start + len(ys) - 1))
        for j, y in enumerate(ys, c.y_start):
            b.clause([(view(x), NE, j), (view(y), EQ, i)])
            if len(xs) == len(ys):
                b.clause([(view(x), EQ, j), (view(y), NE, i)])


@rule(ChannelValue)
def post_channel_value(b: Builder, c: ChannelValue) -> None:
    x = variable(b, c.value)
    restrict(b, x, Domain.between(c.start, c.start + len(c.terms) - 1))
    for position, term in enumerate(c.terms, c.start):
        is_one = fact(b, term)
        b.clause([(view(x), NE, position), is_one])
        b.clause([(view(x), EQ, position), negate(is_one)])

"""Constraints that tie positions to values."""

from __future__ import annotations

from xsolve.engine.atoms import EQ, NE, negate
from xsolve.model.constraints import Channel, ChannelValue
from xsolve.model.domain import Domain
from xsolve.model.terms import Var
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import fact, variable
from xsolve.posting.membership import restrict
from xsolve.posting.registry import rule
from xsolve.posting.tables import enumerable
from xsolve.propagators.channel import Inverse


@rule(Channel)
def post_channel(b: Builder, c: Channel) -> None:
    xs, ys = ([variable(b, term) for term in terms] for terms in (c.xs, c.ys))
    onto = len(xs) == len(ys)
    xs = [_position(b, x, c.y_start, len(ys)) for x in xs]
    if onto:
        ys = [_position(b, y, c.x_start, len(xs)) for y in ys]
    if not any(b.store.wide(view(y)) for y in ys):
        b.post(Inverse(b.store, list(map(view, xs)), c.x_start, list(map(view, ys)), c.y_start))
        return
    for i, x in enumerate(xs, c.x_start):
        for j, y in enumerate(ys, c.y_start):
            b.clause([(view(x), NE, j), (view(y), EQ, i)])


def _position(b: Builder, x: Var, start: int, length: int) -> Var:
    """The variable, confined to the positions of a list, with a bitset."""
    positions = Domain.between(start, start + length - 1)
    restrict(b, x, positions)
    return enumerable(b, x, positions)


@rule(ChannelValue)
def post_channel_value(b: Builder, c: ChannelValue) -> None:
    x = variable(b, c.value)
    restrict(b, x, Domain.between(c.start, c.start + len(c.terms) - 1))
    for position, term in enumerate(c.terms, c.start):
        is_one = fact(b, term)
        b.clause([(view(x), NE, position), is_one])
        b.clause([(view(x), EQ, position), negate(is_one)])

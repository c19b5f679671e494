"""Constraints that tie positions to values."""

from __future__ import annotations

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import differs, equals
from xsolve.flatten.builder import Builder, view
from xsolve.flatten.expressions import reify, variable, views
from xsolve.flatten.membership import restrict
from xsolve.flatten.registry import RULES
from xsolve.model.constraints import Channel, ChannelValue
from xsolve.model.domain import Domain


@RULES.on(Channel)
def flatten_channel(b: Builder, c: Channel) -> None:
    xs, ys = views(b, c.xs), views(b, c.ys)
    for x in xs:
        b.domains.keep(x, Domain.between(c.y_start, c.y_start + len(ys) - 1))
    if len(xs) == len(ys):
        for y in ys:
            b.domains.keep(y, Domain.between(c.x_start, c.x_start + len(xs) - 1))
    elif any(map(b.domains.wide, ys)):
        for i, x in enumerate(xs, c.x_start):
            for j, y in enumerate(ys, c.y_start):
                b.clause([differs(x, j), equals(y, i)])
        return
    b.add(flat.Channel(xs, c.x_start, ys, c.y_start))


@RULES.on(ChannelValue)
def flatten_channel_value(b: Builder, c: ChannelValue) -> None:
    x = variable(b, c.value)
    restrict(b, x, Domain.between(c.start, c.start + len(c.terms) - 1))
    for position, term in enumerate(c.terms, c.start):
        is_one = reify(b, term)
        b.clause([differs(view(x), position), is_one])
        b.clause([equals(view(x), position), ~is_one])

"""lex and precedence."""

from __future__ import annotations

from itertools import pairwise

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import View, equals
from xsolve.flat.width import MAX_INTERVAL
from xsolve.flatten.builder import Builder
from xsolve.flatten.expressions import reify, views
from xsolve.flatten.registry import RULES
from xsolve.model.constraints import Lex, Precedence
from xsolve.model.terms import call

#: Lists on wide domains, up to this length, get Booleans for their positions.
MAX_DECIDED = 16


@RULES.on(Lex)
def flatten_lex(b: Builder, c: Lex) -> None:
    rows = [views(b, terms) for terms in c.lists]
    for left, right in pairwise(rows if c.op in ("lt", "le") else rows[::-1]):
        # A pair met before, in either order, is equal by the time that it matters again.
        pairs: dict[frozenset[View], tuple[View, View]] = {}
        for x, y in zip(left, right, strict=True):
            if x != y:
                pairs.setdefault(frozenset((x, y)), (x, y))
        xs, ys = tuple(x for x, _ in pairs.values()), tuple(y for _, y in pairs.values())
        strict = c.op in ("lt", "gt")
        b.add(flat.Lex(xs, ys, strict))
        if 1 < len(xs) <= MAX_DECIDED and min(map(b.domains.count, (xs[0], ys[0]))) > MAX_INTERVAL:
            _decide_positions(b, xs, ys, strict)


def _decide_positions(b: Builder, xs: flat.Views, ys: flat.Views, strict: bool) -> None:
    """Booleans for where the lists differ, or search would meet the ties one value at a time."""
    pairs = [(b.var(x), b.var(y)) for x, y in zip(xs, ys, strict=True)]
    less = [reify(b, call("lt", *pair)) for pair in pairs]
    for i, pair in enumerate(pairs):
        b.clause([*less[:i], reify(b, call("le", *pair))])
    if strict:
        b.clause(less)


@RULES.on(Precedence)
def flatten_precedence(b: Builder, c: Precedence) -> None:
    xs = tuple(dict.fromkeys(views(b, c.terms)))
    for sooner, later in pairwise(c.values):
        b.add(flat.Precedence(xs, sooner, later))
    if c.covered and c.values:
        b.clause([equals(x, c.values[-1]) for x in xs])

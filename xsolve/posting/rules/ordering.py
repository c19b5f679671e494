"""lex and precedence."""

from __future__ import annotations

from itertools import pairwise

from xsolve.engine.atoms import EQ
from xsolve.model.constraints import Lex, Precedence
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import views
from xsolve.posting.registry import rule
from xsolve.propagators.lex import LexLess
from xsolve.propagators.precedence import Precedes


@rule(Lex)
def post_lex(b: Builder, c: Lex) -> None:
    rows = [views(b, terms) for terms in c.lists]
    for left, right in pairwise(rows if c.op in ("lt", "le") else rows[::-1]):
        # A pair met before, in either order, is equal by the time that it matters again.
        pairs: dict[frozenset[int], tuple[int, int]] = {}
        for x, y in zip(left, right, strict=True):
            if x != y:
                pairs.setdefault(frozenset((x, y)), (x, y))
        xs, ys = [x for x, _ in pairs.values()], [y for _, y in pairs.values()]
        b.post(LexLess(b.store, xs, ys, c.op in ("lt", "gt")))


@rule(Precedence)
def post_precedence(b: Builder, c: Precedence) -> None:
    xs = list(dict.fromkeys(views(b, c.terms)))
    for sooner, later in pairwise(c.values):
        b.post(Precedes(b.store, xs, sooner, later))
    if c.covered and c.values:
        b.clause([(x, EQ, c.values[-1]) for x in xs])

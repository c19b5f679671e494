"""lex and precedence."""

from __future__ import annotations

from itertools import pairwise

from xsolve.engine.atoms import EQ, NE, negate
from xsolve.model.constraints import Lex, Precedence
from xsolve.model.terms import call
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import require, views
from xsolve.posting.logic import any_of
from xsolve.posting.registry import rule


@rule(Lex)
def post_lex(b: Builder, c: Lex) -> None:
    for xs, ys in pairwise(c.lists if c.op in ("lt", "le") else c.lists[::-1]):
        decided = b.false
        for x, y in zip(xs, ys, strict=True):
            require(b, call("le", x, y), decided)
            less = b.new_fact()
            require(b, call("lt", x, y), negate(less))
            require(b, call("ge", x, y), less)
            decided = any_of(b, [decided, less])
        if c.op in ("lt", "gt"):
            b.clause([decided])


@rule(Precedence)
def post_precedence(b: Builder, c: Precedence) -> None:
    xs = views(b, c.terms)
    for first, second in pairwise(c.values):
        seen = b.false
        for x in xs:
            b.clause([seen, (x, NE, second)])
            seen = any_of(b, [seen, (x, EQ, first)])
    if c.covered and c.values:
        b.clause([(x, EQ, c.values[-1]) for x in xs])

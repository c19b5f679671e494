"""Constraints over the truth of other constraints."""

from __future__ import annotations

from xsolve.model.constraints import Meta, Reified
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import require
from xsolve.posting.registry import post_constraint, rule
from xsolve.posting.reification import definition


@rule(Meta)
def post_meta(b: Builder, c: Meta) -> None:
    if c.op == "and":
        for part in c.constraints:
            post_constraint(b, part)
    else:
        require(b, definition(c, b))


@rule(Reified)
def post_reified(b: Builder, c: Reified) -> None:
    require(b, definition(c, b))

"""Definitions of the constraints that are logical formulas already."""

from __future__ import annotations

from xsolve.model.constraints import (
    Intension,
    IntensionGroup,
    Meta,
    Reified,
)
from xsolve.model.terms import Expr, Term, call
from xsolve.posting.builder import Builder
from xsolve.posting.reification.base import definition, every


@definition.register(Intension)
def _intension(c: Intension, b: Builder) -> Term:
    return c.expr


@definition.register(IntensionGroup)
def _group(c: IntensionGroup, b: Builder) -> Term:
    return every(member.expr for member in c.members())


@definition.register(Meta)
def _meta(c: Meta, b: Builder) -> Term:
    if not c.constraints:
        return int(c.is_true(()))
    return Expr(c.op, tuple(definition(part, b) for part in c.constraints))


@definition.register(Reified)
def _reified(c: Reified, b: Builder) -> Term:
    holds = definition(c.constraint, b)
    if c.mode == "to":
        return call("imp", holds, c.control)
    return call("iff" if c.mode == "iff" else "imp", c.control, holds)

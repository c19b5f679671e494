"""Decompositions of the constraints that are logical formulas already."""

from __future__ import annotations

from xsolve.flatten.builder import Builder
from xsolve.flatten.decompositions.connectives import every
from xsolve.flatten.registry import DECOMPOSITIONS, decompose
from xsolve.model.constraints import (
    Intension,
    IntensionGroup,
    Meta,
    Reified,
)
from xsolve.model.terms import Expr, Term, call


@DECOMPOSITIONS.on(Intension)
def _intension(b: Builder, c: Intension) -> Term:
    return c.expr


@DECOMPOSITIONS.on(IntensionGroup)
def _group(b: Builder, c: IntensionGroup) -> Term:
    return every(member.expr for member in c.members())


@DECOMPOSITIONS.on(Meta)
def _meta(b: Builder, c: Meta) -> Term:
    if not c.constraints:
        return int(c.is_true(()))
    return Expr(c.op, tuple(decompose(b, part) for part in c.constraints))


@DECOMPOSITIONS.on(Reified)
def _reified(b: Builder, c: Reified) -> Term:
    holds = decompose(b, c.constraint)
    if c.mode == "to":
        return call("imp", holds, c.control)
    return call("iff" if c.mode == "iff" else "imp", c.control, holds)

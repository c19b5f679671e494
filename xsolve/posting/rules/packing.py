"""Constraints that place tasks, boxes and items."""

from __future__ import annotations

from xsolve.model.constraints import BinLoads, BinPacking, Constraint, Cumulative, NoOverlap
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import require
from xsolve.posting.registry import rule
from xsolve.posting.reification import definition


@rule(NoOverlap, Cumulative, BinPacking, BinLoads)
def post_by_definition(b: Builder, c: Constraint) -> None:
    require(b, definition(c, b))

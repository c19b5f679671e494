"""Constraints that are expressions: intension, sum, ordered, minimum and maximum."""

from __future__ import annotations

from itertools import pairwise

from xsolve.model.constraints import Intension, IntensionGroup, Maximum, Minimum, Ordered, Sum
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Param, Term, Var, call, substitute
from xsolve.posting.builder import Builder
from xsolve.posting.disequalities import post_different
from xsolve.posting.expressions import require, variable
from xsolve.posting.membership import restrict
from xsolve.posting.registry import rule
from xsolve.posting.rewriting import meets


@rule(Intension)
def post_intension(b: Builder, c: Intension) -> None:
    require(b, c.expr)


@rule(IntensionGroup)
def post_group(b: Builder, c: IntensionGroup) -> None:
    different = c.template == call("ne", Param(0), Param(1))
    for row, line in zip(c.rows, c.lines, strict=True):
        if b.store.halted:
            return
        b.network.line = line
        if different and type(row[0]) is Var and type(row[1]) is Var and row[0] is not row[1]:
            post_different(b, 2 * row[0].index, 2 * row[1].index)
        else:
            require(b, substitute(c.template, row))


def weighted(terms: tuple[Term, ...], coeffs: tuple[Term, ...]) -> tuple[Term, ...]:
    return tuple(t if c == 1 else call("mul", c, t) for t, c in zip(terms, coeffs, strict=True))


@rule(Sum)
def post_sum(b: Builder, c: Sum) -> None:
    total = Expr("add", weighted(c.terms, c.coeffs) or (0,))
    op, operand = c.condition
    if isinstance(operand, Domain) and (op == "notin" or len(operand.ranges) > 1):
        y = variable(b, total)
        restrict(b, y, operand if op == "in" else b.domain(y) - operand)
    else:
        require(b, meets(total, c.condition))


@rule(Ordered)
def post_ordered(b: Builder, c: Ordered) -> None:
    for (left, right), length in zip(pairwise(c.terms), c.lengths, strict=True):
        require(b, call(c.op, call("add", left, length), right))


@rule(Minimum, Maximum)
def post_extremum(b: Builder, c: Minimum | Maximum) -> None:
    require(b, meets(Expr("max" if isinstance(c, Maximum) else "min", c.terms), c.condition))

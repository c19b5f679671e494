"""Conjunctions, which are flattened part by part, and sums."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from xsolve.flatten.builder import Builder
from xsolve.flatten.expressions import require, variable
from xsolve.flatten.groups import flatten_in_bulk
from xsolve.flatten.membership import exclude, restrict
from xsolve.flatten.registry import RULES, decompose, flatten_constraint
from xsolve.flatten.repeats import MIN_REPEATS, flatten_repeats
from xsolve.flatten.rewriting import meets, weighted
from xsolve.model.constraints import IntensionGroup, Meta, Ordered, Sum
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, call, substitute
from xsolve.util.halting import polled


@RULES.on(IntensionGroup)
def flatten_group(b: Builder, c: IntensionGroup) -> None:
    first = b.origin

    def flatten_each(members: Iterable[int]) -> None:
        for member in polled(members):
            b.origin = first + member
            require(b, substitute(c.template, c.rows[member]))

    left = flatten_in_bulk(b, c)
    if len(left) < max(len(c.rows), MIN_REPEATS):
        return flatten_each(left)
    with b.sorting_by_origin():
        flatten_each(flatten_repeats(b, c))


@RULES.on(Meta)
def flatten_meta(b: Builder, c: Meta) -> None:
    if c.op == "and":
        # Member by member, since those of a group in here have no numbers of their own.
        for part in c.constraints:
            for member in polled(part.members() if type(part) is IntensionGroup else [part]):
                flatten_constraint(b, member)
    else:
        require(b, decompose(b, c))


@RULES.on(Sum)
def flatten_sum(b: Builder, c: Sum) -> None:
    total = Expr("add", weighted(c.terms, c.coeffs) or (0,))
    op, operand = c.condition
    if isinstance(operand, Domain) and (op == "notin" or len(operand.ranges) > 1):
        (restrict if op == "in" else exclude)(b, variable(b, total), operand)
    else:
        require(b, meets(total, c.condition))


@RULES.on(Ordered)
def flatten_ordered(b: Builder, c: Ordered) -> None:
    for (left, right), length in zip(pairwise(c.terms), c.lengths, strict=True):
        require(b, call(c.op, call("add", left, length), right))

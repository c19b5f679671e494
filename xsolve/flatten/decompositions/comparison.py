"""Decompositions of the constraints that compare the entries of lists."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, pairwise

from xsolve.flatten.builder import Builder
from xsolve.flatten.decompositions.connectives import among, every, some
from xsolve.flatten.expressions import variable
from xsolve.flatten.registry import DECOMPOSITIONS
from xsolve.model.constraints import (
    AllDifferent,
    AllDifferentLists,
    AllEqual,
    Lex,
    Ordered,
    Precedence,
)
from xsolve.model.terms import Term, call


def _same(left: Sequence[Term], right: Sequence[Term]) -> Term:
    return every(call("eq", x, y) for x, y in zip(left, right, strict=True))


@DECOMPOSITIONS.on(AllDifferent)
def _all_different(b: Builder, c: AllDifferent) -> Term:
    excepted = sorted(c.excepted)
    return every(
        call("or", call("ne", x, y), among(x, excepted)) for x, y in combinations(c.terms, 2)
    )


@DECOMPOSITIONS.on(AllDifferentLists)
def _all_different_lists(b: Builder, c: AllDifferentLists) -> Term:
    return every(
        call("imp", _same(left, right), some(_same(left, row) for row in sorted(c.excepted)))
        for left, right in combinations(c.lists, 2)
    )


@DECOMPOSITIONS.on(AllEqual)
def _all_equal(b: Builder, c: AllEqual) -> Term:
    excepted = sorted(c.excepted)
    pairs = combinations(c.terms, 2) if excepted else pairwise(c.terms)
    return every(
        call("or", call("eq", x, y), among(x, excepted), among(y, excepted)) for x, y in pairs
    )


@DECOMPOSITIONS.on(Ordered)
def _ordered(b: Builder, c: Ordered) -> Term:
    return every(
        call(c.op, call("add", left, length), right)
        for (left, right), length in zip(pairwise(c.terms), c.lengths, strict=True)
    )


@DECOMPOSITIONS.on(Lex)
def _lex(b: Builder, c: Lex) -> Term:
    strictly = "lt" if c.op in ("lt", "le") else "gt"
    tests = []
    for left, right in pairwise(c.lists):
        suffix: Term = int(c.op != strictly)
        for x, y in zip(reversed(left), reversed(right), strict=True):
            tied = call("and", call("eq", x, y), suffix)
            suffix = variable(b, call("or", call(strictly, x, y), tied))
        tests.append(suffix)
    return every(tests)


@DECOMPOSITIONS.on(Precedence)
def _precedence(b: Builder, c: Precedence) -> Term:
    tests = [among(c.values[-1], c.terms)] if c.covered and c.values else []
    for earlier, later in pairwise(c.values):
        seen: Term = 0
        for term in c.terms:
            tests.append(call("imp", call("eq", term, later), seen))
            seen = variable(b, call("or", seen, call("eq", term, earlier)))
    return every(tests)

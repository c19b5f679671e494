"""Definitions of the constraints that add up or count."""

from __future__ import annotations

from xsolve.model.constraints import (
    Cardinality,
    Count,
    NValues,
    Sum,
)
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, call
from xsolve.posting.builder import Builder
from xsolve.posting.reification.base import among, definition, every, some, total
from xsolve.posting.rewriting import meets


@definition.register(Sum)
def _sum(c: Sum, b: Builder) -> Term:
    products = (call("mul", coeff, term) for coeff, term in zip(c.coeffs, c.terms, strict=True))
    return meets(total(products), c.condition)


@definition.register(Count)
def _count(c: Count, b: Builder) -> Term:
    matches = [among(term, c.values) for term in c.terms]
    if c.condition == ("ge", 1):
        return some(matches)
    return meets(total(matches), c.condition)


@definition.register(NValues)
def _n_values(c: NValues, b: Builder) -> Term:
    excepted = sorted(c.excepted)
    new = (call("not", among(x, (*excepted, *c.terms[:i]))) for i, x in enumerate(c.terms))
    return meets(total(new), c.condition)


@definition.register(Cardinality)
def _cardinality(c: Cardinality, b: Builder) -> Term:
    tests = [among(term, c.values) for term in c.terms] if c.closed else []
    for value, occurs in zip(c.values, c.occurs, strict=True):
        count = total(call("eq", term, value) for term in c.terms)
        tests.append(meets(count, Condition("in" if isinstance(occurs, Domain) else "eq", occurs)))
    return every(tests)

"""Decompositions of the constraints that add up or count."""

from __future__ import annotations

from xsolve.flatten.builder import Builder
from xsolve.flatten.decompositions.connectives import among, every, some, total
from xsolve.flatten.registry import DECOMPOSITIONS
from xsolve.flatten.rewriting import meets
from xsolve.model.constraints import (
    Cardinality,
    Count,
    NValues,
    Sum,
)
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, call


@DECOMPOSITIONS.on(Sum)
def _sum(b: Builder, c: Sum) -> Term:
    products = (call("mul", coeff, term) for coeff, term in zip(c.coeffs, c.terms, strict=True))
    return meets(total(products), c.condition)


@DECOMPOSITIONS.on(Count)
def _count(b: Builder, c: Count) -> Term:
    matches = [among(term, c.values) for term in c.terms]
    if c.condition == ("ge", 1):
        return some(matches)
    return meets(total(matches), c.condition)


@DECOMPOSITIONS.on(NValues)
def _n_values(b: Builder, c: NValues) -> Term:
    excepted = sorted(c.excepted)
    new = (call("not", among(x, (*excepted, *c.terms[:i]))) for i, x in enumerate(c.terms))
    return meets(total(new), c.condition)


@DECOMPOSITIONS.on(Cardinality)
def _cardinality(b: Builder, c: Cardinality) -> Term:
    tests = [among(term, c.values) for term in c.terms] if c.closed else []
    for value, occurs in zip(c.values, c.occurs, strict=True):
        count = total(call("eq", term, value) for term in c.terms)
        tests.append(meets(count, Condition("in" if isinstance(occurs, Domain) else "eq", occurs)))
    return every(tests)

"""count, cardinality and nValues."""

from __future__ import annotations

from xsolve.model.constraints import Cardinality, Count, NValues, Sum
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, call
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import require
from xsolve.posting.registry import post_constraint, rule


def _post_tests(b: Builder, tests: list[Term], condition: Condition) -> None:
    post_constraint(b, Sum(tuple(tests), (1,) * len(tests), condition))


def _among(term: Term, values: tuple[Term, ...]) -> Term:
    return call("in", term, call("set", *values))


@rule(Count)
def post_count(b: Builder, c: Count) -> None:
    _post_tests(b, [_among(term, c.values) for term in c.terms], c.condition)


@rule(Cardinality)
def post_cardinality(b: Builder, c: Cardinality) -> None:
    for value, occurs in zip(c.values, c.occurs, strict=True):
        condition = Condition("in" if isinstance(occurs, Domain) else "eq", occurs)
        post_count(b, Count(c.terms, (value,), condition))
    for term in c.terms if c.closed else ():
        require(b, _among(term, c.values))


@rule(NValues)
def post_n_values(b: Builder, c: NValues) -> None:
    firsts = [call("not", _among(x, (*c.excepted, *c.terms[:i]))) for i, x in enumerate(c.terms)]
    _post_tests(b, list(firsts), c.condition)

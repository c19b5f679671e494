"""count and cardinality."""

from __future__ import annotations

from xsolve.engine.atoms import EQ, Fact
from xsolve.model.constraints import Cardinality, Count
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, Var, call
from xsolve.posting.builder import Builder
from xsolve.posting.counts import post_count
from xsolve.posting.distinct import post_distinct
from xsolve.posting.expressions import fact, require, variable, views
from xsolve.posting.logic import any_of
from xsolve.posting.membership import membership, restrict
from xsolve.posting.registry import rule
from xsolve.propagators.cardinality import Occurrences


def _among(b: Builder, terms: tuple[Term, ...], values: tuple[Term, ...]) -> list[Fact]:
    """For each term, the fact that it equals one of the values."""
    constants = Domain.of(v for v in values if type(v) is int)
    others = [v for v in values if type(v) is not int]
    facts = []
    for term in terms:
        if others or constants.size != 1:
            known = membership(b, variable(b, term), constants) if constants else b.false
            facts.append(any_of(b, [known, *(fact(b, call("eq", term, v)) for v in others)]))
        elif type(term) is Var:
            facts.append((2 * term.index, EQ, constants.min))
        else:
            facts.append(fact(b, call("eq", term, constants.min)))
    return facts


@rule(Count)
def post_count_of_values(b: Builder, c: Count) -> None:
    post_count(b, _among(b, c.terms, c.values), c.condition)


@rule(Cardinality)
def post_cardinality(b: Builder, c: Cardinality) -> None:
    values = [v for v in c.values if type(v) is int]
    if len(set(values)) < len(c.values):
        _post_each_value(b, c)
        for member in _among(b, c.terms, c.values) if c.closed else ():
            b.clause([member])
        return
    xs, listed = views(b, c.terms), Domain.of(values)
    for x in xs if c.closed else ():
        restrict(b, b.variables[x >> 1], listed)
    domains = [b.domain(b.variables[x >> 1]) for x in xs]
    inside = {domain: not domain - listed for domain in set(domains)}
    n_inside = sum(inside[domain] for domain in domains)
    counts = [_as_variable(b, occurs, len(xs)) for occurs in c.occurs]
    if any(map(b.store.wide, xs)):
        _post_each_value(b, Cardinality(c.terms, c.values, tuple(counts)))
    else:
        b.post(Occurrences(b.store, xs, dict(zip(values, views(b, list(counts)), strict=True))))
    total = call("add", 0, *counts)
    require(b, call("le", total, len(xs)))
    require(b, call("ge", total, n_inside))
    if n_inside == len(xs):
        _post_implied(b, xs, dict(zip(values, counts, strict=True)))


def _post_each_value(b: Builder, c: Cardinality) -> None:
    for value, occurs in zip(c.values, c.occurs, strict=True):
        condition = Condition("in" if isinstance(occurs, Domain) else "eq", occurs)
        post_count(b, _among(b, c.terms, (value,)), condition)


def _as_variable(b: Builder, occurs: Term | Domain, most: int) -> Var:
    if not isinstance(occurs, Domain):
        return variable(b, occurs)
    possible = occurs & Domain.between(0, most)
    return b.constant(possible.min) if possible.size == 1 else b.new_var(possible)


def _post_implied(b: Builder, xs: list[int], counts: dict[int, Var]) -> None:
    """What follows when every variable takes a listed value."""
    if all(b.bounds(count)[1] <= 1 for count in counts.values()):
        post_distinct(b, [(x, 0) for x in xs])
    terms = [b.variables[x >> 1] for x in xs]
    if not set(terms).isdisjoint(counts.values()) and max(map(abs, counts)) <= len(xs):
        # Where the list counts itself, the two ways to add it up say something new.
        weighted = [call("mul", value, count) for value, count in counts.items()]
        require(b, call("eq", call("add", 0, *terms), call("add", 0, *weighted)))

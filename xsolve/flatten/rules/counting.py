"""count and cardinality."""

from __future__ import annotations

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import FALSE, Atom, equals
from xsolve.flat.constraints import Views
from xsolve.flatten.builder import Builder, view
from xsolve.flatten.counts import require_count
from xsolve.flatten.expressions import reify, require, variable, views
from xsolve.flatten.logic import any_of
from xsolve.flatten.membership import membership, restrict
from xsolve.flatten.registry import RULES
from xsolve.flatten.rules.alldifferent import require_distinct
from xsolve.model.constraints import Cardinality, Count
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, Var, call


def _among(b: Builder, terms: tuple[Term, ...], values: tuple[Term, ...]) -> list[Atom]:
    """For each term, the atom that it equals one of the values."""
    constants = Domain.of(v for v in values if type(v) is int)
    others = [v for v in values if type(v) is not int]
    atoms = []
    for term in terms:
        if others or constants.size != 1:
            known = membership(b, variable(b, term), constants) if constants else FALSE
            atoms.append(any_of(b, [known, *(reify(b, call("eq", term, v)) for v in others)]))
        elif type(term) is Var:
            atoms.append(equals(view(term), constants.min))
        else:
            atoms.append(reify(b, call("eq", term, constants.min)))
    return atoms


@RULES.on(Count)
def flatten_count_of_values(b: Builder, c: Count) -> None:
    require_count(b, _among(b, c.terms, c.values), c.condition)


@RULES.on(Cardinality)
def flatten_cardinality(b: Builder, c: Cardinality) -> None:
    values = [v for v in c.values if type(v) is int]
    if len(set(values)) < len(c.values):
        _add_each_value(b, c)
        for member in _among(b, c.terms, c.values) if c.closed else ():
            b.clause([member])
        return
    xs, listed = views(b, c.terms), Domain.of(values)
    for x in xs if c.closed else ():
        restrict(b, b.var(x), listed)
    domains = [b.domain(b.var(x)) for x in xs]
    inside = {domain: not domain - listed for domain in set(domains)}
    n_inside = sum(inside[domain] for domain in domains)
    counts = [_as_variable(b, occurs, len(xs)) for occurs in c.occurs]
    if any(map(b.domains.wide, xs)):
        _add_each_value(b, Cardinality(c.terms, c.values, tuple(counts)))
    else:
        b.add(flat.Cardinality(xs, tuple(values), views(b, counts)))
    total = call("add", 0, *counts)
    require(b, call("le", total, len(xs)))
    require(b, call("ge", total, n_inside))
    if n_inside == len(xs):
        _add_implied(b, xs, dict(zip(values, counts, strict=True)))


def _add_each_value(b: Builder, c: Cardinality) -> None:
    for value, occurs in zip(c.values, c.occurs, strict=True):
        condition = Condition("in" if isinstance(occurs, Domain) else "eq", occurs)
        require_count(b, _among(b, c.terms, (value,)), condition)


def _as_variable(b: Builder, occurs: Term | Domain, most: int) -> Var:
    if not isinstance(occurs, Domain):
        return variable(b, occurs)
    possible = occurs & Domain.between(0, most)
    return b.constant(possible.min) if possible.size == 1 else b.new_var(possible)


def _add_implied(b: Builder, xs: Views, counts: dict[int, Var]) -> None:
    """What follows when every variable takes a listed value."""
    if all(b.bounds(count)[1] <= 1 for count in counts.values()):
        require_distinct(b, xs)
    terms = [b.var(x) for x in xs]
    if not set(terms).isdisjoint(counts.values()) and max(map(abs, counts)) <= len(xs):
        # Where the list counts itself, the two ways to add it up say something new.
        weighted = [call("mul", value, count) for value, count in counts.items()]
        require(b, call("eq", call("add", 0, *terms), call("add", 0, *weighted)))

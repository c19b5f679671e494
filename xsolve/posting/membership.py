"""A variable's being in a set of values."""

from __future__ import annotations

from xsolve.engine.atoms import EQ, GE, NE, Fact, negate
from xsolve.model.domain import Domain
from xsolve.model.expressions import satisfies
from xsolve.model.terms import Condition, Var
from xsolve.posting.builder import Builder
from xsolve.propagators.member import Member, confine

#: Up to this many excluded values, a clause each is cheaper than a propagator.
FEW = 2


def matching(domain: Domain, condition: Condition) -> Domain:
    """The values that meet a condition whose operand is an integer or a set."""
    op, k = condition
    if isinstance(k, Domain):
        return domain & k if op == "in" else domain - k
    assert isinstance(k, int)
    if not domain:
        return domain
    # A comparison has one truth value below k, one at k and one above.
    parts = {k - 1: (domain.min, k - 1), k: (k, k), k + 1: (k + 1, domain.max)}
    return domain & Domain(part for v, part in parts.items() if satisfies(v, condition, ()))


def simple_membership(b: Builder, variable: Var, allowed: Domain) -> Fact | None:
    """The one atom that says `variable in allowed`, if there is one."""
    x, domain = 2 * variable.index, b.domain(variable)
    inside = domain & allowed
    outside = domain - inside
    if not inside or not outside:
        return b.true if inside else b.false
    if inside.size == 1:
        return b.normal((x, EQ, inside.min))
    if outside.size == 1:
        return b.normal((x, NE, outside.min))
    if inside.min > outside.max:
        return (x, GE, inside.min)
    if inside.max < outside.min:
        return (x ^ 1, GE, 1 - outside.min)
    return None


def membership(b: Builder, variable: Var, allowed: Domain) -> Fact:
    """A fact that is true exactly when the variable is in the set."""
    inside = b.domain(variable) & allowed
    key = ("in", variable, inside)
    if key not in b.cache:
        fact = simple_membership(b, variable, inside)
        if fact is None:
            outside = b.domain(variable) - inside
            fact = b.new_fact()
            restrict(b, variable, inside, fact)
            restrict(b, variable, outside, negate(fact))
            b.cache["in", variable, outside] = negate(fact)
        b.cache[key] = fact
    return b.cache[key]


def restrict(b: Builder, variable: Var, allowed: Domain, condition: Fact | None = None) -> None:
    """condition => variable in allowed."""
    x, domain = 2 * variable.index, b.domain(variable)
    unless = negate(condition or b.true)
    inside = domain & allowed
    if not inside:
        b.clause([unless])
        return
    if inside.size == 1:
        b.clause([unless, (x, EQ, inside.min)])
        return
    if unless == b.false and not b.store.wide(x):
        confine(b.store, x, inside.ranges)
    elif b.store.wide(x) or len(inside.ranges) == 1:
        b.clause([unless, (x, GE, inside.min)])
        b.clause([unless, (x ^ 1, GE, -inside.max)])
        for low, high in (inside.complement(inside.min, inside.max) & domain).ranges:
            if b.store.wide(x) and low < high:
                b.clause([unless, (x ^ 1, GE, 1 - low), (x, GE, high + 1)])
            else:
                for value in range(low, high + 1):
                    b.clause([unless, (x, NE, value)])
    elif domain.size - inside.size <= FEW:
        for value in domain - inside:
            b.clause([unless, (x, NE, value)])
    else:
        b.post(Member(b.store, x, inside.ranges, negate(unless)))

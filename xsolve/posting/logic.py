"""Boolean operations on facts, as clauses."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

from xsolve.engine.atoms import GE, Fact, negate
from xsolve.posting.builder import Builder
from xsolve.posting.linear import Terms


def any_of(b: Builder, facts: Iterable[Fact]) -> Fact:
    distinct = set(map(b.normal, facts)) - {b.false}
    if b.true in distinct:
        return b.true
    if len(distinct) <= 1:
        return distinct.pop() if distinct else b.false
    ordered = sorted(distinct)
    key = ("or", *ordered)
    if key not in b.cache:
        some = b.cache[key] = b.new_fact()
        b.clause([negate(some), *ordered])
        for fact in ordered:
            b.clause([negate(fact), some])
    return b.cache[key]


def all_of(b: Builder, facts: Iterable[Fact]) -> Fact:
    return negate(any_of(b, map(negate, facts)))


def odd(b: Builder, facts: Iterable[Fact]) -> Fact:
    """The fact that an odd number of the facts are true."""
    parity = b.false
    for fact in map(b.normal, facts):
        if fact[0] >> 1 == b.true[0] >> 1:
            parity = negate(parity) if fact == b.true else parity
        elif parity in (b.true, b.false):
            parity = negate(fact) if parity == b.true else fact
        else:
            key = ("xor", *sorted([parity, fact]))
            if key not in b.cache:
                b.cache[key] = b.new_fact()
                require_odd(b, [parity, fact, negate(b.cache[key])], [])
            parity = b.cache[key]
    return parity


def require_odd(b: Builder, facts: list[Fact], unless: list[Fact]) -> None:
    """An odd number of the facts are true, or one of `unless` is."""
    facts = list(map(b.normal, facts))
    even = facts.count(b.true) % 2
    facts = [fact for fact in facts if fact != b.true and fact != b.false]
    if len(facts) > 3:
        facts = [odd(b, facts[:-2]), *facts[-2:]]
    for truths in product((0, 1), repeat=len(facts)):
        if sum(truths) % 2 == even:
            differs = [negate(f) if true else f for f, true in zip(facts, truths, strict=True)]
            b.clause(unless + differs)


def add_indicator(b: Builder, fact: Fact, scale: int, terms: Terms) -> int:
    """Adds scale * (1 if the fact holds, else 0) to the terms; returns the constant part."""
    fact = b.normal(fact)
    if fact == b.true or fact == b.false:
        return scale if fact == b.true else 0
    low, high = b.store.bounds(fact[0])
    if high - low > 1:
        if ("indicator", fact) not in b.cache:
            same = b.cache["indicator", fact] = b.new_fact()
            b.cache["indicator", negate(fact)] = negate(same)
            b.clause([negate(fact), same])
            b.clause([fact, negate(same)])
        return add_indicator(b, b.cache["indicator", fact], scale, terms)
    x, op, _ = fact
    assert op == GE
    terms[x & ~1] = terms.get(x & ~1, 0) + (-scale if x & 1 else scale)
    return -scale * low

"""A variable's being in a set of values."""

from __future__ import annotations

from xsolve.flat.atoms import FALSE, TRUE, Atom, at_least, at_most, differs, equals
from xsolve.flat.constraints import Member
from xsolve.flatten.builder import Builder, Memo, SharedMemo, view
from xsolve.model.domain import Domain
from xsolve.model.expressions import satisfies
from xsolve.model.terms import Condition, Var

#: Up to this many excluded values, a clause each is cheaper than a propagator.
FEW = 2

_MEMBERSHIPS: Memo[tuple[Var, Domain], Atom] = Memo()
_SPLITS: SharedMemo[tuple[Domain, Domain], tuple[Domain, Domain]] = SharedMemo()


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


def split(b: Builder, variable: Var, values: Domain) -> tuple[Domain, Domain]:
    """The variable's values in the set, and its others. Like variables share both results."""
    known, domain = _SPLITS.of(b), b.domain(variable)
    if (parts := known.get((domain, values))) is None:
        inside = domain & values
        outside = domain - inside
        parts = known[domain, values] = known[domain, inside] = inside, outside
        known[domain, outside] = outside, inside
    return parts


def membership(b: Builder, variable: Var, allowed: Domain) -> Atom:
    """An atom that is true exactly when the variable is in the set."""
    known = _MEMBERSHIPS.of(b)
    inside, outside = split(b, variable, allowed)
    if (variable, inside) not in known:
        atom = _single_atom(b, variable, inside, outside)
        if atom is None:
            atom = b.new_atom()
            restrict(b, variable, inside, atom)
            restrict(b, variable, outside, ~atom)
            known[variable, outside] = ~atom
        known[variable, inside] = atom
    return known[variable, inside]


def _single_atom(b: Builder, variable: Var, inside: Domain, outside: Domain) -> Atom | None:
    x = view(variable)
    if not inside or not outside:
        return TRUE if inside else FALSE
    if inside.size == 1:
        return b.normal(equals(x, inside.min))
    if outside.size == 1:
        return b.normal(differs(x, outside.min))
    if inside.min > outside.max:
        return at_least(x, inside.min)
    if inside.max < outside.min:
        return at_most(x, outside.min - 1)
    return None


def restrict(b: Builder, variable: Var, allowed: Domain, guard: Atom = TRUE) -> None:
    """guard => variable in allowed."""
    x, guard = view(variable), b.normal(guard)
    if guard == TRUE:
        b.domains.keep(x, allowed)
        return
    inside, outside = split(b, variable, allowed)
    if inside.size <= 1:
        b.clause([~guard, *(equals(x, value) for value in inside)])
    elif len(inside.ranges) == 1 or b.domains.wide(x):
        b.clause([~guard, at_least(x, inside.min)])
        b.clause([~guard, at_most(x, inside.max)])
        for low, high in (inside.complement(inside.min, inside.max) & b.domain(variable)).ranges:
            beside = [differs(x, low)] if low == high else [~at_least(x, low), ~at_most(x, high)]
            b.clause([~guard, *beside])
    elif outside.size <= FEW:
        for value in outside:
            b.clause([~guard, differs(x, value)])
    elif guard != FALSE:
        b.add(Member(x, inside, guard))


def exclude(b: Builder, variable: Var, forbidden: Domain, guard: Atom = TRUE) -> None:
    """guard => variable not in forbidden."""
    restrict(b, variable, forbidden.complement(*b.bounds(variable)), guard)

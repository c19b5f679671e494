"""Boolean operations on atoms, as clauses."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

from xsolve.flat.atoms import FALSE, TRUE, Atom, is_opposite, plain
from xsolve.flat.rows import AtomRow, Terms
from xsolve.flatten.builder import Builder, Memo

_DISJUNCTIONS: Memo[tuple[Atom, ...], Atom] = Memo()
#: For two atoms, one that says that just one of them holds.
PARITIES: Memo[tuple[Atom, ...], Atom] = Memo()
#: For an atom on a larger domain, an equivalent one on a 0/1 variable.
INDICATORS: Memo[Atom, Atom] = Memo()


def any_of(b: Builder, atoms: Iterable[Atom]) -> Atom:
    distinct = set(map(b.normal, atoms)) - {FALSE}
    if TRUE in distinct:
        return TRUE
    if len(distinct) <= 1:
        return distinct.pop() if distinct else FALSE
    known, ordered = _DISJUNCTIONS.of(b), tuple(sorted(distinct))
    if ordered not in known:
        some = known[ordered] = b.new_atom()
        negated = [~atom for atom in ordered]
        # The atoms are normal and distinct, so the clauses need no simplifying.
        if distinct.isdisjoint(negated):
            b.clauses.add(AtomRow((~some, *ordered), b.origin))
        for atom in negated:
            b.clauses.add(AtomRow((b.normal(atom), some), b.origin))
    return known[ordered]


def all_of(b: Builder, atoms: Iterable[Atom]) -> Atom:
    return ~any_of(b, [~atom for atom in atoms])


def odd(b: Builder, atoms: Iterable[Atom]) -> Atom:
    """An atom that says that an odd number of the atoms are true."""
    known, parity = PARITIES.of(b), FALSE
    for atom in map(b.normal, atoms):
        if atom in (TRUE, FALSE):
            parity = ~parity if atom == TRUE else parity
        elif parity in (TRUE, FALSE):
            parity = ~atom if parity == TRUE else atom
        else:
            pair = tuple(sorted([parity, atom]))
            if pair not in known:
                known[pair] = b.new_atom()
                require_odd(b, [parity, atom, ~known[pair]])
            parity = known[pair]
    return parity


def require_odd(b: Builder, atoms: list[Atom], unless: Atom = FALSE) -> None:
    """An odd number of the atoms are true, or `unless` is."""
    atoms = list(map(b.normal, atoms))
    even = atoms.count(TRUE) % 2
    atoms = [atom for atom in atoms if atom != TRUE and atom != FALSE]
    if len(atoms) > 3:
        atoms = [odd(b, atoms[:-2]), *atoms[-2:]]
    for truths in product((0, 1), repeat=len(atoms)):
        if sum(truths) % 2 == even:
            b.clause([unless, *(~a if true else a for a, true in zip(atoms, truths, strict=True))])


def add_indicator(b: Builder, atom: Atom, scale: int, terms: Terms) -> int:
    """Adds scale * (1 if the atom holds, else 0) to the terms; returns the constant part."""
    atom = b.normal(atom)
    if atom == TRUE or atom == FALSE:
        return scale if atom == TRUE else 0
    x = atom.view
    low, high = b.domains.bounds(x)
    if high - low > 1:
        known = INDICATORS.of(b)
        if atom not in known:
            same = known[atom] = b.new_atom()
            known[~atom] = ~same
            b.clause([~atom, same])
            b.clause([atom, ~same])
        return add_indicator(b, known[atom], scale, terms)
    terms[plain(x)] = terms.get(plain(x), 0) + (-scale if is_opposite(x) else scale)
    return -scale * low

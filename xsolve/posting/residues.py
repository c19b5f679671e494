"""Reasoning on residues, for the sums where bounds and search would be slow to see a clash."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from xsolve.flat.atoms import Integers, Mask, View, signed, variable_of, variables_of
from xsolve.flat.rows import Comparison, Linear, Linears, Terms
from xsolve.posting.poster import Poster
from xsolve.propagators.lattice import MAX_EQUATIONS, Lattice
from xsolve.propagators.residue import Residue
from xsolve.util.halting import polled

#: Search soon goes through a domain of this size, and through so many assignments of a few terms.
SMALL_DOMAIN = 256
SMALL_SPACE = 1 << 13
#: The coefficients that are tried as multiples of a shared factor.
SEEDS = 6
#: The most variables in a lattice.
MAX_UNKNOWNS = 256
PEELINGS = 32


def post_residues(p: Poster, rows: Linears) -> None:
    scaled = np.abs(rows.coefficient) > 1
    if not scaled.any():
        return
    sizes = np.array([domain.size for domain in p.domains], np.int64)
    bits = rows.total(scaled * np.log2(sizes[variables_of(rows.view)]))
    promising = (rows.total(scaled.astype(np.int64)) > 1) & (bits > math.log2(SMALL_SPACE))
    for (terms, _, most, guard, p.network.origin), least in _two_sided(rows.keep_rows(promising)):
        if (order := _multiples_first(terms)) and most - least < abs(terms[order[0]]):
            ordered: dict[int, int] = {signed(x, terms[x]): abs(terms[x]) for x in order}
            p.post(Residue, ordered, least, most, guard)
    equations = rows.keep_rows(rows.op == Comparison.EQ)
    for system in _systems(_entangled(equations, sizes > SMALL_DOMAIN), sizes):
        _post_lattice(p, system, sizes)


def _two_sided(rows: Linears) -> Iterator[tuple[Linear, int]]:
    """Each equation, and one of each two opposite inequalities, with the least sum it allows."""
    for row in polled(rows.keep_rows(rows.op == Comparison.EQ)):
        yield row, row.constant
    rows = rows.keep_rows(rows.op == Comparison.LE)
    # Opposite rows have opposite hashes, which spares most rows a look.
    hashes = rows.total(rows.coefficient * (rows.view.astype(np.int64) + 1) ** 2)
    limits: dict[object, int] = {}
    for row in polled(rows.keep_rows(np.isin(-hashes, hashes))):
        limits[row.guard, frozenset(row.terms.items())] = row.constant
        limit = limits.get((row.guard, frozenset((x, -a) for x, a in row.terms.items())))
        if limit is not None and -limit <= row.constant:
            yield row, -limit


def _multiples_first(terms: Terms) -> list[View]:
    """The views in Residue's order; none unless the terms are few or most share a factor."""
    views = sorted(terms, key=lambda x: -abs(terms[x]))
    best: list[View] = []
    for seed in views[:SEEDS]:
        factor, multiples = terms[seed], []
        for x in views:
            if math.gcd(factor, terms[x]) > 1:
                factor = math.gcd(factor, terms[x])
                multiples.append(x)
        best = max(best, multiples, key=len)
    if len(views) - len(best) > max(3, len(views) // 4):
        return []
    return list(dict.fromkeys(best + views))


def _entangled(equations: Linears, large: Mask) -> Linears:
    """The equations on large domains, less those that a variable of their own always satisfies."""
    for _ in range(PEELINGS):
        variables = variables_of(equations.view)
        own = (np.bincount(variables)[variables] == 1) & (np.abs(equations.coefficient) == 1)
        counts = [equations.total((large[variables] & mask).astype(np.int64)) for mask in (1, own)]
        kept = (counts[0] > 0) & (counts[1] == 0)
        if kept.all():
            break
        equations = equations.keep_rows(kept)
    return equations


def _systems(equations: Linears, sizes: Integers) -> list[list[Linear]]:
    """The groups, linked by large variables, that are worth a lattice."""
    rows = list(polled(equations))
    rows_of: dict[View, list[int]] = defaultdict(list)
    for r, row in enumerate(rows):
        for x in row.terms:
            if sizes[variable_of(x)] > SMALL_DOMAIN:
                rows_of[x].append(r)
    systems, seen = [], set()
    for r, row in enumerate(rows):
        if r in seen or all(abs(a) == 1 for a in row.terms.values()):
            continue
        seen.add(r)
        group = [row]
        for member in group:
            for x in member.terms:
                linked = [k for k in rows_of.pop(x, []) if k not in seen]
                seen.update(linked)
                group += [rows[k] for k in linked]
        if 1 < len(group) <= MAX_EQUATIONS:
            systems.append(group)
    return systems


def _post_lattice(p: Poster, system: list[Linear], sizes: Integers) -> None:
    views = dict.fromkeys(x for row in system for x in row.terms)
    large = [x for x in views if sizes[variable_of(x)] > SMALL_DOMAIN]
    small = [x for x in views if sizes[variable_of(x)] <= SMALL_DOMAIN]
    if len(views) <= MAX_UNKNOWNS:
        p.network.origin = system[0].origin
        p.post(Lattice, system, large, small)

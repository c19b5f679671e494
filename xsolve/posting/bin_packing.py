"""Posts a bin packing, and finds what limits its number of bins in use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from xsolve.flat.atoms import (
    Atom,
    View,
    are_true,
    at_least,
    differs,
    opposite,
    plain,
    signed,
    variables_of,
    views_of,
)
from xsolve.flat.constraints import AtMost, BinPacking, NValues
from xsolve.flat.rows import Comparison, Linears
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.posting.poster import PROPAGATORS, Poster
from xsolve.propagators.bin_packing import Pack
from xsolve.propagators.bins_in_use import BinsInUse

#: (view, offset): no more bins than their sum hold an item.
Limit = tuple[View, int]


@PROPAGATORS.on(BinPacking)
def _bin_packing(c: BinPacking, p: Poster) -> None:
    p.post(Pack, dict(zip(c.items, c.sizes, strict=True)), list(c.loads), c.start)


def post_bins_in_use(p: Poster, rows: Linears) -> None:
    """A limit on the items' maximum needs no finding: it leaves the later bins no room."""
    packings = [
        c
        for c in p.of_kind(BinPacking)
        if len(c.items) > 2 and (len(c.items) + len(c.loads)) * sum(c.sizes) <= MAX_MAGNITUDE
    ]
    if not packings:
        return
    rows = rows.keep_rows((rows.op != Comparison.NE) & are_true(rows.guard))
    loads = {load for c in packings for load in c.loads}
    signs = _signs_of_use(p, loads, rows)
    counts = list(_counts(p, rows, set().union(*signs.values())))
    for c in packings:
        p.network.origin, sizes = c.origin, dict(zip(c.items, c.sizes, strict=True))
        limits = [
            (each.count, 0)
            for each in p.of_kind(NValues)
            if each.at_most and not each.excepted and set(c.items).issubset(each.xs)
        ]
        for atoms, limit in counts:
            counted = {min(signs[load] & atoms, default=None) for load in c.loads}
            if None not in counted and len(counted) == len(c.loads):
                limits.append(limit)
        p.post(BinsInUse, sizes, list(c.loads), c.start)
        for count, offset in dict.fromkeys(limits):
            if p.store.bounds(count)[0] + offset < min(len(c.loads), len(c.items)):
                p.post(BinsInUse, sizes, list(c.loads), c.start, count, offset)


def _signs_of_use(p: Poster, loads: set[View], rows: Linears) -> dict[View, set[Atom]]:
    """For each load, atoms that hold if it is positive: by a clause, or as in load <= 9 * used."""
    signs = defaultdict(set, {load: {at_least(load, 1), differs(load, 0)} for load in loads})
    clauses = p.flat.clauses.keep_rows(p.flat.clauses.sizes == 2)
    named = np.isin(views_of(variables_of(clauses.atoms["view"])), list(loads))
    for pair, _ in clauses.keep_rows(clauses.total(named) > 0):
        for empty, atom in (pair, pair[::-1]):
            load = plain(empty.view)
            if load in loads and ~empty in signs[load]:
                signs[load].add(atom)
    pairs = (rows.sizes == 2) & (rows.constant <= 0) & (rows.op == Comparison.LE)
    for terms, *_ in rows.keep_rows(pairs & (rows.total(np.isin(rows.view, list(loads))) > 0)):
        used, load = sorted(terms, key=terms.__getitem__)
        if load in loads and terms[used] < 0 < terms[load]:
            signs[load].add(at_least(used, 1))
    return signs


def _counts(p: Poster, rows: Linears, signs: set[Atom]) -> Iterator[tuple[set[Atom], Limit]]:
    """Sets of atoms, of which only so many are true."""
    for c in p.of_kind(AtMost) if signs else ():
        if not signs.isdisjoint(c.atoms):
            yield set(c.atoms), (c.limit, c.offset)
    views = [plain(atom.view) for atom in signs]
    units = rows.total(np.abs(rows.coefficient)) == rows.sizes
    for terms, op, constant, _, _ in rows.keep_rows(
        units & (rows.total(np.isin(rows.view, views)) > 1)
    ):
        for sign in (1, -1) if op == Comparison.EQ else (1,):
            # Each term is its minimum, and at least 1 more if its atom holds.
            lows = {
                x: p.store.bounds(x)[0] for x in (signed(x, sign * a) for x, a in terms.items())
            }
            atoms = {at_least(x, low + 1) for x, low in lows.items()} & signs
            others = lows.keys() - {atom.view for atom in atoms}
            if atoms and len(others) <= 1:
                rest = opposite(*others) if others else p.new_variable(Domain.between(0, 0))
                yield atoms, (rest, sign * constant - sum(lows[atom.view] for atom in atoms))

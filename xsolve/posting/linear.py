"""Picks the lightest propagator that enforces each linear row."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import View, signed
from xsolve.flat.model import maxima, minima
from xsolve.flat.rows import Comparison, Linears, concatenate
from xsolve.flatten.disequalities import disequalities, graph_of
from xsolve.flatten.linear_rows import simplify
from xsolve.posting.equations import post_small_equations
from xsolve.posting.partial_sums import shorten
from xsolve.posting.poster import Poster
from xsolve.posting.residues import post_residues
from xsolve.propagators.alldifferent_values import DiffersFromNeighbours
from xsolve.propagators.equal import Equal
from xsolve.propagators.not_equal import NotEqual
from xsolve.util.halting import polled

#: Up to so many disequalities get a propagator each, and so a weight each in the heuristics.
MAX_SEPARATE = 50_000


def post_special_rows(p: Poster, rows: Linears) -> Linears:
    """Posts the disequations, the residues and the small equations. Returns the other rows."""
    if not len(rows):
        return rows
    _post_disequations(p, rows.keep_rows(rows.op == Comparison.NE))
    post_residues(p, rows)
    return post_small_equations(p, rows.keep_rows(rows.op != Comparison.NE))


def post_sums(p: Poster, rows: Linears, objective: View | None) -> None:
    """Posts inequalities and equations, to be filtered on bounds."""
    if not len(rows):
        return
    if p.options.learn:
        rows = shorten(p, rows, objective)
    is_equation = rows.op == Comparison.EQ
    p.post_inequalities(rows.keep_rows(~is_equation))
    if is_equation.any():
        _post_equations(p, rows.keep_rows(is_equation))


def _post_equations(p: Poster, rows: Linears) -> None:
    shifts = (rows.sizes == 2) & (rows.total(np.abs(rows.coefficient)) == 2)
    for terms, _, constant, guard, p.network.origin in polled(rows.keep_rows(shifts)):
        (x, a), (y, c) = terms.items()
        p.post(Equal, x, signed(y, -a * c), a * constant, guard)
    upper = rows.keep_rows(~shifts)
    upper = replace(upper, op=np.full_like(upper.op, Comparison.LE))
    lower = replace(upper, coefficient=-upper.coefficient, constant=-upper.constant)
    halves, clauses = simplify(concatenate([upper, lower]), minima(p.domains), maxima(p.domains))
    p.post_inequalities(halves)
    p.post_clauses(clauses)


def _post_disequations(p: Poster, rows: Linears) -> None:
    plain, edges = disequalities(rows)
    if len(edges) > MAX_SEPARATE:
        rows = rows.keep_rows(~plain)
        for x, neighbours in polled(graph_of(edges).items()):
            p.network.origin = neighbours[min(neighbours)]
            p.post(DiffersFromNeighbours, x, sorted(neighbours))
    for terms, _, constant, guard, p.network.origin in polled(rows):
        p.post(NotEqual, terms, constant, guard)

"""Solves the linear relaxation of a flattening once, and states what it shows as one exact row.

The row is the sum of the facts, each times its rounded dual value. So it is valid however wrong the
floating point was. It gives the relaxation's bound, or it cannot hold if the relaxation has no
solution, as for a cycle of inequalities.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, isfinite, lcm
from typing import Any

import numpy as np

from xsolve.checker.formulas import total
from xsolve.checker.steps import combination, linear_row
from xsolve.flat import constraints as flat
from xsolve.flat.atoms import GE, Atom, View, is_opposite
from xsolve.flat.model import FlatModel
from xsolve.model.constraints import STAR
from xsolve.model.terms import Term, call
from xsolve.parameters import PARAMETERS
from xsolve.proof.flattening import Flattening
from xsolve.simplex.dual import INFEASIBLE, Simplex
from xsolve.simplex.scaling import column_scales
from xsolve.util.halting import polled

#: Dual values are rounded to multiples of its inverse. Every number up to 16 divides it.
DENOMINATOR = 720_720


def surrogate(flattening: Flattening, model: FlatModel) -> int | None:
    """The row, as a fact, unless the relaxation is too large or shows nothing."""
    b, facts = flattening.b, flattening.facts
    if len(flattening.rows) + len(model.clauses) > PARAMETERS.proof_rows:
        return None
    # Each row is a fact, or follows from one.
    sources = [(fact, facts.parts[fact], False) for fact in flattening.rows]
    sources += [(fact, lemma, True) for fact, lemma in _lemmas(flattening, model)]
    rows: list[Any] = [linear_row(part) for _, part, _ in polled(sources)]
    costs = {b.var(x): a for x, a in model.objective.terms.items()} if model.objective else {}
    columns = {x: j for j, x in enumerate({x: 0 for row, _, _ in rows for x in row} | costs)}
    entries = [(i, columns[x], a) for i, (row, _, _) in enumerate(rows) for x, a in row.items()]
    if not entries:
        return None
    row_of, column_of, values = np.array(entries, float).T
    scales = column_scales(row_of.astype(int), column_of.astype(int), values, len(columns))
    lower, upper = np.array([b.bounds(x) for x in columns], float).T.copy()
    by_column = np.array([costs.get(x, 0) for x in columns], float)
    simplex = Simplex(by_column, lower, upper, scales, len(rows))
    for row, constant, is_equation in polled(rows):
        floats = {columns[x]: float(a) for x, a in row.items()}
        if not simplex.append(floats, -constant if is_equation else -np.inf, -constant):
            return None
    status = simplex.optimise(PARAMETERS.proof_simplex)
    duals = simplex.certificate(status) if costs or status == INFEASIBLE else {}
    largest = max(map(abs, duals.values()), default=0)
    if not (largest and all(map(isfinite, duals.values()))):
        return None
    scale = DENOMINATOR * ceil(1 / largest)
    multiples = []
    for i, dual in duals.items():
        fact, part, is_lemma = sources[i]
        if (multiple := round(-dual * scale)) > 0 or (multiple and rows[i][2]):
            multiples.append((multiple, facts.lemma(fact, part) if is_lemma else fact))
    return facts.combine(multiples, combination([(a, facts.parts[f]) for a, f in multiples]))


def _lemmas(flattening: Flattening, model: FlatModel) -> Iterator[tuple[int, Any]]:
    """Rows that follow from single facts, so plainly that the checker's case splits see it."""
    b = flattening.b

    def term(x: View) -> Term:
        low, high = b.domains.bounds(x)
        return low if low == high else call("mul", -1 if is_opposite(x) else 1, b.var(x))

    def is_boolean(atom: Atom) -> bool:
        low, high = b.domains.bounds(atom.view)
        return atom.op == GE and low < atom.value <= high and b.domains.count(atom.view) == 2

    for atoms, origin in polled(model.clauses):
        if 1 < len(atoms) <= PARAMETERS.proof_clause and all(map(is_boolean, atoms)):
            spans = {x: b.domains.bounds(x) for x, _, _ in atoms}
            unit = lcm(*(high - low for low, high in spans.values()))
            excesses = (
                call("mul", unit // (high - low), call("add", term(x), -low))
                for x, (low, high) in spans.items()
            )
            yield origin, call("le", unit, total(excesses))
    for c in polled(model.constraints):
        if type(c) is flat.Maximum and b.domains.count(c.result) <= PARAMETERS.proof_lemma_values:
            yield from ((c.origin, call("le", term(x), term(c.result))) for x in c.operands)
        elif type(c) is flat.Table and c.positive and c.tuples.shape == (2, 2):
            # Two points lie on a line.
            (p, q), (r, s) = c.tuples.tolist()
            if STAR not in (p, q, r, s):
                x, y = call("mul", s - q, term(c.scope[0])), call("mul", p - r, term(c.scope[1]))
                yield c.origin, call("eq", call("add", x, y), p * s - q * r)

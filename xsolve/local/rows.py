"""The nodes of clauses, at-most-ones, linear rows and memberships, and of what they define."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    NE,
    UNBOUNDED,
    Atom,
    Mask,
    are_true,
    at_least,
    at_most,
    negations,
    variable_of,
    variables_of,
    view_of,
)
from xsolve.flat.constraints import Member
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.local.definitions import Candidate
from xsolve.local.functions import Gap
from xsolve.local.gates import Clause, Gate, Need, Row
from xsolve.local.layout import LINEAR, Draft
from xsolve.model.domain import Domain
from xsolve.util.halting import polled


def equations(flat: FlatModel) -> dict[int, Candidate]:
    """By row. An equation may define a term with a unit coefficient that spans more than the
    others, or as much if there are few. The last of many like terms would seldom fit its domain."""
    rows = flat.linears
    least, greatest = rows.term_bounds(flat.low, flat.high)
    spans = greatest - least
    widest = spans == rows.spread(rows.reduce(np.maximum, spans))
    free = rows.spread(rows.total(spans > 0))
    alone = widest & rows.spread(rows.total(widest) == 1)
    wide = (
        alone
        | (free == 2)
        | ((free == 3) & (spans > 1) & (2 * spans >= rows.spread(rows.reduce(np.maximum, spans))))
    )
    exact = rows.spread((rows.op == Comparison.EQ) & are_true(rows.guard))
    fit = exact & wide & (spans > 0) & (np.abs(rows.coefficient) == 1)
    variables, start = variables_of(rows.view), rows.start.tolist()
    candidates = {}
    for row in polled(np.flatnonzero(rows.total(fit)).tolist()):
        span = slice(start[row], start[row + 1])
        inputs = variables[span]
        candidates[row] = Candidate(inputs.tolist(), inputs[fit[span]].tolist(), True)
    return candidates


def add_gap(draft: Draft, node: int, allowed: Domain) -> int:
    """A node for the distance from another to a set, which must meet its bounds."""
    gap = draft.function(Gap(), [view_of(node)])
    draft.sets[gap] = allowed
    return gap


def _membership(draft: Draft, c: Member) -> int:
    """A node that is 0 just if the variable is in the set."""
    allowed = c.allowed & draft.flat.domains[variable_of(c.x)]
    return add_gap(draft, variable_of(c.x), allowed) if allowed else draft.node(1, 1, 1)


def add_rows(draft: Draft, gates: Sequence[Gate], solved: dict[int, int]) -> dict[int, int]:
    """`solved` has the variable that each of some equations defines. Returns, for it and for the
    gates, the node of each variable."""
    flat = draft.flat
    clauses, linears = np.ones(len(flat.clauses), bool), np.ones(len(flat.linears), bool)
    clauses[[row for gate in gates for row in gate.rows(Clause)]] = False
    linears[[row for gate in gates for row in gate.rows(Row)]] = False
    for rows, low, high in (
        (flat.clauses.keep_rows(clauses), 1, UNBOUNDED),
        (flat.at_most_ones, 0, 1),
    ):
        draft.add_atoms(rows.spread(draft.nodes(len(rows), low, high)), rows.atoms)
    members = {
        need for gate in gates for need in gate.needs + gate.implied if isinstance(need, Member)
    }
    for c in polled(flat.constraints):
        if isinstance(c, Member) and c not in members:
            inside = at_most(view_of(_membership(draft, c)), 0)
            draft.bound(draft.count([inside, ~c.guard]), 1, UNBOUNDED)
    linears[list(solved)] = False
    _add_linears(draft, linears)
    nodes = {gate.variable: _add_gate(draft, gate) for gate in polled(gates)}
    return nodes | _add_solved(draft, solved)


def _add_linears(draft: Draft, kept: Mask) -> None:
    rows = draft.flat.linears.keep_rows(kept)
    guarded, at_most = ~are_true(rows.guard), rows.op == Comparison.LE
    # Some rows are a clause on their sum, and the others bound it.
    clausal = (rows.op == Comparison.NE) | (guarded & ~at_most)
    low = np.where(clausal | at_most, -UNBOUNDED, rows.constant)
    sums = draft.nodes(len(rows), low, np.where(clausal, UNBOUNDED, rows.constant))
    draft.add_many(rows.spread(sums), rows.view, LINEAR, 0, rows.coefficient)
    clauses = draft.nodes(int(clausal.sum()), 1)
    ops = np.where(rows.op[clausal] == Comparison.EQ, EQ, NE)
    draft.add_many(clauses, 2 * sums[clausal], ops, rows.constant[clausal], 1)
    draft.add_atoms(clauses[guarded[clausal]], negations(rows.guard[guarded & clausal]))
    # A false guard takes off as much as the sum can exceed its limit by.
    excess = rows.total(rows.term_bounds(draft.flat.low, draft.flat.high)[1]) - rows.constant
    eased = guarded & at_most & (excess > 0)
    draft.add_atoms(sums[eased], negations(rows.guard[eased]), -excess[eased])


def _add_solved(draft: Draft, solved: dict[int, int]) -> dict[int, int]:
    kept = np.zeros(len(draft.flat.linears), bool)
    kept[list(solved)] = True
    rows = draft.flat.linears.keep_rows(kept)
    variables = np.array([solved[row] for row in sorted(solved)], np.int64)
    own = rows.view == rows.spread(2 * variables)
    signs = rows.coefficient[own]
    nodes = draft.nodes(len(rows), constants=signs * rows.constant)
    coefficients = -rows.spread(signs) * rows.coefficient
    draft.add_many(rows.spread(nodes)[~own], rows.view[~own], LINEAR, 0, coefficients[~own])
    return dict(zip(variables.tolist(), nodes.tolist(), strict=True))


def _add_gate(draft: Draft, gate: Gate) -> int:
    holds, *more = atoms = [_atom_of(draft, need) for need in gate.needs]
    if more:
        holds = at_most(view_of(draft.count([~atom for atom in atoms])), 0)
    low, high = draft.low[gate.variable], draft.high[gate.variable]
    return draft.count([holds if gate.high else ~holds], high - low, low)


def _atom_of(draft: Draft, need: Need) -> Atom:
    if isinstance(need, Member):
        return at_most(view_of(_membership(draft, need)), 0)
    if isinstance(need, Clause):
        return need.rest[0] if len(need.rest) == 1 else at_least(view_of(draft.count(need.rest)), 1)
    terms, op, constant, *_ = need.linear
    x = view_of(draft.sum(terms.items()))
    return (
        at_most(x, constant)
        if op == Comparison.LE
        else Atom(x, EQ if op == Comparison.EQ else NE, constant)
    )

"""Removes the total of a long sum if only a binary clause or two test it. Each guards the sum.

A variable for the total follows both bounds of every term, where a test needs only one of them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import EQ, GE, Integers, Mask, are_true, negations, variables_of
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linears, concatenate, offsets
from xsolve.presolve.postsolve import Sums
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import Task

MAX_TESTS = 2
#: A shorter equation may become a table, which filters more.
MIN_TERMS = 4


@rule("tested totals", Keeps.AN_OPTIMUM)
def remove_tested_totals(model: FlatModel, task: Task) -> FlatModel:
    rows, clauses = model.linears, model.clauses
    equations = (rows.op == Comparison.EQ) & are_true(rows.guard) & (rows.sizes >= MIN_TERMS)
    if not equations.any() or not len(clauses):
        return model
    entries = _totals(model, task, equations)
    if not len(entries):
        return model
    totals, sign = variables_of(rows.view[entries]), rows.coefficient[entries]
    is_total = np.zeros(len(rows.view), bool)
    is_total[entries] = True
    defining = rows.total(is_total) > 0
    rest = rows.keep_entries(~is_total).keep_rows(defining)
    # The total is the sum of these terms, plus this constant.
    sums = replace(
        rest, coefficient=-rest.spread(sign) * rest.coefficient, constant=sign * rest.constant
    )
    sum_of = np.full(len(model.domains), -1)
    sum_of[totals] = np.arange(len(totals))
    tested = sum_of[variables_of(clauses.atoms["view"])]
    places = np.flatnonzero(tested >= 0)
    tests, copies = clauses.atoms[places], _take(sums, tested[places])
    # [x >= v] is -x <= -v, and an opposite view turns the sum round once more.
    factor = np.where(tests["view"] & 1, 1, -1)
    guarded = replace(
        copies,
        coefficient=copies.spread(factor) * copies.coefficient,
        op=np.where(tests["op"] == GE, Comparison.LE, Comparison.EQ).astype(np.int8),
        constant=-tests["value"] - factor * copies.constant,
        guard=negations(clauses.atoms[_other_place(model)[places]]),
    )
    linears = concatenate([rows.keep_rows(~defining), guarded])
    kept = clauses.keep_rows(clauses.total(tested >= 0) == 0)
    return task.remove(replace(model, linears=linears, clauses=kept), Sums(totals, sums))


def _totals(model: FlatModel, task: Task, equations: Mask) -> Integers:
    """An entry for some of the equations: a total that has every value that its sum can take."""
    rows, clauses, domains = model.linears, model.clauses, task.domains(model)
    usage, variables = task.usage(model), variables_of(rows.view)
    loose = task.removable(model) & ~domains.holed & (usage.in_terms == 1) & (usage.pinned == 0)
    least, greatest = rows.term_bounds(domains.low, domains.high)
    room = np.maximum(rows.constant - rows.total(least), rows.total(greatest) - rows.constant)
    candidates = rows.spread(equations) & loose[variables] & (np.abs(rows.coefficient) == 1)
    candidates &= rows.spread(room) <= greatest - least
    is_candidate = np.zeros_like(loose)
    is_candidate[variables[candidates]] = True
    tested, ops = variables_of(clauses.atoms["view"]), clauses.atoms["op"]
    suits = clauses.spread(clauses.sizes == 2) & ((ops == GE) | (ops == EQ))
    # A greater constant could overflow in the row.
    suits &= np.abs(clauses.atoms["value"]) <= np.maximum(-domains.low, domains.high)[tested]
    # The other atom becomes a guard, so its variable has to stay.
    suits[suits] = ~is_candidate[tested[_other_place(model)[suits]]]
    n_tests = np.bincount(tested[suits], minlength=len(loose))
    candidates &= ((n_tests == usage.in_atoms) & (n_tests > 0) & (n_tests <= MAX_TESTS))[variables]
    last = rows.reduce(np.maximum, np.where(candidates, np.arange(len(variables)), -1), -1)
    return last[last >= 0]


def _other_place(model: FlatModel) -> Integers:
    """For each atom of a binary clause, the place of the other one."""
    clauses = model.clauses
    return clauses.spread(2 * clauses.start[:-1] + 1) - np.arange(len(clauses.atoms))


def _take(rows: Linears, chosen: Integers) -> Linears:
    """These rows, each as often as it is named."""
    sizes = rows.sizes[chosen]
    start = offsets(sizes)
    entries = np.arange(start[-1]) + np.repeat(rows.start[chosen] - start[:-1], sizes)
    columns = {name: getattr(rows, name)[entries] for name in rows.BY_ENTRY}
    columns |= {name: getattr(rows, name)[chosen] for name in rows.BY_ROW}
    return replace(rows, start=start, **columns)

"""Drops each constraint that repeats another, or is an inequality with a looser constant."""

from __future__ import annotations

from dataclasses import fields, replace
from operator import attrgetter

import numpy as np

from xsolve.flat.atoms import Mask
from xsolve.flat.constraints import FlatConstraint
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRows, Comparison, Linears
from xsolve.presolve.alike import alike_rows
from xsolve.presolve.domains import Domains
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import Task
from xsolve.util.halting import polled


@rule("duplicates", Keeps.EVERY_SOLUTION)
def drop_duplicates(model: FlatModel, task: Task) -> FlatModel:
    domains = task.domains(model)
    clauses = _distinct_atom_rows(model.clauses, domains)
    at_most_ones = _distinct_atom_rows(model.at_most_ones, domains)
    linears = _distinct_linears(model.linears)
    constraints = _distinct_constraints(model.constraints)
    old = model.clauses, model.at_most_ones, model.linears, model.constraints
    if (clauses, at_most_ones, linears, constraints) == old:
        return model
    return replace(
        model, clauses=clauses, at_most_ones=at_most_ones, linears=linears, constraints=constraints
    )


def _distinct_atom_rows(rows: AtomRows, domains: Domains) -> AtomRows:
    if len(rows) < 2:
        return rows
    return rows.keep_rows(_firsts(len(rows), alike_rows(rows, [domains.names(rows.atoms)])))


def _distinct_linears(rows: Linears) -> Linears:
    if len(rows) < 2:
        return rows
    constant = np.where(rows.op == Comparison.LE, 0, rows.constant)
    by_row = [rows.op, constant, rows.guard["view"], rows.guard["op"], rows.guard["value"]]
    classes = alike_rows(rows, [rows.view, rows.coefficient], by_row)
    tightest_first = [sorted(members, key=lambda r: int(rows.constant[r])) for members in classes]
    return rows.keep_rows(_firsts(len(rows), tightest_first))


def _firsts(count: int, classes: list[list[int]]) -> Mask:
    kept = np.ones(count, bool)
    kept[[r for members in classes for r in members[1:]]] = False
    return kept


def _distinct_constraints(constraints: list[FlatConstraint]) -> list[FlatConstraint]:
    distinct: dict[tuple[object, ...], FlatConstraint] = {}
    parts = {kind: _getter_of_parts(kind) for kind in set(map(type, constraints))}
    for c in polled(constraints):
        key = (id(part) if isinstance(part, np.ndarray) else part for part in parts[type(c)](c))
        distinct.setdefault(tuple(key), c)
    return constraints if len(distinct) == len(constraints) else list(distinct.values())


def _getter_of_parts(kind: type[FlatConstraint]) -> attrgetter[tuple[object, ...]]:
    return attrgetter("__class__", *(each.name for each in fields(kind) if each.name != "origin"))

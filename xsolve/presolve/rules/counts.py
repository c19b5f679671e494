"""Drops the decided atoms of counts, and the counts that always hold or are rows of atoms."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from xsolve.flat.atoms import Atom, at_least, is_opposite, variable_of
from xsolve.flat.constraints import AtMost, FlatConstraint
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRow, AtomRows, concatenate
from xsolve.presolve.domains import with_true
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import Task
from xsolve.util.halting import polled


@rule("counts", Keeps.EVERY_SOLUTION)
def tidy_counts(model: FlatModel, task: Task) -> FlatModel:
    if AtMost not in map(type, model.constraints):
        return model
    found = task.occurrences(model)
    true, false, _ = task.domains(model).literals(found.atoms)
    n_true = np.bincount(found.atoms_in[true], minlength=len(model.constraints)).tolist()
    undecided = (~(true | false)).tolist()
    starts = found.atoms_in.searchsorted(np.arange(len(model.constraints) + 1)).tolist()
    kept: list[FlatConstraint] = []
    units: list[Atom] = []
    clauses: list[AtomRow] = []
    at_most_ones: list[AtomRow] = []
    for place, c in polled(enumerate(model.constraints)):
        if not isinstance(c, AtMost):
            kept.append(c)
            continue
        atoms = tuple(compress(c.atoms, undecided[starts[place] : starts[place + 1]]))
        offset, limit = c.offset - n_true[place], model.domains[variable_of(c.limit)]
        least = offset + (-limit.max if is_opposite(c.limit) else limit.min)
        if least >= len(atoms):
            continue
        if not atoms or (limit.size == 1 and least < 0):
            units.append(at_least(c.limit, -offset))
        elif limit.size == 1 and least == 0:
            units += [~atom for atom in atoms]
        elif limit.size == 1 and least == len(atoms) - 1:
            clauses.append(AtomRow([~atom for atom in atoms], c.origin))
        elif limit.size == 1 and least == 1:
            at_most_ones.append(AtomRow(atoms, c.origin))
        else:
            kept.append(c if len(atoms) == len(c.atoms) else replace(c, atoms=atoms, offset=offset))
    if kept == model.constraints:
        return model
    model = replace(
        model,
        constraints=kept,
        clauses=concatenate([model.clauses, AtomRows.of(clauses)]),
        at_most_ones=concatenate([model.at_most_ones, AtomRows.of(at_most_ones)]),
    )
    return with_true(model, units)

"""Fixes a Boolean at its cheaper value if that saves enough to mend each clause that it breaks.

A clause is mended by flipping a literal on which it is *blocked*, which breaks no other. Sources:
Kullmann, "On a Generalization of Extended Resolution"; Ihalainen, Berg and Järvisalo, "Clause
Redundancy and Preprocessing in Maximum Satisfiability".
"""

from __future__ import annotations

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, negations, unpack, variable_of, variables_of
from xsolve.flat.model import FlatModel
from xsolve.presolve.domains import with_true
from xsolve.presolve.needs import needs_outside_clauses
from xsolve.presolve.repairs import Repairs
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.substitution import is_large
from xsolve.presolve.task import Task

#: Literals that the search for repairs may read, for each one in the clauses.
READS_PER_LITERAL = 100
READS_PER_STEP = 20


@rule("dominance", Keeps.AN_OPTIMUM)
def fix_by_repairs(model: FlatModel, task: Task) -> FlatModel:
    rows, domains = model.clauses, task.domains(model)
    if not len(rows) or not model.objective or is_large(model.objective.terms, domains):
        return model
    if not task.affords(0):  # unlike the other cheap rules, it reads each literal many times
        return model
    needs, slopes = needs_outside_clauses(model, task), np.zeros_like(domains.low)
    slopes[list(map(variable_of, model.objective.terms))] = list(model.objective.terms.values())
    true, false, key = domains.literals(rows.atoms)
    if (true | false).any():  # tidying has yet to finish
        return model
    _, first, numbers = np.unique(key >> 1, return_index=True, return_inverse=True)
    xs = variables_of(rows.atoms["view"][first])
    low, high, boolean = domains.low[xs], domains.high[xs], domains.size[xs] == 2
    rise = slopes[xs] * (high - low)
    rising = np.where(boolean & (-needs[1::2][xs] >= high), rise, UNBOUNDED)
    falling = np.where(boolean & (needs[::2][xs] <= low), -rise, UNBOUNDED)
    repairs = Repairs(rows, 2 * numbers + (key & 1), np.column_stack([rising, falling]).ravel())
    chosen = np.array(repairs.choose(READS_PER_LITERAL * len(key)), np.int64)
    task.effort += repairs.effort // READS_PER_STEP
    entries = first[chosen >> 1]
    atoms = rows.atoms[entries]
    return with_true(model, unpack(np.where((key[entries] ^ chosen) & 1, negations(atoms), atoms)))

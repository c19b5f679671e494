"""Removes the values of an index that another value matches or beats in all that it looks up.

An option that costs more than another, and offers no more, is never needed.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers, View, opposite, signed, variable_of
from xsolve.flat.constraints import Table
from xsolve.flat.model import FlatModel
from xsolve.model.constraints.tables import STAR
from xsolve.model.domain import Domain
from xsolve.presolve.domains import with_domains
from xsolve.presolve.needs import need_atoms, needs_outside_clauses
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.util.halting import polled

MAX_OPTIONS = 5000


@rule("dominated options", Keeps.AN_OPTIMUM)
def drop_dominated_options(model: FlatModel, task: Task) -> FlatModel:
    lookups = _lookups(model, task)
    if not lookups:
        return model
    tables = {table for own in lookups.values() for table in own}
    rest = replace(model, constraints=[c for c in model.constraints if c not in tables])
    needs = needs_outside_clauses(rest, task)
    need_atoms(needs, model.clauses.atoms)
    if model.objective:
        needs[[signed(x, -a) for x, a in model.objective.terms.items()]] = UNBOUNDED
    for x, count in Counter([*lookups, *(table.scope[1] for table in tables)]).items():
        if count > 1:
            needs[x] = needs[opposite(x)] = UNBOUNDED
    changes = {}
    for x, own in polled(lookups.items()):
        options = _options(model, x, own)
        views = np.array([x, *(table.scope[1] for table in own)])
        # Past what a view needs, more of it is no better.
        merits = np.minimum(np.hstack([options, -options]), needs[np.hstack([views, views + 1])])
        kept = options[_undominated(merits, task), 0]
        if 0 < len(kept) < len(options):
            changes[variable_of(x)] = Domain.of(kept.tolist())
    return with_domains(model, changes)


def _lookups(model: FlatModel, task: Task) -> dict[View, list[Table]]:
    """By index, the tables that give another variable from it, if no other propagator has it."""
    found = defaultdict(list)
    for c in model.constraints:
        if isinstance(c, Table) and c.positive and len(c.scope) == len(set(c.scope)) == 2:
            found[c.scope[0]].append(c)
    pinned = task.usage(model).pinned if found else np.zeros(0)
    return {
        x: own
        for x, own in found.items()
        if pinned[variable_of(x)] == len(own)
        and 1 < model.domains[variable_of(x)].size <= MAX_OPTIONS
        and task.affords(sum(5 * INTERPRETED + 4 * len(table.tuples) for table in own))
        and all(_is_function(table.tuples) for table in own)
    }


def _is_function(tuples: Integers) -> bool:
    return bool((tuples != STAR).all()) and len(set(tuples[:, 0].tolist())) == len(tuples)


def _options(model: FlatModel, x: View, tables: list[Table]) -> Integers:
    """A row for each value of the index that all the tables allow: it, and what each gives."""
    rows = {v: [v] for v in model.domains[variable_of(x)]}
    for table in tables:
        allowed = model.domains[variable_of(table.scope[1])]
        rows = {v: [*rows[v], w] for v, w in table.tuples.tolist() if v in rows and w in allowed}
    return np.array(list(rows.values()), np.int64).reshape(-1, 1 + len(tables))


def _undominated(merits: Integers, task: Task) -> list[int]:
    """The rows that no other matches or beats in every column; of equal ones, one."""
    left = np.lexsort(merits.T)[::-1]  # a row comes before those that it beats
    kept = []
    while len(left) and task.affords(10 * INTERPRETED + merits[left].size // 4):
        kept.append(left[0])
        left = left[(merits[left] > merits[left[0]]).any(axis=1)]
    return [*kept, *left]

"""Drops satisfied clauses and false or repeated atoms, and moves unit clauses to the domains."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, unpack
from xsolve.flat.model import FlatModel
from xsolve.presolve.domains import NoSolutionError, with_true
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import Task


@rule("clauses", Keeps.EVERY_SOLUTION)
def tidy_clauses(model: FlatModel, task: Task) -> FlatModel:
    rows = model.clauses
    if not len(rows):
        return model
    true, false, key = task.domains(model).literals(rows.atoms)
    row = rows.spread(np.arange(len(rows)))
    order = np.flatnonzero(~(true | false))
    width = int(key.max(initial=0)) + 1
    if width * len(rows) < UNBOUNDED:  # one key that is nearly in order sorts much faster
        order = order[np.argsort((row * width + key)[order], kind="stable")]
    else:
        order = order[np.lexsort((key[order], row[order]))]
    earlier, later = order[:-1], order[1:]
    same_row, difference = row[earlier] == row[later], key[earlier] ^ key[later]
    false[later[same_row & (difference == 0)]] = True
    true[later[same_row & (difference == 1)]] = True
    rows = rows.keep_entries(~false).keep_rows(rows.total(true) == 0)
    if not rows.sizes.all():
        raise NoSolutionError
    units, rows = rows.keep_rows(rows.sizes == 1), rows.keep_rows(rows.sizes > 1)
    if rows is model.clauses:
        return model
    return with_true(replace(model, clauses=rows), unpack(units.atoms))

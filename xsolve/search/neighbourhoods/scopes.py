"""The variables among which neighbourhoods choose."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from xsolve.flat.atoms import Integers, are_true, variables_of
from xsolve.flat.model import FlatModel
from xsolve.search.context import Context
from xsolve.search.neighbourhoods.selection import movable, replay

#: An array follows from earlier ones if they leave less than this share of it to be decided.
DEPENDENT_SHARE = 0.05


def deciding(context: Context, variables: Iterable[int]) -> list[int]:
    """The movable ones, less the arrays that follow from those declared before them.

    To keep a load or a distance would only stand in the way of a better solution. The root must
    allow the context's solution, which is replayed to see what follows from what.
    """
    declared = context.problem.flat.declared
    arrays = {
        i: declared[i].name.partition("[")[0] if i < len(declared) else ""
        for i in movable(context, variables)
    }
    sizes, decided = Counter(arrays.values()), Counter(map(arrays.get, replay(context, arrays)))
    return [i for i, array in arrays.items() if decided[array] > DEPENDENT_SHARE * sizes[array]]


def ordered_pairs(flat: FlatModel, tasks: list[int]) -> Integers:
    """Rows of (Boolean, task, task), where the Boolean guards a linear row on the two."""
    rows = flat.linears.keep_rows(~are_true(flat.linears.guard))
    rows = rows.keep_entries(np.isin(variables_of(rows.view), tasks))
    guards = variables_of(rows.guard["view"])
    rows = rows.keep_rows((rows.sizes == 2) & (flat.high[guards] - flat.low[guards] == 1))
    booleans, first = np.unique(variables_of(rows.guard["view"]), return_index=True)
    return np.column_stack([booleans, variables_of(rows.view).reshape(-1, 2)[first]])

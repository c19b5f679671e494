"""Relaxes a schedule to a smaller model, in which resources only limit the total work.

The relaxed model keeps the objective and most constraints. It loses the resources and the Booleans
that order tasks, and gains what `rows` derives from the resources. Every solution of the model
extends to one of the relaxed model with the same cost, so any bound on that holds for the model.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import are_true, variables_of
from xsolve.flat.model import FlatModel
from xsolve.relaxation.workloads.extension import Extension
from xsolve.relaxation.workloads.resources import resources_of
from xsolve.relaxation.workloads.rows import add_completions, add_sequences, add_workloads
from xsolve.relaxation.workloads.windows import Windows
from xsolve.structure.schedules.model import MAX_TIME, Schedule
from xsolve.structure.schedules.resources import RESOURCES
from xsolve.structure.schedules.roles import find_switches


def relax_schedule(flat: FlatModel, schedule: Schedule) -> FlatModel | None:
    """None if the resources imply no row. The model's variables keep their numbers."""
    extension, windows = Extension(flat, schedule), Windows(schedule)
    resources = resources_of(schedule)
    add_workloads(extension, windows, resources)
    add_sequences(extension, windows, schedule.machines)
    add_completions(extension, windows, resources)
    if not extension.rows:
        return None
    # A model may state these lags mode by mode, which says little in a linear relaxation.
    for before, after, lag in schedule.precedences:
        if lag.parts and lag.least >= -MAX_TIME:
            extension.require({before: 1, after: -1}, lag, is_lag=True)
    return extension.added_to(_without_resources(flat, schedule))


def _without_resources(flat: FlatModel, schedule: Schedule) -> FlatModel:
    is_time = np.zeros(len(flat.domains), bool)
    is_time[[*schedule.times, *schedule.aliases]] = True
    is_switch, _ = find_switches(flat, is_time)
    rows, clauses = flat.linears, flat.clauses
    is_switched = is_switch[variables_of(rows.guard["view"])] & ~are_true(rows.guard)
    n_switches = clauses.total(is_switch[variables_of(clauses.atoms["view"])])
    return replace(
        flat,
        # Every variable becomes auxiliary, so that those which nothing mentions can go.
        kept=[],
        primary=[],
        tasks=[],
        linears=rows.keep_rows(~is_switched),
        clauses=clauses.keep_rows(n_switches == 0),
        constraints=[c for c in flat.constraints if not isinstance(c, RESOURCES)],
    )

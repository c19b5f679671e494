"""Adds to a schedule what its resources imply about the total work, as a model for proofs.

The relaxed model keeps the objective and most constraints. It loses the resources and the Booleans
that order tasks, and gains what `rows` derives from the resources. Every solution of the model
extends to one of the relaxed model with the same cost, so any bound on that holds for the model.
The strengthened model loses nothing, and so has the same solutions.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import are_true, variables_of
from xsolve.flat.model import FlatModel
from xsolve.relaxation.workloads.extension import Extension
from xsolve.relaxation.workloads.resources import resources_of
from xsolve.relaxation.workloads.rows import (
    add_completions,
    add_lags,
    add_machines,
    add_sequences,
    add_workloads,
)
from xsolve.relaxation.workloads.windows import Windows
from xsolve.structure.schedules.model import NO_CHOICE, Schedule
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
    add_lags(extension, schedule.precedences)
    return extension.added_to(_without_resources(flat, schedule))


def strengthen_schedule(flat: FlatModel, schedule: Schedule) -> FlatModel | None:
    """The whole model, with redundant constraints on the work of its resources.

    None unless some task has modes or setups: otherwise the model's own resources say as much.
    """
    resources = resources_of(schedule)
    has_modes = any(t.option.choice != NO_CHOICE for each in resources for t in each.tasks)
    if not has_modes and all(machine.setups is None for machine in schedule.machines):
        return None
    extension = Extension(flat, schedule)
    add_workloads(extension, Windows(schedule), resources)
    add_lags(extension, schedule.precedences)
    add_machines(extension, flat, [tasks for tasks, capacity in resources if capacity == 1])
    return extension.added_to(flat) if extension.rows or extension.constraints else None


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

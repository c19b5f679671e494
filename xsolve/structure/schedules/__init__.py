"""Recognises the tasks, precedences and resources of a flat model, however they were written.

`roles` guesses which variables are times, and `choices` groups the others. `reader` then goes
through the constraints, with `terms`, `statements`, `resources` and `costs`, and `machines` covers
the pairs of tasks that cannot overlap. `model` describes the result.
"""

from __future__ import annotations

from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.structure.schedules.model import Order, Schedule
from xsolve.structure.schedules.reader import Reader
from xsolve.structure.schedules.resources import RESOURCES
from xsolve.structure.schedules.roles import find_times, has_disjunctions


@once_per_model
def schedule_of(flat: FlatModel) -> Schedule | None:
    """None if the model has no resource that tasks compete for."""
    is_time = find_times(flat)
    if flat.is_refuted or not is_time.any():
        return None
    is_stated = any(isinstance(c, RESOURCES) for c in flat.constraints)
    return Reader(flat, is_time).read() if is_stated or has_disjunctions(flat, is_time) else None


@once_per_model
def ordering_atoms(flat: FlatModel) -> list[Order]:
    """The atoms that order pairs of a schedule's options. It takes longer than the schedule."""
    reader = Reader(flat, find_times(flat), reads_all=True)
    reader.read()
    return reader.orders

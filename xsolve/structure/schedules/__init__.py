"""Recognises the tasks, precedences and resources of a flat model, however they were written.

`roles` guesses which variables are times, and `choices` groups the others. `reader` then goes
through the constraints, with `terms`, `statements`, `resources` and `costs`, and `machines` covers
the pairs of tasks that cannot overlap. `model` describes the result.
"""

from __future__ import annotations

from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.structure.schedules.model import Schedule
from xsolve.structure.schedules.reader import Reader
from xsolve.structure.schedules.roles import find_times


@once_per_model
def schedule_of(flat: FlatModel) -> Schedule | None:
    """None if the model has no resource that tasks compete for."""
    is_time = find_times(flat)
    return Reader(flat, is_time).read() if is_time.any() and not flat.is_refuted else None

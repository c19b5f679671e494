"""A solution laid out for reading, as plain data that the text, the CSV and the page all draw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

from xsolve.display.costs import Criterion, criteria_of
from xsolve.errors import OptionError
from xsolve.model.instance import Declaration, Instance
from xsolve.model.terms import Var
from xsolve.xcsp3.syntax import quote
from xsolve.xcsp3.violations import describe_violation

MAX_VIOLATIONS = 10
#: A cell of an array that has no variable, and a variable that was given no value.
HOLE, UNKNOWN = "", "?"


class Grid(NamedTuple):
    """A declaration. Its last index gives the column, and the others give the row."""

    name: str
    #: As the file has it: escape it.
    note: str
    #: The last index of each column. A single variable has none.
    columns: list[int]
    #: The name of each row, such as `x[3]`, and its cells.
    rows: list[tuple[str, list[str]]]


@dataclass(frozen=True)
class Plan:
    instance: Instance
    #: By variable. One that was given none has its least value.
    values: list[int]
    grids: list[Grid]
    #: Empty without an objective, or if the values do not give it a cost.
    criteria: list[Criterion]
    #: Why the values are no solution, in a few lines. Empty if they are one.
    faults: list[str]


def lay_out(instance: Instance, given: Mapping[Var, int], names: Sequence[str] = ()) -> Plan:
    """With the named declarations, or all. The values may be partial, and need be no solution."""
    declared = {declaration.name: declaration for declaration in instance.declarations}
    for name in names:
        if name not in declared:
            raise OptionError("names", f"no variable or array is called {quote(name)}")
    values = [given.get(x, x.domain.min) for x in instance.variables]
    objective = instance.objective
    is_priced = objective and all(x in given for x in objective.scope())
    return Plan(
        instance,
        values,
        [_grid(instance, declared[name], given) for name in names or declared],
        criteria_of(instance, values, given) if is_priced else [],
        list(_faults(instance, given, values)),
    )


def _grid(instance: Instance, declaration: Declaration, given: Mapping[Var, int]) -> Grid:
    name, shape, cells, _, start = declaration

    def shown(cell: Var | None) -> str:
        if cell is None or cell not in given:
            return UNKNOWN if cell else HOLE
        return str(instance.shown_value(cell, given[cell]))

    indices = [range(start, start + length) for length in shape]
    width = shape[-1] if shape else 1
    rows = [
        (
            name + "".join(f"[{i}]" for i in index),
            list(map(shown, cells[k * width : (k + 1) * width])),
        )
        for k, index in enumerate(product(*indices[:-1]))
    ]
    return Grid(name, instance.notes.get(name, ""), list(indices[-1]) if shape else [], rows)


def _faults(instance: Instance, given: Mapping[Var, int], values: list[int]) -> Iterator[str]:
    if len(given) < len(values):
        n_missing = sum(x not in given for x in instance.constrained_variables())
        if n_missing:
            yield f"{n_missing:,} of the variables have no value"
    certain = (v for v in instance.iter_violations(values) if all(x in given for x in v.scope))
    for violation in islice(certain, MAX_VIOLATIONS):
        yield describe_violation(violation, values, instance)
    if next(certain, None):
        yield "and more is violated"

"""Tells from a flat model, without relaxing it, what its relaxation promises and costs."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import are_true, variable_of
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison

#: Their rows say all that they do.
COUNTING = (flat.AtMost, flat.Cardinality, flat.BinPacking)
#: Their rows carry costs well, but refute little that propagation does not.
CHOOSING = (
    flat.Table,
    flat.Automaton,
    flat.Element,
    flat.AllDifferent,
    flat.Circuit,
    flat.Channel,
    flat.Member,
)
SCHEDULING = (flat.Disjunctive, flat.Cumulative, flat.Boxes)
#: The entries that rules may write one by one, which bounds the time to build.
MAX_ENTRIES = 300_000
#: The effort to relax an entry of a flat row, and to write one in a rule.
ROW_EFFORT, RULE_EFFORT = 100, 400
#: Entries of flat rows. Beyond, a single solve takes minutes.
MAX_SIZE = 5_000_000


class Prospect(NamedTuple):
    #: 1 for a linear model, less the more of it the rows would miss, and 0 for one too large.
    promise: float
    #: To build it, roughly.
    effort: int


@once_per_model
def prospect_of(model: FlatModel) -> Prospect:
    tables = model.clauses, model.at_most_ones, model.linears
    size = sum(int(table.start[-1]) for table in tables)
    written = 0
    for constraint in model.constraints:
        if written < MAX_ENTRIES and isinstance(constraint, COUNTING + CHOOSING):
            written += _entries(model, constraint)
    effort = ROW_EFFORT * size + RULE_EFFORT * min(written, MAX_ENTRIES)
    return Prospect(_promise(model) if size <= MAX_SIZE else 0, effort)


def _entries(model: FlatModel, c: flat.FlatConstraint) -> int:
    if isinstance(c, flat.AtMost):
        return len(c.atoms)
    if isinstance(c, flat.Automaton):
        return 3 * len(c.scope) * len(c.arcs)
    listed = c.xs if isinstance(c, flat.AllDifferent) else c.listed()
    entries = 2 * sum(model.domains[variable_of(x)].size for x in listed)
    if isinstance(c, flat.Table):  # the tuples of a lookup are no more than its index's values
        return min(c.tuples.size, entries) if len(c.scope) == 2 else c.tuples.size
    return entries


def _promise(model: FlatModel) -> float:
    kinds, rows = Counter(map(type, model.constraints)), model.linears
    total = len(rows) + len(model.at_most_ones) + len(model.clauses) + len(model.constraints)
    counting = sum(kinds[kind] for kind in COUNTING)
    linear = int((are_true(rows.guard) & (rows.op != Comparison.NE)).sum())
    linear += len(model.at_most_ones) + counting + (len(model.clauses) if model.objective else 0)
    if linear >= 0.9 * total and counting == len(model.constraints):
        return 1
    if kinds[flat.Circuit] and model.objective:  # its cuts bound the cost, whatever else there is
        linear = total
    linear += sum(kinds[kind] for kind in CHOOSING) if model.objective else 0
    return 0.25 if 2 * linear >= total and not any(kinds[kind] for kind in SCHEDULING) else 0.04

"""Variables that differ in pairs take as many values: a bound for an nValues or a maximum.

Flattening covers the disequalities by cliques greedily, and may miss the largest one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from xsolve.flat.atoms import Atom, View, at_least, is_opposite, plain, variable_of
from xsolve.flat.constraints import AllDifferent, FlatConstraint, Maximum, NValues
from xsolve.flat.model import FlatModel
from xsolve.flatten.disequalities import disequalities
from xsolve.model.domain import Domain
from xsolve.presolve.domains import with_true
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.structure.cliques import largest_clique

MAX_STEPS = 40_000  # of the search for one clique
#: Only the longest constraints are tried. The objective's is among them, mostly.
MAX_CONSTRAINTS = 3


@rule("cliques", Keeps.EVERY_SOLUTION)
def bound_by_cliques(model: FlatModel, task: Task) -> FlatModel:
    counting = [c for c in model.constraints if len(_counted(c)) > 1]
    groups = list(_distinct_groups(model)) if counting else []
    bounds = []
    for c in sorted(counting, key=lambda c: -len(_counted(c)))[:MAX_CONSTRAINTS]:
        if groups and task.affords(INTERPRETED * sum(map(len, groups)) // 5):
            clique = _clique_among(_counted(c), groups, task)
            bounds += [_bound(model, c, clique)] if len(clique) > 1 else []
    return with_true(model, bounds)


def _counted(c: FlatConstraint) -> Sequence[View]:
    """The views whose number of values the constraint limits."""
    if isinstance(c, Maximum) and len(set(map(is_opposite, c.operands))) == 1:
        return list(dict.fromkeys(c.operands))
    return c.xs if isinstance(c, NValues) and c.at_most else ()


def _distinct_groups(model: FlatModel) -> Iterator[Sequence[View]]:
    yield from ((x, y) for x, y, _ in disequalities(model.linears)[1])
    for c in model.constraints:
        if isinstance(c, AllDifferent) and not c.excepted and len(set(c.offsets)) == 1:
            yield c.xs


def _clique_among(xs: Sequence[View], groups: list[Sequence[View]], task: Task) -> list[View]:
    places = {plain(x): k for k, x in enumerate(xs)}
    neighbours = [0] * len(xs)
    for group in groups:
        members = {places[x] for x in group if x in places}
        bits = sum(1 << k for k in members)
        for k in members:
            neighbours[k] |= bits ^ 1 << k
    steps = min(MAX_STEPS, len(xs) ** 3)
    if not any(neighbours) or not task.affords(INTERPRETED * steps):
        return []
    return [xs[k] for k in largest_clique(neighbours, steps)]


def _bound(model: FlatModel, c: FlatConstraint, clique: list[View]) -> Atom:
    if isinstance(c, NValues):
        return at_least(c.count, len(clique) - len(c.excepted))
    assert isinstance(c, Maximum)
    ranges = [span for x in clique for span in model.domains[variable_of(x)].ranges]
    values = Domain(
        (-high, -low) if is_opposite(clique[0]) else (low, high) for low, high in ranges
    )
    return at_least(c.result, max(islice(values, len(clique))))

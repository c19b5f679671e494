"""Replaces x by a * y + b where an equation of two terms, or two binary clauses, say so."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import gcd
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import are_true, variables_of, view_of
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear, Linears
from xsolve.model.domain import Domain
from xsolve.presolve.alike import among
from xsolve.presolve.domains import with_domains
from xsolve.presolve.equivalences import equivalences
from xsolve.presolve.postsolve import Sums
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.substitution import Image, substitute
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.util.halting import polled


class Equation(NamedTuple):
    """a * x + b * y = total."""

    a: int
    x: int
    b: int
    y: int
    total: int


@rule("aliases", Keeps.EVERY_SOLUTION)
def merge_aliases(model: FlatModel, task: Task) -> FlatModel:
    return merge(model, task, [*_equations(model.linears), *_equivalent_booleans(model, task)])


def _equations(rows: Linears) -> Iterator[Equation]:
    rows = rows.keep_rows((rows.sizes == 2) & (rows.op == Comparison.EQ) & are_true(rows.guard))
    a, x = rows.coefficient, variables_of(rows.view)
    columns = np.column_stack([a[::2], x[::2], a[1::2], x[1::2], rows.constant])
    return map(Equation._make, columns.tolist())


def _equivalent_booleans(model: FlatModel, task: Task) -> Iterator[Equation]:
    if not len(model.clauses):
        return
    domains = task.domains(model)
    xs, atoms = equivalences(model, domains)
    ys = variables_of(atoms["view"])
    chosen = (domains.size[ys] == 2) & (xs < ys)
    together = domains.literals(atoms[chosen]).key & 1 == 0
    for x, y, same in zip(xs[chosen].tolist(), ys[chosen].tolist(), together, strict=True):
        yield tie(model, x, y, same)


def tie(model: FlatModel, x: int, y: int, together: bool) -> Equation:
    """Of two variables with two values: both are at their maximum together, or never."""
    xs, ys = model.domains[x], model.domains[y]
    first, second = (ys.min, ys.max) if together else (ys.max, ys.min)
    a, b = second - first, xs.min - xs.max
    return Equation(a, x, b, y, a * xs.min + b * first)


def merge(model: FlatModel, task: Task, equations: list[Equation]) -> FlatModel:
    """Substitutes by as many as it can of these equations, which the model implies."""
    if not equations or not task.affords(4 * INTERPRETED * len(equations)):
        return model
    forest = Forest(model, task, {z for e in equations for z in (e.x, e.y)})
    for equation in polled(equations):
        forest.join(equation)
    images = {x: forest.find(x) for x in list(forest.parents)}
    if not images:
        return model
    roots = {root: forest.domains[root] for root, _, _ in images.values()}
    merged = substitute(with_domains(model, roots), task, images)
    if merged is None:
        return model

    def standing_for(variables: Iterable[int]) -> dict[int, None]:
        return dict.fromkeys(images[x].root if x in images else x for x in variables)

    primary, tasks = sorted(standing_for(model.primary)), list(standing_for(model.tasks))
    rows = [Linear({view_of(y): a}, Comparison.EQ, b) for y, a, b in images.values()]
    step = Sums(np.array(list(images)), Linears.of(rows))
    return task.remove(replace(merged, primary=primary, tasks=tasks), step)


class Forest:
    """Union-find, where each variable is an affine image of its parent."""

    def __init__(self, model: FlatModel, task: Task, variables: set[int]) -> None:
        self.parents: dict[int, Image] = {}
        #: Of each root: the values that give all its tree a value.
        self.domains = {x: model.domains[x] for x in variables}
        #: Of each root: the constraints that pin a variable of its tree.
        self.pins: dict[int, set[int]] = {x: set() for x in variables}
        self.frozen, self.primary = task.frozen(model), set(model.primary)
        found = task.occurrences(model)
        chosen = among(found.pinned, np.array(sorted(variables)))
        for x, place in np.column_stack([found.pinned, found.pinned_in])[chosen].tolist():
            self.pins[x].add(place)

    def find(self, x: int) -> Image:
        path = []
        while x in self.parents:
            path.append(x)
            x = self.parents[x].root
        image = Image(x, 1, 0)
        for node in reversed(path):
            _, a, b = self.parents[node]
            image = self.parents[node] = Image(x, a * image.scale, a * image.shift + b)
        return image

    def join(self, equation: Equation) -> None:
        x, y = self.find(equation.x), self.find(equation.y)
        a, b = equation.a * x.scale, equation.b * y.scale
        total = equation.total - equation.a * x.shift - equation.b * y.shift
        if x.root == y.root or total % gcd(a, b):
            return
        choices = [
            (child, Image(root, -theirs // own, total // own))
            for own, child, theirs, root in [(a, x.root, b, y.root), (b, y.root, a, x.root)]
            if theirs % own == 0
        ]
        choices = [(child, image) for child, image in choices if self._may_replace(child, image)]
        if choices:
            # The instance's own variables, and the earlier of them, are the better to keep.
            child, image = max(choices, key=lambda pair: (pair[0] not in self.primary, pair[0]))
            self.parents[child] = image
            self.domains[image.root] &= _preimage(self.domains.pop(child), image)
            fewer, more = sorted([self.pins.pop(child), self.pins[image.root]], key=len)
            more |= fewer
            self.pins[image.root] = more

    def _may_replace(self, x: int, image: Image) -> bool:
        if self.frozen[x]:
            return False
        # Some propagators need distinct variables, and all filter better with them.
        same = (image.scale, image.shift) == (1, 0)
        return not self.pins[x] or (same and self.pins[x].isdisjoint(self.pins[image.root]))


def _preimage(domain: Domain, image: Image) -> Domain:
    _, a, b = image
    if (a, b) == (1, 0):
        return domain
    spans = domain.ranges if a > 0 else [(high, low) for low, high in domain.ranges]
    return Domain((-((b - first) // a), (last - b) // a) for first, last in spans)

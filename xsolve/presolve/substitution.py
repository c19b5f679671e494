"""Replaces variables throughout a model: by `scale * root + shift`, or by an atom."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import gcd
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    FALSE,
    GE,
    NE,
    TRUE,
    Atom,
    AtomArray,
    Integers,
    Mask,
    View,
    are_true,
    atom_array,
    is_opposite,
    negations,
    opposites,
    signed,
    unpack,
    variable_of,
    variables_of,
    view_of,
    views_of,
)
from xsolve.flat.model import FlatModel, Objective
from xsolve.flat.rows import Linears, Terms
from xsolve.presolve.domains import Domains
from xsolve.presolve.task import Task
from xsolve.util.halting import polled

#: No rule makes a sum larger than this. It leaves room for an estimate in floating point.
SAFE_MAGNITUDE = 1 << 60


class Image(NamedTuple):
    """scale * root + shift."""

    root: int
    scale: int
    shift: int


def substitute(model: FlatModel, task: Task, images: Mapping[int, Image]) -> FlatModel | None:
    """None if a sum would grow too large. A pinned variable must equal its root."""
    if any(abs(scale) + abs(shift) > SAFE_MAGNITUDE for _, scale, shift in images.values()):
        return None
    n = len(model.domains)
    columns = np.stack([np.arange(n), np.ones(n, np.int64), np.zeros(n, np.int64)])
    columns[:, list(images)] = np.array(list(images.values()), np.int64).T
    moved, domains = columns[0] != np.arange(n), task.domains(model)
    linears = _rows_over_roots(model.linears, columns, moved, domains)
    objective = model.objective and _objective_over_roots(model.objective, images)
    if linears is None:
        return None
    if objective and objective is not model.objective and is_large(objective.terms, domains):
        return None

    def view(x: View) -> View:
        image = images.get(variable_of(x))
        return signed(view_of(image.root), -1 if is_opposite(x) else 1) if image else x

    model = replace(model, linears=linears, objective=objective)
    return _rewritten(model, task, moved, partial(_atoms_over_roots, columns), view)


def substitute_atoms(model: FlatModel, task: Task, moved: Mask, meanings: AtomArray) -> FlatModel:
    """The `moved` variables have two values and occur in atoms only. See `through_meanings`."""
    rewrite = partial(through_meanings, task.domains(model), meanings)
    return _rewritten(model, task, moved, rewrite, lambda x: x)


def through_meanings(domains: Domains, meanings: AtomArray, atoms: AtomArray) -> AtomArray:
    """For atoms on variables with two values, each at its maximum exactly if its meaning holds."""
    literals = domains.literals(atoms)
    images = meanings[variables_of(atoms["view"])]
    negated = literals.key & 1 == 1
    images[negated] = negations(images[negated])
    images[literals.true], images[literals.false] = TRUE, FALSE
    return images


def with_terms(objective: Objective, terms: Terms, constant: int) -> Objective:
    """The objective whose sum of terms is these terms plus the constant."""
    divisor = gcd(*terms.values()) or 1
    return replace(
        objective,
        terms={x: a // divisor for x, a in terms.items() if a},
        scale=objective.scale * divisor,
        offset=objective.offset + objective.scale * constant,
    )


def is_large(terms: Terms, domains: Domains, limit: int = SAFE_MAGNITUDE) -> bool:
    sizes = domains.magnitude[list(map(variable_of, terms))].tolist()
    return sum(abs(a) * size for a, size in zip(terms.values(), sizes, strict=True)) > limit


def _rewritten(
    model: FlatModel,
    task: Task,
    moved: Mask,
    rewrite: Callable[[AtomArray], AtomArray],
    view: Callable[[View], View],
) -> FlatModel:
    def are_moved(atoms: AtomArray) -> Mask:
        return moved[variables_of(atoms["view"])] & ~are_true(atoms)

    def rewritten(atoms: AtomArray) -> AtomArray:
        chosen, atoms = are_moved(atoms), atoms.copy()
        atoms[chosen] = rewrite(atoms[chosen])
        return atoms

    found = task.occurrences(model)
    chosen = are_moved(found.atoms)
    images = dict(
        zip(*map(unpack, [found.atoms[chosen], rewrite(found.atoms[chosen])]), strict=True)
    )

    def atom(old: Atom) -> Atom:
        return old if old == TRUE else images.get(old) or old._replace(view=view(old.view))

    places = {*found.atoms_in[chosen].tolist(), *found.pinned_in[moved[found.pinned]].tolist()}
    constraints = model.constraints.copy() if places else model.constraints
    for place in polled(places):
        constraints[place] = constraints[place].renamed(view, atom)
    return replace(
        model,
        clauses=replace(model.clauses, atoms=rewritten(model.clauses.atoms)),
        at_most_ones=replace(model.at_most_ones, atoms=rewritten(model.at_most_ones.atoms)),
        linears=replace(model.linears, guard=rewritten(model.linears.guard)),
        constraints=constraints,
    )


def _atoms_over_roots(columns: Integers, atoms: AtomArray) -> AtomArray:
    root, scale, shift = columns[:, variables_of(atoms["view"])]
    sign, bound = 1 - 2 * (atoms["view"] & 1), atoms["op"] == GE
    scale, rest = sign * scale, atoms["value"] - sign * shift
    values = np.where(bound, -(-rest // np.abs(scale)), rest // scale)
    images = atom_array(opposites(views_of(root), bound & (scale < 0)), atoms["op"], values)
    missed = ~bound & (rest % scale != 0)
    images[missed] = FALSE
    images[missed & (atoms["op"] == NE)] = TRUE
    return images


def _rows_over_roots(
    rows: Linears, columns: Integers, moved: Mask, domains: Domains
) -> Linears | None:
    variables = variables_of(rows.view)
    touched = rows.total(moved[variables]) > 0
    if not touched.any():
        return rows
    root, scale, shift = columns[:, variables]
    sizes = np.abs(scale.astype(float)) * domains.magnitude[root] + np.abs(shift)
    sums = rows.total(sizes * np.abs(rows.coefficient)) + np.abs(rows.constant)
    if sums[touched].max() > SAFE_MAGNITUDE:
        return None
    # The first term of each variable in a row takes the coefficients of the others.
    cells = rows.spread(np.arange(len(rows))) * len(moved) + root
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    coefficient = np.zeros_like(rows.coefficient)
    np.add.at(coefficient, first[cell], rows.coefficient * scale)
    constant = rows.constant - rows.total(rows.coefficient * shift)
    view = views_of(root).astype(np.int32)
    rows = replace(rows, view=view, coefficient=coefficient, constant=constant)
    return rows.keep_entries(coefficient != 0)


def _objective_over_roots(objective: Objective, images: Mapping[int, Image]) -> Objective:
    if images.keys().isdisjoint(map(variable_of, objective.terms)):
        return objective
    terms: Terms = {}
    constant = 0
    for x, a in objective.terms.items():
        root, scale, shift = images.get(variable_of(x)) or (variable_of(x), 1, 0)
        terms[view_of(root)] = terms.get(view_of(root), 0) + a * scale
        constant += a * shift
    return with_terms(objective, terms, constant)

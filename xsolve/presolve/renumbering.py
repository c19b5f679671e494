"""Drops the variables that a presolved model no longer mentions, and numbers the others anew.

Every network, heuristic and solution takes time and memory for each variable, fixed or not.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import (
    TRUE,
    Atom,
    AtomArray,
    Integers,
    Mask,
    View,
    variable_of,
    variables_of,
    views_of,
)
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.presolve.postsolve import Postsolve
from xsolve.util.halting import polled


def renumbered(model: FlatModel, postsolve: Postsolve) -> FlatModel:
    """The variables keep their order. `postsolve` learns how to go back to the former numbers."""
    is_kept = _needed(model)
    kept = np.flatnonzero(is_kept)
    if len(kept) > (1 - PARAMETERS.renumbering_gain) * len(is_kept):
        return model
    postsolve.kept, postsolve.fixed_values = kept, model.low
    numbers = np.cumsum(is_kept) - 1
    new_views = np.column_stack([views_of(numbers), views_of(numbers) + 1]).astype(np.int32).ravel()
    view_list: list[View] = new_views.tolist()
    view = view_list.__getitem__

    def atom(old: Atom) -> Atom:
        return old if old == TRUE else Atom(view(old.view), old.op, old.value)

    def atoms(old: AtomArray) -> AtomArray:
        new = old.copy()
        new["view"] = new_views[old["view"]]
        return new

    def variables(old: list[int]) -> list[int]:
        array: Integers = np.array(old, np.int64)
        return list(numbers[array[is_kept[array]]].tolist())

    objective, linears, order = model.objective, model.linears, kept.tolist()
    if objective:
        terms = {view(x): a for x, a in objective.terms.items()}
        bounding = None if objective.bounding is None else view(objective.bounding)
        objective = replace(objective, terms=terms, bounding=bounding)
    return replace(
        model,
        domains=[model.domains[i] for i in order],
        initial_domains=[model.initial_domains[i] for i in order],
        kept=[model.declared[i] for i in kept[kept < model.n_declared].tolist()],
        primary=variables(model.primary),
        tasks=variables(model.tasks),
        clauses=replace(model.clauses, atoms=atoms(model.clauses.atoms)),
        at_most_ones=replace(model.at_most_ones, atoms=atoms(model.at_most_ones.atoms)),
        linears=replace(linears, view=new_views[linears.view], guard=atoms(linears.guard)),
        constraints=[c.renamed(view, atom) for c in polled(model.constraints)],
        objective=objective,
    )


def _needed(model: FlatModel) -> Mask:
    """The variables that something mentions, and the free ones that tell solutions apart."""
    needed = np.zeros(len(model.domains), bool)
    needed[model.primary] = True
    needed &= model.low < model.high
    needed[variable_of(TRUE.view)] = True
    views = [x for c in polled(model.constraints) for x in c.views()]
    if objective := model.objective:
        views += [*objective.terms, *([] if objective.bounding is None else [objective.bounding])]
    atoms = model.clauses.atoms, model.at_most_ones.atoms, model.linears.guard
    for each in (np.array(views, np.int64), model.linears.view, *(a["view"] for a in atoms)):
        needed[variables_of(each)] = True
    return needed

"""Gives a flat model only the variables that it needs, numbered anew in the same order.

Every network, heuristic and solution takes time and memory for each variable, fixed or not. The
work here depends on the model's constraints, and not on how many variables it had.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xsolve.flat.atoms import TRUE, Atom, AtomArray, Integers, View, variable_of, variables_of
from xsolve.flat.model import FlatModel
from xsolve.util.halting import polled


def mentioned_variables(model: FlatModel, others: Integers) -> Integers:
    """In increasing order: those of the constraints and the objective, and some others."""
    views = [TRUE.view, *(x for c in polled(model.constraints) for x in c.views())]
    if objective := model.objective:
        views += [*objective.terms, *([] if objective.bounding is None else [objective.bounding])]
    atoms = model.clauses.atoms, model.at_most_ones.atoms, model.linears.guard
    columns = np.array(views, np.int32), model.linears.view, *(each["view"] for each in atoms)
    return sorted_set(np.concatenate([*map(variables_of, columns), others.astype(np.int32)]))


def sorted_set(numbers: Integers) -> Integers:
    """As np.unique, whose first call imports for longer than a small run takes. None is < 0."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=-1) > 0]


def renumbered(model: FlatModel, kept: Integers) -> FlatModel:
    """Variable `kept[i]` becomes variable i. `kept` comes from `mentioned_variables`."""
    order: list[int] = kept.tolist()
    numbers = {old: new for new, old in enumerate(order)}

    def view(old: View) -> View:
        return View(2 * numbers[variable_of(old)] + (old & 1))

    def views(old: Integers) -> Integers:
        return (2 * np.searchsorted(kept, variables_of(old)) + (old & 1)).astype(np.int32)

    def atom(old: Atom) -> Atom:
        return Atom(view(old.view), old.op, old.value)

    def atoms(old: AtomArray) -> AtomArray:
        new = old.copy()
        new["view"] = views(old["view"])
        return new

    objective, linears = model.objective, model.linears
    if objective:
        terms = {view(x): a for x, a in objective.terms.items()}
        bounding = None if objective.bounding is None else view(objective.bounding)
        objective = replace(objective, terms=terms, bounding=bounding)
    return replace(
        model,
        domains=[model.domains[i] for i in order],
        initial_domains=[model.initial_domains[i] for i in order],
        kept=[model.declared[i] for i in order[: np.searchsorted(kept, model.n_declared)]],
        primary=[numbers[i] for i in model.primary if i in numbers],
        tasks=[numbers[i] for i in model.tasks if i in numbers],
        clauses=replace(model.clauses, atoms=atoms(model.clauses.atoms)),
        at_most_ones=replace(model.at_most_ones, atoms=atoms(model.at_most_ones.atoms)),
        linears=replace(linears, view=views(linears.view), guard=atoms(linears.guard)),
        constraints=[c.renamed(view, atom) for c in polled(model.constraints)],
        objective=objective,
    )

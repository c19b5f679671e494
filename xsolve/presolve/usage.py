"""Where the variables of a model occur."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    TRUE,
    Atom,
    AtomArray,
    Integers,
    View,
    are_true,
    pack,
    variables_of,
)
from xsolve.flat.constraints import AtMost, FlatConstraint, Member
from xsolve.flat.model import FlatModel
from xsolve.util.halting import polled


class Occurrences(NamedTuple):
    """In a model's `constraints`, each with the constraint's place in that list."""

    #: Occurrences that a rule can replace by another variable at most, never by an expression.
    pinned: Integers
    pinned_in: Integers
    #: The atoms of counts and of guards, which any other atom can replace.
    atoms: AtomArray
    atoms_in: Integers

    @staticmethod
    def of(constraints: Sequence[FlatConstraint]) -> Occurrences:
        views: list[View] = []
        atoms: list[Atom] = []
        ends = [(0, 0)]
        for constraint in polled(constraints):
            if isinstance(constraint, AtMost):
                views.append(constraint.limit)
                atoms += constraint.atoms
            elif isinstance(constraint, Member):
                views.append(constraint.x)
                atoms += [constraint.guard] * (constraint.guard != TRUE)
            else:
                views += constraint.views()
            ends.append((len(views), len(atoms)))
        places = np.arange(len(constraints))
        views_in, atoms_in = (places.repeat(sizes) for sizes in np.diff(ends, axis=0).T)
        return Occurrences(variables_of(np.array(views, np.int64)), views_in, pack(atoms), atoms_in)


class Usage(NamedTuple):
    """For each variable, how often it occurs in the constraints, in each way."""

    pinned: Integers
    in_terms: Integers
    in_atoms: Integers

    @staticmethod
    def of(model: FlatModel, occurrences: Occurrences) -> Usage:
        guards = model.linears.guard[~are_true(model.linears.guard)]
        atoms = model.clauses.atoms, model.at_most_ones.atoms, guards, occurrences.atoms
        columns = (
            occurrences.pinned,
            variables_of(model.linears.view),
            variables_of(np.concatenate([each["view"] for each in atoms])),
        )
        return Usage(*(np.bincount(each, minlength=len(model.domains)) for each in columns))

    @property
    def total(self) -> Integers:
        return self.pinned + self.in_terms + self.in_atoms

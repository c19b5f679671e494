"""Compresses a long table into a decision diagram, if that is far smaller.

Cheng and Yap, "An MDD-based generalized arc consistency algorithm for positive and negative table
constraints and some global constraints".
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.constraints import Automaton
from xsolve.flatten.builder import Builder, Memo, view
from xsolve.flatten.trie import TERMINAL, reduced_trie
from xsolve.model.constraints import STAR
from xsolve.model.constraints.tables import Tuples
from xsolve.model.domain import Domain
from xsolve.model.terms import Var

#: Rows of (source, label, target), sorted by source.
Arcs = NDArray[np.int64]

#: A shorter table stays one.
LONG_TABLE = 4096
#: A word of Compact-Table holds 64 rows, but a run reads it once for each of several values.
ROWS_PER_ARC = 16

# Both are keyed by the id of the tuples, which the instance keeps alive.
_LAYERS: Memo[int, list[Arcs] | None] = Memo()
_ARCS: Memo[tuple[object, ...], Arcs | None] = Memo()


def as_diagram(b: Builder, scope: list[Var], tuples: Tuples) -> Automaton | None:
    """For supports that are written in the instance."""
    if len(tuples) < LONG_TABLE or not 2 < len(set(scope)) == len(scope):
        return None
    if any(b.domains.wide(view(x)) for x in scope):
        return None
    most, known = len(tuples) // ROWS_PER_ARC, _LAYERS.of(b)
    if id(tuples) not in known:
        known[id(tuples)] = reduced_trie(tuples, most)
    if (layers := known[id(tuples)]) is None:
        return None
    domains = list(map(b.domain, scope))
    if (key := (id(tuples), *domains)) not in _ARCS.of(b):
        _ARCS.of(b)[key] = _without_stars(layers, domains, most)
    if (arcs := _ARCS.of(b)[key]) is None:
        return None
    return Automaton(tuple(map(view, scope)), arcs, int(layers[0][0, 0]), frozenset([TERMINAL]))


def _without_stars(layers: list[Arcs], domains: list[Domain], most: int) -> Arcs | None:
    """A star becomes an arc for each value. None if that makes more than `most`."""
    parts = []
    for layer, domain in zip(layers, domains, strict=True):
        stars = layer[layer[:, 1] == STAR]
        most -= len(layer) + len(stars) * (domain.size - 1)
        if most < 0:
            return None
        if not len(stars):
            parts.append(layer)
            continue
        spelled = np.repeat(stars, domain.size, axis=0)
        spelled[:, 1] = np.tile(np.fromiter(domain, np.int64), len(stars))
        parts += [layer[layer[:, 1] != STAR], spelled]
    arcs = np.concatenate(parts)
    return arcs[np.argsort(arcs[:, 0], kind="stable")]

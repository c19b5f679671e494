"""Compresses a long table into a decision diagram, if that is far smaller.

Cheng and Yap, "An MDD-based generalized arc consistency algorithm for positive and negative table
constraints and some global constraints".
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.constraints import Automaton
from xsolve.flatten.builder import Builder, Memo, view
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.model.terms import Var
from xsolve.util.halting import poll

Tuples = NDArray[np.int64]
#: Rows of (source, label, target), sorted by source.
Arcs = NDArray[np.int64]

#: A shorter table stays one.
LONG_TABLE = 4096
#: A word of Compact-Table holds 64 rows, but a run reads it once for each of several values.
ROWS_PER_ARC = 16
#: The last node. The others are numbered from the last layer back to the root.
TERMINAL = 0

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
        # The first rows' nodes are the whole table's too, so they show most failures early.
        promising = _reduced_trie(tuples[: len(tuples) // 8 + 1], most) is not None
        known[id(tuples)] = _reduced_trie(tuples, most) if promising else None
    if (layers := known[id(tuples)]) is None:
        return None
    domains = list(map(b.domain, scope))
    if (key := (id(tuples), *domains)) not in _ARCS.of(b):
        _ARCS.of(b)[key] = _without_stars(layers, domains, most)
    if (arcs := _ARCS.of(b)[key]) is None:
        return None
    return Automaton(tuple(map(view, scope)), arcs, int(layers[0][0, 0]), frozenset([TERMINAL]))


def _reduced_trie(tuples: Tuples, most: int) -> list[Arcs] | None:
    """The arcs of each column, with a star as a label like any other; None if more than `most`.

    A row shares its prefix with the row before. XCSP3 sorts tuples; any other order shares less.
    """
    arity = tuples.shape[1]
    differs = np.ones((len(tuples), arity + 1), bool)
    np.not_equal(tuples[1:], tuples[:-1], out=differs[1:, :-1])
    forks = differs.argmax(axis=1)
    forks[0] = -1
    rows = np.flatnonzero(forks < arity)
    targets = np.full(len(rows), TERMINAL)
    layers: list[Arcs] = []
    n_nodes = 1
    for c in reversed(range(arity)):
        poll()
        # Each of the rows has an arc here, and some of them start a node.
        arcs = np.column_stack([tuples[rows, c], targets])
        firsts = np.flatnonzero(forks[rows] < c)
        data, ends = arcs.tobytes(), np.append(firsts, len(rows)) * arcs[0].nbytes
        nodes: dict[bytes, int] = {}
        numbers = [nodes.setdefault(data[a:z], len(nodes)) for a, z in pairwise(ends.tolist())]
        sizes = [len(node) // arcs[0].nbytes for node in nodes]
        most -= sum(sizes)
        if most < 0:
            return None
        sources = np.repeat(n_nodes + np.arange(len(nodes)), sizes)
        leaving = np.frombuffer(b"".join(nodes), np.int64).reshape(-1, 2)
        layers.append(np.column_stack([sources, leaving]))
        rows, targets = rows[firsts], n_nodes + np.array(numbers)
        n_nodes += len(nodes)
    return layers[::-1]


def _without_stars(layers: list[Arcs], domains: list[Domain], most: int) -> Arcs | None:
    """A star becomes an arc for each value. None if that makes more than `most`."""
    parts = []
    for layer, domain in zip(layers, domains, strict=True):
        stars = layer[layer[:, 1] == STAR]
        most -= len(layer) + len(stars) * (domain.size - 1)
        if most < 0:
            return None
        spelled = np.repeat(stars, domain.size, axis=0)
        spelled[:, 1] = np.tile(np.fromiter(domain, np.int64), len(stars))
        parts += [layer[layer[:, 1] != STAR], spelled]
    arcs = np.concatenate(parts)
    return arcs[np.argsort(arcs[:, 0], kind="stable")]

"""Unrolls an automaton or a decision diagram into layers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.constraints import Automaton
from xsolve.flat.renumbering import sorted_set
from xsolve.posting.poster import Plan, Poster, post_constraint
from xsolve.propagators.layered_graph import LayeredGraph

#: Rows of (source, label, target).
Arcs = NDArray[np.int64]


@post_constraint.register
def _automaton(c: Automaton, p: Poster) -> None:
    key = (id(c.arcs), c.start, c.finals, *map(p.layout, c.scope))
    if key not in p.plans:
        p.plans[key] = _prepare(p, c)
    p.plans[key](p, list(c.scope))


def _prepare(p: Poster, c: Automaton) -> Plan:
    layers = _trim(_unroll(c.arcs, c.start, list(map(p.ranked_values, c.scope))), c.finals)
    return lambda p, scope: p.fail() if layers is None else p.post(LayeredGraph, scope, layers)


def _unroll(arcs: Arcs, start: int, ranked: list[NDArray[np.int64]]) -> list[Arcs]:
    """The arcs, sorted by source, that each step can take, with a rank for each label."""
    sources, states = np.ascontiguousarray(arcs[:, 0]), np.array([start])
    layers = []
    for values in ranked:
        firsts = np.searchsorted(sources, states)
        counts = np.searchsorted(sources, states, side="right") - firsts
        shifts = np.repeat(firsts - np.cumsum(counts) + counts, counts)
        leaving = arcs[np.arange(len(shifts)) + shifts]
        ranks = np.searchsorted(values, leaving[:, 1]).clip(max=len(values) - 1)
        fits = values[ranks] == leaving[:, 1]
        leaving[:, 1] = ranks
        layers.append(leaving[fits])
        states = sorted_set(layers[-1][:, 2])
    return layers


def _trim(layers: list[Arcs], finals: frozenset[int]) -> list[Arcs] | None:
    """Keeps the arcs that lead to a final state, if any do, and numbers each layer's states."""
    states = np.array(sorted(finals), np.int64)
    trimmed = []
    for layer in reversed(layers):
        kept = layer[np.isin(layer[:, 2], states)]
        if not len(kept):
            return None
        kept[:, 2] = np.searchsorted(states, kept[:, 2])
        states = sorted_set(kept[:, 0])
        kept[:, 0] = np.searchsorted(states, kept[:, 0])
        trimmed.append(kept)
    return trimmed[::-1]

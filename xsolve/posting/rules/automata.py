"""Constraints given by an automaton or a decision diagram. Either is unrolled into layers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xsolve.model.constraints import Mdd, Regular
from xsolve.model.domain import Domain
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.posting.expressions import variable
from xsolve.posting.registry import rule
from xsolve.posting.tables import enumerable, ranked_values
from xsolve.propagators.layered_graph import LayeredGraph

#: Rows of (source, label, target).
Arcs = NDArray[np.int64]


@rule(Regular, Mdd)
def post_automaton(b: Builder, c: Regular) -> None:
    key = ("automaton", c.transitions)
    if (known := b.cache.get(key)) is None:
        arcs = np.array(c.transitions, np.int64).reshape(-1, 3)
        alphabet = Domain.of(set(arcs[:, 1].tolist()))
        known = b.cache[key] = arcs[np.argsort(arcs[:, 0], kind="stable")], alphabet
    arcs, alphabet = known
    scope = [enumerable(b, variable(b, term), alphabet) for term in c.terms]
    unrolled = ("layers", id(arcs), c.start, c.finals, *[x.domain for x in scope])
    if unrolled not in b.cache:
        layers = _unroll(arcs, c.start, [ranked_values(b, view(x)) for x in scope])
        b.cache[unrolled] = _trim(layers, c.finals)
    b.post(LayeredGraph(b.store, list(map(view, scope)), b.cache[unrolled]))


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
        states = _sorted_set(layers[-1][:, 2])
    return layers


def _trim(layers: list[Arcs], finals: frozenset[int]) -> list[Arcs]:
    """Keeps the arcs that lead to a final state, and numbers each layer's states from 0."""
    states = np.array(sorted(finals), np.int64)
    trimmed = []
    for layer in reversed(layers):
        kept = layer[np.isin(layer[:, 2], states)]
        if not len(kept):
            raise InconsistentError
        kept[:, 2] = np.searchsorted(states, kept[:, 2])
        states = _sorted_set(kept[:, 0])
        kept[:, 0] = np.searchsorted(states, kept[:, 0])
        trimmed.append(kept)
    return trimmed[::-1]


def _sorted_set(states: NDArray[np.int64]) -> NDArray[np.int64]:
    """As np.unique, whose first call imports for longer than a small instance takes to post."""
    states = np.sort(states)
    return states[np.diff(states, prepend=-1) > 0]

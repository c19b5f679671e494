"""Unrolls an automaton or a decision diagram into layers."""

from __future__ import annotations

from xsolve.flat.constraints import Automaton
from xsolve.posting.poster import PROPAGATORS, Plan, Poster
from xsolve.propagators.layered_graph import LayeredGraph, unrolled


@PROPAGATORS.on(Automaton)
def _automaton(c: Automaton, p: Poster) -> None:
    key = (id(c.arcs), c.start, c.finals, *map(p.layout, c.scope))
    if key not in p.plans:
        p.plans[key] = _prepare(p, c)
    p.plans[key](p, list(c.scope))


def _prepare(p: Poster, c: Automaton) -> Plan:
    layers = unrolled(c, list(map(p.ranked_values, c.scope)))
    return lambda p, scope: p.fail() if layers is None else p.post(LayeredGraph, scope, layers)

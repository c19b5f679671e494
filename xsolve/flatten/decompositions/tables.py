"""Decompositions of the constraints given by tuples or by an automaton."""

from __future__ import annotations

from xsolve.flatten.builder import Builder
from xsolve.flatten.decompositions.connectives import every, some
from xsolve.flatten.expressions import variable
from xsolve.flatten.registry import DECOMPOSITIONS
from xsolve.flatten.rewriting import meets
from xsolve.model.constraints import (
    STAR,
    Extension,
    HybridTable,
    Mdd,
    Regular,
)
from xsolve.model.terms import Term, call


@DECOMPOSITIONS.on(Extension)
def _extension(b: Builder, c: Extension) -> Term:
    found = some(
        every(call("eq", x, value) for x, value in zip(c.terms, row, strict=True) if value != STAR)
        for row in c.tuples.tolist()
    )
    return found if c.positive else call("not", found)


@DECOMPOSITIONS.on(HybridTable)
def _hybrid_table(b: Builder, c: HybridTable) -> Term:
    found = some(
        every(meets(x, cell) for x, cell in zip(c.terms, row, strict=True) if cell is not None)
        for row in c.rows
    )
    return found if c.positive else call("not", found)


@DECOMPOSITIONS.on(Regular, Mdd)
def _regular(b: Builder, c: Regular) -> Term:
    """A Boolean per layer and state says whether some run reaches it."""
    reached: dict[int, Term] = {c.start: 1}
    for term in c.terms:
        arrivals: dict[int, list[Term]] = {}
        for source, label, target in c.transitions:
            if source in reached:
                arc = call("and", reached[source], call("eq", term, label))
                arrivals.setdefault(target, []).append(arc)
        reached = {state: variable(b, some(arcs)) for state, arcs in arrivals.items()}
    return some(test for state, test in reached.items() if state in c.finals)

"""Definitions of the constraints given by tuples or by an automaton."""

from __future__ import annotations

from xsolve.model.constraints import (
    STAR,
    Extension,
    HybridTable,
    Regular,
)
from xsolve.model.terms import Term, call
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import variable
from xsolve.posting.reification.base import definition, every, some
from xsolve.posting.rewriting import meets


@definition.register(Extension)
def _extension(c: Extension, b: Builder) -> Term:
    found = some(
        every(call("eq", x, value) for x, value in zip(c.terms, row, strict=True) if value != STAR)
        for row in c.tuples.tolist()
    )
    return found if c.positive else call("not", found)


@definition.register(HybridTable)
def _hybrid_table(c: HybridTable, b: Builder) -> Term:
    found = some(
        every(meets(x, cell) for x, cell in zip(c.terms, row, strict=True) if cell is not None)
        for row in c.rows
    )
    return found if c.positive else call("not", found)


@definition.register(Regular)
def _regular(c: Regular, b: Builder) -> Term:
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

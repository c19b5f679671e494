"""Decompositions of the constraints that link positions and values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from xsolve.flatten.builder import Builder
from xsolve.flatten.decompositions.connectives import among, every, some, total
from xsolve.flatten.expressions import require, variable
from xsolve.flatten.registry import DECOMPOSITIONS
from xsolve.flatten.rewriting import meets
from xsolve.model.constraints import (
    Channel,
    ChannelValue,
    Circuit,
    Element,
    ElementMatrix,
    ExtremumArg,
    Maximum,
    Minimum,
)
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Term, call


def _ranked(b: Builder, matches: Sequence[Term], rank: str) -> list[Term]:
    """For each position, whether it matches and is one that `rank` allows."""
    if rank == "any":
        return list(matches)
    if rank == "last":
        return _ranked(b, matches[::-1], "first")[::-1]
    firsts: list[Term] = []
    seen: Term = 0
    for match in matches:
        firsts.append(call("and", match, call("not", seen)))
        seen = variable(b, call("or", seen, match))
    return firsts


def _true_at(index: Term, tests: Iterable[Term], start: int) -> Term:
    return some(call("and", call("eq", index, i), test) for i, test in enumerate(tests, start))


@DECOMPOSITIONS.on(Minimum)
def _minimum(b: Builder, c: Minimum) -> Term:
    return meets(Expr("min", c.terms), c.condition)


@DECOMPOSITIONS.on(Maximum)
def _maximum(b: Builder, c: Maximum) -> Term:
    return meets(Expr("max", c.terms), c.condition)


@DECOMPOSITIONS.on(ExtremumArg)
def _extremum_arg(b: Builder, c: ExtremumArg) -> Term:
    extreme = variable(b, Expr("max" if c.maximum else "min", c.terms))
    chosen = _ranked(b, [call("eq", term, extreme) for term in c.terms], c.rank)
    return some(call("and", meets(i, c.condition), test) for i, test in enumerate(chosen, c.start))


@DECOMPOSITIONS.on(Element)
def _element(b: Builder, c: Element) -> Term:
    matches = [meets(term, c.condition) for term in c.terms]
    return _true_at(c.index, _ranked(b, matches, c.rank), c.start)


@DECOMPOSITIONS.on(ElementMatrix)
def _element_matrix(b: Builder, c: ElementMatrix) -> Term:
    rows = (
        _true_at(c.column, (meets(term, c.condition) for term in row), c.column_start)
        for row in c.matrix
    )
    return _true_at(c.row, rows, c.row_start)


@DECOMPOSITIONS.on(Channel)
def _channel(b: Builder, c: Channel) -> Term:
    return every(
        _true_at(x, (call("eq", y, i) for y in c.ys), c.y_start)
        for i, x in enumerate(c.xs, c.x_start)
    )


@DECOMPOSITIONS.on(ChannelValue)
def _channel_value(b: Builder, c: ChannelValue) -> Term:
    ones = [call("eq", term, 1) for term in c.terms]
    return call("and", call("eq", total(ones), 1), _true_at(c.value, ones, c.start))


@DECOMPOSITIONS.on(Circuit)
def _circuit(b: Builder, c: Circuit) -> Term:
    """A permutation whose walk from the first member does not come back before it saw them all."""
    if len(c.terms) < 2:
        return 0
    nodes = range(c.start, c.start + len(c.terms))
    members = [call("ne", term, node) for node, term in zip(nodes, c.terms, strict=True)]
    size = variable(b, total(members))
    tests = [call("ge", size, 2), Expr("ne", c.terms), *(among(term, nodes) for term in c.terms)]
    if c.size is not None:
        tests.append(call("eq", size, c.size))
    # Clamped, so that the walk exists even where the constraint is false.
    successors = [variable(b, call("max", nodes[0], call("min", nodes[-1], t))) for t in c.terms]
    own = (call("if", member, node, nodes[-1]) for node, member in zip(nodes, members, strict=True))
    here = first = variable(b, call("min", *own))
    for steps in range(1, len(nodes)):
        there = b.new_var(Domain.between(nodes[0], nodes[-1]))
        for node, successor in zip(nodes, successors, strict=True):
            require(b, call("imp", call("eq", here, node), call("eq", there, successor)))
        tests.append(call("imp", call("eq", there, first), call("le", size, steps)))
        here = there
    return every(tests)

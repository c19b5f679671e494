"""Constraints given by tuples: ordinary and hybrid tables."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xsolve.flatten.builder import Builder, Memo
from xsolve.flatten.diagrams import as_diagram
from xsolve.flatten.expressions import require, variable
from xsolve.flatten.membership import matching
from xsolve.flatten.registry import RULES
from xsolve.flatten.rewriting import meets
from xsolve.flatten.tables import require_table
from xsolve.model.constraints import STAR, Extension, HybridTable
from xsolve.model.domain import Domain
from xsolve.model.expressions import satisfies
from xsolve.model.terms import Condition, Expr, Var, call, variables_of

#: A hybrid table is expanded if that tries no more than this many tuples per row.
EXPANSION = 500

Row = tuple[Condition | None, ...]

_EXPANSIONS: Memo[tuple[object, ...], NDArray[np.int64] | None] = Memo()
#: By the id of the instance's tuples.
_WIDENED: Memo[int, NDArray[np.int64]] = Memo()


@RULES.on(Extension)
def flatten_extension(b: Builder, c: Extension) -> None:
    scope = [variable(b, term) for term in c.terms]
    if c.positive and (diagram := as_diagram(b, scope, c.tuples)):
        b.add(diagram)
        return
    widened = _WIDENED.of(b)
    if id(c.tuples) not in widened:
        widened[id(c.tuples)] = c.tuples.astype(np.int64, copy=False)
    require_table(b, scope, widened[id(c.tuples)], c.positive)


@RULES.on(HybridTable)
def flatten_hybrid_table(b: Builder, c: HybridTable) -> None:
    columns = [variable(b, term) for term in c.terms]
    operands = dict.fromkeys(cell.operand for row in c.rows for cell in row if cell)
    referenced = variables_of(*(each for each in operands if isinstance(each, Var | Expr)))
    scope = list(dict.fromkeys([*columns, *referenced]))
    places = tuple(map(scope.index, [*columns, *referenced]))
    known = _EXPANSIONS.of(b)
    key = (c.rows, places, *referenced, *(x.domain for x in scope))
    if key not in known:
        known[key] = _expand(c.rows, columns, scope)
    if (tuples := known[key]) is not None:
        require_table(b, scope, tuples, c.positive)
        return
    for_each_row = [
        call("and", 1, *(meets(x, cell) for x, cell in zip(columns, row, strict=True) if cell))
        for row in c.rows
    ]
    matches = call("or", 0, *for_each_row)
    require(b, matches if c.positive else call("not", matches))


def _expand(
    rows: tuple[Row, ...], columns: list[Var], scope: list[Var]
) -> NDArray[np.int64] | None:
    """The same relation as starred tuples over the scope, unless they are too many."""
    budget = EXPANSION * len(rows)
    tuples = []
    for row in rows:
        choices: dict[Var, Domain] = {}
        links = []
        for x, cell in zip(columns, row, strict=True):
            if cell is None:
                continue
            if isinstance(cell.operand, int | Domain):
                choices[x] = matching(choices.get(x, x.domain), cell)
            else:
                links.append((x, cell))
                choices = {y: y.domain for y in variables_of(x, cell.operand)} | choices
        if not all(choices.values()):
            continue
        budget -= math.prod(domain.size for domain in choices.values())
        if budget < 0:
            return None
        for chosen in product(*choices.values()):
            values: Any = {x.index: value for x, value in zip(choices, chosen, strict=True)}
            if all(satisfies(values[x.index], cell, values) for x, cell in links):
                tuples.append([values.get(x.index, STAR) for x in scope])
    return np.array(tuples, np.int64).reshape(-1, len(scope))

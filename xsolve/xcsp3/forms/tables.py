"""Reads `<extension>`: ordinary, unary, symbolic and hybrid tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.constraints import (
    STAR,
    Constraint,
    Extension,
    HybridTable,
)
from xsolve.model.constraints.tables import Tuples
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Condition, Term, call
from xsolve.xcsp3.form import (
    Form,
)
from xsolve.xcsp3.names import Names
from xsolve.xcsp3.syntax import (
    IDENTIFIER,
    parse_integer,
    parse_range,
    parse_set,
    quote,
    split_tuples,
    tighten,
)
from xsolve.xcsp3.tuples import scan_tuples

RELATIONS = {
    "=": "eq",
    "≠": "ne",
    "≤": "le",
    "≥": "ge",
    "﹤": "lt",
    "﹥": "gt",
    "<": "lt",
    ">": "gt",
}
COMPLEMENT = "∁"
#: The value of a symbol that is in no domain.
UNKNOWN_SYMBOL = -1
#: A larger unary table stays a set of ranges.
MAX_UNARY_ROWS = 10_000

_INFINITE_BOUND = re.compile(r"(?<=-)infinity(?=\.\.)|(?<=\.\.)\+?infinity")
_COLUMN_SUM = re.compile(r"(c?[0-9]+)(?:\s*([+-])\s*(c[0-9]+|[+-]?[0-9]+))?")


def read_extension(form: Form) -> Iterator[Constraint]:
    terms, names = form.some_terms("list"), form.parser.names
    kind = form.attribute("type")
    if kind not in (None, "hybrid", "hybrid-1", "hybrid-2"):
        what = "soft constraints" if kind == "soft" else f"tables of type {quote(kind or '')}"
        raise UnsupportedError(f"{what} are not supported")
    positive = not form.has("conflicts")
    if form.has("tuples"):
        raise UnsupportedError("soft constraints are not supported: <tuples> in <extension>")
    table = form.part("supports" if positive else "conflicts")
    bare = len(terms) == 1 and "(" not in table.text
    if kind:
        rows = form.parse(table, lambda text: _hybrid_rows(text, terms, names, bare))
        yield HybridTable(terms, rows, positive, line=form.line)
    elif not bare:
        tuples = form.parse(table, lambda text: _ordinary_rows(text, len(terms), names))
        yield Extension(terms, tuples, positive, line=form.line)
    elif (values := form.parse(table, lambda text: _unary(text, names))).size <= MAX_UNARY_ROWS:
        tuples = np.array(list(values), dtype=np.int64).reshape(-1, 1)
        yield Extension(terms, tuples, positive, line=form.line)
    else:
        yield HybridTable(terms, ((Condition("in", values),),), positive, line=form.line)


def parse_value(cell: str, names: Names) -> int:
    """An integer or, if the instance has symbolic variables, a symbol."""
    if names.symbols and IDENTIFIER.fullmatch(cell):
        return names.symbols.get(cell, UNKNOWN_SYMBOL)
    return parse_integer(cell)


def _finite(text: str) -> str:
    """In a table, a range without an end stops at the largest value that a variable can have."""
    return _INFINITE_BOUND.sub(str(MAX_MAGNITUDE), text) if "infinity" in text else text


def _unary(text: str, names: Names) -> Domain:
    ranges = []
    for token in _finite(tighten(text)).split():
        if token == "*":
            ranges.append((STAR, STAR))
        else:
            ranges.append(parse_range(token) if ".." in token else (parse_value(token, names),) * 2)
    return Domain.of([STAR]) if (STAR, STAR) in ranges else Domain(ranges)


def _ordinary_rows(text: str, arity: int, names: Names) -> Tuples:
    scanned = scan_tuples(text, arity)
    if not isinstance(scanned, str):
        return scanned

    def parse(part: str) -> Iterator[list[int]]:
        for cells in split_tuples(part, arity):
            yield [STAR if cell == "*" else parse_value(cell, names) for cell in cells]

    # The scanner stopped at a symbol, an unusual blank or a fault. Report a fault at once.
    if ")" in scanned:
        next(parse(scanned))
    return np.array(list(parse(text)), dtype=np.int64).reshape(-1, arity)


def _hybrid_rows(
    text: str, terms: Sequence[Term], names: Names, bare: bool
) -> tuple[tuple[Condition | None, ...], ...]:
    rows = (
        [[cell] for cell in tighten(text).split()] if bare else list(split_tuples(text, len(terms)))
    )
    cells = dict.fromkeys(cell for row in rows for cell in row)
    parsed = {cell: parse_hybrid_cell(cell, terms, names) for cell in cells}
    return tuple(tuple([parsed[cell] for cell in row]) for row in rows)


def parse_hybrid_cell(cell: str, columns: Sequence[Term], names: Names) -> Condition | None:
    """The condition that the cell puts on its term, or None for `*`."""
    if cell == "*":
        return None
    if cell.startswith(COMPLEMENT):
        return Condition("notin", parse_set(_finite(cell[1:])))
    if cell.startswith("{") or ".." in cell:
        return Condition("in", parse_set(_finite(cell)))
    op, operand = (RELATIONS[cell[0]], cell[1:].strip()) if cell[:1] in RELATIONS else ("eq", cell)
    found = _COLUMN_SUM.fullmatch(operand)
    if not found or "c" not in operand:
        return Condition(op, parse_value(operand, names))
    left = _column_or_integer(found[1], columns)
    if not found[2]:
        return Condition(op, left)
    right = _column_or_integer(found[3], columns)
    return Condition(op, call("add" if found[2] == "+" else "sub", left, right))


def _column_or_integer(token: str, columns: Sequence[Term]) -> Term:
    if not token.startswith("c"):
        return parse_integer(token)
    index = parse_integer(token[1:])
    if index >= len(columns):
        raise InstanceError(f"there is no column {token}")
    return columns[index]

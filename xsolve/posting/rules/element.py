"""Constraints that pick an entry of a list: element, minimumArg and maximumArg."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.atoms import GE, NE
from xsolve.model.constraints import Element, ElementMatrix, ExtremumArg
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Expr, Term, Var, call
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import require, variable
from xsolve.posting.membership import matching, restrict
from xsolve.posting.registry import rule
from xsolve.posting.rewriting import meets
from xsolve.posting.tables import enumerable, post_table
from xsolve.propagators import element

#: Entries with more values than this, and than twice the list's length, are taken for quantities
#: such as times and costs, and are read by their bounds.
MAX_BY_VALUE = 128


@rule(Element)
def post_element(b: Builder, c: Element) -> None:
    index = variable(b, c.index)
    if table := _constants(b, (c.terms,), None, c.start):
        _post_lookup(b, [index], *table, c.condition)
    else:
        _post_choice(b, c.terms, index, c.start, c.condition)
    _forbid_rivals(b, c.terms, index, c.start, c.condition, c.rank)


@rule(ElementMatrix)
def post_element_matrix(b: Builder, c: ElementMatrix) -> None:
    indexes = [variable(b, c.row), variable(b, c.column)]
    if table := _constants(b, c.matrix, c.row_start, c.column_start):
        _post_lookup(b, indexes, *table, c.condition)
        return
    # The cells are numbered, and a table of constants gives the number of the chosen one.
    rows, columns = map(b.domain, indexes)
    cells = [
        (i, j, term)
        for i, row in enumerate(c.matrix, c.row_start)
        if i in rows
        for j, term in enumerate(row, c.column_start)
        if j in columns
    ]
    places = tuple((i, j, number) for number, (i, j, _) in enumerate(cells))
    key = ("cell", *indexes, places)
    if key not in b.cache:
        b.cache[key] = b.new_var(Domain.between(0, len(cells) - 1), enumerable=True)
        numbering = b.cache.setdefault(("numbering", places), np.array(places, np.int64))
        post_table(b, [*indexes, b.cache[key]], numbering, True)
    _post_choice(b, [term for _, _, term in cells], b.cache[key], 0, c.condition)


@rule(ExtremumArg)
def post_extremum_arg(b: Builder, c: ExtremumArg) -> None:
    extreme = variable(b, Expr("max" if c.maximum else "min", c.terms))
    index = _subject(b, c.condition, Domain.between(c.start, c.start + len(c.terms) - 1))
    # Reaching the extreme is equalling it, and missing it is then a strict bound.
    reaches = Condition("ge" if c.maximum else "le", extreme)
    _post_choice(b, c.terms, index, c.start, Condition("eq", extreme))
    _forbid_rivals(b, c.terms, index, c.start, reaches, c.rank)


def _forbid_rivals(
    b: Builder, terms: Sequence[Term], index: Var, start: int, condition: Condition, rank: str
) -> None:
    """No term before (for rank "first") or after ("last") the index meets the condition."""
    if rank == "any":
        return
    x = view(index)
    for position, term in enumerate(terms, start):
        no_rival = (x ^ 1, GE, -position) if rank == "first" else (x, GE, position)
        require(b, call("not", meets(term, condition)), b.normal(no_rival))


def _subject(b: Builder, condition: Condition, domain: Domain) -> Var:
    """A variable that meets the condition, to stand for a quantity that lies in the domain."""
    op, operand = condition
    if isinstance(operand, int | Domain):
        return b.new_var(matching(domain, condition))
    if op == "eq":
        return variable(b, operand)
    subject = b.new_var(domain)
    require(b, meets(subject, condition))
    return subject


def _constants(
    b: Builder, matrix: tuple[tuple[Term, ...], ...], row_start: int | None, column_start: int
) -> tuple[NDArray[np.int64], Domain] | None:
    """If all entries are integers: the tuples (row unless None, column, entry), and the entries."""
    if not any(matrix) or any(type(row[0]) is not int for row in matrix if row):
        return None
    key = ("lookup", matrix, row_start, column_start)
    if (known := b.cache.get(key)) is not None:
        return known
    entries = [term for row in matrix for term in row if type(term) is int]
    lengths = [len(row) for row in matrix]
    if len(entries) < sum(lengths):
        return None
    columns = [np.concatenate([np.arange(n) for n in lengths]) + column_start, np.array(entries)]
    if row_start is not None:
        columns.insert(0, np.repeat(np.arange(len(matrix)), lengths) + row_start)
    b.cache[key] = np.stack(columns, axis=1).astype(np.int64), Domain.of(set(entries))
    return b.cache[key]


def _post_lookup(
    b: Builder, indexes: list[Var], tuples: NDArray[np.int64], entries: Domain, condition: Condition
) -> None:
    if not isinstance(condition.operand, int | Domain):
        post_table(b, [*indexes, _subject(b, condition, entries)], tuples, True)
        return
    key = ("matching cells", id(tuples), condition)
    if key not in b.cache:
        b.cache[key] = tuples[np.isin(tuples[:, -1], list(matching(entries, condition))), :-1]
    post_table(b, indexes, b.cache[key], True)


def _post_choice(
    b: Builder, terms: Sequence[Term], index: Var, start: int, condition: Condition
) -> None:
    """The term at the index meets the condition."""
    restrict(b, index, Domain.between(start, start + len(terms) - 1))
    positions = b.domain(index)
    constant = isinstance(condition.operand, int | Domain)
    if positions.size == 1 or (constant and condition.op != "eq"):
        for i in positions:
            require(b, meets(terms[i - start], condition), b.normal((view(index), NE, i)))
        return
    index = enumerable(b, index, positions)
    entries = {i: variable(b, terms[i - start]) for i in positions}
    if condition.op == "eq" and not isinstance(condition.operand, Domain):
        value = variable(b, condition.operand)
    else:
        domains = {x.domain for x in entries.values()}
        value = _subject(b, condition, Domain(r for domain in domains for r in domain.ranges))
    views = {i: view(x) for i, x in entries.items()}
    largest = max(map(b.store.count, views.values()))
    by_value = not any(map(b.store.wide, [view(value), *views.values()])) and (
        min(largest, b.store.count(view(value))) <= max(MAX_BY_VALUE, 2 * len(entries))
    )
    propagator = element.Element if by_value else element.ElementBounds
    b.post(propagator(b.store, view(index), views, view(value)))

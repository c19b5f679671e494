"""Constraints that pick an entry of a list: element, minimumArg and maximumArg."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import at_least, at_most, differs
from xsolve.flatten.builder import Builder, Memo, view
from xsolve.flatten.expressions import require, variable, views
from xsolve.flatten.membership import matching, restrict
from xsolve.flatten.registry import RULES
from xsolve.flatten.rewriting import meets
from xsolve.flatten.tables import require_table
from xsolve.model.constraints import Element, ElementMatrix, ExtremumArg
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Expr, Term, Var, call

Tuples = NDArray[np.int64]
#: (row, column, number) for each cell of a matrix that its indexes can reach.
Places = tuple[tuple[int, int, int], ...]

_CELL_NUMBERS: Memo[tuple[Var, Var, Places], Var] = Memo()
_NUMBERINGS: Memo[Places, Tuples] = Memo()
_LOOKUPS: Memo[tuple[object, ...], tuple[Tuples, Domain]] = Memo()
#: By the id of the tuples of a lookup.
_MATCHING_CELLS: Memo[tuple[int, Condition], Tuples] = Memo()
#: By a list and its indexes: the variable that equals the chosen entry.
_CHOSEN: Memo[tuple[object, ...], Var] = Memo()


@RULES.on(Element)
def flatten_element(b: Builder, c: Element) -> None:
    index = variable(b, c.index)
    if table := _constants(b, (c.terms,), None, c.start):
        _add_lookup(b, [index], *table, c.condition)
    else:
        _add_choice(b, c.terms, index, c.start, c.condition)
    _forbid_rivals(b, c.terms, index, c.start, c.condition, c.rank)


@RULES.on(ElementMatrix)
def flatten_element_matrix(b: Builder, c: ElementMatrix) -> None:
    indexes = [variable(b, c.row), variable(b, c.column)]
    if table := _constants(b, c.matrix, c.row_start, c.column_start):
        _add_lookup(b, indexes, *table, c.condition)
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
    numbers, key = _CELL_NUMBERS.of(b), (indexes[0], indexes[1], places)
    if key not in numbers:
        numbers[key] = b.new_var(Domain.between(0, len(cells) - 1))
        numbering = _NUMBERINGS.of(b).setdefault(places, np.array(places, np.int64))
        require_table(b, [*indexes, numbers[key]], numbering, True)
    _add_choice(b, [term for _, _, term in cells], numbers[key], 0, c.condition)


@RULES.on(ExtremumArg)
def flatten_extremum_arg(b: Builder, c: ExtremumArg) -> None:
    extreme = variable(b, Expr("max" if c.maximum else "min", c.terms))
    index = _subject(b, c.condition, Domain.between(c.start, c.start + len(c.terms) - 1))
    # Reaching the extreme is equalling it, and missing it is then a strict bound.
    reaches = Condition("ge" if c.maximum else "le", extreme)
    _add_choice(b, c.terms, index, c.start, Condition("eq", extreme))
    _forbid_rivals(b, c.terms, index, c.start, reaches, c.rank)


def _forbid_rivals(
    b: Builder, terms: Sequence[Term], index: Var, start: int, condition: Condition, rank: str
) -> None:
    """No term before (for rank "first") or after ("last") the index meets the condition."""
    if rank == "any":
        return
    x = view(index)
    for position, term in enumerate(terms, start):
        no_rival = at_most(x, position) if rank == "first" else at_least(x, position)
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
) -> tuple[Tuples, Domain] | None:
    """If all entries are integers: the tuples (row unless None, column, entry), and the entries."""
    if not any(matrix) or any(type(row[0]) is not int for row in matrix if row):
        return None
    key = (matrix, row_start, column_start)
    if (known := _LOOKUPS.of(b).get(key)) is not None:
        return known
    entries = [term for row in matrix for term in row if type(term) is int]
    lengths = [len(row) for row in matrix]
    if len(entries) < sum(lengths):
        return None
    columns = [np.concatenate([np.arange(n) for n in lengths]) + column_start, np.array(entries)]
    if row_start is not None:
        columns.insert(0, np.repeat(np.arange(len(matrix)), lengths) + row_start)
    known = _LOOKUPS.of(b)[key] = np.stack(columns, axis=1).astype(np.int64), Domain.of(entries)
    return known


def _is_chosen(b: Builder, key: tuple[object, ...], condition: Condition) -> bool:
    """Whether an earlier constraint names the same entry. If so, it now meets this condition."""
    if (value := _CHOSEN.of(b).get(key)) is not None:
        require(b, meets(value, condition))
    return value is not None


def _add_lookup(
    b: Builder, indexes: list[Var], tuples: Tuples, entries: Domain, condition: Condition
) -> None:
    if not isinstance(condition.operand, int | Domain):
        if not _is_chosen(b, key := (id(tuples), *indexes), condition):
            value = _CHOSEN.of(b)[key] = _subject(b, condition, entries)
            require_table(b, [*indexes, value], tuples, True)
        return
    known, test = _MATCHING_CELLS.of(b), (id(tuples), condition)
    if test not in known:
        known[test] = tuples[np.isin(tuples[:, -1], list(matching(entries, condition))), :-1]
    require_table(b, indexes, known[test], True)


def _add_choice(
    b: Builder, terms: Sequence[Term], index: Var, start: int, condition: Condition
) -> None:
    """The term at the index meets the condition."""
    restrict(b, index, Domain.between(start, start + len(terms) - 1))
    positions = b.domain(index)
    constant = isinstance(condition.operand, int | Domain)
    if positions.size == 1 or (constant and condition.op != "eq"):
        for i in positions:
            require(b, meets(terms[i - start], condition), b.normal(differs(view(index), i)))
        return
    if _is_chosen(b, key := (tuple(terms), index, start), condition):
        return
    entries = {i: variable(b, terms[i - start]) for i in positions}
    if condition.op == "eq" and not isinstance(condition.operand, Domain):
        value = variable(b, condition.operand)
    else:
        domains = {x.domain for x in entries.values()}
        value = _subject(b, condition, Domain(r for domain in domains for r in domain.ranges))
    _CHOSEN.of(b)[key] = value
    b.add(flat.Element(view(index), tuple(entries), views(b, entries.values()), view(value)))

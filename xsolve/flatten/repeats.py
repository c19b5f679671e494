"""Flattens a long group by doing only once the work that its members have in common.

In a group of clauses whose literals are tests on one variable, each distinct test is reified once.
Otherwise, the members with the same integers and the same domains form a class. One of them is
flattened on trial, and the result is renamed for all. Both ways give what flattening the members
one by one would give.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from xsolve.errors import UnsupportedError
from xsolve.flat.atoms import (
    FALSE,
    TRUE,
    Atom,
    Integers,
    Mask,
    View,
    are_true,
    negations,
    pack,
    variable_of,
    variables_of,
    view_of,
)
from xsolve.flat.rows import AtomRows, offsets
from xsolve.flatten.builder import Builder
from xsolve.flatten.expressions import ATOMS, VARIABLES, reify, require
from xsolve.flatten.rewriting import operands
from xsolve.model.arguments import Arguments
from xsolve.model.constraints import IntensionGroup
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Param, Term, Var, parameters_of, substitute
from xsolve.util.halting import poll, polled

#: A shorter group is flattened member by member.
MIN_REPEATS = 1024
#: So is a smaller class.
MIN_CLASS = 16


def flatten_repeats(b: Builder, group: IntensionGroup) -> Sequence[int]:
    """Returns the numbers of the members that it leaves to be flattened one by one."""
    template, rows = _with_parameters_only(group)
    kinds = [set(map(type, rows.distinct(column))) for column in range(rows.width)]
    if any(kind != {Var} and kind != {int} for kind in kinds):
        return range(len(rows))
    columns = [column for column, kind in enumerate(kinds) if kind == {Var}]
    indices = np.array([term.index if type(term) is Var else -1 for term in rows.terms], np.int32)
    variables = indices[rows.codes[:, columns]]
    ordered = np.sort(variables, axis=1)
    members = np.flatnonzero((ordered[:, 1:] != ordered[:, :-1]).all(axis=1))
    done = np.zeros(len(rows), bool)
    tests = list(operands("or", [template]))
    if len(members) and _are_literals(tests, columns):
        done[members] = _add_clauses(b, tests, rows, members)
    elif len(members) and columns:
        for alike in polled(_classes(b, rows, members)):
            done[alike] = _add_copies(b, template, rows[alike[0]], variables[alike], alike)
    return np.flatnonzero(~done).tolist()


def distinct_instances(template: Term, rows: Arguments) -> list[Term]:
    """The template for each distinct row of the arguments that it reads, in their order."""
    firsts, _ = _row_numbers(rows.codes[:, sorted(parameters_of(template))])
    return [substitute(template, rows[k]) for k in polled(np.sort(firsts).tolist())]


def _with_parameters_only(group: IntensionGroup) -> tuple[Term, Arguments]:
    """The same group, with a column for each variable that the template names."""
    rows = group.rows
    named: dict[Var, int] = {}

    def lift(term: Term) -> Term:
        if type(term) is Expr:
            return Expr(term.op, tuple(map(lift, term.args)))
        if type(term) is Var:
            return Param(rows.width + named.setdefault(term, len(named)))
        return term

    template = lift(group.template)
    if not named:
        return template, rows
    more = np.arange(len(named), dtype=np.int32) + len(rows.terms)
    codes = np.hstack([rows.codes, np.broadcast_to(more, (len(rows), len(more)))])
    return template, Arguments([*rows.terms, *named], codes)


def _row_numbers(table: Integers) -> tuple[Integers, Integers]:
    """The first of each set of equal rows, and for each row the number of its set."""
    keys = np.zeros(len(table), np.int64)
    for column in table.T:
        if keys.max(initial=0) >> 31:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (int(column.max(initial=0)) + 1) + column
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, numbers


# Clauses


def _are_literals(tests: list[Term], columns: list[int]) -> bool:
    """Whether each test reads one variable once, and no two tests read the same column."""

    def read(term: Term) -> list[int]:
        if type(term) is Expr:
            return [column for arg in term.args for column in read(arg)]
        return [term.index] if type(term) is Param and term.index in columns else []

    simple = all(type(test) is not Expr or test.op != "and" for test in tests)
    return simple and len(tests) > 1 and sorted(map(read, tests)) == [[k] for k in columns]


def _add_clauses(b: Builder, tests: list[Term], rows: Arguments, members: Integers) -> Mask:
    """Says which members it has done: not those with a literal that is always false."""
    first, codes = b.origin, rows.codes[members]
    found = [_row_numbers(codes[:, sorted(parameters_of(test))]) for test in tests]
    start = offsets([len(firsts) for firsts, _ in found])
    # By member and test, the number of the literal.
    literals = np.column_stack([numbers + start[k] for k, (_, numbers) in enumerate(found)])
    places = np.concatenate([firsts * len(tests) + k for k, (firsts, _) in enumerate(found)])
    atoms = [TRUE] * len(places)
    order = np.argsort(places)
    for literal, place in polled(zip(order.tolist(), places[order].tolist(), strict=True)):
        member = int(members[place // len(tests)])
        b.origin = first + member
        atoms[literal] = reify(b, substitute(tests[place % len(tests)], rows[member]))
    table = pack(atoms)
    holds = are_true(table)[literals].any(axis=1)
    kept: Mask = ~holds & ~are_true(negations(table))[literals].any(axis=1)
    start = np.arange(np.count_nonzero(kept) + 1) * len(tests)
    origins = (first + members[kept]).astype(np.int32)
    b.clauses.extend(AtomRows(start, origins, table[literals[kept].ravel()]))
    return holds | kept


# Classes


def _classes(b: Builder, rows: Arguments, members: Integers) -> list[Integers]:
    numbers: dict[Domain | Term, int] = {}
    keys = [b.domain(term) if type(term) is Var else term for term in polled(rows.terms)]
    kinds = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    _, classes = _row_numbers(kinds[rows.codes[members]])
    members, start = members[np.argsort(classes, kind="stable")], offsets(np.bincount(classes))
    return [members[start[k] : start[k + 1]] for k in np.flatnonzero(np.diff(start) >= MIN_CLASS)]


def _add_copies(
    b: Builder, template: Term, row: Sequence[Term], variables: Integers, members: Integers
) -> Mask:
    """`variables` has those of each member of a class, and `row` the arguments of one of them.

    Says which members it has done: not those with a term that was flattened before.
    """
    done = np.zeros(len(members), bool)
    own = {x: Var(k, x.name, b.domain(x)) for k, x in enumerate(x for x in row if type(x) is Var)}
    trial = b.trial(own.values())
    try:
        require(trial, substitute(template, [own[x] if type(x) is Var else x for x in row]))
    except UnsupportedError:  # the real builder knows more bounds, and the member's line
        return done
    b.tabulated = trial.tabulated
    if not _can_be_copied(trial, len(own)):
        return done
    done[:] = True
    # Later constraints share the terms that the members define.
    for memo in (VARIABLES, ATOMS):
        known: dict[Any, Any] = memo.of(b)
        for term, result in memo.of(trial).items():
            for k, indices in enumerate(polled(variables.tolist())):
                if not done[k] or (key := _renamed_term(b, indices, term)) in known:
                    done[k] = False
                elif isinstance(result, Var):
                    known[key] = b.variables[indices[result.index]]
                else:
                    known[key] = _renamed_atom(indices, result)
    variables, origins = variables[done], (b.origin + members[done]).astype(np.int32)
    clauses = trial.clauses.table()
    atoms, views = np.tile(clauses.atoms, len(origins)), clauses.atoms["view"]
    atoms["view"] = (2 * variables[:, variables_of(views)] + (views & 1)).ravel()
    start = offsets(np.tile(clauses.sizes, len(origins)))
    b.clauses.extend(AtomRows(start, np.repeat(origins, len(clauses)), atoms))
    for c in trial.constraints:
        for indices, origin in zip(variables.tolist(), origins.tolist(), strict=True):
            poll()
            copy = c.renamed(partial(_renamed_view, indices), partial(_renamed_atom, indices))
            copy.origin = origin
            b.constraints.append(copy)
    return done


def _can_be_copied(trial: Builder, count: int) -> bool:
    """Whether it has only clauses and constraints on its first variables, and at most one term."""
    named = [x for c in trial.constraints for x in c.views()]
    named += trial.clauses.table().atoms["view"].tolist()
    defined = [*VARIABLES.of(trial).values(), *ATOMS.of(trial).values()]
    return (
        len(trial.variables) == count + 1  # every builder has the constant 0
        and all(x < view_of(count) for x in named)
        and all(trial.domain(x) == x.domain for x in trial.variables)
        and not len(trial.linears.table())
        and not len(trial.at_most_ones.table())
        and sum(map(len, trial.memos.values())) == len(defined) <= 1
        and all(each not in (TRUE, FALSE, trial.constant(0)) for each in defined)
    )


def _renamed_view(indices: list[int], x: View) -> View:
    return View(view_of(indices[variable_of(x)]) + (x & 1))


def _renamed_atom(indices: list[int], atom: Atom) -> Atom:
    return atom if atom == TRUE else Atom(_renamed_view(indices, atom.view), atom.op, atom.value)


def _renamed_term(b: Builder, indices: list[int], term: Term) -> Term:
    if type(term) is Expr:
        return Expr(term.op, tuple([_renamed_term(b, indices, arg) for arg in term.args]))
    return b.variables[indices[term.index]] if type(term) is Var else term

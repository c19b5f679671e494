"""Flattens all the members of a group at once, if each is a clause or a guarded linear row."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    TRUE,
    UNBOUNDED,
    AtomArray,
    Integers,
    View,
    atom_array,
    negations,
    opposites,
    repeated,
    unpack,
    views_of,
)
from xsolve.flat.rows import AtomRows, Comparison, Linears
from xsolve.flatten.builder import Builder
from xsolve.flatten.membership import exclude
from xsolve.flatten.rewriting import NEGATED, operands
from xsolve.model.constraints import IntensionGroup
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Expr, Param, Term, Var, call

#: With fewer members, arrays do not pay.
MIN_MEMBERS = 32


class IrregularError(Exception):
    """The members are not all of one shape that is handled here."""


class Form(NamedTuple):
    """A linear form for each member: (views, coefficients) by term, and constants."""

    terms: list[tuple[Integers, Integers]]
    constant: Integers
    #: What no coefficient and no partial sum exceeds.
    magnitude: int

    def times(self, factor: Integers | int, most: int = 1) -> Form:
        terms = [(views, coefficients * factor) for views, coefficients in self.terms]
        return Form(terms, self.constant * factor, self.magnitude * most)


def flatten_in_bulk(b: Builder, group: IntensionGroup) -> Sequence[int]:
    """Returns the numbers of the members that it leaves to be flattened one by one."""
    try:
        if len(group.rows) >= MIN_MEMBERS:
            return Members(b, group).flatten()
    except IrregularError:
        pass
    return range(len(group.rows))


class Members:
    def __init__(self, b: Builder, group: IntensionGroup) -> None:
        self.b, self.group, self.n = b, group, len(group.rows)
        self.numbers = np.array([_number(term) for term in group.rows.terms], np.int64)

    def flatten(self) -> list[int]:
        tests = [self._test(test) for test in operands("or", [self.group.template])]
        terms = [term for form, _ in tests for term in form.terms]
        unary = [test for test in tests if len(test[0].terms) == 1]
        longer = [test for test in tests if len(test[0].terms) != 1]
        if longer and (len(longer) > 1 or len(unary) > 1):
            raise IrregularError
        ordered = np.sort(np.column_stack([views for views, _ in terms]), axis=1)
        regular = (ordered[:, 1:] != ordered[:, :-1]).all(axis=1)
        for _, coefficients in terms:
            regular &= coefficients != 0
        for form, _ in unary:
            regular &= np.abs(form.terms[0][1]) == 1
        atoms = [_as_atoms(*test) for test in unary]
        origins = np.arange(self.b.origin, self.b.origin + self.n, dtype=np.int32)
        if longer:
            guards = negations(atoms[0]) if atoms else repeated(TRUE, self.n)
            self.b.linears.extend(_as_rows(*longer[0], guards, origins).keep_rows(regular))
        elif len(atoms) == 1:
            self._enforce(atoms[0][regular])
        else:
            start = np.arange(self.n + 1) * len(atoms)
            clauses = AtomRows(start, origins, np.column_stack(atoms).ravel())
            self.b.clauses.extend(clauses.keep_rows(regular))
        return np.flatnonzero(~regular).tolist()

    def _enforce(self, atoms: AtomArray) -> None:
        holes = atoms["op"] == NE
        for atom in unpack(atoms[~holes]):
            self.b.domains.enforce(atom)
        values_of: dict[View, list[int]] = defaultdict(list)
        for x, value in zip(
            atoms["view"][holes].tolist(), atoms["value"][holes].tolist(), strict=True
        ):
            values_of[x].append(value)
        for x, values in values_of.items():
            exclude(self.b, self.b.var(x), Domain.of(values))

    def _test(self, test: Term) -> tuple[Form, Comparison]:
        """The test as `form op 0`."""
        op, args = test if isinstance(test, Expr) else call("eq", test, 1)
        if op not in NEGATED or len(args) != 2:
            raise IrregularError
        left, right = args[::-1] if op in ("ge", "gt") else args
        form = self._form(call("sub", call("add", left, int(op in ("lt", "gt"))), right))
        if not form.terms or form.magnitude > MAX_MAGNITUDE:  # then the arrays may have wrapped
            raise IrregularError
        return form, {"eq": Comparison.EQ, "ne": Comparison.NE}.get(op, Comparison.LE)

    def _form(self, term: Term) -> Form:
        if type(term) is Param:
            return self._column(term.index)
        if not isinstance(term, Expr):
            return self._leaves(type(term), np.full(self.n, _number(term)))
        if term.op not in ("add", "sub", "neg", "mul"):
            raise IrregularError
        forms = list(map(self._form, term.args))
        if term.op == "mul":
            *factors, last = sorted(forms, key=lambda form: len(form.terms))
            if any(form.terms for form in factors):
                raise IrregularError
            most = math.prod(form.magnitude for form in factors)
            return last.times(math.prod(form.constant for form in factors), most)
        if term.op != "add":
            forms[-1] = forms[-1].times(-1)
        constant = np.add.reduce([form.constant for form in forms])
        terms = [term for form in forms for term in form.terms]
        return Form(terms, constant, sum(form.magnitude for form in forms))

    def _column(self, column: int) -> Form:
        rows = self.group.rows
        kind, *others = set(map(type, rows.distinct(column)))
        if others:
            raise IrregularError
        return self._leaves(kind, self.numbers[rows.codes[:, column]])

    def _leaves(self, kind: type, numbers: Integers) -> Form:
        """From a variable for each member, or an integer for each."""
        if kind is Var:
            term = views_of(numbers.astype(np.int32)), np.broadcast_to(np.int64(1), self.n)
            return Form([term], np.broadcast_to(np.int64(0), self.n), self.b.domains.magnitude)
        if kind is not int:
            raise IrregularError
        return Form([], numbers, max(int(np.abs(numbers).max()), 1))


def _number(term: Term) -> int:
    """A variable's index, or an integer; one beyond 64 bits becomes one that is too large."""
    if type(term) is int:
        return term if abs(term) < UNBOUNDED else UNBOUNDED
    return term.index if type(term) is Var else 0


def _as_atoms(form: Form, op: Comparison) -> AtomArray:
    """For a form with one term, whose coefficient is 1 or -1."""
    ((views, signs),) = form.terms
    if op == Comparison.LE:
        return atom_array(opposites(views, signs > 0), GE, form.constant)
    return atom_array(views, EQ if op == Comparison.EQ else NE, -signs * form.constant)


def _as_rows(form: Form, op: Comparison, guards: AtomArray, origins: Integers) -> Linears:
    views, coefficients = (np.column_stack(each).ravel() for each in zip(*form.terms, strict=True))
    start = np.arange(len(origins) + 1) * len(form.terms)
    ops = np.full(len(origins), op, np.int8)
    return Linears(start, origins, views, coefficients, ops, -form.constant, guards)

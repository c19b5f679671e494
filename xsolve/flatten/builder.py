"""A flat model under construction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any, Generic, TypeVar

import numpy as np

from xsolve.errors import UnsupportedError
from xsolve.flat.atoms import Atom, View, at_least, variable_of, view_of
from xsolve.flat.constraints import FlatConstraint
from xsolve.flat.rows import NO_ORIGIN, AtomRow, AtomRows, Linear, Linears, Rows, concatenate
from xsolve.flatten.domains import Domains, InconsistentError
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Expr, Var

BOOLEAN = Domain.between(0, 1)
#: Single rows are packed into columns so many at a time, since as objects they are large.
BATCH = 4096

Key = TypeVar("Key")
Value = TypeVar("Value")
Row = TypeVar("Row")
SomeRows = TypeVar("SomeRows", bound=Rows)


class MagnitudeError(UnsupportedError):
    """Some value could leave 64-bit arithmetic."""


def check_magnitude(magnitude: int) -> None:
    if magnitude > MAX_MAGNITUDE:
        raise MagnitudeError("a value here can reach 2^62, beyond xsolve's 64-bit arithmetic")


def view(variable: Var) -> View:
    return view_of(variable.index)


class Memo(Generic[Key, Value]):
    """Declares a dictionary that each builder has one of, for a module to share its work in."""

    def of(self, b: Builder) -> dict[Key, Value]:
        return b.memos[self]


class SharedMemo(Memo[Key, Value]):
    """A memo whose entries name no variable, so that they hold for a trial builder too."""

    def of(self, b: Builder) -> dict[Key, Value]:
        return b.shared_memos[self]


class Pile(Generic[Row, SomeRows]):
    """Gathers a table from single rows and from whole tables, in order."""

    def __init__(self, pack: Callable[[list[Row]], SomeRows]) -> None:
        self._pack = pack
        self._rows: list[Row] = []
        self._tables: list[SomeRows] = []

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) == BATCH:
            self._flush()

    def extend(self, table: SomeRows) -> None:
        self._flush()
        self._tables.append(table)

    def table(self) -> SomeRows:
        self._flush()
        return concatenate(self._tables)

    def _flush(self) -> None:
        self._tables.append(self._pack(self._rows))
        self._rows = []


class Builder:
    """Rules name variables by `Var`, auxiliary ones too, so that they can build expressions.

    A variable's own `domain` is its initial one; `self.domain` gives the present one.
    """

    def __init__(self, variables: Iterable[Var]) -> None:
        self.variables = list(variables)
        self.domains = Domains()
        self.normal: Callable[[Atom], Atom] = self.domains.normal
        self.clauses: Pile[AtomRow, AtomRows] = Pile(AtomRows.of)
        self.at_most_ones: Pile[AtomRow, AtomRows] = Pile(AtomRows.of)
        self.linears: Pile[Linear, Linears] = Pile(Linears.of)
        self.constraints: list[FlatConstraint] = []
        #: Of the constraints being added.
        self.origin = NO_ORIGIN
        #: The start times of scheduled tasks, as an ordered set.
        self.tasks: dict[Var, None] = {}
        #: What no solution lets the magnitude of some terms exceed.
        self.magnitudes: dict[Expr, int] = {}
        #: What is spent of the budgets for ordering Booleans and for tabulation.
        self.ordered = self.tabulated = 0
        self.memos: dict[Memo[Any, Any], dict[Any, Any]] = defaultdict(dict)
        self.shared_memos: dict[Memo[Any, Any], dict[Any, Any]] = defaultdict(dict)
        self._constants: dict[int, Var] = {}
        for variable in self.variables:
            self.domains.add(variable.domain)
        self.constant(0)  # so that there is a variable for TRUE to speak of

    def new_var(self, domain: Domain) -> Var:
        """An auxiliary variable."""
        self.domains.add(domain)
        check_magnitude(self.domains.magnitude)
        self.variables.append(Var(len(self.variables), f"aux{len(self.variables)}", domain))
        return self.variables[-1]

    def constant(self, value: int) -> Var:
        if value not in self._constants:
            self._constants[value] = self.new_var(Domain.between(value, value))
        return self._constants[value]

    def new_atom(self) -> Atom:
        """A fresh Boolean variable's being 1."""
        return at_least(view(self.new_var(BOOLEAN)), 1)

    def var(self, x: View) -> Var:
        return self.variables[variable_of(x)]

    def bounds(self, variable: Var) -> tuple[int, int]:
        return self.domains.bounds(view(variable))

    def domain(self, variable: Var) -> Domain:
        return self.domains.of(view(variable))

    def add(self, constraint: FlatConstraint) -> None:
        """Adds a constraint that was just made, and gives it the present origin."""
        constraint.origin = self.origin
        self.constraints.append(constraint)

    def clause(self, atoms: Iterable[Atom]) -> None:
        """At least one of the atoms holds."""
        distinct = self.domains.open_atoms(atoms)
        if distinct is None:
            return
        if not distinct:
            raise InconsistentError
        if len(distinct) == 1:
            self.domains.enforce(*distinct)
        else:
            self.clauses.add(AtomRow(distinct, self.origin))

    def trial(self, variables: Iterable[Var]) -> Builder:
        """A builder for other variables, which shares only what does not depend on variables."""
        trial = Builder(variables)
        trial.tabulated, trial.shared_memos = self.tabulated, self.shared_memos
        return trial

    @contextmanager
    def sorting_by_origin(self) -> Iterator[None]:
        """The clauses and constraints that the block adds end up in the order of their origins."""
        clauses, count = self.clauses, len(self.constraints)
        self.clauses = Pile(AtomRows.of)
        yield
        added, self.clauses = self.clauses.table(), clauses
        clauses.extend(added.take(np.argsort(added.origin, kind="stable")))
        self.constraints[count:] = sorted(self.constraints[count:], key=attrgetter("origin"))

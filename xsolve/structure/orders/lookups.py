"""Finds the variables that a few *keys* decide, and tabulates them.

The keys are the variables that state an order: successors, or the items at positions. A variable
that one or two keys decide is a *lookup*, whether an element, a table, an equation or clauses say
so. One that is a sum of lookups on more keys is a *total*. All that is found here is implied by the
model: it holds in every solution.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial, reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import (
    EQ,
    GE,
    NE,
    Atom,
    Integers,
    Mask,
    View,
    are_true,
    is_opposite,
    plain,
    variable_of,
    variables_of,
)
from xsolve.flat.constraints import FlatConstraint, Maximum, Member, Product, Table, Views
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear, Terms, extent, magnitude
from xsolve.model.constraints.tables import STAR
from xsolve.model.domain import Domain
from xsolve.parameters import PARAMETERS
from xsolve.util.halting import poll, polled

#: No lookup, and no bound that recognition reads, is larger. Long sums of them fit in 64 bits.
MAX_VALUE = 1 << 40
#: In a table: there is no such value, or no such bound.
NONE = -(1 << 56)
#: What a step of interpreted code counts for, in cells of tables; and a cell that stays in memory.
STEP, KEPT = 500, 4


class TooLargeError(Exception):
    """Recognition has used up its budget."""


class Lookup(NamedTuple):
    """A table with one axis for each key. Place v on an axis stands for the value `first + v`."""

    #: Places in the list of keys, in increasing order. A constant has none.
    keys: tuple[int, ...]
    table: NDArray[Any]


def constant(value: int) -> Lookup:
    return Lookup((), np.array(value))


class Sum(NamedTuple):
    """A constant, and a coefficient for each of some variables that are lookups."""

    terms: Terms
    constant: int

    def times(self, factor: int) -> Sum:
        return Sum({x: factor * a for x, a in self.terms.items()}, factor * self.constant)


class Lookups:
    def __init__(self, flat: FlatModel, keys: Views, values: Domain, max_keys: int) -> None:
        """`values` holds those of the keys. May raise TooLargeError."""
        self.domains, self.low, self.high = flat.domains, flat.low, flat.high
        self.keys, self.max_keys = keys, max_keys
        self.first, self.width = values.min, values.max - values.min + 1
        self._room = PARAMETERS.order_recognition_cells
        self.spend(KEPT * len(keys) * self.width)
        self._shared: dict[Hashable, tuple[Any, object]] = {}
        self.of: dict[View, Lookup] = {}
        self.totals: dict[View, Sum] = {}
        #: By key, the values that it may take. By two keys, their pairs, if some are ruled out.
        self.allowed = np.ones((len(keys), self.width), bool)
        self.allowed_pairs: dict[tuple[int, ...], Mask] = {}
        #: Sums that are at most 0, and are on more than `max_keys` keys.
        self.limits: list[Sum] = []
        self.is_known: Mask = flat.low == flat.high
        identity = np.arange(self.width) + self.first
        for k, x in enumerate(keys):
            self._define(x, Lookup((k,), identity))
        self._read_definitions(flat)
        self._read_rows(flat)

    # Reading

    def spend(self, cells: int) -> None:
        poll()
        self._room -= cells + STEP
        if self._room < 0:
            raise TooLargeError

    def bounds(self, x: View) -> tuple[int, int]:
        low, high = int(self.low[variable_of(x)]), int(self.high[variable_of(x)])
        return (-high, -low) if is_opposite(x) else (low, high)

    def get(self, x: View) -> Lookup | None:
        low, high = self.bounds(x)
        if low == high:
            return constant(low)
        found = self.of.get(plain(x))
        return self.combine("-", [found], np.negative) if found and is_opposite(x) else found

    def truth(self, atom: Atom) -> Lookup | None:
        x, op, value = atom
        if (found := self.get(x)) is None:
            return None
        compare = {GE: np.greater_equal, EQ: np.equal, NE: np.not_equal}[op]
        return self.combine((op, value), [found], lambda table: compare(table, value))

    def split(self, terms: Terms, offset: int = 0) -> tuple[Terms, Sum]:
        """A sum's terms that the keys do not decide, and the rest of it."""
        unknown: Terms = {}
        known: Terms = defaultdict(int)
        for x, a in terms.items():
            low, high = self.bounds(x)
            if low == high:
                offset += a * low
            elif x in self.of:
                known[x] += a
            elif total := self.totals.get(x):
                self.spend(10 * len(total.terms))
                offset += a * total.constant
                for y, b in total.terms.items():
                    known[y] += a * b
            else:
                unknown[x] = a
        return unknown, Sum({x: a for x, a in known.items() if a}, offset)

    def keys_of(self, total: Sum) -> set[int]:
        return {k for x in total.terms for k in self.of[x].keys}

    def is_moderate(self, total: Sum) -> bool:
        """Whether its tables can be added up without overflow."""
        return magnitude(self.bounds, total.terms) + abs(total.constant) <= MAX_VALUE

    def tabulate(self, total: Sum) -> Lookup | None:
        if len(self.keys_of(total)) > self.max_keys or not self.is_moderate(total):
            return None
        factors, offset = tuple(total.terms.values()), total.constant
        parts = [self.of[x] for x in total.terms]
        if factors == (1,) and offset == 0:
            return parts[0]

        def add(*tables: Integers) -> Integers:
            return sum((a * t for a, t in zip(factors, tables, strict=True)), np.array(offset))

        return self.combine((factors, offset), parts, add)

    def by_keys(self, total: Sum) -> list[Lookup]:
        """A moderate sum without its constant, as one lookup for each set of keys."""
        groups: dict[tuple[int, ...], Terms] = defaultdict(dict)
        for x, a in total.terms.items():
            groups[self.of[x].keys][x] = a
        parts = (self.tabulate(Sum(terms, 0)) for _, terms in sorted(groups.items()))
        return [part for part in parts if part]

    def combine(
        self, name: Hashable, inputs: Sequence[Lookup], function: Callable[..., Any]
    ) -> Lookup | None:
        """The function of the inputs, cell by cell. None if it gives None, or has too many keys.

        The members of a group ask for the same name and tables, and so share one result.
        """
        keys = tuple(sorted({k for each in inputs for k in each.keys}))
        if len(keys) > self.max_keys:
            return None
        self.spend(0)
        signature = (
            name,
            *((id(t), *map(keys.index, own)) if own else t.item() for own, t in inputs),
        )
        if signature not in self._shared:
            shape = (self.width,) * len(keys)
            self.spend(KEPT * prod(shape))
            tables = [t.reshape([self.width if k in own else 1 for k in keys]) for own, t in inputs]
            table = function(*tables)
            if table is not None and np.shape(table) != shape:
                table = np.broadcast_to(table, shape).copy()
            self._shared[signature] = table, inputs  # the inputs live on, to keep their ids
        table = self._shared[signature][0]
        return None if table is None else Lookup(keys, np.asarray(table))

    # Definitions

    def _restrict(self, holds: Lookup | None) -> None:
        if holds is None or not holds.keys or holds.table.all():
            return
        if len(holds.keys) == 1:
            self.allowed[holds.keys[0]] &= holds.table
            return
        if (before := self.allowed_pairs.get(holds.keys)) is not None:
            holds = self.combine("and", [holds, Lookup(holds.keys, before)], np.logical_and)
        assert holds
        self.allowed_pairs[holds.keys] = holds.table

    def _is_in(self, domain: Domain, lookup: Lookup) -> Lookup | None:
        return self.combine(domain, [lookup], partial(_are_in, domain)) if domain else None

    def _define(self, x: View, lookup: Lookup | None) -> None:
        """The plain view x is the lookup, and the cells outside its domain are ruled out."""
        if lookup is None or not lookup.keys or max(map(abs, self.bounds(x))) > MAX_VALUE:
            return
        self._restrict(self._is_in(self.domains[variable_of(x)], lookup))
        tidy = self.combine("tidy", [lookup], lambda t: np.where(abs(t) > MAX_VALUE, 0, t))
        assert tidy
        self.of[x], self.is_known[variable_of(x)] = tidy, True

    def _read_definitions(self, flat: FlatModel) -> None:
        """Reads each constraint as soon as it has one unknown variable at most."""
        rows = flat.linears
        sources: list[FlatConstraint | Linear] = [
            c for c in flat.constraints if isinstance(c, Table | Maximum | Product)
        ]
        equations = rows.keep_rows((rows.op == Comparison.EQ) & are_true(rows.guard))
        self.spend(STEP * (len(sources) + len(equations)))
        sources += equations
        readers: dict[View, list[int]] = defaultdict(list)
        unknowns = []
        for number, source in enumerate(polled(sources)):
            views = source.terms if isinstance(source, Linear) else source.views()
            unknowns.append({plain(x) for x in views if not self.is_known[variable_of(x)]})
            for x in unknowns[-1]:
                readers[x].append(number)
        ready = deque(number for number, unknown in enumerate(unknowns) if len(unknown) <= 1)

        def learn(x: View) -> None:
            for number in readers.pop(x, ()):
                unknowns[number].remove(x)
                if len(unknowns[number]) == 1:
                    ready.append(number)

        def drain() -> None:
            while ready:
                number = ready.popleft()
                x = next(iter(unknowns[number]), None)
                self._read_definition(sources[number], x)
                if x is not None and self.is_known[variable_of(x)]:
                    learn(x)

        drain()
        for x in self._read_clauses(flat):
            learn(x)
        drain()

    def _read_definition(self, source: FlatConstraint | Linear, x: View | None) -> None:
        """x is its unknown variable, if it has one."""
        if isinstance(source, Table):
            self._read_table(source, x)
        elif x is None:
            return
        elif isinstance(source, Linear):
            if abs(source.terms[x]) == 1:
                total = self.split(source.terms, -source.constant)[1].times(-source.terms[x])
                self._define_by_sum(x, total)
        elif isinstance(source, Product):
            if source.z == x and (inputs := self._get_all([source.x, source.y])):
                self._define(x, self.combine("*", inputs, np.multiply))
        elif isinstance(source, Maximum):
            sign = -1 if is_opposite(source.result) else 1
            if plain(source.result) == x and (inputs := self._get_all(source.operands)):
                greatest = lambda *tables: sign * reduce(np.maximum, tables)  # noqa: E731
                self._define(x, self.combine(("max", sign), inputs, greatest))

    def _get_all(self, views: Iterable[View]) -> list[Lookup]:
        """Empty unless each is a lookup."""
        found = list(map(self.get, views))
        return [each for each in found if each] if all(found) else []

    def _define_by_sum(self, x: View, total: Sum) -> None:
        if len(self.keys_of(total)) <= self.max_keys:
            self._define(x, self.tabulate(total))
        elif self.is_moderate(total):
            self.totals[x], self.is_known[variable_of(x)] = total, True
            self._limit(Sum(total.terms, total.constant - self.bounds(x)[1]))
            self._limit(Sum(total.terms, total.constant - self.bounds(x)[0]).times(-1))

    def _read_table(self, c: Table, x: View | None) -> None:
        columns = tuple(k for k, y in enumerate(c.scope) if y != x)
        inputs = self._get_all(c.scope[k] for k in columns)
        if not inputs or not len(c.tuples):
            return
        if x is None:
            match = partial(_matches, c.tuples, c.positive)
            self._restrict(self.combine((id(c.tuples), c.positive), inputs, match))
        elif c.positive:
            output = c.scope.index(x)
            look_up = partial(_outputs, c.tuples, columns, output)
            self._define(x, self.combine((id(c.tuples), columns, output), inputs, look_up))

    def _read_clauses(self, flat: FlatModel) -> list[View]:
        """Defines the variables that clauses and memberships decide, and returns them."""
        clauses = flat.clauses
        variables = variables_of(clauses.atoms["view"])
        clauses = clauses.keep_rows(clauses.total(~self.is_known[variables]) == 1)
        self.spend(STEP * len(clauses))
        cases: dict[View, list[tuple[Atom, Lookup]]] = defaultdict(list)
        for atoms, _ in clauses:
            (own,) = (atom for atom in atoms if not self.is_known[variable_of(atom.view)])
            if excuse := self._any_of(atom for atom in atoms if atom != own):
                cases[plain(own.view)].append((own, excuse))
        for c in flat.constraints:
            if not isinstance(c, Member) or self.is_known[variable_of(c.guard.view)]:
                continue
            if (found := self.get(c.x)) and (excuse := self._is_in(c.allowed, found)):
                cases[plain(c.guard.view)].append((~c.guard, excuse))
        for x, pairs in cases.items():
            self._define_by_cases(x, pairs)
        return [x for x in cases if x in self.of]

    def _define_by_cases(self, x: View, cases: list[tuple[Atom, Lookup]]) -> None:
        """Each case is an atom on x, which holds wherever the lookup is false."""
        inputs = [excuse for _, excuse in cases]
        keys = tuple(sorted({k for each in inputs for k in each.keys}))
        inputs += [Lookup((k,), self.allowed[k].copy()) for k in keys]
        least, most = self.bounds(x)

        def decide(*tables: Mask) -> Integers | None:
            low, high = np.array(least), np.array(most)
            for ((view, op, value), _), excused in zip(cases, tables, strict=False):
                if op == GE:
                    ends = (least, -value) if is_opposite(view) else (value, most)
                elif op == EQ:
                    ends = value, value
                else:
                    ends = least + (value == least), most - (value == most)
                low = np.where(excused, low, np.maximum(low, ends[0]))
                high = np.where(excused, high, np.minimum(high, ends[1]))
            is_open = reduce(np.logical_and, tables[len(cases) :], low < high)
            return None if is_open.any() else np.where(low == high, low, NONE)

        self._define(x, self.combine(("cases", x), inputs, decide))

    def _any_of(self, atoms: Iterable[Atom]) -> Lookup | None:
        truths = list(map(self.truth, atoms))
        if not truths or not all(truths):
            return None
        inputs = [truth for truth in truths if truth]
        return self.combine("or", inputs, lambda *tables: reduce(np.logical_or, tables))

    # Restrictions

    def _read_rows(self, flat: FlatModel) -> None:
        """The short clauses and the linear rows that restrict the keys."""
        clauses, rows = flat.clauses, flat.linears
        unknown = clauses.total(~self.is_known[variables_of(clauses.atoms["view"])])
        for atoms, _ in clauses.keep_rows((unknown == 0) & (clauses.sizes <= 4)):
            self._restrict(self._any_of(atoms))
        known = rows.total(self.is_known[variables_of(rows.view)])
        chosen = (known == rows.sizes) | (known > 3)
        for row in rows.keep_rows(chosen & are_true(rows.guard) & (rows.op != Comparison.NE)):
            unknown_terms, total = self.split(row.terms, -row.constant)
            least, most = extent(self.bounds, unknown_terms)
            self._limit(Sum(total.terms, total.constant + least))
            if row.op == Comparison.EQ:
                self._limit(Sum(total.terms, total.constant + most).times(-1))

    def _limit(self, total: Sum) -> None:
        """The sum is at most 0."""
        self.spend(10 * len(total.terms))
        if extent(self.bounds, total.terms)[1] + total.constant <= 0:
            return
        if lookup := self.tabulate(total):
            self._restrict(self.combine("<=0", [lookup], lambda table: table <= 0))
        elif self.is_moderate(total):
            self.limits.append(total)


def _are_in(domain: Domain, values: Integers) -> Mask:
    starts, ends = np.array(domain.ranges, np.int64).T
    places = np.searchsorted(starts, values, side="right") - 1
    inside: Mask = (places >= 0) & (values <= ends[places])
    return inside


def _codes(rows: Integers, inputs: Sequence[Integers]) -> tuple[Integers, Integers] | None:
    """A number for each row and each cell, equal if their values are. A cell that no row could
    match has -1."""
    low, high = rows.min(axis=0).tolist(), rows.max(axis=0).tolist()
    if STAR in low or prod(z - a + 1 for a, z in zip(low, high, strict=True)) > 1 << 60:
        return None
    of_rows, of_cells, inside = np.zeros(len(rows), np.int64), np.array(0), np.array(True)
    for column, values, a, z in zip(rows.T, inputs, low, high, strict=True):
        of_rows = of_rows * (z - a + 1) + (column - a)
        of_cells = of_cells * (z - a + 1) + (np.clip(values, a, z) - a)
        inside = inside & (values >= a) & (values <= z)
    return of_rows, np.where(inside, of_cells, -1)


def _matches(tuples: Integers, positive: bool, *inputs: Integers) -> Mask | None:
    codes = _codes(tuples, inputs)
    return np.isin(codes[1], codes[0], invert=not positive) if codes else None


def _outputs(
    tuples: Integers, columns: tuple[int, ...], output: int, *inputs: Integers
) -> Integers | None:
    """The output of the rows that match each cell. None if they differ for some cell."""
    outputs, codes = tuples[:, output], _codes(tuples[:, columns], inputs)
    if not codes or outputs.min() == STAR:
        return None
    order = np.lexsort((outputs, codes[0]))
    begin, end = (np.searchsorted(codes[0][order], codes[1], side) for side in ("left", "right"))
    least, greatest = outputs[order[np.minimum(begin, end - 1)]], outputs[order[end - 1]]
    return np.where(begin < end, least, NONE) if np.array_equal(least, greatest) else None

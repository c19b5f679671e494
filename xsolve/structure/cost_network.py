"""Reads a flat model as a cost function network: a table of costs for each of some small scopes.

Each constraint becomes a table that forbids tuples, and each term of the objective a table on its
variable. Then variables are eliminated as long as that makes no wider scope (Dechter, "Bucket
Elimination"). So the Boolean of a conjunction and the result of a lookup leave their costs on the
variables that decide them, where all the costs of one scope add up.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod
from typing import Any, NamedTuple

import numpy as np

from xsolve.flat.atoms import GE, NE, TRUE, Atom, Integers, Mask, View, variable_of, variables_of
from xsolve.flat.constraints import AllDifferent, Maximum, Member, Product, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear, Terms, extent, magnitude
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.util.halting import polled

#: The cost of a tuple that is in no solution. All other costs together stay far below it.
FORBIDDEN = 1 << 42
MAX_COST = FORBIDDEN >> 4
MAX_ARITY = 5
MAX_CELLS = 1 << 18  # of one table
MAX_WORK = 20_000_000  # cells of all the tables that are computed
MAX_ENTRIES = 150_000  # of the model's rows and constraints
KINDS = (AllDifferent, Maximum, Member, Product, Table)


class TooLargeError(Exception):
    pass


class Function(NamedTuple):
    #: Variables, in increasing order. Each has an axis, with a place for each of its values.
    scope: tuple[int, ...]
    costs: Integers


@dataclass
class CostNetwork:
    """The least sum of its functions is the least sum of the model's objective terms."""

    functions: list[Function]
    #: In order: each eliminated variable, and its best place as a function of others.
    eliminated: list[tuple[int, Function]]
    #: The total of a long sum that the objective stood for: its variable, terms and constant.
    total: tuple[int, Terms, int] | None

    def solution(self, model: FlatModel, places: dict[int, int]) -> Integers:
        """From the places of the values of the variables that are left."""
        places = dict(places)
        for x, (scope, choices) in reversed(self.eliminated):
            places[x] = int(choices[tuple(places[y] for y in scope)])
        values = model.low.copy()
        for x, place in places.items():
            values[x] = list(model.domains[x])[place]
        if self.total:
            x, terms, constant = self.total
            values[x] = constant + sum(a * int(values[variable_of(y)]) for y, a in terms.items())
        return values


def entries_to_read(model: FlatModel) -> int | None:
    """None if it is plain that the model is no such network."""
    widest = max(
        model.clauses.sizes.max(initial=0), np.sort(model.linears.sizes)[:-1].max(initial=0)
    )
    if not model.objective or widest > MAX_ARITY:
        return None
    entries = (
        len(model.clauses.atoms)
        + len(model.linears.view)
        + int((model.at_most_ones.sizes**2).sum())
    )
    for c in model.constraints:
        size = len(list(c.views())) if isinstance(c, KINDS) else MAX_ENTRIES
        entries += size * size
        if entries > MAX_ENTRIES or (size > MAX_ARITY and not isinstance(c, AllDifferent)):
            return None
    return entries if entries <= MAX_ENTRIES else None


def cost_network(model: FlatModel) -> CostNetwork | None:
    if entries_to_read(model) is None:
        return None
    try:
        return _Reader(model).network()
    except TooLargeError:
        return None


class _Reader:
    """Tables that are built in the same way from the same parts are built once, and shared."""

    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self.sizes = [domain.size for domain in model.domains]
        self.work = 0
        self.known: dict[Hashable, Integers] = {}
        self.functions: dict[int, Function] = {}
        #: By variable: the numbers of its functions.
        self.holding: dict[int, set[int]] = defaultdict(set)
        self.count = 0

    def network(self) -> CostNetwork:
        rows = list(self.model.linears)
        terms, constant, total = self._objective(rows)
        self.add(Function((), np.array(constant)))
        for view, a in polled(terms.items()):
            self.tabulate([view], _cost, a)
        self._add_constraints(rows)
        eliminated = []
        pending = sorted(self.holding, key=lambda x: (len(self.holding[x]), -x))
        for x in polled(pending + pending):
            if self.holding[x] and (choice := self._eliminate(x)):
                eliminated.append((x, choice))
        return CostNetwork(list(self.functions.values()), eliminated, total)

    def _objective(self, rows: list[Linear]) -> tuple[Terms, int, tuple[int, Terms, int] | None]:
        """Takes out of the rows a long one that gives the value of a term, if there is one."""
        assert self.model.objective
        terms, constant, total = dict(self.model.objective.terms), 0, None
        row = max(rows, key=lambda row: len(row.terms), default=None)
        if row and len(row.terms) > MAX_ARITY:
            rows.remove(row)
            x = self._total_of(row, rows)
            sign, weight = row.terms[x], terms.pop(x)
            parts = {y: -sign * a for y, a in row.terms.items() if y != x}
            total, constant = (
                (variable_of(x), parts, sign * row.constant),
                weight * sign * row.constant,
            )
            for y, a in parts.items():
                terms[y] = terms.get(y, 0) + weight * a
        if abs(constant) + magnitude(self._bounds, terms) > MAX_COST:
            raise TooLargeError
        return terms, constant, total

    def _total_of(self, row: Linear, others: list[Linear]) -> View:
        """The objective's only term, if the row defines it and nothing else restricts it."""
        model = self.model
        assert model.objective
        x, weight = next(iter(model.objective.terms.items()), (View(0), 0))
        sign, domain = row.terms.get(x, 0), model.domains[variable_of(x)]
        tight = row.op == Comparison.EQ or (row.op == Comparison.LE and sign * weight < 0)
        used = {variable_of(y) for c in model.constraints for y in c.views()}
        used.update(variable_of(y) for other in others for y in other.terms)
        used.update(variable_of(other.guard.view) for other in others if other.guard != TRUE)
        for atoms in model.clauses.atoms, model.at_most_ones.atoms:
            used.update(variables_of(atoms["view"]).tolist())
        parts = {y: -sign * a for y, a in row.terms.items() if y != x}
        least, most = (end + sign * row.constant for end in extent(self._bounds, parts))
        # The worse end of its domain only limits the cost, as the caller does too.
        is_free = domain.min <= least if weight > 0 else domain.max >= most
        is_free &= len(domain.ranges) == 1 and variable_of(x) not in used
        if len(model.objective.terms) > 1 or abs(sign) != 1 or row.guard != TRUE:
            raise TooLargeError
        if not (tight and is_free):
            raise TooLargeError
        return x

    def _bounds(self, x: View) -> tuple[int, int]:
        domain = self.model.domains[variable_of(x)]
        return domain.min, domain.max

    def _add_constraints(self, rows: list[Linear]) -> None:
        for atoms, _ in polled(self.model.clauses):
            self._add_clause(atoms)
        for atoms, _ in polled(self.model.at_most_ones):
            for p, q in combinations(atoms, 2):
                self._add_clause([~p, ~q])
        for row in polled(rows):
            views = [row.guard.view, *row.terms] if row.guard != TRUE else list(row.terms)
            guard = row.guard[1:] if row.guard != TRUE else None
            self.tabulate(views, _linear, tuple(row.terms.values()), row.op, row.constant, guard)
        for c in polled(self.model.constraints):
            if isinstance(c, Table):
                self.tabulate(c.scope, _Tuples(c))
            elif isinstance(c, Member):
                guarded = c.guard != TRUE
                views = [c.x, c.guard.view][: 1 + guarded]
                self.tabulate(views, _member, c.allowed, c.guard[1:] if guarded else None)
            elif isinstance(c, AllDifferent):
                for (x, a), (y, b) in combinations(zip(c.xs, c.offsets, strict=True), 2):
                    self.tabulate([x, y], _different, a, b, c.excepted)
            else:
                self.tabulate(list(c.views()), _product if isinstance(c, Product) else _maximum)

    def _add_clause(self, atoms: Sequence[Atom]) -> None:
        self.tabulate([atom.view for atom in atoms], _clause, *(atom[1:] for atom in atoms))

    def tabulate(
        self, views: Sequence[View], relation: Callable[..., Any], *data: Hashable
    ) -> None:
        """Adds the function that `relation` computes from the data and the views' values."""
        domains = self.model.domains
        scope = tuple(sorted({x >> 1 for x in views if self.sizes[x >> 1] > 1}))
        axes = [scope.index(x >> 1) if x >> 1 in scope else -1 for x in views]
        key = relation, data, *axes, *[x & 1 for x in views], *[id(domains[x >> 1]) for x in views]
        if key not in self.known:
            shape = self._shape(scope)
            grids = []
            for x, axis in zip(views, axes, strict=True):
                values = np.array(list(domains[x >> 1])) * (-1 if x & 1 else 1)
                along = [-1 if k == axis else 1 for k in range(len(scope))]
                grids.append(np.broadcast_to(values.reshape(along), shape))
            costs = np.broadcast_to(relation(grids, *data), shape)
            self.known[key] = np.where(costs, 0, FORBIDDEN) if costs.dtype == bool else costs
        self.add(Function(scope, self.known[key]))

    def _shape(self, scope: Sequence[int]) -> list[int]:
        shape = [self.sizes[x] for x in scope]
        self.work += prod(shape) + 1000
        if prod(shape) > MAX_CELLS or self.work > MAX_WORK:
            raise TooLargeError
        return shape

    def add(self, function: Function) -> None:
        self.count += 1
        self.functions[self.count] = function
        for x in function.scope:
            self.holding[x].add(self.count)

    def _eliminate(self, x: int) -> Function | None:
        """Returns the variable's best places, unless it has too many neighbours to go."""
        numbers = sorted(self.holding[x])
        bucket = [self.functions[number] for number in numbers]
        scope = sorted({y for function in bucket for y in function.scope})
        is_narrow = len(scope) <= max(3, *(len(function.scope) for function in bucket))
        if not is_narrow or prod(self.sizes[y] for y in scope) > MAX_CELLS:
            return None
        axis = scope.index(x)
        key = axis, *[(id(costs), *map(scope.index, own)) for own, costs in bucket]
        if key not in self.known:
            total = np.zeros(self._shape(scope), np.int64)
            for own, costs in bucket:
                total += costs.reshape([self.sizes[y] if y in own else 1 for y in scope])
            self.work += total.size * len(bucket) // 4
            least = total.min(axis)
            self.known[key] = np.where(least > FORBIDDEN // 2, FORBIDDEN, least)
            self.known[key, "places"] = total.argmin(axis)
        for number, function in zip(numbers, bucket, strict=True):
            del self.functions[number]
            for y in function.scope:
                self.holding[y].remove(number)
        scope.remove(x)
        self.add(Function(tuple(scope), self.known[key]))
        return Function(tuple(scope), self.known[key, "places"])


# Relations. Each takes a grid of values for each view, and gives costs or else what is allowed.

Grids = list[Integers]
#: An atom without its view.
Test = tuple[int, int]


def _holds(grid: Integers, test: Test) -> Mask:
    op, value = test
    return grid >= value if op == GE else (grid == value) != (op == NE)


def _cost(grids: Grids, coefficient: int) -> Integers:
    return coefficient * grids[0]


def _clause(grids: Grids, *tests: Test) -> Mask:
    return np.any([_holds(grid, test) for grid, test in zip(grids, tests, strict=True)], axis=0)


def _linear(
    grids: Grids, coefficients: tuple[int, ...], op: Comparison, constant: int, guard: Test | None
) -> Mask:
    total = np.asarray(
        sum(a * grid for a, grid in zip(coefficients, grids[bool(guard) :], strict=True))
    )
    allowed = (
        total <= constant if op == Comparison.LE else (total == constant) == (op == Comparison.EQ)
    )
    return allowed | ~_holds(grids[0], guard) if guard else allowed


def _member(grids: Grids, allowed: Domain, guard: Test | None) -> Mask:
    inside = np.vectorize(allowed.__contains__, [bool])(grids[0])
    return inside | ~_holds(grids[1], guard) if guard else inside


def _different(grids: Grids, a: int, b: int, excepted: frozenset[int]) -> Mask:
    return (grids[0] + a != grids[1] + b) | np.isin(grids[0] + a, list(excepted))


def _product(grids: Grids) -> Mask:
    x, y, z = grids
    return np.asarray(x.astype(object) * y == z, bool)


def _maximum(grids: Grids) -> Mask:
    return np.max(grids[:-1], axis=0) == grids[-1]


class _Tuples:
    """The relation of a table. Those of tables that share their tuples are equal."""

    def __init__(self, table: Table) -> None:
        self.table, self.key = table, (id(table.tuples), table.positive)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Tuples) and self.key == other.key

    def __call__(self, grids: Grids) -> Mask:
        tuples, listed = self.table.tuples, np.zeros(grids[0].shape, bool)
        starred = tuples == STAR
        patterns = starred @ (1 << np.arange(len(grids)))
        for pattern in set(patterns.tolist()):
            rows = tuples[patterns == pattern]
            # Number the cells and the rows alike, by the ranks of their values in each column.
            cells, codes = np.zeros(listed.shape, np.int64), np.zeros(len(rows), np.int64)
            for k in (k for k in range(len(grids)) if not pattern >> k & 1):
                values = np.unique(grids[k])
                ranks = values.searchsorted(rows[:, k])
                ranks[values[ranks % len(values)] != rows[:, k]] = len(values)
                cells = cells * (len(values) + 1) + values.searchsorted(grids[k])
                codes = codes * (len(values) + 1) + ranks
            listed |= np.isin(cells, codes)
        return listed == self.table.positive

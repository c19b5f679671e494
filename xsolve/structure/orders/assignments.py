"""Recognises jobs that each choose one option, where options have costs and use up capacities.

A job is a variable, or a list of Booleans of which exactly one is true. The model must say little
else: each of its linear rows is a capacity. This is a guess, since its other clauses are ignored.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from xsolve.flat.atoms import GE, NE, View, are_true, is_opposite, variable_of
from xsolve.flat.constraints import BinPacking, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linears, Terms
from xsolve.model.domain import Domain
from xsolve.util.halting import polled

MAX_OPTIONS = 200
MAX_ENTRIES = 300_000
BOOLEAN = Domain.between(0, 1)


@dataclass(eq=False)
class Option:
    """It is chosen if the variable has the value."""

    x: View
    value: int
    cost: int = 0
    #: A positive amount for each of some capacities.
    uses: dict[int, int] = field(default_factory=dict)


@dataclass(eq=False)
class Assignment:
    """The costs of the chosen options are the objective's terms, but for a constant."""

    jobs: list[list[Option]]
    capacities: list[int]

    explains_cost = True

    def __len__(self) -> int:
        return len(self.jobs)


def find_assignment(flat: FlatModel) -> Assignment | None:
    rows = flat.linears
    size = len(rows.view) + len(flat.clauses) + len(flat.at_most_ones.atoms)
    if not flat.objective or size > MAX_ENTRIES or not are_true(rows.guard).all():
        return None
    if not all(isinstance(c, BinPacking) or _is_lookup(c) for c in flat.constraints):
        return None
    loads = [x for c in flat.constraints if isinstance(c, BinPacking) for x in c.loads]
    rows = rows.keep_rows(rows.total(~np.isin(rows.view, loads)) > 0)  # without the total load
    is_choice = (rows.op == Comparison.EQ) & (rows.constant == 1)
    is_choice &= rows.total(rows.coefficient != 1) == 0
    if not (is_choice | (rows.op == Comparison.LE)).all() or (sum(~is_choice) < 2 and not loads):
        return None
    choices = Choices(flat, [[*row.terms] for row in rows.keep_rows(is_choice)])
    capacities: list[int] = []
    for amounts, limit in polled(_capacities(flat, choices, rows.keep_rows(~is_choice))):
        for job, by_option in amounts.items():
            least = min(by_option.values()) if len(by_option) == len(choices.jobs[job]) else 0
            users = [(k, amount - least) for k, amount in by_option.items() if amount != least]
            if len(users) > 1 or any(amount < 0 for _, amount in users):
                return None
            for k, amount in users:
                choices.jobs[job][k].uses[len(capacities)] = amount
            limit -= least
        capacities.append(limit)
    for job, by_option in choices.read(flat.objective.terms).items():
        for k, cost in by_option.items():
            choices.jobs[job][k].cost = cost
    jobs = [options for options in choices.jobs if options]
    if choices.is_incomplete or len(jobs) <= len(capacities):
        return None
    if not any(each.cost for options in jobs for each in options):
        return None
    # With two options each, it is a knapsack or a cover, which the relaxation serves better.
    return Assignment(jobs, capacities) if sum(map(len, jobs)) > 2.5 * len(jobs) else None


def _is_lookup(c: object) -> bool:
    if not isinstance(c, Table) or len(c.scope) != 2 or not c.positive:
        return False
    return len(c.tuples) <= MAX_OPTIONS and len(np.unique(c.tuples[:, 0])) == len(c.tuples)


def _capacities(
    flat: FlatModel, choices: Choices, rows: Linears
) -> Iterator[tuple[dict[int, dict[int, int]], int]]:
    """The amounts, by job and option, and their limit."""
    for row in rows:
        fixed = {x: a for x, a in row.terms.items() if flat.domains[variable_of(x)].size == 1}
        used = sum(a * flat.domains[variable_of(x)].min for x, a in fixed.items())
        yield choices.read(row.terms), row.constant - used
        if choices.is_incomplete:
            return
    for c in flat.constraints:
        if isinstance(c, BinPacking):
            items = [
                (*choices.options_of(x), size) for x, size in zip(c.items, c.sizes, strict=True)
            ]
            for value, load in enumerate(c.loads, c.start):
                amounts = {job: {own[value]: size} for job, own, size in items if value in own}
                yield amounts, flat.domains[variable_of(load)].max


class Choices:
    """The jobs, and what each of their options makes of the variables that they decide."""

    def __init__(self, flat: FlatModel, exactly_ones: list[list[View]]) -> None:
        self.domains = flat.domains
        self.jobs: list[list[Option]] = []
        #: A sum has named a variable that no job decides.
        self.is_incomplete = False
        #: By variable: its job, and its value by option. It is 0 for the options not listed.
        self._values: dict[View, tuple[int, dict[int, int]]] = {}
        self._keys: dict[View, tuple[int, dict[int, int]]] = {}
        pairs = flat.clauses.keep_rows(flat.clauses.sizes == 2).atoms.reshape(-1, 2)
        for b, x, value in polled(_indicators(pairs)):
            if self.domains[variable_of(b)] == BOOLEAN and self.domains[variable_of(x)].size > 2:
                job, options = self.options_of(x)
                self._values[b] = job, {options[value]: 1} if value in options else {}
        clauses = {frozenset(atoms) for atoms, _ in flat.clauses.keep_rows(flat.clauses.sizes > 2)}
        for atoms, _ in flat.at_most_ones:
            if frozenset(atoms) in clauses and not any(is_opposite(a.view) for a in atoms):
                exactly_ones.append([atom.view for atom in atoms])
        for xs in exactly_ones:
            free = [x for x in xs if self.domains[variable_of(x)] == BOOLEAN]
            self.is_incomplete |= any(x in self._values for x in free)
            self._values |= {x: (len(self.jobs), {k: 1}) for k, x in enumerate(free)}
            self.jobs.append([Option(x, 1) for x in free])
        for c in flat.constraints:
            if isinstance(c, Table):
                job, options = self.options_of(c.scope[0])
                rows = c.tuples.tolist()
                self._values[c.scope[1]] = job, {options[v]: y for v, y in rows if v in options}

    def options_of(self, x: View) -> tuple[int, dict[int, int]]:
        """The job that the variable is, and the option of each value."""
        if x not in self._keys:
            domain = self.domains[variable_of(x)]
            self.is_incomplete |= domain.size > MAX_OPTIONS or x in self._values
            values = list(domain) if domain.size <= MAX_OPTIONS else []
            self._keys[x] = len(self.jobs), {value: k for k, value in enumerate(values)}
            self._values[x] = len(self.jobs), dict(enumerate(values))
            self.jobs.append([Option(x, value) for value in values])
        return self._keys[x]

    def read(self, terms: Terms) -> dict[int, dict[int, int]]:
        """The sum of the terms that are not fixed, by job and option."""
        sums: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        for x, a in terms.items():
            if self.domains[variable_of(x)].size > 1:
                if x not in self._values:
                    self.options_of(x)
                job, values = self._values[x]
                for k, value in values.items():
                    sums[job][k] += a * value
        return sums


def _indicators(pairs: np.ndarray) -> Iterator[tuple[View, View, int]]:
    """(b, x, value) for each clause `x != value or b >= 1`."""
    for own, other in (pairs.T, pairs.T[::-1]):
        chosen = (own["op"] == GE) & (own["value"] == 1) & (other["op"] == NE)
        columns = own["view"][chosen], other["view"][chosen], other["value"][chosen]
        yield from zip(*(column.tolist() for column in columns), strict=True)

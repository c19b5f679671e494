"""Groups the variables that are not times into choices, and lists the modes of each.

Each variable starts as a group of its own. Groups merge when the constraints between them leave
about as many modes as one of them had: a duration then follows from a machine, say, or just one of
several Booleans is true. The modes are found by joining tables and testing the constraints.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import permutations
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import EQ, GE, TRUE, Atom, Integers, Mask, View, is_opposite, variable_of
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRow, Comparison, Linear
from xsolve.model.constraints.tables import STAR
from xsolve.structure.schedules.model import Choice
from xsolve.util.halting import poll

MAX_MODES = 128
#: The most values of a variable that may join a group, and the most rows of a join.
MAX_VALUES, MAX_ROWS = 4096, 1 << 15
MAX_COMPARISONS = 1 << 22  # to test the rows of a join against a table
#: What a call of numpy costs, in rows.
OVERHEAD = 500
LEAST_BUDGET, BUDGET_PER_VARIABLE = 20_000_000, 6000


class Clause(AtomRow):
    pass


class AtMostOne(AtomRow):
    pass


Relation: TypeAlias = Clause | AtMostOne | Linear | flat.FlatConstraint
#: The values of a view in each row of a join. None for a variable that has not joined yet.
Columns: TypeAlias = Callable[[View], Any]

TESTABLE = flat.Table, flat.Member, flat.Element, flat.Product, flat.Maximum, flat.AtMost


class Rule(NamedTuple):
    """A constraint with no time in it, and those of its variables that are not fixed."""

    relation: Relation
    scope: tuple[int, ...]


def holds(atom: Atom, values: Any) -> Any:
    """Given the values of the atom's view."""
    return values >= atom.value if atom.op == GE else (values == atom.value) == (atom.op == EQ)


def compare(total: Any, op: Comparison, constant: int) -> Any:
    return (
        total <= constant if op == Comparison.LE else (total == constant) == (op == Comparison.EQ)
    )


class Groups:
    """A group goes by the number of one of its variables."""

    def __init__(self, model: FlatModel, rules: list[Rule], together: list[list[int]]) -> None:
        """The variables of each list in `together` describe one task, so they should merge."""
        self.domains, self.low, self.high = model.domains, model.low, model.high
        self._group: dict[int, int] = {}
        self._column: dict[int, int] = {}
        self._choices: dict[int, Choice] = {}
        #: Those that no merger has used up, by the groups that they are on.
        self.rules: dict[frozenset[int], list[Rule]] = {}
        self._refused: set[tuple[frozenset[int], int, int]] = set()
        #: What its joins may still cost, in rows. Merging and tabulating stop when it is spent.
        self.budget = LEAST_BUDGET + BUDGET_PER_VARIABLE * len(model.domains)
        self._n_mergers = 0
        self._settle(rules)
        for variables in together:
            groups = {self.group(v) for v in variables}
            if len(groups) > 1:
                self._merge(frozenset(groups), self.rules.get(frozenset(groups), []), MAX_MODES)
        self._settle([rule for bucket in self.rules.values() for rule in bucket])

    def group(self, variable: int) -> int:
        return self._group.get(variable, variable)

    def size(self, group: int) -> int:
        choice = self._choices.get(group)
        return len(choice.modes) if choice else self.domains[group].size

    def choice(self, group: int) -> Choice:
        if group not in self._choices:
            values = np.array(list(self.domains[group]), np.int64)
            self._choices[group] = Choice((group,), values[:, None])
        return self._choices[group]

    def values(self, variable: int) -> Integers:
        """In each mode of its group."""
        return self.choice(self.group(variable)).modes[:, self._column.get(variable, 0)]

    def _settle(self, rules: list[Rule]) -> None:
        """Merges pairs of groups while it can, and more at a time only when it cannot."""
        self._sort(rules)
        while self._merge_all(lambda n: n <= 2) or self._merge_all(lambda n: n > 2):
            self._sort([rule for bucket in self.rules.values() for rule in bucket])

    def _sort(self, rules: list[Rule]) -> None:
        self.rules = {}
        for rule in rules:
            self.rules.setdefault(frozenset(map(self.group, rule.scope)), []).append(rule)

    def _merge_all(self, has_turn: Callable[[int], bool]) -> bool:
        before = self._n_mergers
        for key in [key for key in self.rules if has_turn(len(key))]:
            poll()
            groups, rules = frozenset(map(self.group, key)), self.rules[key]
            sizes = sorted(map(self.size, groups))
            attempt = groups, len(rules), sum(sizes)
            if not sizes or sizes[-1] > MAX_VALUES or attempt in self._refused:
                continue
            most = max(sizes[-1], len(groups))
            if len(groups) > 2:
                # Two independent choices must stay apart, though a third variable depends on both.
                most = min(most, max(prod(sizes[:-1]) - 1, len(groups)))
                rules = rules + self._pairs_within(groups)
            if self._merge(groups, rules, most):
                del self.rules[key]
            else:
                self._refused.add(attempt)
        return self._n_mergers > before

    def _pairs_within(self, groups: frozenset[int]) -> list[Rule]:
        """At most one of some Booleans may be written pair by pair."""
        pairs = (frozenset((a, b)) for a in groups for b in groups if a < b)
        is_small = len(groups) <= MAX_MODES
        return [rule for pair in pairs for rule in self.rules.get(pair, ())] if is_small else []

    def _merge(self, groups: frozenset[int], rules: list[Rule], most: int) -> bool:
        order = sorted(groups, key=lambda group: (-len(self._variables(group)), group))
        rows = self.join(order, rules)
        if rows is None or not len(rows):
            return False
        if len(rows) <= most:
            self._combine(order, rows)
        elif len(order) == 3:
            self._absorb_boolean(order, rows)
        return len(rows) <= most

    def _absorb_boolean(self, groups: list[int], rows: NDArray[np.int64]) -> None:
        """A Boolean that compares two choices may follow from one. It then joins that one."""
        for owner, flag in permutations(range(3), 2):
            if self.size(groups[flag]) == 2 and len(self._variables(groups[flag])) == 1:
                pairs = sorted(
                    set(zip(rows[:, owner].tolist(), rows[:, flag].tolist(), strict=True))
                )
                if len(pairs) == len(dict(pairs)):
                    self._combine([groups[owner], groups[flag]], np.array(pairs, np.int64))
                    return

    def _combine(self, order: list[int], rows: NDArray[np.int64]) -> None:
        """Makes the groups one, whose modes are these tuples of theirs."""
        self._n_mergers += 1
        parts = [self.choice(group) for group in order]
        variables = sum((part.variables for part in parts), ())
        modes = np.hstack([part.modes[rows[:, k]] for k, part in enumerate(parts)])
        for group in order:
            del self._choices[group]
        self._choices[order[0]] = Choice(variables, modes)
        for column in range(len(parts[0].variables), len(variables)):
            self._group[variables[column]], self._column[variables[column]] = order[0], column

    def _variables(self, group: int) -> tuple[int, ...]:
        return self._choices[group].variables if group in self._choices else (group,)

    def join(self, groups: Sequence[int], rules: list[Rule]) -> NDArray[np.int64] | None:
        """The tuples of modes that the rules allow. None if there are too many to go through."""
        rows = np.zeros((1, 0), np.int64)
        places = {group: k for k, group in enumerate(groups)}

        def columns(x: View) -> Any:
            v = variable_of(x)
            place = places.get(self.group(v))
            if place is None:
                values = self.low[v]
            elif place < rows.shape[1]:
                values = self.values(v)[rows[:, place]]
            else:
                return None
            return -values if is_opposite(x) else values

        spans = [{places[self.group(v)] for v in rule.scope} for rule in rules]
        for place, group in enumerate(groups):
            count, size = len(rows), self.size(group)
            if count * size > MAX_ROWS or size > MAX_VALUES or self.budget < 0:
                return None
            self.budget -= (count * size + OVERHEAD) * (1 + len(rules))
            longer = np.empty((count, size, place + 1), np.int64)
            longer[:, :, :place], longer[:, :, place] = rows[:, None], np.arange(size)
            rows = longer.reshape(-1, place + 1)
            allowed = np.ones(len(rows), bool)
            for (relation, _), span in zip(rules, spans, strict=True):
                is_last = place == max(span)
                if is_last or (place in span and len(span) > 2):
                    table = relation.tuples if isinstance(relation, flat.Table) else ()
                    if len(rows) * len(table) > MAX_COMPARISONS:
                        return None
                    allowed &= self._test(relation, columns, is_last)
            rows = rows[allowed]
        return rows

    def _test(self, c: Relation, columns: Columns, is_last: bool) -> Any:
        """Which rows may satisfy it. Once its last variable has joined, which do."""
        if isinstance(c, AtMostOne):
            return _count(c.atoms, columns) <= 1
        if isinstance(c, Linear):
            return self._test_linear(c, columns, is_last)
        if isinstance(c, flat.Table) and (c.positive or is_last):
            return _matches(c, columns) == c.positive
        if not is_last:
            return True
        if isinstance(c, Clause):
            return _count(c.atoms, columns) > 0
        if isinstance(c, flat.Member):
            inside = np.vectorize(c.allowed.__contains__, otypes=[bool])(columns(c.x))
            return inside | (_count([c.guard], columns) == 0)
        if isinstance(c, flat.Element):
            index, value = columns(c.index), columns(c.value)
            cases = zip(c.positions, c.entries, strict=True)
            return sum((index == k) & (value == columns(x)) for k, x in cases) > 0
        if isinstance(c, flat.Product):
            return columns(c.x) * columns(c.y) == columns(c.z)
        if isinstance(c, flat.Maximum):
            operands = np.broadcast_arrays(*map(columns, c.operands))
            return np.max(operands, axis=0) == columns(c.result)
        assert isinstance(c, flat.AtMost)
        return _count(c.atoms, columns) <= columns(c.limit) + c.offset

    def _test_linear(self, row: Linear, columns: Columns, is_last: bool) -> Any:
        if not is_last and (row.guard != TRUE or row.op == Comparison.NE):
            return True
        least = most = 0
        for x, a in row.terms.items():
            values = columns(x)
            if values is None:
                ends = a * self.low[variable_of(x)], a * self.high[variable_of(x)]
                least, most = least + min(ends), most + max(ends)
            else:
                least, most = least + a * values, most + a * values
        if is_last:
            return compare(least, row.op, row.constant) | (_count([row.guard], columns) == 0)
        return (least <= row.constant) & ((most >= row.constant) | (row.op == Comparison.LE))


def _count(atoms: Iterable[Atom], columns: Columns) -> Any:
    """How many of the atoms are known to hold."""
    count = np.int64(0)
    for atom in atoms:
        values = atom.value if atom == TRUE else columns(atom.view)
        if values is not None:
            count = count + holds(atom, values)
    return count


def _matches(table: flat.Table, columns: Columns) -> Mask:
    agree: Any = np.ones((1, len(table.tuples)), bool)
    for x, cells in zip(table.scope, table.tuples.T, strict=True):
        values = columns(x)
        if values is not None:
            agree = agree & ((np.reshape(values, (-1, 1)) == cells) | (cells == STAR))
    matched: Mask = agree.any(axis=1)
    return matched

# cython: boundscheck=True, wraparound=True, cdivision=False, infer_types=False
"""The failure tests of the constraints that are not taken as formulas.

Each looks at the domains of one constraint, whose terms are variables or integers, and answers
True only if no assignment from them satisfies it. No test needs to be complete: case splits go on
from there, and the model's own definition judges an assignment.
"""

from collections import Counter
from itertools import pairwise
from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.checker.domains import Test, Variable

from xsolve.checker.intervals import Lookup, node_of
from xsolve.model import constraints as kinds
from xsolve.model.constraints import STAR
from xsolve.model.terms import Expr


@cython.cclass
class ConstraintTest(Test):
    """By itself it knows only the definition."""

    c = cython.declare(object, visibility="readonly")
    lookup: Any
    xs: list

    def __init__(self, c: Any, lookup: Lookup, shared: dict) -> None:
        """`shared` keeps what several constraints can use, by the id of their common data."""
        self.c, self.lookup, self.scope = c, lookup, list(map(lookup, c.scope()))
        self.prepare(c, shared)

    def prepare(self, c: Any, shared: dict) -> None:
        pass

    def variables(self, terms: Any) -> list:
        return [node_of(term, self.lookup) for term in terms]

    @cython.cfunc
    def fails_when_fixed(self) -> cython.bint:
        return not self.c.holds({x.var.index: x.low for x in self.scope})


@cython.cfunc
def can_match(choices: list, capacities: dict) -> cython.bint:
    """Whether each list of choices can take one of them, with no choice above its capacity.

    A choice that has no capacity given may be taken once.
    """
    takers: dict = {}
    taken: dict = {}
    for first in range(len(choices)):
        # Breadth first, for a chain of takers that each move to another choice.
        reached_by: dict = {}
        queue: list = [first]
        free = None
        for taker in queue:
            for choice in choices[taker]:
                if choice not in reached_by:
                    reached_by[choice] = taker
                    others = takers.setdefault(choice, [])
                    if len(others) < capacities.get(choice, 1):
                        free = choice
                        break
                    queue += others
            if free is not None:
                break
        if free is None:
            return False
        while free is not None:
            taker = reached_by[free]
            left = taken.get(taker)
            if left is not None:
                takers[left].remove(taker)
            takers[free].append(taker)
            taken[taker], free = free, left
    return True


@cython.cfunc
def cannot_differ(xs: list, excepted: frozenset) -> cython.bint:
    """Some of the variables have too few values between them."""
    x: Variable
    seen: set = set()
    for x in xs:
        if x.is_fixed() and x.low not in excepted:
            if x.low in seen:
                return True
            seen.add(x.low)
    # One with as many values as there are variables always finds one that is left.
    choices = [x.values(len(xs)) for x in xs]
    choices = [each for each in choices if len(each) < len(xs) and excepted.isdisjoint(each)]
    return not can_match(choices, {})


@cython.cclass
class AllDifferentTest(ConstraintTest):
    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)

    @cython.cfunc
    def fails(self) -> cython.bint:
        return cannot_differ(self.xs, self.c.excepted)


@cython.cclass
class AllDifferentListsTest(ConstraintTest):
    """Two lists are the same, and cannot be an excepted tuple."""

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = list(map(self.variables, c.lists))

    @cython.cfunc
    def fails(self) -> cython.bint:
        rows = [
            tuple([x.low if x.is_fixed() else x for x in row])
            for row in self.xs
            if not any([_may_be(row, excepted) for excepted in self.c.excepted])
        ]
        return len(set(rows)) < len(rows)


def _may_be(xs: list, values: tuple) -> bool:
    return all([x.has(value) for x, value in zip(xs, values, strict=True)])


@cython.cclass
class NValuesTest(ConstraintTest):
    """For `ge` and `gt`: too few of the terms can be matched to values of their own."""

    limit: Variable

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)
        self.limit = self.variables([c.condition.operand])[0]

    @cython.cfunc
    def fails(self) -> cython.bint:
        excepted, n = self.c.excepted, len(self.xs)
        n_unmatched = n - self.limit.low - (self.c.condition.op == "gt")
        # As many values as there are terms are as good as more.
        choices = [[*set(x.values(n + len(excepted))) - excepted, "unmatched"] for x in self.xs]
        return n_unmatched < 0 or not can_match(choices, {"unmatched": n_unmatched})


@cython.cclass
class CardinalityTest(ConstraintTest):
    """No matching keeps within the greatest counts, or none reaches the least counts."""

    counts: dict

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)
        self.counts = dict(zip(c.values, self.variables(c.occurs), strict=True))

    @cython.cfunc
    def fails(self) -> cython.bint:
        x: Variable
        count: Variable
        demands, capacities = [], {}
        for value, count in self.counts.items():
            candidates = [i for i, x in enumerate(self.xs) if x.has(value)]
            if count.low > len(candidates) or count.high < 0:
                return True
            demands += [candidates] * max(count.low, 0)
            capacities[value] = count.high
        choices = []
        for x in self.xs:
            listed = [value for value in capacities if x.has(value)]
            if self.c.closed or len(x.values(len(listed) + 1)) == len(listed):
                choices.append(listed)
        return not (can_match(choices, capacities) and can_match(demands, {}))


@cython.cclass
class ExtensionTest(ConstraintTest):
    """No support is left, or a conflict covers all that is left. A set of rows is an integer."""

    columns: list
    all_rows: Any

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)
        if id(c.tuples) not in shared:
            shared[id(c.tuples)] = list(map(_rows_by_value, c.tuples.T.copy()))
        self.columns = shared[id(c.tuples)]
        self.all_rows = -1 if len(c.tuples) else 0  # every bit of -1 is set

    @cython.cfunc
    def fails(self) -> cython.bint:
        x: Variable
        column: dict
        positive: cython.bint = self.c.positive
        rows = self.all_rows
        for x, (stars, column) in zip(self.xs, self.columns):  # noqa: B905
            matching = stars
            if x.is_fixed():
                matching |= column.get(x.low, 0)
            elif positive:
                for value, having in column.items():
                    if x.has(value):
                        matching |= having
            rows &= matching
        return (rows == 0) == positive


def _rows_by_value(column: Any) -> tuple:
    """The rows that have a star, and the rows that have each value."""
    rows = {
        value: int.from_bytes(np.packbits(column == value, bitorder="little").tobytes(), "little")
        for value in set(column.tolist())
    }
    return rows.pop(STAR, 0), rows


@cython.cclass
class RegularTest(ConstraintTest):
    """No path leads to a final state."""

    arcs: dict

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)
        if id(c.transitions) not in shared:
            arcs = shared[id(c.transitions)] = {}
            for source, label, target in c.transitions:
                arcs.setdefault(source, []).append((label, target))
        self.arcs = shared[id(c.transitions)]

    @cython.cfunc
    def fails(self) -> cython.bint:
        x: Variable
        states = {self.c.start}
        for x in self.xs:
            states = {
                target
                for state in states
                for label, target in self.arcs.get(state, ())
                if x.has(label)
            }
        return states.isdisjoint(self.c.finals)


@cython.cclass
class LexTest(ConstraintTest):
    """In some pair of lists, no position can be the first to differ in the right way."""

    def prepare(self, c: Any, shared: dict) -> None:
        rows = list(map(self.variables, c.lists if c.op in ("lt", "le") else c.lists[::-1]))
        self.xs = [list(zip(*pair, strict=True)) for pair in pairwise(rows)]

    @cython.cfunc
    def fails(self) -> cython.bint:
        x: Variable
        y: Variable
        for pairs in self.xs:
            for x, y in pairs:
                if x is not y and x.low < y.high:
                    break
                if x.low > y.high:
                    return True
            else:
                if self.c.op in ("lt", "gt"):
                    return True
        return False


@cython.cclass
class PrecedenceTest(ConstraintTest):
    """A value comes before the one before it can, or the last one is needed and cannot come."""

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)

    @cython.cfunc
    def fails(self) -> cython.bint:
        x: Variable
        values = self.c.values
        for sooner, later in pairwise(values):
            for x in self.xs:
                if x.is_fixed() and x.low == later:
                    return True
                if x.has(sooner):
                    break
        return bool(self.c.covered and values and not any([x.has(values[-1]) for x in self.xs]))


@cython.cclass
class ElementTest(ConstraintTest):
    """For `eq`: no entry that the indexes can reach shares a value with the operand.

    A list is a matrix of one row.
    """

    row: Variable
    column: Variable
    operand: Variable
    starts: tuple

    def prepare(self, c: Any, shared: dict) -> None:
        if type(c) is kinds.Element:
            matrix, row, column, self.starts = [c.terms], 0, c.index, (0, c.start)
        else:
            matrix, row, column = c.matrix, c.row, c.column
            self.starts = c.row_start, c.column_start
        self.xs = list(map(self.variables, matrix))
        self.row, self.column, self.operand = self.variables([row, column, c.condition.operand])

    @cython.cfunc
    def fails(self) -> cython.bint:
        for entries in _reachable(self.xs, self.row, self.starts[0]):
            for entry in _reachable(entries, self.column, self.starts[1]):
                if self.operand.meets(entry):
                    return False
        return True


@cython.cfunc
def _reachable(items: list, index: Variable, start: Any) -> list:
    positions = range(max(index.low, start), min(index.high + 1, start + len(items)))
    return [items[i - start] for i in positions if index.has(i)]


@cython.cclass
class ChannelTest(ConstraintTest):
    """Some entry points to none that can point back."""

    def prepare(self, c: Any, shared: dict) -> None:
        xs, ys = self.variables(c.xs), self.variables(c.ys)
        self.xs = [(xs, c.x_start, ys, c.y_start)]
        if len(xs) == len(ys):  # then each list is the inverse of the other
            self.xs.append((ys, c.y_start, xs, c.x_start))

    @cython.cfunc
    def fails(self) -> cython.bint:
        y: Variable
        for xs, x_start, ys, y_start in self.xs:
            for i, x in enumerate(xs, x_start):
                for y in _reachable(ys, x, y_start):
                    if y.has(i):
                        break
                else:
                    return True
        return False


@cython.cclass
class CircuitTest(ConstraintTest):
    """The successors cannot differ, the size does not fit, or no cycle has all that must move."""

    size: Variable

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = self.variables(c.terms)
        self.size = None if c.size is None else self.variables([c.size])[0]

    @cython.cfunc
    def fails(self) -> cython.bint:
        nodes, start = list(range(len(self.xs))), self.c.start
        taken = {x.low - start for x in self.xs if x.is_fixed()}
        successors = [
            [j for j in _reachable(nodes, x, start) if x.is_fixed() or j not in taken]
            for x in self.xs
        ]
        members = {i for i in nodes if i not in successors[i]}
        most = len([i for i in nodes if successors[i] != [i]])
        if most < 2 or (
            self.size is not None and self.size.next(len(members)) > min(most, self.size.high)
        ):
            return True
        predecessors: list = [[] for _ in nodes]
        for i in nodes:
            for j in successors[i]:
                predecessors[j].append(i)
        for arcs in (successors, predecessors) if members else ():
            if not members <= _reached(arcs, min(members)):
                return True
        return not can_match(successors, {})


def _reached(arcs: list, first: Any) -> set:
    seen, queue = {first}, [first]
    for node in queue:
        queue += set(arcs[node]) - seen
        seen.update(arcs[node])
    return seen


@cython.cclass
class CumulativeTest(ConstraintTest):
    """For `le` and `lt`: one task, or the compulsory parts at some time, pass the limit."""

    limit: Variable

    def prepare(self, c: Any, shared: dict) -> None:
        columns = map(self.variables, (c.origins, c.lengths, c.heights))
        self.xs, self.splits_first = list(zip(*columns, strict=True)), True
        self.limit = self.variables([c.condition.operand])[0]

    @cython.cfunc
    def fails(self) -> cython.bint:
        start: Variable
        length: Variable
        height: Variable
        limit = self.limit.high - (self.c.condition.op == "lt")
        changes: Any = Counter()
        peak = load = 0
        for start, length, height in self.xs:
            if height.low < 0:
                return False
            if length.low > 0:
                peak = max(peak, height.low)
            if start.high < start.low + length.low:
                changes[start.high] += height.low
                changes[start.low + length.low] -= height.low
        for time in sorted(changes):
            load += changes[time]
            peak = max(peak, load)
        return peak > limit


@cython.cclass
class NoOverlapTest(ConstraintTest):
    """In one dimension: some tasks do not fit before a deadline, or before a task that is last."""

    def prepare(self, c: Any, shared: dict) -> None:
        self.xs = [self.variables(x + d) for x, d in zip(c.origins, c.lengths, strict=True)]
        self.splits_first = True

    @cython.cfunc
    def fails(self) -> cython.bint:
        # A task that is cut to its least length still overlaps no other.
        tasks = [(x.low, x.high + d.low, d.low) for x, d in self.xs if d.low > 0]
        mirrored = [(-deadline, -release, length) for release, deadline, length in tasks]
        return _overloaded(sorted(tasks)) or _overloaded(sorted(mirrored))


@cython.cfunc
def _overloaded(tasks: list) -> cython.bint:
    """Tasks are (release, deadline, length), by increasing release."""
    for task in tasks:
        release, deadline, length = task
        # The earliest ends of the tasks that are due by then, and of those that cannot follow.
        due_end = before_end = tasks[0][0]
        for other in tasks:
            other_release, other_deadline, other_length = other
            if other_deadline <= deadline:
                due_end = max(due_end, other_release) + other_length
            if other is not task and release + length + other_length > other_deadline:
                before_end = max(before_end, other_release) + other_length
        if due_end > deadline or before_end + length > deadline:
            return True
    return False


#: For each kind: its test, and whether that applies to a constraint.
TESTS: dict[type, tuple[Any, Any]] = {
    kinds.AllDifferent: (AllDifferentTest, None),
    kinds.AllDifferentLists: (AllDifferentListsTest, None),
    kinds.NValues: (NValuesTest, lambda c: c.condition.op in ("ge", "gt")),
    kinds.Cardinality: (CardinalityTest, None),
    kinds.Extension: (ExtensionTest, None),
    kinds.Regular: (RegularTest, None),
    kinds.Mdd: (RegularTest, None),
    kinds.Lex: (LexTest, None),
    kinds.Precedence: (PrecedenceTest, None),
    kinds.Element: (ElementTest, lambda c: c.condition.op == "eq"),
    kinds.ElementMatrix: (ElementTest, lambda c: c.condition.op == "eq"),
    kinds.Channel: (ChannelTest, None),
    kinds.Circuit: (CircuitTest, None),
    kinds.Cumulative: (CumulativeTest, lambda c: c.condition.op in ("le", "lt")),
    kinds.NoOverlap: (NoOverlapTest, lambda c: all([len(box) == 1 for box in c.origins])),
}


def constraint_test(c: Any, lookup: Lookup, shared: dict) -> Any:
    """For a part. A cardinality among those has distinct integer values, and no ranges."""
    kind, applies = TESTS.get(type(c), (ConstraintTest, None))
    if Expr in map(type, c.open_terms()) or (applies and not applies(c)):
        kind = ConstraintTest
    return kind(c, lookup, shared)

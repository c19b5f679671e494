# cython: boundscheck=True, wraparound=True, cdivision=False, infer_types=False
"""The domains under a step's assumptions, and the case splits that complete a failure test."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import lru_cache
from operator import itemgetter
from typing import Any

import cython

from xsolve.model.domain import Domain
from xsolve.model.terms import Var

#: The most case splits in one step, and on one branch.
MAX_SPLITS = 1 << 20
MAX_DEPTH = 500
#: A domain with gaps is held as a set up to this size.
MAX_LISTED = 1 << 16

START, END = itemgetter(0), itemgetter(1)


class Node:
    """A term. After `update`, each value that the domains allow it lies in low..high."""

    def update(self) -> Any:
        pass

    def has(self, value: Any) -> cython.bint:
        """False only if the term cannot take the value."""
        return self.low <= value <= self.high

    def is_fixed(self) -> cython.bint:
        return self.low == self.high


@lru_cache(maxsize=1024)
def _members(domain: Domain) -> Any:
    if len(domain.ranges) == 1:
        return None
    return frozenset(domain) if domain.size <= MAX_LISTED else domain


class Variable(Node):
    """Its domain is never empty, and has both of its bounds. A constant has no `var`."""

    def __init__(self, var: Var | None, domain: Domain) -> None:
        self.var, self.holes = var, set()
        self.reset(domain)

    def reset(self, domain: Any) -> Any:
        """Takes a domain whose bounds are not holes."""
        self.domain, self.members = domain, _members(domain)
        self.low, self.high = domain.min, domain.max

    def has(self, value: Any) -> cython.bint:
        if value < self.low or value > self.high or value in self.holes:
            return False
        return self.members is None or value in self.members

    def next(self, value: Any) -> Any:
        """The least value from this one on, or else a number above them all."""
        value = max(value, self.low)
        while value <= self.high and not self.has(value):
            value += 1
            if self.members is not None and value <= self.high:
                ranges = self.domain.ranges
                value = max(value, ranges[bisect_left(ranges, value, key=END)][0])
        return value

    def previous(self, value: Any) -> Any:
        """The greatest value up to this one, or else a number below them all."""
        value = min(value, self.high)
        while value >= self.low and not self.has(value):
            value -= 1
            if self.members is not None and value >= self.low:
                ranges = self.domain.ranges
                value = min(value, ranges[bisect_right(ranges, value, key=START) - 1][1])
        return value

    def values(self, limit: cython.Py_ssize_t) -> list:
        """The least values, and no more than `limit` of them."""
        found: list = []
        value = self.low
        while value <= self.high and len(found) < limit:
            found.append(value)
            value = self.next(value + 1)
        return found

    def meets(self, other: Variable) -> cython.bint:
        """Whether the two have a value in common."""
        value = self.next(other.low)
        while value <= self.high and value <= other.high:
            if other.has(value):
                return True
            value = self.next(other.next(value))
        return False


class Test:
    """The failure test of a fact. It may answer True only if the domains leave no solution."""

    def fails(self) -> cython.bint:
        return False

    def fails_when_fixed(self) -> cython.bint:
        """A last word, once every variable of the scope has one value."""
        return False


class Trail:
    """Changes domains, and takes the changes back. One that would empty a domain returns False."""

    def __init__(self) -> None:
        self.changes = []

    def narrow(self, x: Variable, low: Any, high: Any) -> cython.bint:
        low, high = x.next(low), x.previous(high)
        if low > high:
            return False
        self.changes.append((x, x.low, x.high, None))
        x.low, x.high = low, high
        return True

    def remove(self, x: Variable, value: Any) -> cython.bint:
        if value == x.low:
            return self.narrow(x, value + 1, x.high)
        if value == x.high:
            return self.narrow(x, x.low, value - 1)
        if x.has(value):
            self.changes.append((x, x.low, x.high, value))
            x.holes.add(value)
        return True

    def undo(self, size: cython.Py_ssize_t) -> Any:
        x: Variable
        while len(self.changes) > size:
            x, low, high, hole = self.changes.pop()
            x.low, x.high = low, high
            if hole is not None:
                x.holes.remove(hole)

    def refutes(self, test: Test, first: Variable | None) -> cython.bint:
        """Whether the test fails at once, or in both halves of a domain, and so on."""
        self.splits = MAX_SPLITS
        return self.split(test, first, 0)

    def split(self, test: Test, first: Variable | None, depth: cython.int) -> cython.bint:
        if test.fails():
            return True
        x: Variable | None = first
        if not test.splits_first or first is None or first.is_fixed():
            x = _narrowest(test.leading or []) or _narrowest(test.scope)
        if x is None:
            return test.fails_when_fixed()
        self.splits -= 1
        if self.splits < 0 or depth == MAX_DEPTH:
            return False
        size: cython.Py_ssize_t = len(self.changes)
        middle = (x.low + x.high) // 2
        for low, high in ((x.low, middle), (middle + 1, x.high)):
            self.narrow(x, low, high)
            refuted: cython.bint = self.split(test, first, depth + 1)
            self.undo(size)
            if not refuted:
                return False
        return True


@cython.cfunc
def _narrowest(scope: list) -> Variable | None:
    """The variable that is not fixed and seems to have the fewest values, or None."""
    x: Variable
    best: Variable | None = None
    fewest = 0
    for x in scope:
        if not x.is_fixed():
            size = min(x.high - x.low + 1, x.domain.size)
            if best is None or size < fewest:
                best, fewest = x, size
    return best

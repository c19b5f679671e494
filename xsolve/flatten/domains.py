# cython: boundscheck=True
"""The domains of the variables while flattening narrows them, and what they say about atoms.

Flattening asks these questions for every atom, so the module is compiled. Values stay Python's
integers, since an expression may mention any.
"""

from bisect import bisect_left
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import cython

from xsolve.flat.atoms import EQ, FALSE, GE, NE, TRUE, Atom, View
from xsolve.flat.width import is_wide
from xsolve.model.domain import Domain

_END = itemgetter(1)


class InconsistentError(Exception):
    """Flattening has shown that there is no solution."""


@cython.cfunc
def _atom(x: Any, op: Any, value: Any) -> Any:
    return tuple.__new__(Atom, (x, op, value))


@cython.final
@cython.cclass
class Domains:
    """Bounds can be read on any view. Whatever names a value takes a plain one."""

    #: No value of any variable has a greater magnitude.
    magnitude: int = cython.declare(object, visibility="readonly")
    #: By view.
    _bounds: list[Any]
    #: By variable.
    _sizes: list[Any]
    _domains: list[Any]
    #: The ranges of those cut since they were last read whole. A cut costs O(log ranges).
    _edited: dict[Any, Any]
    #: Equal domains are one object, which makes them quick to compare.
    _interned: dict[Any, Any]

    def __init__(self) -> None:
        self.magnitude = 1
        self._bounds, self._sizes, self._domains = [], [], []
        self._edited, self._interned = {}, {}

    def add(self, domain: Domain) -> View:
        if not domain.size:
            raise InconsistentError
        low, high = domain.min, domain.max
        self.magnitude = max(self.magnitude, -low, high)
        self._bounds += [(low, high), (-high, -low)]
        self._sizes.append(domain.size)
        self._domains.append(domain)
        return View(len(self._bounds) - 2)

    def bounds(self, x: View) -> tuple[int, int]:
        return self._bounds[x]

    def count(self, x: View) -> int:
        return self._sizes[x >> 1]

    def wide(self, x: View) -> bool:
        return is_wide(self._sizes[x >> 1], len(self._ranges(x >> 1)))

    @cython.ccall
    def has(self, x: View, value: Any) -> cython.bint:
        ranges = self._ranges(x >> 1)
        place = bisect_left(ranges, value, key=_END) if len(ranges) > 1 else 0
        return place < len(ranges) and ranges[place][0] <= value <= ranges[place][1]

    def of(self, x: View) -> Domain:
        i = x >> 1
        if i in self._edited:
            domain = Domain(self._edited.pop(i))
            self._domains[i] = self._interned.setdefault(domain, domain)
        return self._domains[i]

    def all(self) -> list[Domain]:
        for i in list(self._edited):
            self.of(2 * i)
        return self._domains

    @cython.ccall
    def normal(self, atom: Atom) -> Atom:
        """TRUE, FALSE, or the atom; on a variable with two values, as a bound."""
        x, op, value = cython.cast(tuple, atom)
        low, high = self._bounds[x]
        has_two: cython.bint = self._sizes[x >> 1] == 2
        if op == GE:
            if not low < value <= high:
                return TRUE if value <= low else FALSE
            if has_two and high - low > 1:
                return _atom(x, GE, low + 1 if x & 1 else high)
            return atom
        if not self.has(x, value):
            return TRUE if op == NE else FALSE
        if low == high:
            return TRUE if op == EQ else FALSE
        if has_two and (op == EQ) == (value == high):
            return _atom(x, GE, high)
        return _atom(x ^ 1, GE, 1 - high) if has_two else atom

    def open_atoms(self, clause: Iterable[Atom]) -> tuple[Atom, ...] | None:
        """The distinct normal atoms of a clause that may be true. None if the clause must hold."""
        distinct: dict[Any, None] = {}
        for atom in list(clause):
            atom = self.normal(atom)
            if atom is TRUE:
                return None
            if atom is not FALSE:
                distinct[atom] = None
        for x, op, value in distinct:
            if ((x ^ 1, GE, 1 - value) if op == GE else (x, EQ + NE - op, value)) in distinct:
                return None
        return tuple(distinct)

    def enforce(self, atom: Atom) -> None:
        x, op, value = atom
        low, high = self._bounds[x & ~1]
        if op == GE:
            self.cut(x, *((1 - value, high) if x & 1 else (low, value - 1)))
        elif op == EQ:
            self.cut(x, low, value - 1)
            self.cut(x, value + 1, high)
        else:
            self.cut(x, value, value)

    def keep(self, x: View, allowed: Domain) -> None:
        i = x >> 1
        if len(allowed.ranges) <= len(self._ranges(i)):
            for gap in allowed.complement(*self._bounds[x]).ranges:
                self.cut(x, *gap)
        elif left := self.of(x) & allowed:
            self._domains[i] = self._interned.setdefault(left, left)
            self._narrow(i, left.size, left.min, left.max)
        else:
            raise InconsistentError

    def cut(self, x: View, low: Any, high: Any) -> None:
        """Removes low..high from the view's variable."""
        i = x >> 1
        ranges = self._ranges(i)
        first = last = bisect_left(ranges, low, key=_END)
        removed: Any = 0
        while low <= high and last < len(ranges) and ranges[last][0] <= high:
            removed += min(high, ranges[last][1]) - max(low, ranges[last][0]) + 1
            last += 1
        if removed == self._sizes[i]:
            raise InconsistentError
        if removed:
            ends = (ranges[first][0], low - 1), (high + 1, ranges[last - 1][1])
            edited = self._edited[i] = ranges if isinstance(ranges, list) else list(ranges)
            edited[first:last] = [(a, z) for a, z in ends if a <= z]
            self._narrow(i, self._sizes[i] - removed, edited[0][0], edited[len(edited) - 1][1])

    @cython.cfunc
    def _narrow(self, i: Any, size: Any, low: Any, high: Any) -> Any:
        self._sizes[i] = size
        self._bounds[2 * i], self._bounds[2 * i + 1] = (low, high), (-high, -low)

    @cython.cfunc
    def _ranges(self, i: Any) -> Any:
        return self._edited.get(i) or self._domains[i].ranges

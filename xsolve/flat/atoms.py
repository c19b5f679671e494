"""Views and atoms, one at a time and in arrays. The engine has the same two types in C."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple, NewType, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: A variable (a *plain* view) or its opposite. Variable i has the views 2i and 2i + 1.
View = NewType("View", int)

#: The operators of an atom. Only the engine makes FAIL atoms.
GE, EQ, NE, FAIL = range(4)
#: Above every value of every domain.
UNBOUNDED = 1 << 62


def view_of(variable: int) -> View:
    return 2 * variable  # type: ignore[return-value]


def variable_of(x: View) -> int:
    return x >> 1


def opposite(x: View) -> View:
    return x ^ 1  # type: ignore[return-value]


def plain(x: View) -> View:
    return x & ~1  # type: ignore[return-value]


def is_opposite(x: View) -> bool:
    return x & 1 == 1


def signed(x: View, coefficient: int) -> View:
    """The view that carries the sign: coefficient * x = |coefficient| * signed(x, coefficient)."""
    return x ^ (coefficient < 0)  # type: ignore[return-value]


def value_of(x: View, values: Sequence[int]) -> int:
    """Given a value for each variable."""
    return -values[x >> 1] if x & 1 else values[x >> 1]


class Atom(NamedTuple):
    """`view op value`, which stands for a Boolean. EQ and NE take plain views only."""

    view: View
    op: int
    value: int

    def __invert__(self) -> Atom:
        x, op, value = self
        fields = (x ^ 1, GE, 1 - value) if op == GE else (x, EQ + NE - op, value)
        return tuple.__new__(Atom, fields)  # twice as fast as the constructor

    def holds(self, values: Sequence[int]) -> bool:
        x, op, value = self
        taken = value_of(x, values)
        return taken >= value if op == GE else op != FAIL and (taken == value) == (op == EQ)


def at_least(x: View, value: int) -> Atom:
    return Atom(x, GE, value)


def at_most(x: View, value: int) -> Atom:
    return Atom(opposite(x), GE, -value)


def equals(x: View, value: int) -> Atom:
    return Atom(x, EQ, value)


def differs(x: View, value: int) -> Atom:
    return Atom(x, NE, value)


#: It holds of any variable, and every flat model has one.
TRUE = at_least(view_of(0), -UNBOUNDED)
FALSE = ~TRUE

# Arrays. An array of ATOM has the layout of the engine's struct.

ATOM = np.dtype([("view", np.int32), ("op", np.int32), ("value", np.int64)])
AtomArray: TypeAlias = NDArray[np.void]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def views_of(variables: Integers) -> Integers:
    return 2 * variables


def variables_of(views: Integers) -> Integers:
    return views >> 1


def are_opposite(views: Integers) -> Mask:
    return (views & 1).astype(bool)


def opposites(views: Integers, where: Mask | bool = True) -> Integers:
    return views ^ where


def atom_array(views: Integers, ops: Integers | int, values: Integers | int) -> AtomArray:
    atoms = np.empty(len(views), ATOM)
    atoms["view"], atoms["op"], atoms["value"] = views, ops, values
    return atoms


def pack(atoms: Iterable[Atom]) -> AtomArray:
    numbers = np.fromiter(chain.from_iterable(atoms), np.int64)
    return atom_array(numbers[::3], numbers[1::3], numbers[2::3])


def unpack(atoms: AtomArray) -> list[Atom]:
    return list(map(Atom._make, atoms.tolist()))


def repeated(atom: Atom, count: int) -> AtomArray:
    """It takes no memory, and cannot be written to."""
    return np.broadcast_to(pack([atom]), count)


def negations(atoms: AtomArray) -> AtomArray:
    views, ops, values = atoms["view"], atoms["op"], atoms["value"]
    bound = ops == GE
    return atom_array(
        opposites(views, bound),
        np.where(bound, GE, EQ + NE - ops),
        np.where(bound, 1 - values, values),
    )


def are_true(atoms: AtomArray) -> Mask:
    """Which of them are the constant TRUE."""
    return (atoms["op"] == GE) & (atoms["value"] <= -UNBOUNDED)

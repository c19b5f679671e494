"""The flat constraints that are not clauses, at-most-ones or linear rows. Each has a propagator.

A view is plain unless its class says otherwise, and a constant is a variable with one value. Once
in a model, a constraint is never changed. The classes are not frozen, since every method that
`dataclass` writes adds to the time that xsolve takes to start.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from xsolve.flat.atoms import TRUE, Atom, View
from xsolve.flat.rows import NO_ORIGIN
from xsolve.model.domain import Domain

Views: TypeAlias = tuple[View, ...]
Atoms: TypeAlias = tuple[Atom, ...]

SomeConstraint = TypeVar("SomeConstraint", bound="FlatConstraint")


@dataclass(eq=False, repr=False)
class FlatConstraint:
    """A subclass names the fields that hold its variables. Each has one item or a tuple of them."""

    VIEW_FIELDS: ClassVar[list[str]]
    ATOM_FIELDS: ClassVar[list[str]]

    #: The number of the instance's constraint that it came from.
    origin: int = field(default=NO_ORIGIN, kw_only=True)

    def __init_subclass__(cls, views: str = "", atoms: str = "") -> None:
        if not (views or atoms):
            raise TypeError(f"{cls.__name__} must name the fields that hold its views or atoms")
        cls.VIEW_FIELDS, cls.ATOM_FIELDS = views.split(), atoms.split()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"

    def views(self) -> Iterator[View]:
        """Every view in it, those of its atoms too."""
        for name in self.VIEW_FIELDS:
            held = getattr(self, name)
            yield from held if _is_several(held) else [held]
        for name in self.ATOM_FIELDS:
            held = getattr(self, name)
            yield from (a.view for a in (held if _is_several(held) else [held]) if a != TRUE)

    def listed(self) -> Views:
        """The views whose values its propagator goes through one by one. They are few enough."""
        return ()

    def renamed(
        self: SomeConstraint, view: Callable[[View], View], atom: Callable[[Atom], Atom]
    ) -> SomeConstraint:
        changes: dict[str, Any] = {}
        renamings: list[tuple[list[str], Any]] = [
            (self.VIEW_FIELDS, view),
            (self.ATOM_FIELDS, atom),
        ]
        for names, rename in renamings:
            for name in names:
                held = getattr(self, name)
                changes[name] = tuple(map(rename, held)) if _is_several(held) else rename(held)
        return replace(self, **changes)


def _is_several(held: object) -> bool:
    return isinstance(held, tuple | list) and not isinstance(held, Atom)


@dataclass(eq=False, repr=False)
class Member(FlatConstraint, views="x", atoms="guard"):
    """guard => x is in the set."""

    x: View
    allowed: Domain
    guard: Atom

    def listed(self) -> Views:
        return (self.x,)


@dataclass(eq=False, repr=False)
class Product(FlatConstraint, views="x y z"):
    """x * y = z."""

    x: View
    y: View
    z: View


@dataclass(eq=False, repr=False)
class Maximum(FlatConstraint, views="operands result"):
    """result = max(operands). Any view may be an opposite, which gives min and abs."""

    operands: Views
    result: View


@dataclass(eq=False, repr=False)
class Element(FlatConstraint, views="index entries value"):
    """value = entries[k], where index = positions[k]. Each value of the index is a position."""

    index: View
    positions: tuple[int, ...]
    entries: Views
    value: View

    def listed(self) -> Views:
        return (self.index,)


@dataclass(eq=False, repr=False)
class Table(FlatConstraint, views="scope"):
    """The scope matches a row (if `positive`) or none. Rows may hold the model's STAR.

    Variables may repeat. The members of a group share one array.
    """

    scope: Views
    tuples: NDArray[np.int64]
    positive: bool

    def listed(self) -> Views:
        return self.scope


@dataclass(eq=False, repr=False)
class Automaton(FlatConstraint, views="scope"):
    """The scope spells a path from the start to a final state."""

    scope: Views
    #: Rows of (source, label, target), sorted by source. The members of a group share one array.
    arcs: NDArray[np.int64]
    start: int
    finals: frozenset[int]

    def listed(self) -> Views:
        return self.scope


@dataclass(eq=False, repr=False)
class AtMost(FlatConstraint, views="limit", atoms="atoms"):
    """At most limit + offset of the atoms are true. The limit may be an opposite."""

    atoms: Atoms
    limit: View
    offset: int


@dataclass(eq=False, repr=False)
class Parity(FlatConstraint, atoms="atoms"):
    """The number of true atoms in each row is odd, or even. Other constraints imply all of it."""

    atoms: Atoms
    #: The places of each row's atoms.
    rows: tuple[tuple[int, ...], ...]
    odd: tuple[bool, ...]


@dataclass(eq=False, repr=False)
class AllDifferent(FlatConstraint, views="xs"):
    """The entries xs[i] + offsets[i], no two of them alike, differ unless they are excepted."""

    xs: Views
    offsets: tuple[int, ...]
    excepted: frozenset[int] = frozenset()


@dataclass(eq=False, repr=False)
class DistinctLists(FlatConstraint, views="cells"):
    """The cells, cut into lists of this length, differ unless they are an excepted tuple."""

    cells: Views
    length: int
    excepted: frozenset[tuple[int, ...]]


@dataclass(eq=False, repr=False)
class Cardinality(FlatConstraint, views="xs counts"):
    """Each of the distinct values[k] is taken by exactly counts[k] of the xs."""

    xs: Views
    values: tuple[int, ...]
    counts: Views

    def listed(self) -> Views:
        return self.xs


@dataclass(eq=False, repr=False)
class NValues(FlatConstraint, views="xs count"):
    """The xs, distinct variables, take at most (or at least) `count` values but the excepted."""

    xs: Views
    excepted: frozenset[int]
    count: View
    at_most: bool

    def listed(self) -> Views:
        return self.xs


@dataclass(eq=False, repr=False)
class Lex(FlatConstraint, views="xs ys"):
    """xs is lexicographically less than ys, or (unless strict) equal to it."""

    xs: Views
    ys: Views
    strict: bool


@dataclass(eq=False, repr=False)
class Precedence(FlatConstraint, views="xs"):
    """Among distinct variables, `later` is taken only after a position that takes `sooner`."""

    xs: Views
    sooner: int
    later: int


@dataclass(eq=False, repr=False)
class Channel(FlatConstraint, views="xs ys"):
    """xs[i] = j implies ys[j] = i; and the converse, if the lists have the same length.

    Positions count from the starts. Every value of an x is a position of ys.
    """

    xs: Views
    x_start: int
    ys: Views
    y_start: int

    def listed(self) -> Views:
        return self.xs + self.ys


@dataclass(eq=False, repr=False)
class Circuit(FlatConstraint, views="successors"):
    """The successors, distinct variables, form loops and at most one longer cycle.

    Nodes count from `start`, and every value is a node. An AllDifferent always goes with it.
    """

    successors: Views
    start: int

    def listed(self) -> Views:
        return self.successors


@dataclass(eq=False, repr=False)
class BinPacking(FlatConstraint, views="items loads"):
    """loads[k] is the total size of the items equal to start + k.

    Items are distinct variables whose every value is a bin, and sizes are positive.
    """

    items: Views
    sizes: tuple[int, ...]
    loads: Views
    start: int

    def listed(self) -> Views:
        return self.items


@dataclass(eq=False, repr=False)
class Disjunctive(FlatConstraint, views="starts lengths", atoms="present"):
    """The tasks that are present and have a positive length do not overlap."""

    starts: Views
    lengths: Views
    present: Atoms
    #: Other constraints already keep each pair apart.
    redundant: bool


@dataclass(eq=False, repr=False)
class Cumulative(FlatConstraint, views="starts lengths heights limit"):
    """The heights, never negative, of the running tasks add up to at most the limit."""

    starts: Views
    lengths: Views
    heights: Views
    limit: View


@dataclass(eq=False, repr=False)
class Boxes(FlatConstraint, views="origins lengths"):
    """Any two boxes are apart on some axis. Each box has `n_axes` origins and lengths in a row."""

    origins: Views
    lengths: Views
    n_axes: int
    #: A box with a zero length may lie anywhere.
    zero_ignored: bool

"""Which of two variables is the greater, where an `ordered` constraint says so.

Their distance is then a difference, whose sign the bounds would not show until late in search.
"""

from __future__ import annotations

from collections.abc import Iterable

from xsolve.flatten.builder import Builder, Memo
from xsolve.model.constraints import Constraint, Ordered
from xsolve.model.terms import Term, Var

#: For each chain that a variable is in: its place from the lowest, and its least height above that.
_PLACES: Memo[Term, dict[int, tuple[int, int]]] = Memo()


def note_orders(b: Builder, constraints: Iterable[Constraint]) -> None:
    """The constraints hold in every solution."""
    for chain, c in enumerate(constraints):
        if type(c) is not Ordered or any(length != 0 for length in c.lengths):
            continue
        for place, term in enumerate(c.terms if c.op in ("lt", "le") else c.terms[::-1]):
            if type(term) is Var:
                _PLACES.of(b).setdefault(term, {})[chain] = place, place * (c.op in ("lt", "gt"))


def known_order(b: Builder, x: Term, y: Term) -> tuple[Term, Term, int] | None:
    """The lesser, the greater, and the least gap between them."""
    places = _PLACES.of(b)
    for chain, (place, height) in places.get(x, {}).items():
        if other := places.get(y, {}).get(chain):
            return (x, y, other[1] - height) if place < other[0] else (y, x, height - other[1])
    return None

"""Ties the columns of one variable to each other: its value, and the atoms on it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import groupby, pairwise
from operator import attrgetter, itemgetter

from xsolve.flat.atoms import EQ, GE, Atom, View, at_least, equals, unpack, variables_of
from xsolve.model.domain import Domain
from xsolve.relaxation.builder import Builder, Sum
from xsolve.relaxation.columns import HIDDEN, VALUE, numbered, value
from xsolve.util.halting import polled


def link_columns(b: Builder) -> None:
    items = b.rows().item
    i = variables_of(items["view"])
    columns, _ = numbered(items[(items["op"] != HIDDEN) & (b.canon.second[i] < b.canon.high[i])])
    for x, group in polled(groupby(unpack(columns), attrgetter("view"))):
        own = list(group)
        atoms = [column for column in own if column.op != VALUE]
        if atoms:
            _link_domain(b, x, atoms, len(atoms) < len(own))
            for selection in b.selections.get(x, ()):
                _link_selection(b, atoms, selection)


def _link_domain(b: Builder, x: View, atoms: list[Atom], with_value: bool) -> None:
    """The convex hull. Bounds cut the domain into cells; a cell's *rest* lacks the named values."""
    domain = b.domain(x)
    values = [atom.value for atom in atoms if atom.op == EQ]
    cuts = [domain.min, *(atom.value for atom in atoms if atom.op == GE), domain.max + 1]
    unnamed = (domain - Domain.of(values)).ranges
    least: Sum = [(equals(x, v), -v) for v in values]
    most = list(least)
    for start, end in pairwise(cuts):
        named = values[bisect_left(values, start) : bisect_left(values, end)]
        rest = [(at_least(x, start), 1), (at_least(x, end), -1)]
        rest += [(equals(x, v), -1) for v in named]
        first = bisect_left(unnamed, start, key=itemgetter(1))
        last = bisect_right(unnamed, end - 1, key=itemgetter(0)) - 1
        b.add(rest, 0, None if first <= last else 0)
        if first <= last:
            low, high = max(unnamed[first][0], start), min(unnamed[last][1], end - 1)
            least += [(atom, -low * a) for atom, a in rest]
            most += [(atom, -high * a) for atom, a in rest]
    if with_value and least == most:
        b.add([(value(x), 1), *least], 0, 0)
    elif with_value:
        b.add([(value(x), 1), *least], 0, None)
        b.add([(value(x), 1), *most], None, 0)


def _link_selection(b: Builder, atoms: list[Atom], selection: Sum) -> None:
    """An atom is true when the selected value satisfies it."""
    by_value: dict[int, Sum] = defaultdict(list)
    for selector, v in selection:
        by_value[v].append((selector, 1))
    for atom in atoms:
        if atom.op == EQ:
            b.add([(atom, -1), *by_value[atom.value]], 0, 0)
        elif b.affords(len(selection)):
            b.add([(atom, -1), *((s, 1) for s, v in selection if v >= atom.value)], 0, 0)

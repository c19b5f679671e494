"""allDifferent and allEqual."""

from __future__ import annotations

from itertools import chain, pairwise

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import View
from xsolve.flat.constraints import Views
from xsolve.flatten.builder import Builder, view
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.expressions import require, variable, views
from xsolve.flatten.membership import membership, restrict
from xsolve.flatten.registry import RULES
from xsolve.model.constraints import AllDifferent, AllDifferentLists, AllEqual
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Term, call

#: A larger offset gets an auxiliary variable, so that sums of offsets cannot overflow.
MAX_OFFSET = 1 << 31

#: (plain view, offset)
Entry = tuple[View, int]


def require_distinct(b: Builder, xs: Views) -> None:
    flatten_all_different(b, AllDifferent(tuple(map(b.var, xs))))


@RULES.on(AllDifferent)
def flatten_all_different(b: Builder, c: AllDifferent) -> None:
    entries: dict[Entry, None] = {}
    for term in c.terms:
        x, offset = entry = _entry(b, term)
        if entry in entries:
            restrict(b, b.var(x), Domain.of(v - offset for v in c.excepted))
        entries[entry] = None
    if len(entries) > 1:
        xs, offsets = zip(*entries, strict=True)
        b.add(flat.AllDifferent(xs, offsets, frozenset(c.excepted)))


def _entry(b: Builder, term: Term) -> Entry:
    if type(term) is Expr and term.op in ("add", "sub") and len(term.args) == 2:
        left, right = term.args
        if term.op == "add" and type(left) is int:
            left, right = right, left
        if type(right) is int and abs(right) < MAX_OFFSET:
            return view(variable(b, left)), right if term.op == "add" else -right
    return view(variable(b, term)), 0


@RULES.on(AllDifferentLists)
def flatten_lists(b: Builder, c: AllDifferentLists) -> None:
    if len(c.lists) < 2:
        return
    if len(c.lists[0]) > 1:
        cells = views(b, chain.from_iterable(c.lists))
        b.add(flat.DistinctLists(cells, len(c.lists[0]), frozenset(c.excepted)))
    elif c.lists[0]:
        excepted = frozenset(row[0] for row in c.excepted)
        flatten_all_different(b, AllDifferent(tuple(row[0] for row in c.lists), excepted))
    elif not c.excepted:
        raise InconsistentError


@RULES.on(AllEqual)
def flatten_all_equal(b: Builder, c: AllEqual) -> None:
    if not c.excepted:
        for left, right in pairwise(c.terms):
            require(b, call("eq", left, right))
        return
    xs = [variable(b, term) for term in c.terms]
    excepted = Domain.of(c.excepted)
    if values := Domain(span for x in xs for span in b.domain(x).ranges) - excepted:
        common = b.new_var(values)
        for x in xs:
            require(b, call("eq", x, common), membership(b, x, excepted))

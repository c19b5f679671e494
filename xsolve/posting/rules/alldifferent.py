"""allDifferent and allEqual."""

from __future__ import annotations

from itertools import pairwise

from xsolve.model.constraints import AllDifferent, AllDifferentLists, AllEqual
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Term, call
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.posting.distinct import Entry, post_distinct
from xsolve.posting.expressions import require, variable, views
from xsolve.posting.membership import membership, restrict
from xsolve.posting.registry import rule
from xsolve.propagators.alldifferent_lists import DistinctLists

#: A larger offset gets an auxiliary variable, so that sums of offsets cannot overflow.
MAX_OFFSET = 1 << 31


@rule(AllDifferent)
def post_all_different(b: Builder, c: AllDifferent) -> None:
    entries: dict[Entry, None] = {}
    for term in c.terms:
        x, offset = entry = _entry(b, term)
        if entry in entries:
            restrict(b, b.variables[x >> 1], Domain.of(v - offset for v in c.excepted))
        entries[entry] = None
    post_distinct(b, list(entries), c.excepted)


def _entry(b: Builder, term: Term) -> Entry:
    if type(term) is Expr and term.op in ("add", "sub") and len(term.args) == 2:
        left, right = term.args
        if term.op == "add" and type(left) is int:
            left, right = right, left
        if type(right) is int and abs(right) < MAX_OFFSET:
            return 2 * variable(b, left).index, right if term.op == "add" else -right
    return 2 * variable(b, term).index, 0


@rule(AllDifferentLists)
def post_lists(b: Builder, c: AllDifferentLists) -> None:
    if len(c.lists) < 2:
        return
    if len(c.lists[0]) > 1:
        b.post(DistinctLists(b.store, [views(b, row) for row in c.lists], sorted(c.excepted)))
    elif c.lists[0]:
        excepted = frozenset(row[0] for row in c.excepted)
        post_all_different(b, AllDifferent(tuple(row[0] for row in c.lists), excepted))
    elif not c.excepted:
        raise InconsistentError


@rule(AllEqual)
def post_all_equal(b: Builder, c: AllEqual) -> None:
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

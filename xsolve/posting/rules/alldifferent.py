"""allDifferent and allEqual."""

from __future__ import annotations

from itertools import combinations, pairwise

from xsolve.model.constraints import AllDifferent, AllDifferentLists, AllEqual
from xsolve.model.domain import Domain
from xsolve.model.terms import call
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import fact, require, variable
from xsolve.posting.membership import membership
from xsolve.posting.registry import rule


@rule(AllDifferent)
def post_all_different(b: Builder, c: AllDifferent) -> None:
    for x, y in combinations([variable(b, term) for term in c.terms], 2):
        require(b, call("ne", x, y), membership(b, x, Domain.of(c.excepted)))


@rule(AllDifferentLists)
def post_lists(b: Builder, c: AllDifferentLists) -> None:
    for xs, ys in combinations(c.lists, 2):
        differs = [call("ne", x, y) for x, y in zip(xs, ys)]
        exempt = [
            call("and", 1, *[call("eq", x, v) for x, v in zip(xs, row)]) for row in c.excepted
        ]
        b.clause([fact(b, test) for test in differs + exempt])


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

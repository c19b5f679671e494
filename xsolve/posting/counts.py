"""Conditions on how many facts are true."""

from __future__ import annotations

from xsolve.engine.atoms import GE, Fact, negate
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.posting.expressions import require, variable
from xsolve.posting.rewriting import meets
from xsolve.propagators.at_most import AtMost

#: (plain view, offset), standing for their sum; None where there is no bound.
Bound = tuple[int, int] | None


def as_bounds(b: Builder, condition: Condition, most: int) -> tuple[Bound, Bound]:
    """A lower and an upper bound that say the same as a condition on a number in 0..most."""
    op, operand = condition
    zero = 2 * b.constant(0).index
    if isinstance(operand, Domain):
        possible = Domain.between(0, most)
        allowed = possible & operand if op == "in" else possible - operand
        if len(allowed.ranges) == 1:
            return (zero, allowed.min), (zero, allowed.max)
        number = b.new_var(allowed)
    elif op == "ne":
        if type(operand) is int:
            return as_bounds(b, Condition("notin", Domain.of([operand])), most)
        number = b.new_var(Domain.between(0, most))
        require(b, meets(number, condition))
    else:
        x, offset = (zero, operand) if type(operand) is int else (2 * variable(b, operand).index, 0)
        lower = (x, offset + (op == "gt")) if op in ("gt", "ge", "eq") else None
        upper = (x, offset - (op == "lt")) if op in ("lt", "le", "eq") else None
        return lower, upper
    return (2 * number.index, 0), (2 * number.index, 0)


def post_count(b: Builder, facts: list[Fact], condition: Condition) -> None:
    post_between(b, facts, *as_bounds(b, condition, len(facts)))


def post_between(b: Builder, facts: list[Fact], lower: Bound, upper: Bound) -> None:
    if upper:
        _post_at_most(b, facts, *upper)
    if lower:
        _post_at_most(b, [negate(fact) for fact in facts], lower[0] ^ 1, len(facts) - lower[1])


def _post_at_most(b: Builder, facts: list[Fact], limit: int, offset: int) -> None:
    facts = [b.normal(fact) for fact in facts]
    offset -= facts.count(b.true)
    facts = [fact for fact in facts if fact != b.true and fact != b.false]
    low, high = b.store.bounds(limit)
    if low + offset >= len(facts):
        return
    if high + offset < 0:
        raise InconsistentError
    if low + offset == len(facts) - 1:
        b.clause([(limit, GE, low + 1), *map(negate, facts)])
    else:
        b.post(AtMost(b.store, facts, limit, offset))

"""The value of a term under an assignment, by definition and with unbounded integers."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TypeAlias

from xsolve.errors import UnsupportedError
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Expr, Term, Var

#: An assignment: the value of each variable, by `Var.index`.
Values: TypeAlias = Sequence[int]

MAX_POWER_BITS = 1 << 16

COMPARISONS: dict[str, Callable[..., bool]] = {
    "lt": operator.lt,
    "le": operator.le,
    "ge": operator.ge,
    "gt": operator.gt,
    "eq": operator.eq,
    "ne": operator.ne,
}


def divide(a: int, b: int) -> int:
    """Division that truncates toward zero, unlike Python's."""
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def remainder(a: int, b: int) -> int:
    return a - b * divide(a, b)


def power(base: int, exponent: int) -> int:
    if exponent < 0:
        return divide(1, base) ** -exponent
    if (abs(base).bit_length() - 1) * exponent > MAX_POWER_BITS:
        raise UnsupportedError(f"the result of pow has more than {MAX_POWER_BITS} bits")
    return base**exponent


def _chained(compare: Callable[..., bool]) -> Callable[[list[int]], int]:
    def holds(a: list[int]) -> int:
        if len(a) == 2:
            return 1 if compare(a[0], a[1]) else 0
        return int(all(compare(left, right) for left, right in pairwise(a)))

    return holds


#: Each operator as a function of its evaluated operands. An operand is true iff it is 1.
OPERATORS: dict[str, Callable[[list[int]], int]] = {
    "neg": lambda a: -a[0],
    "abs": lambda a: abs(a[0]),
    "sqr": lambda a: power(a[0], 2),
    "add": sum,
    "sub": lambda a: a[0] - a[1],
    "mul": math.prod,
    "div": lambda a: divide(a[0], a[1]),
    "mod": lambda a: remainder(a[0], a[1]),
    "pow": lambda a: power(a[0], a[1]),
    "dist": lambda a: abs(a[0] - a[1]),
    "min": min,
    "max": max,
    **{op: _chained(COMPARISONS[op]) for op in ("lt", "le", "ge", "gt", "eq")},
    "ne": lambda a: 1 if len(set(a)) == len(a) else 0,
    "not": lambda a: 0 if a[0] == 1 else 1,
    "and": lambda a: 1 if a.count(1) == len(a) else 0,
    "or": lambda a: 1 if 1 in a else 0,
    "xor": lambda a: a.count(1) % 2,
    "iff": lambda a: 1 if a.count(1) in (0, len(a)) else 0,
    "imp": lambda a: 1 if a[0] != 1 or a[1] == 1 else 0,
    "if": lambda a: a[1] if a[0] == 1 else a[2],
}


def evaluate(term: Term, values: Values) -> int:
    """The value of the term. Raises ZeroDivisionError on a zero divisor, even behind a guard."""
    if type(term) is Var:
        return values[term.index]
    if type(term) is not Expr:
        assert isinstance(term, int), "a template has no value"
        return term
    op, args = term
    if op == "in" or op == "notin":
        assert isinstance(args[1], Expr)
        found = evaluate(args[0], values) in evaluate_all(args[1].args, values)
        return int(found == (op == "in"))
    return OPERATORS[op](evaluate_all(args, values))


def evaluate_all(terms: Iterable[Term], values: Values) -> list[int]:
    return [values[t.index] if type(t) is Var else evaluate(t, values) for t in terms]


def satisfies(value: int, condition: Condition, values: Values) -> bool:
    """Whether `value op operand` is true."""
    op, operand = condition
    if isinstance(operand, Domain):
        return (value in operand) == (op == "in")
    return COMPARISONS[op](value, evaluate(operand, values))

"""Interval reasoning on expressions, with unbounded integers.

It finds how small a product or a power must be, where the declared domains would let it overflow.
Source: HC4, in Benhamou, Goualard, Granvilliers and Puget, "Revising Hull and Box Consistency".
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from math import inf
from typing import Any

from xsolve.flat.atoms import at_least, at_most
from xsolve.flatten.builder import Builder, view
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.registry import decompose
from xsolve.flatten.rewriting import is_logical, operands
from xsolve.model import constraints as model
from xsolve.model.domain import MAX_MAGNITUDE
from xsolve.model.terms import Expr, Term, Var
from xsolve.util.halting import poll

#: Integer bounds, or -inf and inf where there is none.
Interval = tuple[Any, Any]

MAX_ROUNDS = 10
#: Larger bounds are weakened, to keep the numbers short.
LARGEST = 1 << 256
#: The constraints whose decomposition is an expression of their own size.
READ = model.Intension, model.IntensionGroup, model.Sum, model.Ordered, model.Minimum, model.Maximum
#: What each comparison allows of left - right.
DIFFERENCES = {"lt": (-inf, -1), "le": (-inf, 0), "eq": (0, 0), "ge": (0, inf), "gt": (1, inf)}


def narrow(b: Builder, constraints: Iterable[model.Constraint]) -> None:
    """Narrows the builder's domains, and fills its `magnitudes`."""
    tests = list(operands("and", (decompose(b, c) for c in constraints if isinstance(c, READ))))
    for _ in range(MAX_ROUNDS):
        before = list(b.domains.all())
        for test in tests:
            poll()
            if type(test) is Expr and test.op in DIFFERENCES:
                _confine(b, Expr("sub", test.args), *DIFFERENCES[test.op])
        if b.domains.all() == before:
            break


def declared_interval(term: Term) -> Interval:
    """Holds every value that the term takes on the declared domains."""
    if type(term) is Var:
        return term.domain.min, term.domain.max
    if not isinstance(term, Expr):
        return term, term
    return (0, 1) if is_logical(term) else _apply(term.op, [*map(declared_interval, term.args)])


def _interval(b: Builder, term: Term) -> Interval:
    if type(term) is Var:
        return b.bounds(term)
    if not isinstance(term, Expr):
        return term, term
    if is_logical(term):
        return 0, 1
    low, high = _apply(term.op, [_interval(b, arg) for arg in term.args])
    most = b.magnitudes.get(term, inf)
    return _weakened(max(low, -most), min(high, most))


def _apply(op: str, args: Sequence[Interval]) -> Interval:
    lows, highs = zip(*args, strict=True)
    size = _size(args[0])
    if op == "add":
        return sum(lows), sum(highs)
    if op == "sub":
        return lows[0] - highs[1], highs[0] - lows[1]
    if op == "neg":
        return -highs[0], -lows[0]
    if op == "mul":
        return reduce(_times, args)
    if op == "min" or op == "max":
        pick = min if op == "min" else max
        return pick(lows), pick(highs)
    if op == "if":
        return min(lows[1:]), max(highs[1:])
    if op == "abs":
        return _nearest(args[0]), size
    if op == "dist":
        return _apply("abs", [_apply("sub", args)])
    if op == "sqr":
        return _nearest(args[0]) ** 2, size**2
    if op == "pow":
        size = 1 if size <= 1 else inf if highs[1] > 256 else size ** max(highs[1], 0)
    elif op == "mod":
        size = min(size, _size(args[1]))
    return (0 if lows[0] >= 0 and (op != "div" or lows[1] >= 0) else -size), size


def _confine(b: Builder, term: Term, low: Any, high: Any) -> None:
    """Given that the term lies in low..high in every solution."""
    least, greatest = _interval(b, term)
    low, high = max(low, least), min(high, greatest)
    if low > high:
        raise InconsistentError
    if type(term) is Var:
        b.clause([at_least(view(term), low)])
        b.clause([at_most(view(term), high)])
    if not isinstance(term, Expr) or is_logical(term):
        return
    if max(-low, high) <= MAX_MAGNITUDE:
        b.magnitudes[term] = max(-low, high)
    args = [_interval(b, arg) for arg in term.args]
    for arg, interval in zip(term.args, _project(term.op, args, low, high), strict=False):
        _confine(b, arg, *interval)


def _project(op: str, args: list[Interval], low: Any, high: Any) -> list[Interval]:
    """Intervals for the first operands, given one for the result."""
    size = max(-low, high)
    if op == "add":
        rests = _others(args, lambda x, y: (x[0] + y[0], x[1] + y[1]), (0, 0))
        return [(low - rest[1], high - rest[0]) for rest in rests]
    if op == "sub":
        return [(low + args[1][0], high + args[1][1]), (args[0][0] - high, args[0][1] - low)]
    if op == "neg":
        return [(-high, -low)]
    if op == "min" or op == "max":
        return [(low, inf) if op == "min" else (-inf, high)] * len(args)
    if size == inf:
        return []
    if op == "mul":
        # If the product cannot be zero, no factor is.
        least = int(low > 0 or high < 0)
        divisors = [max(_nearest(rest), least) for rest in _others(args, _times, (1, 1))]
        return [(-(size // d), size // d) if d else (-inf, inf) for d in divisors]
    if op == "pow" or op == "sqr":
        exponent = 2 if op == "sqr" else args[1][0]
        base = 1 << size.bit_length() // exponent + 1 if exponent > 0 else inf
        return [(-base, base), (-inf, size.bit_length() if _nearest(args[0]) > 1 else inf)]
    return [(-size, size)] if op == "abs" else []


def _others(args: list[Interval], combine: Any, neutral: Interval) -> list[Interval]:
    """For each operand, all the others combined."""
    before, after = [neutral], [neutral]
    for first, last in zip(args[:-1], args[:0:-1], strict=True):
        before.append(combine(before[-1], first))
        after.append(combine(after[-1], last))
    return list(map(combine, before, reversed(after)))


def _times(left: Interval, right: Interval) -> Interval:
    corners = [p * q if p and q else 0 for p in left for q in right]
    return _weakened(min(corners), max(corners))


def _weakened(low: Any, high: Any) -> Interval:
    return (
        -inf if low < -LARGEST else min(low, LARGEST),
        inf if high > LARGEST else max(high, -LARGEST),
    )


def _size(interval: Interval) -> Any:
    return max(-interval[0], interval[1])


def _nearest(interval: Interval) -> int:
    """The least magnitude of its values."""
    return max(interval[0], -interval[1], 0)

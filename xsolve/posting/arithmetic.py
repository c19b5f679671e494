"""Non-linear operations on variables. Each gives the variable of its result."""

from __future__ import annotations

from xsolve.engine.atoms import GE, NE, Fact, negate
from xsolve.model.domain import Domain
from xsolve.model.terms import Var
from xsolve.posting.builder import Builder, check_magnitude
from xsolve.posting.linear import Terms, post_linear, relation
from xsolve.posting.logic import add_indicator
from xsolve.posting.tables import enumerable
from xsolve.propagators.element import Element, ElementBounds
from xsolve.propagators.maximum import Maximum
from xsolve.propagators.product import Product

#: An if-then-else over larger domains reads only their bounds.
MAX_BY_VALUE = 32


def view(variable: Var) -> int:
    return 2 * variable.index


def result(b: Builder, low: int, high: int, target: Var | None) -> Var:
    """The variable for a result in low..high: the target if there is one."""
    if target is None:
        return b.new_var(Domain.between(low, high))
    check_magnitude(max(-low, high))
    b.clause([(view(target), GE, low)])
    b.clause([(view(target) ^ 1, GE, -high)])
    return target


def extremum(b: Builder, operands: list[Var], largest: bool, target: Var | None = None) -> Var:
    pick, flip = (max, 0) if largest else (min, 1)
    lows, highs = zip(*map(b.bounds, operands), strict=True)
    y = result(b, pick(lows), pick(highs), target)
    b.post(Maximum(b.store, list(dict.fromkeys(view(x) ^ flip for x in operands)), view(y) ^ flip))
    return y


def absolute(b: Builder, x: Var, target: Var | None = None) -> Var:
    low, high = b.bounds(x)
    if low >= 0 and target is None:
        return x
    y = result(b, max(low, -high, 0), max(-low, high), target)
    b.post(Maximum(b.store, [view(x), view(x) ^ 1], view(y)))
    return y


def product(b: Builder, x: Var, y: Var, target: Var | None = None) -> Var:
    if x is y:
        x = y = absolute(b, x)
    corners = [p * q for p in b.bounds(x) for q in b.bounds(y)]
    z = result(b, min(corners), max(corners), target)
    b.post(Product(b.store, view(x), view(y), view(z)))
    return z


def division(b: Builder, x: Var, y: Var) -> tuple[Var, Var]:
    """The truncated quotient and the remainder: x = q * y + r, |r| < |y|, r has the sign of x."""
    if ("division", x, y) in b.cache:
        return b.cache["division", x, y]
    b.clause([(view(y), NE, 0)])
    (low, high), (y_low, y_high) = b.bounds(x), b.bounds(y)
    if y_low > 0:
        least, most = -(-low // y_low) if low < 0 else low // y_high, max(high, 0) // y_low
    else:
        least, most = -max(-low, high), max(-low, high)
    spare = max(-y_low, y_high) - 1
    q = b.new_var(Domain.between(least, most))
    r = b.new_var(Domain.between(max(min(low, 0), -spare), min(max(high, 0), spare)))
    if y_low == y_high:
        multiple = {view(q): y_low}
    else:
        multiple = {view(product(b, q, y)): 1}
        size = view(absolute(b, y))
        for sign in (1, -1):
            post_linear(b, relation({view(r): sign, size: -1}, "lt", 0))
    post_linear(b, relation({**multiple, view(r): 1, view(x): -1}, "eq", 0))
    for flip in (0, 1):
        b.clause([negate((view(x) ^ flip, GE, 0)), (view(r) ^ flip, GE, 0)])
    b.cache["division", x, y] = q, r
    return q, r


def choice(b: Builder, test: Fact, then: Var, otherwise: Var, target: Var | None = None) -> Var:
    indicator: Terms = {}
    constant = add_indicator(b, test, 1, indicator)
    if not indicator:
        return then if constant else otherwise
    y = target or b.new_var(b.domain(then) | b.domain(otherwise))
    ((x, sign),) = indicator.items()
    low, high = b.store.bounds(x)
    index = view(enumerable(b, b.variables[x >> 1], Domain.between(low, high)))
    entries = {high: view(then), low: view(otherwise)}
    if sign < 0:
        entries = {low: view(then), high: view(otherwise)}
    sides = map(view, (then, otherwise, y))
    small = all(b.store.count(x) <= MAX_BY_VALUE and not b.store.wide(x) for x in sides)
    b.post((Element if small else ElementBounds)(b.store, index, entries, view(y)))
    return y

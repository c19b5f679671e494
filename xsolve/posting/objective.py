"""Turns any objective into one view to minimise."""

from __future__ import annotations

from math import gcd

from xsolve.model.constraints import NValues
from xsolve.model.domain import Domain
from xsolve.model.instance import Objective
from xsolve.model.terms import Condition, Expr, Term, Var, call
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import linearize, require, variable
from xsolve.posting.linear import Terms, extent, post_linear, relation
from xsolve.posting.registry import post_constraint
from xsolve.posting.rules.intension import weighted
from xsolve.search.problem import MAX_EXPANSION, UNBOUNDED, Goal


def post_objective(b: Builder, objective: Objective) -> Goal:
    sign = -1 if objective.maximize else 1
    entries = weighted(objective.terms, objective.coeffs)
    digits: list[tuple[int, int]] = []
    if objective.kind == "lex":
        total, digits = _scalarize(b, entries)
    else:
        total = _aggregate(b, objective, entries)
    terms: Terms = {}
    offset = linearize(b, total, sign, terms)
    scale = gcd(*terms.values()) or 1
    terms = {x: a // scale for x, a in terms.items() if a}
    if len(terms) == 1:
        ((x, a),) = terms.items()
        view = x ^ (a < 0)
    else:
        view = 2 * _cost_bound(b, *extent(b, terms)).index
        post_linear(b, relation({**terms, view: -1}, "le", 0))
    costs = _cost_terms(b, terms)
    return Goal(view, scale, offset, objective.maximize, digits, costs, _expand(b, terms))


def _cost_bound(b: Builder, low: int, high: int) -> Var:
    """Search fixes this variable last, to its best value, so it need only bound the cost."""
    bound = b.new_var(Domain.between(low, high))
    b.cost_bound = 2 * bound.index
    return bound


def _cost_terms(b: Builder, terms: Terms) -> list[int]:
    """The views that the cost grows with, looking through the equations that define them."""
    found: list[int] = []
    pending = [x ^ (a < 0) for x, a in terms.items()]
    seen = {view & ~1 for view in pending}
    for view in pending:
        equation, _ = b.definitions.get(view & ~1, ({}, 0))
        inputs = [x for x in equation if x not in seen]
        if not inputs:
            found.append(view)
        seen.update(inputs)
        pending += [x ^ (view & 1) ^ (equation[x] * equation[view & ~1] > 0) for x in inputs]
    return found


def _expand(b: Builder, terms: Terms) -> tuple[dict[int, int], int]:
    """The same sum, with each variable that stands for a total replaced by its own terms."""
    terms, constant = dict(terms), 0
    pending = list(terms)
    replaced: set[int] = set()
    for x in pending:
        equation, total = b.definitions.get(x, ({}, 0))
        if not equation or terms[x] % equation[x] or not replaced.isdisjoint(equation):
            continue
        if len(equation) > 2 and b.store.count(x) <= 2:  # it only counts for something
            continue
        replaced.add(x)
        factor = terms[x] // equation[x]
        constant += factor * total
        pending += [y for y in equation if y not in terms]
        for y, a in equation.items():
            terms[y] = terms.get(y, 0) - factor * a
    sizes = (abs(a) * max(1, *map(abs, b.store.bounds(x))) for x, a in terms.items())
    if abs(constant) + 2 * sum(sizes) > MAX_EXPANSION:
        return {}, -UNBOUNDED
    return {x ^ (a < 0): abs(a) for x, a in terms.items() if a}, constant


def _aggregate(b: Builder, objective: Objective, entries: tuple[Term, ...]) -> Term:
    kind = objective.kind
    if kind == "nValues":
        count = _cost_bound(b, 0, len(entries))
        op = "ge" if objective.maximize else "le"
        post_constraint(b, NValues(entries, Condition(op, count)))
        return count
    if kind == ("minimum" if objective.maximize else "maximum"):
        lows, highs = zip(*(_bounds(b, entry) for entry in entries), strict=True)
        pick, op = (min, "ge") if objective.maximize else (max, "le")
        worst = _cost_bound(b, pick(lows), pick(highs))
        for entry in entries:
            require(b, call(op, entry, worst))
        return worst
    return Expr({"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}[kind], entries)


def _bounds(b: Builder, term: Term) -> tuple[int, int]:
    terms: Terms = {}
    constant = linearize(b, term, 1, terms)
    low, high = extent(b, terms)
    return low + constant, high + constant


def _scalarize(b: Builder, entries: tuple[Term, ...]) -> tuple[Term, list[tuple[int, int]]]:
    """Reads the entries as the digits of one number; also gives each digit's (least, base).

    Networks exchange that number, so the bounds read here must not depend on the options.
    """
    total: list[Term] = []
    digits: list[tuple[int, int]] = []
    weight = 1
    for entry in reversed(entries):
        digit = variable(b, entry)
        low, high = b.bounds(digit)
        total.append(call("mul", weight, call("sub", digit, low)))
        digits.insert(0, (low, high - low + 1))
        weight *= high - low + 1
    return Expr("add", tuple(total)), digits

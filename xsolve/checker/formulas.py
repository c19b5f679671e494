"""Formulas: terms in a normal form with few operators, and the formula of a constraint.

A formula holds if its value is 1. Its operators are total: div(a,0) = 0, mod(a,0) = a, and 0 to a
negative power is 0. No solution of the instance meets those cases in a term of the instance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise
from typing import Any

from xsolve.model import constraints as kinds
from xsolve.model.constraints import Constraint
from xsolve.model.domain import Domain
from xsolve.model.instance import Objective
from xsolve.model.terms import Condition, Expr, Term, Var, call

#: The operators of the normal form, each with its number of operands, or None for one or more.
ARITIES: dict[str, int | None] = {
    **dict.fromkeys(["add", "min", "max", "and", "or", "set"]),
    **dict.fromkeys(["mul", "div", "mod", "pow", "le", "eq", "xor", "in"], 2),
    **{"abs": 1, "not": 1, "if": 3},
}
#: Up to so many values, nValues and binPacking are stated value by value.
MAX_VALUES = 4096

#: A coefficient for each of some terms that are not sums.
Coefficients = dict[Term, int]


def normal(term: Term) -> Term:
    """A term of the same value, with the operators of ARITIES only."""
    if type(term) is not Expr:
        return term
    args = [normal(arg) for arg in term.args]
    rewrite = _REWRITINGS.get(term.op)
    return rewrite(*args) if rewrite else Expr(term.op, tuple(args))


def _joined(op: str, terms: Iterable[Term], empty: int) -> Term:
    return Expr(op, args) if (args := tuple(terms)) else empty


def every(tests: Iterable[Term]) -> Term:
    return _joined("and", tests, 1)


def some(tests: Iterable[Term]) -> Term:
    return _joined("or", tests, 0)


def total(terms: Iterable[Term]) -> Term:
    args = tuple(terms)
    return args[0] if len(args) == 1 else _joined("add", args, 0)


def _not(test: Term) -> Term:
    return call("not", test)


def _product(*factors: Term) -> Term:
    constant = math.prod(factor for factor in factors if type(factor) is int)
    others = [factor for factor in factors if type(factor) is not int]
    if not others:
        return constant
    if len(others) == 2 and others[0] == others[1]:
        others = [call("abs", others[0])] * 2
    product = others[0]
    for factor in others[1:]:
        product = call("mul", product, factor)
    return product if constant == 1 else call("mul", constant, product)


def _difference(a: Term, b: Term) -> Term:
    return call("add", a, _product(-1, b))


def _comparing(
    compare: Callable[[Term, Term], Term], pairs: Callable[[Any], Iterable[Any]] = pairwise
) -> Callable[..., Term]:
    return lambda *a: compare(*a) if len(a) == 2 else every(compare(*pair) for pair in pairs(a))


def _odd(*tests: Term) -> Term:
    if len(tests) == 1:
        return call("eq", tests[0], 1)
    halves = tests[: len(tests) // 2], tests[len(tests) // 2 :]
    return Expr("xor", tuple(half[0] if len(half) == 1 else _odd(*half) for half in halves))


def _member(term: Term, members: Expr) -> Term:
    if len(members.args) > 1 and all(type(member) is int for member in members.args):
        return call("in", term, members)
    return some(call("eq", term, member) for member in members.args)


_REWRITINGS: dict[str, Any] = {
    "add": lambda *terms: total(terms),
    "neg": lambda a: _product(-1, a),
    "sub": _difference,
    "dist": lambda a, b: call("abs", _difference(a, b)),
    "mul": _product,
    "sqr": lambda a: _product(a, a),
    "pow": lambda a, b: _product(a, a) if b == 2 else call("pow", a, b),
    "le": _comparing(lambda a, b: call("le", a, b)),
    "ge": _comparing(lambda a, b: call("le", b, a)),
    "lt": _comparing(lambda a, b: _not(call("le", b, a))),
    "gt": _comparing(lambda a, b: _not(call("le", a, b))),
    "eq": _comparing(lambda a, b: call("eq", a, b)),
    "ne": _comparing(lambda a, b: _not(call("eq", a, b)), lambda a: combinations(a, 2)),
    "imp": lambda a, b: call("or", _not(a), b),
    "iff": _comparing(lambda a, b: _not(call("xor", a, b))),
    "xor": _odd,
    "in": _member,
    "notin": lambda term, members: _not(_member(term, members)),
}


def linearize(term: Any, scale: int, coefficients: Coefficients) -> int:
    """Adds a multiple of a normal term to the coefficients, and returns its constant part."""
    if type(term) is int:
        return scale * term
    if type(term) is Expr and term.op == "add":
        return sum([linearize(arg, scale, coefficients) for arg in term.args])
    if type(term) is Expr and term.op == "mul" and type(term.args[0]) is int:
        return linearize(term.args[1], scale * term.args[0], coefficients)
    coefficients[term] = coefficients.get(term, 0) + scale
    return 0


def meets(term: Term, condition: Condition) -> Term:
    op, operand = condition
    if not isinstance(operand, Domain):
        return call(op, term, operand)
    spans = [call("le", low, term, high) for low, high in operand.ranges]
    inside = spans[0] if len(spans) == 1 else some(spans)
    return inside if op == "in" else _not(inside)


def among(term: Term, values: Iterable[Term]) -> Term:
    listed = tuple(values)
    return call("eq", term, *listed) if len(listed) == 1 else call("in", term, Expr("set", listed))


def _weighted(coefficients: Iterable[Term], terms: Iterable[Term]) -> list[Term]:
    return [t if a == 1 else call("mul", a, t) for a, t in zip(coefficients, terms, strict=True)]


def occurrences(terms: Sequence[Term], values: Sequence[Term]) -> Term:
    return total(among(term, values) for term in terms)


def _values(terms: Sequence[Term]) -> Domain | None:
    """All the declared values, if the terms are variables and those values are few."""
    domains = {term.domain if type(term) is Var else None for term in terms}
    values = Domain(span for domain in domains if domain for span in domain.ranges)
    return values if None not in domains and values.size <= MAX_VALUES else None


def _n_values(terms: Sequence[Term], excepted: Iterable[int]) -> Term:
    if (values := _values(terms)) is not None:
        counted = values - Domain.of(excepted)
        return total(some(call("eq", term, value) for term in terms) for value in counted)
    return total(_not(among(x, [*sorted(excepted), *terms[:i]])) for i, x in enumerate(terms))


def _all_different(c: kinds.AllDifferent) -> Term:
    excepted, pairs = sorted(c.excepted), combinations(c.terms, 2)
    return every(call("or", call("ne", x, y), among(x, excepted)) for x, y in pairs)


def _all_equal(c: kinds.AllEqual) -> Term:
    if not (excepted := sorted(c.excepted)):
        return every(call("eq", x, y) for x, y in pairwise(c.terms))
    return every(
        call("or", call("eq", x, y), among(x, excepted), among(y, excepted))
        for x, y in combinations(c.terms, 2)
    )


def _ordered(c: kinds.Ordered) -> Term:
    steps = zip(pairwise(c.terms), c.lengths, strict=True)
    return every(call(c.op, call("add", x, length), y) for (x, y), length in steps)


def _sum(c: kinds.Sum) -> Term:
    return meets(total(_weighted(c.coeffs, c.terms)), c.condition)


def _cardinality(c: kinds.Cardinality) -> Term:
    tests = [among(term, c.values) for term in c.terms if c.closed]
    for value, occurs in zip(c.values, c.occurs, strict=True):
        condition = Condition("in" if isinstance(occurs, Domain) else "eq", occurs)
        tests.append(meets(occurrences(c.terms, [value]), condition))
    return every(tests)


def _element(c: kinds.Element) -> Term:
    tests: list[Term] = [call("le", c.start, c.index, c.start + len(c.terms) - 1)]
    for position, term in enumerate(c.terms, c.start):
        tests.append(call("or", call("ne", c.index, position), meets(term, c.condition)))
        if c.rank != "any":
            no_rival = call("le" if c.rank == "first" else "ge", c.index, position)
            tests.append(call("or", no_rival, _not(meets(term, c.condition))))
    return every(tests)


def _extremum_arg(c: kinds.ExtremumArg) -> Term:
    extreme = Expr("max" if c.maximum else "min", c.terms)
    reaches = [call("eq", term, extreme) for term in c.terms]
    cases = []
    for i, test in enumerate(reaches):
        rivals = {"any": [], "first": reaches[:i], "last": reaches[i + 1 :]}[c.rank]
        cases.append(call("and", meets(i + c.start, c.condition), test, *map(_not, rivals)))
    return some(cases)


def _channel_value(c: kinds.ChannelValue) -> Term:
    links = (call("iff", term, call("eq", c.value, i)) for i, term in enumerate(c.terms, c.start))
    return every([call("le", c.start, c.value, c.start + len(c.terms) - 1), *links])


def _no_overlap(c: kinds.NoOverlap) -> Term:
    def escapes(i: int, j: int) -> Iterable[Term]:
        for origin, length, other in zip(c.origins[i], c.lengths[i], c.origins[j], strict=True):
            yield call("le", call("add", origin, length), other)
            if c.zero_ignored and (length == 0 or type(length) is not int):
                yield call("eq", length, 0)

    pairs = combinations(range(len(c.origins)), 2)
    return every(some([*escapes(i, j), *escapes(j, i)]) for i, j in pairs)


def _load(c: kinds.BinPacking | kinds.BinLoads, chosen: Term) -> Term:
    return total(_weighted(c.sizes, (call("eq", item, chosen) for item in c.bins)))


def _bin_packing(c: kinds.BinPacking) -> Term:
    if (bins := _values(c.bins)) is None:
        return every(meets(_load(c, item), c.condition) for item in c.bins)
    op, limit = c.condition
    if op == "le" and type(limit) is int and limit >= 0:  # an empty bin meets that too
        return every(meets(_load(c, b), c.condition) for b in bins)
    return every(
        call("imp", some(call("eq", item, b) for item in c.bins), meets(_load(c, b), c.condition))
        for b in bins
    )


def _bin_loads(c: kinds.BinLoads) -> Term:
    exist = [call("le", c.start, item, c.start + len(c.conditions) - 1) for item in c.bins]
    loads = [meets(_load(c, b), condition) for b, condition in enumerate(c.conditions, c.start)]
    return every(exist + loads)


def _hybrid_table(c: kinds.HybridTable) -> Term:
    found = some(
        every(meets(term, cell) for term, cell in zip(c.terms, row, strict=True) if cell)
        for row in c.rows
    )
    return found if c.positive else _not(found)


def _meta(c: kinds.Meta) -> Term | None:
    tests = [test for test in map(formula, c.constraints) if test is not None]
    return Expr(c.op, tuple(tests)) if 0 < len(tests) == len(c.constraints) else None


def _reified(c: kinds.Reified) -> Term | None:
    if (test := formula(c.constraint)) is None:
        return None
    if c.mode == "to":
        return call("imp", test, c.control)
    return call("iff" if c.mode == "iff" else "imp", c.control, test)


_FORMULAS: dict[type[Constraint], Callable[[Any], Term | None]] = {
    kinds.Intension: lambda c: c.expr,
    kinds.IntensionGroup: lambda c: every(member.expr for member in c.members()),
    kinds.AllDifferent: _all_different,
    kinds.AllEqual: _all_equal,
    kinds.Ordered: _ordered,
    kinds.Sum: _sum,
    kinds.Count: lambda c: meets(occurrences(c.terms, c.values), c.condition),
    kinds.NValues: lambda c: meets(_n_values(c.terms, c.excepted), c.condition),
    kinds.Cardinality: _cardinality,
    kinds.Minimum: lambda c: meets(Expr("min", c.terms), c.condition),
    kinds.Maximum: lambda c: meets(Expr("max", c.terms), c.condition),
    kinds.ExtremumArg: _extremum_arg,
    kinds.Element: _element,
    kinds.ChannelValue: _channel_value,
    kinds.NoOverlap: _no_overlap,
    kinds.BinPacking: _bin_packing,
    kinds.BinLoads: _bin_loads,
    kinds.HybridTable: _hybrid_table,
    kinds.Meta: _meta,
    kinds.Reified: _reified,
}


def formula(c: Constraint) -> Term | None:
    """A term that is 1 exactly when the constraint is true, if its kind has one."""
    return _FORMULAS[type(c)](c) if type(c) in _FORMULAS else None


def cost_terms(objective: Objective) -> list[Term]:
    """The cost as a term, or as several for a lexicographic objective."""
    entries = _weighted(objective.coeffs, objective.terms)
    if objective.kind == "lex":
        return entries
    if objective.kind == "nValues":
        return [_n_values(entries, ())]
    op = {"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}[objective.kind]
    return [Expr(op, tuple(entries))]


def beats(objective: Objective, bound: Sequence[int]) -> Term:
    """The formula that the cost is strictly better than the bound."""
    op = "gt" if objective.maximize else "lt"
    *earlier, last = zip(cost_terms(objective), bound, strict=True)
    test = call(op, *last)
    for pair in reversed(earlier):
        test = call("or", call(op, *pair), call("and", call("eq", *pair), test))
    return test

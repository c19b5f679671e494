"""Flattens expressions. A term becomes a linear form, a variable or an atom; equal ones are shared.

Every divisor is taken to be non-zero: `flatten` requires that beforehand.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from xsolve.flat.atoms import FALSE, TRUE, Atom, View, at_least, at_most, differs, equals
from xsolve.flat.constraints import Views
from xsolve.flat.rows import Comparison, Terms, extent
from xsolve.flatten import arithmetic, shapes
from xsolve.flatten.builder import Builder, Memo, SharedMemo, view
from xsolve.flatten.disjunctions import require_either
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.linear import Relation, as_atom, negated, reify_linear, relation, require_linear
from xsolve.flatten.logic import INDICATORS, add_indicator, all_of, any_of, odd, require_odd
from xsolve.flatten.membership import membership, restrict, split
from xsolve.flatten.orders import known_order
from xsolve.flatten.rewriting import NEGATED, canonical, is_logical, operands
from xsolve.flatten.tables import column_values, require_table
from xsolve.flatten.tabulation import function_table, relation_table
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.expressions import evaluate
from xsolve.model.terms import Expr, Term, Var, call, variables_of

#: A multiple of a variable with more values than this is given an interval.
MAX_SCALED = 1024
#: 2 to this power is beyond every domain.
MAX_EXPONENT = MAX_MAGNITUDE.bit_length()

_COMPARED: dict[str, Callable[[View, int], Atom]] = {
    "eq": equals,
    "ne": differs,
    "ge": at_least,
    "le": at_most,
    "gt": lambda x, value: at_least(x, value + 1),
    "lt": lambda x, value: at_most(x, value - 1),
}

#: The variable that equals each term.
VARIABLES: Memo[Expr, Var] = Memo()
_FORMS: Memo[tuple[object, ...], Var] = Memo()
#: The atom that is true exactly when a test is.
ATOMS: Memo[Expr, Atom] = Memo()
_SETS: SharedMemo[tuple[Term, ...], Domain] = SharedMemo()


def linearize(b: Builder, term: Term, scale: int, terms: Terms, summed: bool = False) -> int:
    """Adds `scale * term` to the terms, and returns its constant part.

    A `summed` term stands in a sum that is too long for a table, and so reads only its bounds.
    """
    if type(term) is Var:
        x = view(term)
        low, high = b.domains.bounds(x)
        if low == high:
            return scale * low
        terms[x] = terms.get(x, 0) + scale
        return 0
    if type(term) is int:
        return scale * term
    assert isinstance(term, Expr)
    op, args = term
    if op == "add":
        return sum([linearize(b, arg, scale, terms, summed or len(args) > 3) for arg in args])
    if op == "sub":
        return linearize(b, args[0], scale, terms) + linearize(b, args[1], -scale, terms)
    if op == "neg":
        return linearize(b, args[0], -scale, terms)
    if op == "mul":
        factor, rest = shapes.split_product(b, args)
        if factor == 0 or len(rest) <= 1:
            return linearize(b, rest[0] if factor and rest else 1, scale * factor, terms, summed)
        if all(shapes.is_boolean(b, arg) for arg in rest):
            return linearize(b, Expr("and", rest), scale * factor, terms)
        if b.magnitudes and term in b.magnitudes:
            b.magnitudes[Expr(op, rest)] = b.magnitudes[term] // abs(factor)
        return linearize(b, _summand(b, Expr(op, rest), summed), scale * factor, terms)
    if is_logical(term):
        return add_indicator(b, reify(b, term), scale, terms)
    if op == "if" and type(args[1]) is int and type(args[2]) is int:
        step = scale * (args[1] - args[2])
        return scale * args[2] + add_indicator(b, reify(b, args[0]), step, terms)
    if all(type(arg) is int for arg in args):
        try:
            return scale * evaluate(term, ())
        except ZeroDivisionError:
            raise InconsistentError from None
    return linearize(b, _summand(b, term, summed), scale, terms)


def _summand(b: Builder, term: Expr, summed: bool) -> Var:
    known = VARIABLES.of(b)
    if summed and term not in known and shapes.is_monotone_product(b, term):
        known[term] = _define(b, term, None, by_bounds=True)
    return variable(b, term)


def comparison(b: Builder, op: str, left: Term, right: Term) -> Relation:
    terms: Terms = {}
    constant = linearize(b, left, 1, terms) + linearize(b, right, -1, terms)
    return relation(terms, op, -constant)


def variable(b: Builder, term: Term) -> Var:
    """A variable that equals the term."""
    if type(term) is Var:
        return term
    if type(term) is int:
        return b.constant(term)
    assert isinstance(term, Expr)
    known = VARIABLES.of(b)
    if term not in known:
        known[term] = _define(b, term, None)
    return known[term]


def views(b: Builder, terms: Iterable[Term]) -> Views:
    """A plain view that equals each term."""
    return tuple([view(variable(b, term)) for term in terms])


def linear_variable(b: Builder, terms: Terms, constant: int) -> Var:
    """A variable that equals a linear form."""
    terms = {x: a for x, a in terms.items() if a}
    if not terms:
        return b.constant(constant)
    if constant == 0 and list(terms.values()) == [1]:
        return b.var(min(terms))
    known, key = _FORMS.of(b), (constant, *sorted(terms.items()))
    if key not in known:
        y = known[key] = b.new_var(_image(b, terms, constant))
        require_linear(b, relation({**terms, view(y): -1}, "eq", -constant))
    return known[key]


def _image(b: Builder, terms: Terms, constant: int) -> Domain:
    """The values of a linear form, or an interval around them."""
    if len(terms) == 1:
        ((x, a),) = terms.items()
        if abs(a) == 1:
            ends = (
                (a * low + constant, a * high + constant) for low, high in b.domains.of(x).ranges
            )
            return Domain((min(pair), max(pair)) for pair in ends)
        if b.domains.count(x) <= MAX_SCALED:
            return Domain.of(a * value + constant for value in b.domains.of(x))
    low, high = extent(b.domains.bounds, terms)
    return Domain.between(low + constant, high + constant)


def _define(b: Builder, term: Expr, target: Var | None, by_bounds: bool = False) -> Var:
    """Requires `result = term`, and returns the result: the target, if the operation can use it."""
    op, args = term
    if shapes.is_linear_operation(b, term):
        terms: Terms = {}
        constant = linearize(b, term, 1, terms)
        return linear_variable(b, terms, constant)
    scope = variables_of(term)
    tabulated = not by_bounds and shapes.suits_function_table(b, term, scope)
    if tabulated and (table := function_table(b, term, scope)):
        y = target or b.new_var(table[1])
        require_table(b, [*scope, y], table[0], True)
        return y
    if op in ("mul", "sqr", "pow"):
        if target is None and term in b.magnitudes:
            target = arithmetic.within(b, b.magnitudes[term])
        return _power(b, args[0], args[1], target) if op == "pow" else _product(b, args, target)
    if op == "dist" and (order := known_order(b, *args)):
        y = variable(b, call("sub", order[1], order[0]))
        b.clause([at_least(view(y), order[2])])
        return y
    if op == "dist":
        return arithmetic.absolute(b, variable(b, Expr("sub", args)), target)
    if op == "if":
        then, otherwise = variable(b, args[1]), variable(b, args[2])
        return arithmetic.choice(b, reify(b, args[0]), then, otherwise, target)
    xs = [variable(b, arg) for arg in args]
    if op == "abs":
        return arithmetic.absolute(b, xs[0], target)
    if op == "min" or op == "max":
        return arithmetic.extremum(b, xs, op == "max", target)
    return arithmetic.division(b, xs[0], xs[1])[op == "mod"]


def _product(b: Builder, factors: Sequence[Term], target: Var | None) -> Var:
    """From the left. A target keeps the partial products small where they could overflow."""
    xs = [variable(b, factor) for factor in factors]
    if target is None or math.prod(_magnitude(b, x) for x in xs[:-1]) <= MAX_MAGNITUDE:
        left = variable(b, Expr("mul", tuple(factors[:-1]))) if len(xs) > 2 else xs[0]
        return arithmetic.product(b, left, xs[-1], target)
    # Starting from 0 if any factor is, no partial product is greater than the whole.
    left = variable(b, call("and", *(call("ne", x, 0) for x in xs)))
    for x in xs[:-1]:
        left = arithmetic.product(b, left, x, arithmetic.within(b, _magnitude(b, target)))
    return arithmetic.product(b, left, xs[-1], target)


def _power(b: Builder, base: Term, exponent: Term, target: Var | None) -> Var:
    """A chain of products, each by the base or by 1. A target keeps them small."""
    x, y = variable(b, base), variable(b, exponent)
    low, high = b.bounds(y)
    even = call("eq", call("mod", y, 2), 0)
    of_unit = call("if", call("eq", y, 0), 1, call("if", even, call("abs", x), x))
    if _magnitude(b, x) <= 1:
        return variable(b, of_unit)
    if low == high and 1 < high <= MAX_EXPONENT:
        return _product(b, [x] * high, target)
    chain = b.constant(1)
    for step in range(min(high, MAX_EXPONENT)):
        factor = variable(b, call("if", call("gt", y, step), x, 1))
        small = arithmetic.within(b, max(_magnitude(b, target), 1)) if target else None
        chain = arithmetic.product(b, chain, factor, small)
    if low >= 0 and high <= MAX_EXPONENT:
        return chain
    # Past the end of the chain only a base of -1, 0 or 1 fits, and below it any other gives 0.
    beyond = call("or", call("lt", y, 0), call("gt", y, MAX_EXPONENT))
    rest = call("if", call("le", call("abs", x), 1), of_unit, 0)
    return variable(b, call("if", beyond, rest, chain))


def _magnitude(b: Builder, x: Var) -> int:
    return max(map(abs, b.bounds(x)))


def reify(b: Builder, term: Term) -> Atom:
    """an atom that is true exactly when the term is 1."""
    term = canonical(term)
    if type(term) is Var:
        return b.normal(equals(view(term), 1))
    if not isinstance(term, Expr):
        return TRUE if term == 1 else FALSE
    op, args = term
    if op in NEGATED and type(args[0]) is Var and type(args[1]) is int:
        return b.normal(_COMPARED[op](view(args[0]), args[1]))
    if op in NEGATED and type(args[0]) is not Expr and type(args[1]) is not Expr:
        return reify_linear(b, comparison(b, op, *args))
    known = ATOMS.of(b)
    if (atom := known.get(term)) is None:
        atom = known[term] = _reify(b, term)
    return atom


def _reify(b: Builder, term: Expr) -> Atom:
    op, args = term
    if unary := _as_set(b, term):
        return membership(b, *unary)
    if op in NEGATED:
        return reify_linear(b, comparison(b, op, *args))
    if op == "xor":
        return odd(b, [reify(b, arg) for arg in args])
    combine = all_of if op == "and" else any_of
    return combine(b, [reify(b, arg) for arg in operands(op, args)])


def _as_set(b: Builder, test: Expr) -> tuple[Var, Domain] | None:
    """The test as a variable's being in a set, if it is `in`, or small and on one variable."""
    scope = variables_of(test)
    x = scope[0] if len(scope) == 1 else None
    if x and shapes.suits_value_set(b, test, x) and (table := relation_table(b, test, scope)):
        listed, positive = column_values(b, table[0], 0), table[1]
        assert listed is not None
    elif test.op == "in" or test.op == "notin":
        assert isinstance(test.args[1], Expr)
        x, positive = variable(b, test.args[0]), test.op == "in"
        known, values = _SETS.of(b), test.args[1].args
        if (listed := known.get(values)) is None:
            listed = known[values] = Domain.of([v for v in values if isinstance(v, int)])
    else:
        return None
    return x, listed if positive else split(b, x, listed)[1]


def require(b: Builder, term: Term, unless: Atom = FALSE) -> None:
    """Requires that the term is 1, or that `unless` holds."""
    term = canonical(term)
    if unless == TRUE:
        return
    if not isinstance(term, Expr):
        b.clause([unless, reify(b, term)])
        return
    op, args = term
    if op in NEGATED and type(args[0]) is not Expr and type(args[1]) is not Expr:
        require_linear(b, comparison(b, op, *args), ~unless)
    elif unless == FALSE and _require_as_table(b, term):
        pass
    elif op == "and":
        for arg in args:
            require(b, arg, unless)
    elif unary := _as_set(b, term):
        restrict(b, *unary, ~unless)
    elif op == "or":
        _require_any(b, list(operands("or", args)), unless)
    elif op == "xor":
        require_odd(b, [reify(b, arg) for arg in args], unless)
    elif unless != FALSE:
        require_linear(b, comparison(b, op, *args), ~unless)
    elif op != "eq" or not (_require_definition(b, *args) or _require_definition(b, *args[::-1])):
        require_linear(b, comparison(b, op, *args))


def _require_as_table(b: Builder, term: Expr) -> bool:
    scope = shapes.relation_table_scope(b, term)
    table = relation_table(b, term, scope) if scope else None
    if table:
        require_table(b, scope, *table)
    return table is not None


def _require_definition(b: Builder, target: Term, term: Term) -> bool:
    """Requires `target = term` with no auxiliary variable for the term, where that is possible."""
    if type(target) is not Var or type(term) is not Expr or term in VARIABLES.of(b):
        return False
    if is_logical(term):
        restrict(b, target, Domain.between(0, 1))
        true = b.normal(equals(view(target), 1))
        test = canonical(term)
        if isinstance(test, Expr) and test not in ATOMS.of(b) and not shapes.is_unary(test):
            require(b, test, ~true)
            require(b, call("not", test), true)
            ATOMS.of(b)[test] = true
        else:
            require_odd(b, [~true, reify(b, test)])
            if (same := reify(b, test)) not in (TRUE, FALSE):
                INDICATORS.of(b).setdefault(same, true)
        return True
    if shapes.is_linear_operation(b, term):
        return False
    defined = VARIABLES.of(b)[term] = _define(b, term, target)
    return defined is target


def _require_any(b: Builder, tests: list[Term], unless: Atom) -> None:
    """A disjunction. Its last compound operand is not reified, only implied by the others."""
    atoms = [unless] if unless != FALSE else []
    relations: list[Relation] = []
    conjunctions: list[Expr] = []
    for test in tests:
        if type(test) is not Expr or test in ATOMS.of(b):
            atoms.append(reify(b, test))
        elif test.op in NEGATED and not shapes.is_unary(test):
            linear = comparison(b, test.op, *test.args)
            atom = as_atom(b, linear)
            atoms.append(atom) if atom else relations.append(linear)
        elif test.op == "and":
            conjunctions.append(test)
        else:
            atoms.append(reify(b, test))
        if atoms and atoms[-1] == TRUE:
            return
    atoms = [each for each in atoms if each != FALSE]
    if not atoms and not conjunctions and len(relations) == 2 and _exclusive(*relations):
        require_either(b, *relations)
    elif len(atoms) <= 1 and len(relations) + len(conjunctions) == 1:
        if relations:
            require_linear(b, relations[0], ~atoms[0] if atoms else TRUE)
        else:
            require(b, conjunctions[0], atoms[0] if atoms else FALSE)
    else:
        atoms += [reify_linear(b, linear) for linear in relations]
        for first, second in pairwise(relations):
            if _exclusive(first, second):
                # Bounds alone would find this out one gap at a time.
                b.clause([~reify_linear(b, first), ~reify_linear(b, second)])
        b.clause(atoms + [reify(b, test) for test in conjunctions])


def _exclusive(first: Relation, second: Relation) -> bool:
    """Whether two inequalities cannot both hold, so that one Boolean orders them."""
    return (
        first.op == second.op == Comparison.LE
        and first.terms == negated(second.terms)
        and first.constant + second.constant < 0
    )

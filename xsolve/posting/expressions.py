"""Posts expressions. A term becomes a linear form, a variable or a fact; equal ones are shared.

Every divisor is taken to be non-zero: `post_instance` requires that beforehand.
"""

from __future__ import annotations

from itertools import pairwise

from xsolve.engine.atoms import EQ, Fact, negate
from xsolve.errors import UnsupportedError
from xsolve.model.domain import Domain
from xsolve.model.expressions import evaluate
from xsolve.model.terms import Expr, Term, Var, call, variables_of
from xsolve.posting import arithmetic, shapes
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder, InconsistentError
from xsolve.posting.disjunctions import require_either
from xsolve.posting.linear import (
    Relation,
    Terms,
    as_atom,
    extent,
    opposite,
    post_linear,
    reify_linear,
    relation,
)
from xsolve.posting.logic import add_indicator, all_of, any_of, odd, require_odd
from xsolve.posting.membership import membership, restrict
from xsolve.posting.rewriting import NEGATED, canonical, flatten, is_logical
from xsolve.posting.tables import post_table
from xsolve.posting.tabulation import function_table, relation_table


def linearize(b: Builder, term: Term, scale: int, terms: Terms) -> int:
    """Adds `scale * term` to the terms, and returns its constant part."""
    if type(term) is Var:
        x = 2 * term.index
        low, high = b.store.bounds(x)
        if low == high:
            return scale * low
        terms[x] = terms.get(x, 0) + scale
        return 0
    if type(term) is int:
        return scale * term
    assert isinstance(term, Expr)
    op, args = term
    if op == "add":
        return sum([linearize(b, arg, scale, terms) for arg in args])
    if op == "sub":
        return linearize(b, args[0], scale, terms) + linearize(b, args[1], -scale, terms)
    if op == "neg":
        return linearize(b, args[0], -scale, terms)
    if op == "mul":
        factor, rest = shapes.split_product(b, args)
        if factor == 0 or len(rest) <= 1:
            return linearize(b, rest[0] if factor and rest else 1, scale * factor, terms)
        if all(shapes.is_boolean(b, arg) for arg in rest):
            return linearize(b, Expr("and", rest), scale * factor, terms)
        return linearize(b, variable(b, Expr(op, rest)), scale * factor, terms)
    if is_logical(term):
        return add_indicator(b, fact(b, term), scale, terms)
    if op == "if" and type(args[1]) is int and type(args[2]) is int:
        step = scale * (args[1] - args[2])
        return scale * args[2] + add_indicator(b, fact(b, args[0]), step, terms)
    if all(type(arg) is int for arg in args):
        try:
            return scale * evaluate(term, ())
        except ZeroDivisionError:
            raise InconsistentError from None
    return linearize(b, variable(b, term), scale, terms)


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
    key = ("term", term)
    if key not in b.cache:
        b.cache[key] = _define(b, term, None)
    return b.cache[key]


def views(b: Builder, terms: tuple[Term, ...] | list[Term]) -> list[int]:
    """A plain view that equals each term."""
    return [2 * variable(b, term).index for term in terms]


def linear_variable(b: Builder, terms: Terms, constant: int) -> Var:
    """A variable that equals a linear form."""
    terms = {x: a for x, a in terms.items() if a}
    if not terms:
        return b.constant(constant)
    if constant == 0 and list(terms.values()) == [1]:
        return b.variables[min(terms) >> 1]
    key = ("form", constant, *sorted(terms.items()))
    if key not in b.cache:
        low, high = extent(b, terms)
        domain = Domain.between(low + constant, high + constant)
        if len(terms) == 1 and not b.store.wide(min(terms)):
            ((x, a),) = terms.items()
            domain = Domain.of([a * v + constant for v in b.store.values(x)])
        y = b.cache[key] = b.new_var(domain)
        _require_linear(b, relation({**terms, view(y): -1}, "eq", -constant))
    return b.cache[key]


def _define(b: Builder, term: Expr, target: Var | None) -> Var:
    """Posts `result = term`, and returns the result: the target, if the operation can use it."""
    op, args = term
    if shapes.is_linear_operation(b, term):
        terms: Terms = {}
        constant = linearize(b, term, 1, terms)
        return linear_variable(b, terms, constant)
    scope = variables_of(term)
    if shapes.suits_function_table(b, term, scope) and (table := function_table(b, term, scope)):
        y = target or b.new_var(table[1])
        post_table(b, [*scope, y], table[0], True)
        return y
    if op == "pow":
        return variable(b, _expand_power(b, *args))
    if op == "dist":
        return arithmetic.absolute(b, variable(b, Expr("sub", args)), target)
    if op == "if":
        then, otherwise = variable(b, args[1]), variable(b, args[2])
        return arithmetic.choice(b, fact(b, args[0]), then, otherwise, target)
    xs = [variable(b, arg) for arg in args]
    if op == "abs":
        return arithmetic.absolute(b, xs[0], target)
    if op == "min" or op == "max":
        return arithmetic.extremum(b, xs, op == "max", target)
    if op == "div" or op == "mod":
        return arithmetic.division(b, xs[0], xs[1])[op == "mod"]
    left = variable(b, Expr("mul", args[:-1])) if len(xs) > 2 else xs[0]
    return arithmetic.product(b, left, xs[-1], target)


def _expand_power(b: Builder, base: Term, exponent: Term) -> Term:
    x, y = variable(b, base), variable(b, exponent)
    low, high = b.bounds(y)
    if max(map(abs, b.bounds(x))) <= 1:
        even = call("eq", call("mod", y, 2), 0)
        return call("if", call("eq", y, 0), 1, call("if", even, call("abs", x), x))
    if high > 62:
        raise UnsupportedError("the result of pow can exceed xsolve's 64-bit arithmetic")
    if low == high >= 0:
        return call("mul", 1, *[x] * low)
    negative = call("pow", call("mul", x, call("eq", call("abs", x), 1)), call("abs", y))
    cases = [call("mul", call("eq", y, e), *[x] * e) for e in range(max(low, 0), high + 1)]
    return call("add", 0, *cases, *[call("mul", call("lt", y, 0), negative)] * (low < 0))


def fact(b: Builder, term: Term) -> Fact:
    """A fact that is true exactly when the term is 1."""
    term = canonical(term)
    if type(term) is Var:
        return b.normal((2 * term.index, EQ, 1))
    if not isinstance(term, Expr):
        return b.true if term == 1 else b.false
    op, args = term
    if op in NEGATED and type(args[0]) is not Expr and type(args[1]) is not Expr:
        return reify_linear(b, comparison(b, op, *args))
    key = ("fact", term)
    if key not in b.cache:
        b.cache[key] = _reify(b, term)
    return b.cache[key]


def _reify(b: Builder, term: Expr) -> Fact:
    op, args = term
    if unary := _as_set(b, term):
        return membership(b, *unary)
    if op in NEGATED:
        return reify_linear(b, comparison(b, op, *args))
    if op == "xor":
        return odd(b, [fact(b, arg) for arg in args])
    combine = all_of if op == "and" else any_of
    return combine(b, [fact(b, arg) for arg in flatten(op, args)])


def _as_set(b: Builder, test: Expr) -> tuple[Var, Domain] | None:
    """The test as a variable's being in a set, if it is `in`, or small and on one variable."""
    scope = variables_of(test)
    x = scope[0] if len(scope) == 1 else None
    if x and shapes.suits_value_set(b, test, x) and (table := relation_table(b, test, scope)):
        listed, positive = Domain.of(table[0][:, 0].tolist()), table[1]
    elif test.op == "in" or test.op == "notin":
        assert isinstance(test.args[1], Expr)
        x, positive = variable(b, test.args[0]), test.op == "in"
        listed = Domain.of([value for value in test.args[1].args if isinstance(value, int)])
    else:
        return None
    return x, listed if positive else b.domain(x) - listed


def require(b: Builder, term: Term, unless: Fact | None = None) -> None:
    """Posts that the term is 1, or that `unless` holds."""
    unless = unless or b.false
    term = canonical(term)
    if unless == b.true:
        return
    if not isinstance(term, Expr):
        b.clause([unless, fact(b, term)])
        return
    op, args = term
    if op in NEGATED and type(args[0]) is not Expr and type(args[1]) is not Expr:
        post_linear(b, comparison(b, op, *args), negate(unless))
    elif unless == b.false and _require_as_table(b, term):
        pass
    elif op == "and":
        for arg in args:
            require(b, arg, unless)
    elif unary := _as_set(b, term):
        restrict(b, *unary, negate(unless))
    elif op == "or":
        _require_any(b, list(flatten("or", args)), unless)
    elif op == "xor":
        require_odd(b, [fact(b, arg) for arg in args], [unless])
    elif unless != b.false:
        post_linear(b, comparison(b, op, *args), negate(unless))
    elif op != "eq" or not (_require_definition(b, *args) or _require_definition(b, *args[::-1])):
        _require_linear(b, comparison(b, op, *args))


def _require_as_table(b: Builder, term: Expr) -> bool:
    scope = shapes.relation_table_scope(b, term)
    table = relation_table(b, term, scope) if scope else None
    if table:
        post_table(b, scope, *table)
    return table is not None


def _require_definition(b: Builder, target: Term, term: Term) -> bool:
    """Posts `target = term` with no auxiliary variable for the term, where that is possible."""
    if type(target) is not Var or type(term) is not Expr or ("term", term) in b.cache:
        return False
    if is_logical(term):
        restrict(b, target, Domain.between(0, 1))
        true = b.normal((view(target), EQ, 1))
        test = canonical(term)
        if isinstance(test, Expr) and ("fact", test) not in b.cache and not shapes.is_unary(test):
            require(b, test, negate(true))
            require(b, call("not", test), true)
            b.cache["fact", test] = true
        else:
            require_odd(b, [negate(true), fact(b, test)], [])
            if (same := fact(b, test)) not in (b.true, b.false):
                b.cache.setdefault(("indicator", same), true)
        return True
    if shapes.is_linear_operation(b, term):
        return False
    b.cache["term", term] = _define(b, term, target)
    return b.cache["term", term] is target


def _require_linear(b: Builder, linear: Relation) -> None:
    """Bounds reasoning, unless it is a small equation that gains from being domain consistent."""
    terms, op, constant = linear
    if op == "eq" and (output := shapes.equation_table_output(b, terms)) is not None:
        sign = terms[output]
        scope = [b.variables[x >> 1] for x in terms if x != output]
        others = (call("mul", -sign * terms[view(x)], x) for x in scope)
        if table := function_table(b, call("add", sign * constant, *others), scope):
            post_table(b, [*scope, b.variables[output >> 1]], table[0], True)
            return
    post_linear(b, linear)


def _require_any(b: Builder, tests: list[Term], unless: Fact) -> None:
    """A disjunction. Its last compound operand is not reified, only implied by the others."""
    facts = [unless] if unless != b.false else []
    relations: list[Relation] = []
    conjunctions: list[Expr] = []
    for test in tests:
        if type(test) is not Expr or ("fact", test) in b.cache:
            facts.append(fact(b, test))
        elif test.op in NEGATED and not shapes.is_unary(test):
            linear = comparison(b, test.op, *test.args)
            atom = as_atom(b, linear)
            facts.append(atom) if atom else relations.append(linear)
        elif test.op == "and":
            conjunctions.append(test)
        else:
            facts.append(fact(b, test))
        if facts and facts[-1] == b.true:
            return
    facts = [each for each in facts if each != b.false]
    if not facts and not conjunctions and len(relations) == 2 and _exclusive(*relations):
        require_either(b, *relations)
    elif len(facts) <= 1 and len(relations) + len(conjunctions) == 1:
        if relations:
            post_linear(b, relations[0], negate(facts[0]) if facts else None)
        else:
            require(b, conjunctions[0], facts[0] if facts else None)
    else:
        facts += [reify_linear(b, linear) for linear in relations]
        for first, second in pairwise(relations):
            if _exclusive(first, second):
                # Bounds alone would find this out one gap at a time.
                b.clause([negate(reify_linear(b, first)), negate(reify_linear(b, second))])
        b.clause(facts + [fact(b, test) for test in conjunctions])


def _exclusive(first: Relation, second: Relation) -> bool:
    """Whether two inequalities cannot both hold, so that one Boolean orders them."""
    return (
        first[1] == second[1] == "le"
        and first[0] == opposite(second[0])
        and first[2] + second[2] < 0
    )

"""Looks at the shape of an expression, to decide between a table and a decomposition."""

from __future__ import annotations

from xsolve.flatten.builder import Builder, view
from xsolve.flatten.rewriting import LOGICAL, NEGATED, is_logical
from xsolve.flatten.tabulation import grid_size
from xsolve.model.terms import Expr, Term, Var, variables_of

# The largest grids that are tabulated.
UNARY_GRID = 1 << 14
FUNCTION_GRID = 1 << 13
BINARY_RELATION_GRID = 1 << 19
RELATION_GRID = 1 << 14
#: For a function of one variable that is linear by pieces, whose bounds say nearly all.
PIECEWISE_GRID = 1 << 7
#: For a product whose bounds alone are read. Presolve and the relaxation gain from a small table.
SUMMAND_GRID = 1 << 8

LINEAR = frozenset(["add", "sub", "neg"])


def is_boolean(b: Builder, term: Term) -> bool:
    return b.bounds(term) == (0, 1) if type(term) is Var else is_logical(term)


def is_unary(term: Expr) -> bool:
    return len(variables_of(term)) <= 1


def split_product(b: Builder, factors: tuple[Term, ...]) -> tuple[int, tuple[Term, ...]]:
    """The product of the constant factors, and the other factors."""
    constant, rest = 1, []
    for factor in factors:
        if type(factor) is int:
            constant *= factor
        elif type(factor) is Var and b.domains.count(view(factor)) == 1:
            constant *= b.bounds(factor)[0]
        else:
            rest.append(factor)
    return constant, tuple(rest)


def is_linear_operation(b: Builder, term: Expr) -> bool:
    """Whether `linearize` takes the top operator apart, rather than ask for its variable."""
    op, args = term
    if op == "mul":
        _, rest = split_product(b, args)
        return len(rest) < max(len(args), 2) or all(is_boolean(b, arg) for arg in rest)
    if op == "if":
        return type(args[1]) is int and type(args[2]) is int
    return op in LINEAR or op in LOGICAL or all(type(arg) is int for arg in args)


def survey(term: Term, leaves: list[Var], operators: set[str]) -> None:
    """Collects the occurrences of variables, and the operators; "scale" is mul by a constant."""
    if type(term) is Var:
        leaves.append(term)
    elif type(term) is Expr:
        op, args = term
        scales = op == "mul" and sum(type(arg) is not int for arg in args) <= 1
        operators.add("scale" if scales else op)
        for arg in args:
            survey(arg, leaves, operators)


PLAIN = LINEAR | LOGICAL | {"scale", "set"}
PIECEWISE = LINEAR | {"scale", "min", "max", "abs", "dist", "if", "lt", "le", "ge", "gt"}


def suits_value_set(b: Builder, test: Expr, x: Var) -> bool:
    """For a test on one variable."""
    if test.op in ("in", "notin") and test.args[0] is x:
        return False
    operators: set[str] = set()
    for arg in test.args:
        survey(arg, [], operators)
    linear = test.op in NEGATED and operators <= LINEAR | {"scale"}
    return not linear and grid_size(b, [x]) <= UNARY_GRID


def suits_function_table(b: Builder, term: Expr, scope: list[Var]) -> bool:
    if len(scope) == 1:
        operators: set[str] = set()
        survey(term, [], operators)
        return grid_size(b, scope) <= (PIECEWISE_GRID if operators <= PIECEWISE else FUNCTION_GRID)
    if term.op in ("min", "max", "if") and len(scope) == 2:
        # Its branches are not independent, which their bounds would miss.
        linked = sum(len(variables_of(arg)) == 2 for arg in term.args) > 1
        return linked and grid_size(b, scope) <= RELATION_GRID
    if term.op in ("min", "max", "if") or not 2 <= len(scope) <= 3:
        return False
    if term.op == "mul" and any(is_boolean(b, arg) for arg in term.args):
        return False
    return grid_size(b, scope) <= FUNCTION_GRID


def is_monotone_product(b: Builder, term: Expr) -> bool:
    """Whether a table would be large, and know no better bounds than the factors' bounds give."""
    factors = [x for x in term.args if type(x) is Var and b.bounds(x)[0] >= 0]
    if term.op not in ("mul", "sqr") or len(factors) < len(term.args):
        return False
    return grid_size(b, variables_of(term)) > SUMMAND_GRID


def relation_table_scope(b: Builder, test: Expr) -> list[Var]:
    """The scope of a constraint that prunes better as a table than decomposed, or else []."""
    leaves: list[Var] = []
    operators: set[str] = set()
    survey(test, leaves, operators)
    scope = list(dict.fromkeys(leaves))
    # On a wide variable a table takes a clause per row.
    if not 2 <= len(scope) <= 8 or any(b.domains.wide(view(x)) for x in scope):
        return []
    repeats = len(leaves) > len(scope)
    if operators <= PLAIN:
        # Clauses and orderings of bounds explain themselves better than a table would.
        on_values = not operators.isdisjoint(("eq", "ne", "in", "notin"))
        suits = repeats and on_values and len(scope) == 2 and grid_size(b, scope) <= RELATION_GRID
    elif test.op in ("and", "or", "xor") and not repeats:
        suits = False  # its operands share no variable, and other constraints may share them
    elif len(scope) == 2:
        suits = grid_size(b, scope) <= BINARY_RELATION_GRID
    else:
        suits = repeats and grid_size(b, scope) <= RELATION_GRID
    return scope if suits else []

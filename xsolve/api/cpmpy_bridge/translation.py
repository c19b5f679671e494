"""Turns CPMpy's expressions into the variables and constraints of an instance.

CPMpy nests global constraints and functions freely, and XCSP3 does not. A nested one is therefore
replaced by an auxiliary variable, which a constraint of its own defines.

Division, modulo and element are partial. As in CPMpy, the nearest enclosing Boolean expression is
false where one is undefined (Frisch and Stuckey, "The Proper Treatment of Undefinedness in
Constraint Languages"). The conditions under which they are defined are called *guards* here.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl
from cpmpy.transformations.normalize import toplevel_list

from xsolve.api.cpmpy_bridge import rules
from xsolve.flatten.decompositions.connectives import every
from xsolve.flatten.intervals import declared_interval
from xsolve.flatten.rewriting import MIRRORED, weighted
from xsolve.model.constraints import Constraint, Intension, Reified
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Condition, Expr, Term, Var, call

COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
OPERATORS = {"sum": "add", "sub": "sub", "-": "neg"}
CONNECTIVES = {"and": "and", "or": "or", "not": "not", "->": "imp"}


@dataclass
class _BooleanContext:
    """The nearest Boolean expression around the term that is being translated."""

    #: Whether that expression must be true. Its guards then hold in every solution.
    is_required: bool
    guards: list[Term] = field(default_factory=list)


class Translator:
    """Collects variables and constraints. CPMpy identifies a variable by its name."""

    def __init__(self) -> None:
        self.variables: list[Var] = []
        self.constraints: list[Constraint] = []
        self.by_name: dict[str, Var] = {}
        #: Whether a decomposition of CPMpy's was used. Its variables may be free to take several
        #: values in one solution, unlike the auxiliary variables that are made here.
        self.has_decomposed = False
        self._stand_ins: dict[str, Term] = {}
        self._definitions: dict[Hashable, Var] = {}
        self._context = _BooleanContext(is_required=False)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """An exception takes back the constraints that were added inside."""
        before = len(self.constraints)
        try:
            yield
        except BaseException:
            del self.constraints[before:]
            self._definitions.clear()
            raise

    def require(self, expressions: Any) -> None:
        """Adds a constraint of CPMpy's, or nested lists of them."""
        for expression in toplevel_list(expressions):
            if isinstance(expression, Operator) and expression.name == "->":
                self._require_implication(*expression.args)
            else:
                self.constraints += self._conjuncts(expression, is_required=True)

    def guarded_term(self, expression: Any) -> tuple[Term, list[Term]]:
        """The term of an objective, and its guards, which must hold only while it is in use."""
        with self._inside(is_required=False) as guards:
            return self.term(expression), guards

    def variable(self, variable: Any) -> Var:
        if variable.name not in self.by_name:
            domain = Domain.between(rules.integer(variable.lb), rules.integer(variable.ub))
            self.by_name[variable.name] = self._new_variable(domain, variable.name)
        return self.by_name[variable.name]

    def term(self, expression: Any) -> Term:
        """A Boolean expression becomes a term whose value is 0 or 1."""
        if isinstance(expression, NegBoolView):
            return call("not", self.term(~expression))
        if isinstance(expression, _NumVarImpl):
            stand_in = self._stand_ins.get(expression.name)
            return self.variable(expression) if stand_in is None else stand_in
        if not isinstance(expression, Expression) or isinstance(expression, cp.BoolVal):
            return rules.integer(expression)
        if expression.is_bool():
            tests = [self._truth(c) for c in self._conjuncts(expression, is_required=False)]
            return tests[0] if len(tests) == 1 else every(tests)
        if isinstance(expression, Operator):
            if expression.name == "wsum":
                weights, operands = expression.args
                return Expr("add", weighted(self.terms(operands), self.terms(weights)) or (0,))
            return Expr(OPERATORS[expression.name], self.terms(expression.args))
        if rule := rules.OPERATIONS.get(type(expression)):
            return rule(self, *expression.args)
        if function := rules.FUNCTIONS.get(type(expression)):
            return self._result_of(*function(self, *expression.args))
        return self.term(self._decompose(expression))

    def terms(self, expressions: Any) -> tuple[Term, ...]:
        if isinstance(expressions, np.ndarray):
            expressions = np.asarray(expressions).ravel().tolist()
        return tuple(map(self.term, expressions))

    def guarded(self, argument: Term, guard: Term, harmless: int) -> Term:
        """The argument of a partial function, or else a harmless value where the guard fails."""
        self._context.guards.append(guard)
        return argument if self._context.is_required else call("if", guard, argument, harmless)

    @contextmanager
    def _inside(self, is_required: bool) -> Iterator[list[Term]]:
        outer, self._context = self._context, _BooleanContext(is_required)
        try:
            yield self._context.guards
        finally:
            self._context = outer

    def _require_implication(self, condition: Any, consequence: Any) -> None:
        """Needs no variable for the truth of the consequence. CPMpy's tools post many of these."""
        control = self.term(condition)
        for c in self._conjuncts(consequence, is_required=False):
            self.constraints.append(
                Intension(call("imp", control, c.expr))
                if isinstance(c, Intension)
                else Reified(c, control, "from")
            )

    def _conjuncts(self, expression: Any, is_required: bool) -> list[Constraint]:
        """Constraints that all hold exactly when the Boolean expression is true."""
        with self._inside(is_required) as guards:
            constraints = self._unguarded(expression)
        return [*map(Intension, guards), *map(_folded, constraints)]

    def _unguarded(self, expression: Any) -> Sequence[Constraint]:
        if not isinstance(expression, Expression) or isinstance(
            expression, _NumVarImpl | cp.BoolVal
        ):
            return [Intension(self.term(expression))]
        if isinstance(expression, Comparison):
            return [self._comparison(COMPARISONS[expression.name], *expression.args)]
        if isinstance(expression, Operator):
            return [Intension(Expr(CONNECTIVES[expression.name], self.terms(expression.args)))]
        rule = rules.CONSTRAINTS.get(type(expression))
        if rule and (constraints := rule(self, expression)) is not None:
            return constraints
        parts = toplevel_list(self._decompose(expression))
        return [c for part in parts for c in self._conjuncts(part, self._context.is_required)]

    def _comparison(self, op: str, left: Any, right: Any) -> Constraint:
        if type(right) in rules.FUNCTIONS and type(left) not in rules.FUNCTIONS:
            op, left, right = MIRRORED[op], right, left
        if self._context.is_required and (function := rules.FUNCTIONS.get(type(left))):
            constraint, _ = function(self, *left.args)
            return constraint(Condition(op, self.term(right)))
        return Intension(call(op, self.term(left), self.term(right)))

    def _truth(self, constraint: Constraint) -> Term:
        if isinstance(constraint, Intension):
            return constraint.expr
        truth = self._new_variable(Domain.between(0, 1))
        self.constraints.append(Reified(constraint, truth))
        return truth

    def _result_of(self, constraint: partial[Constraint], domain: Domain) -> Var:
        key = constraint.func, constraint.args, *constraint.keywords.items()
        if key not in self._definitions:
            result = self._definitions[key] = self._new_variable(domain)
            self.constraints.append(constraint(Condition("eq", result)))
        return self._definitions[key]

    def _new_variable(self, domain: Domain, name: str = "") -> Var:
        index = len(self.variables)
        # CPMpy keeps the names that start with "IV" for itself, and follows that with digits only.
        name = name or f"IV#{index}"
        if max(-domain.min, domain.max) > MAX_MAGNITUDE:
            raise NotSupportedError(f"xsolve: the values of {name} could pass {MAX_MAGNITUDE}")
        self.variables.append(Var(index, name, domain))
        return self.variables[index]

    def _decompose(self, expression: Any) -> Any:
        """Asks CPMpy for an equivalent of a global constraint or function that has no rule."""
        if not hasattr(expression, "decompose"):
            raise NotSupportedError(
                f"xsolve cannot post the {type(expression).__name__} {expression}"
            )
        if expression.has_subexpr():
            # The defining constraints are required outright, so they must hold no partial function.
            expression = copy.copy(expression)
            expression.update_args(_map_nested(self._stand_in, expression.args))
        equivalent, defining = expression.decompose()
        self.has_decomposed = True
        self.require(defining)
        return equivalent

    def _stand_in(self, argument: Any) -> Any:
        """A variable of CPMpy's that stands for a compound argument."""
        if not isinstance(argument, Expression) or isinstance(argument, _NumVarImpl | cp.BoolVal):
            return argument
        term = self.term(argument)
        stand_in = cp.boolvar() if argument.is_bool() else cp.intvar(*declared_interval(term))
        self._stand_ins[stand_in.name] = term
        return stand_in


def _map_nested(function: Callable[[Any], Any], nested: Any) -> Any:
    if isinstance(nested, np.ndarray) and nested.dtype == object:
        return cp.cpm_array(_map_nested(function, nested.tolist()))
    if isinstance(nested, list | tuple):
        return [_map_nested(function, entry) for entry in nested]
    return function(nested)


def _folded(constraint: Constraint) -> Constraint:
    """Evaluates a global constraint that has no variable. XCSP3 forbids most empty lists."""
    if isinstance(constraint, Intension) or constraint.scope():
        return constraint
    return Intension(int(constraint.holds(())))

# cython: boundscheck=True, wraparound=True, cdivision=False, infer_types=False
"""The failure test of a formula: it evaluates the formula over intervals, and 1 is not possible."""

from collections.abc import Callable
from math import gcd
from typing import Any

import cython
from cython.cimports.xsolve.checker.domains import Node, Test, Variable

from xsolve.checker.formulas import Coefficients, linearize
from xsolve.model.domain import Domain
from xsolve.model.expressions import divide, power
from xsolve.model.terms import Expr, Term, Var, call, variables_of

#: Gives the `Variable` of a `Var`.
Lookup = Callable[[Var], Any]


@cython.cclass
class Linear(Node):
    """A constant plus multiples of the children."""

    children: list
    coefficients: list
    constant: Any

    def __init__(self, term: Term, lookup: Lookup) -> None:
        found: Coefficients = {}
        self.constant = linearize(term, 1, found)
        self.children = [node_of(child, lookup) for child, a in found.items() if a]
        self.coefficients = [a for a in found.values() if a]

    @cython.cfunc
    def update(self) -> Any:
        child: Node
        i: cython.Py_ssize_t
        low = high = self.constant
        for i in range(len(self.children)):
            child, a = self.children[i], self.coefficients[i]
            child.update()
            low += a * (child.low if a > 0 else child.high)
            high += a * (child.high if a > 0 else child.low)
        self.low, self.high = low, high

    @cython.ccall
    def has(self, value: Any) -> cython.bint:
        if value < self.low or value > self.high:
            return False
        child: Node
        free = []
        rest = value - self.constant
        for child, a in zip(self.children, self.coefficients):  # noqa: B905
            if child.is_fixed():
                rest -= a * child.low
            else:
                free.append((child, a))
        if len(free) == 1:
            child, a = free[0]
            return rest % a == 0 and child.has(rest // a)
        return not free or rest % gcd(*[a for _, a in free]) == 0


@cython.cclass
class AtMostZero(Node):
    child: Node

    def __init__(self, child: Node) -> None:
        self.child = child

    @cython.cfunc
    def update(self) -> Any:
        self.child.update()
        self.low = 1 if self.child.high <= 0 else 0
        self.high = 1 if self.child.low <= 0 else 0


@cython.cclass
class Among(Node):
    """Whether the child takes one of the values."""

    child: Node
    values: frozenset

    def __init__(self, child: Node, values: Any) -> None:
        self.child, self.values = child, frozenset(values)

    @cython.cfunc
    def update(self) -> Any:
        child: Node = self.child
        child.update()
        if child.is_fixed():
            self.low = self.high = 1 if child.low in self.values else 0
            return
        self.low = self.high = 0
        for value in self.values:
            if child.has(value):
                self.high = 1
                break


@cython.cclass
class Trues(Node):
    """Whether the number of children that equal 1 lies in least..most."""

    children: list
    least: cython.Py_ssize_t
    most: cython.Py_ssize_t

    def __init__(self, children: list, least: int, most: int) -> None:
        self.children, self.least, self.most = children, least, most

    @cython.cfunc
    def update(self) -> Any:
        child: Node
        sure: cython.Py_ssize_t = 0
        possible: cython.Py_ssize_t = 0
        for child in self.children:
            child.update()
            if child.has(1):
                possible += 1
                sure += child.is_fixed()
        self.low = 1 if self.least <= sure and possible <= self.most else 0
        self.high = 1 if self.least <= possible and sure <= self.most else 0


@cython.cclass
class Function(Node):
    children: list
    bounds: Any

    def __init__(self, op: str, children: list) -> None:
        self.children, self.bounds = children, BOUNDS[op]

    @cython.cfunc
    def update(self) -> Any:
        child: Node
        for child in self.children:
            child.update()
        self.low, self.high = self.bounds(*self.children)


def _span(values: list) -> tuple:
    return min(values), max(values)


def _abs(a: Node) -> tuple:
    return max(a.low, -a.high, 0), max(-a.low, a.high)


def _mul(a: Node, b: Node) -> tuple:
    return _span([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high])


def _div(a: Node, b: Node) -> tuple:
    """On either side of 0, a quotient is monotone in each of its operands."""
    divisors = [d for d in (b.low, b.high, -1, 0, 1) if b.low <= d <= b.high]
    return _span([divide(n, d) if d else 0 for n in (a.low, a.high) for d in divisors])


def _mod(a: Node, b: Node) -> tuple:
    least, greatest = _div(a, b)
    if b.is_fixed() and least == greatest:
        return a.low - b.low * least, a.high - b.low * least
    limit = _abs(a)[1] if b.has(0) else _abs(b)[1] - 1
    return max(min(a.low, 0), -limit), min(max(a.high, 0), limit)


def _pow(a: Node, b: Node) -> tuple:
    if a.is_fixed() and b.is_fixed():
        return _span([power(a.low, b.low) if a.low or b.low >= 0 else 0])
    limit = power(max(_abs(a)[1], 1), max(b.high, 0))
    return 0 if a.low >= 0 else -limit, limit


def _if(test: Node, then: Node, otherwise: Node) -> tuple:
    if not test.has(1):
        return otherwise.low, otherwise.high
    if test.is_fixed():
        return then.low, then.high
    return min(then.low, otherwise.low), max(then.high, otherwise.high)


def _min(*operands: Any) -> tuple:
    return min([a.low for a in operands]), min([a.high for a in operands])


def _max(*operands: Any) -> tuple:
    return max([a.low for a in operands]), max([a.high for a in operands])


#: The bounds of each function. They are its value if the operands are fixed.
BOUNDS: dict[str, Callable[..., tuple]] = {
    **{"abs": _abs, "mul": _mul, "div": _div, "mod": _mod},
    **{"pow": _pow, "if": _if, "min": _min, "max": _max},
}


def node_of(term: Any, lookup: Lookup) -> Node:
    """For a term in normal form."""
    if type(term) is Var:
        return lookup(term)
    if type(term) is not Expr:
        return Variable(None, Domain.between(term, term))
    args: Any
    op, args = term
    if op == "add" or (op == "mul" and type(args[0]) is int):
        return Linear(term, lookup)
    if op == "in":
        return Among(node_of(args[0], lookup), args[1].args)
    if op == "eq" and type(args[1]) is int:
        return Among(node_of(args[0], lookup), args[1:])
    if op == "eq" or op == "le":
        difference = Linear(call("add", args[0], call("mul", -1, args[1])), lookup)
        return AtMostZero(difference) if op == "le" else Among(difference, [0])
    children = [node_of(arg, lookup) for arg in args]
    if op in BOUNDS:
        return Function(op, children)
    n = len(args)
    return Trues(children, *{"not": (0, 0), "or": (1, n), "and": (n, n), "xor": (1, 1)}[op])


def bounds_of(term: Term, lookup: Lookup) -> tuple[int, int]:
    node: Node = node_of(term, lookup)
    node.update()
    return node.low, node.high


@cython.cclass
class FormulaTest(Test):
    root: Node

    def __init__(self, formula: Term, lookup: Lookup) -> None:
        self.root, self.scope = node_of(formula, lookup), list(map(lookup, variables_of(formula)))

    @cython.cfunc
    def fails(self) -> cython.bint:
        self.root.update()
        return not self.root.has(1)


@cython.cclass
class LemmaTest(FormulaTest):
    """It fails where the formula is true, or where the test of a fact fails."""

    premise: Test

    def __init__(self, formula: Term, premise: Test, lookup: Lookup) -> None:
        FormulaTest.__init__(self, call("not", formula), lookup)
        self.premise, self.leading, self.scope = premise, self.scope, premise.scope

    @cython.cfunc
    def fails(self) -> cython.bint:
        return FormulaTest.fails(self) or self.premise.fails()

    @cython.cfunc
    def fails_when_fixed(self) -> cython.bint:
        return self.premise.fails_when_fixed()

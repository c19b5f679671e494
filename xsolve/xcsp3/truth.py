"""Refuses a logical operator whose operand may be neither 0 nor 1.

XCSP3 defines these operators on 0 and 1 only. Beyond that the official checker follows no one
rule, so any answer could be at odds with it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from xsolve.errors import UnsupportedError
from xsolve.model.constraints import Constraint, IntensionGroup
from xsolve.model.domain import MAX_MAGNITUDE
from xsolve.model.expressions import COMPARISONS, evaluate
from xsolve.model.terms import Expr, Param, Term, Var, variables_of
from xsolve.util.halting import polled
from xsolve.xcsp3.document import Node
from xsolve.xcsp3.syntax import at_line, quote

Bounds = tuple[int, int]

CONNECTIVES = frozenset({"not", "and", "or", "xor", "iff", "imp"})
LOGICAL = CONNECTIVES | {"if"}
PREDICATES = CONNECTIVES | {*COMPARISONS, "in", "notin"}
#: Where bounds leave a doubt, up to this many assignments are tried.
MAX_ASSIGNMENTS = 2000

_LOGICAL_CALL = re.compile(rf"\b({'|'.join(sorted(LOGICAL))})\s*\(")


def check_operands(op: str, operands: Sequence[Term]) -> None:
    """`op` is a logical operator, or "clause"."""
    for operand in _doubtful(op, operands):
        if not _within_0_and_1(operand) and not _always_0_or_1(operand):
            raise UnsupportedError(
                f"an operand of {op} must be 0 or 1, but {quote(repr(operand))} may not be: "
                "compare it, as in ne(x,0)"
            )


def check_members(template: Node, constraints: Iterable[Constraint]) -> None:
    """Checks what a template made, since its parameters hid the operands from the parser."""
    if not _has_logic(template):
        return
    for constraint in polled(constraints):
        if isinstance(constraint, IntensionGroup) and _is_safe_throughout(constraint):
            continue
        for member in polled(map(constraint.member, range(constraint.n_members()))):
            with at_line(member.line):
                for call in _logical_calls(member.open_terms()):
                    check_operands(*call)


def _has_logic(node: Node) -> bool:
    if node.tag in ("supports", "conflicts"):  # the one part that runs to megabytes
        return False
    here = node.tag == "clause" or _LOGICAL_CALL.search(node.text) is not None
    return here or any(map(_has_logic, node.children))


def _logical_calls(terms: Iterable[Term]) -> Iterator[Expr]:
    for term in terms:
        if type(term) is Expr:
            if term.op in LOGICAL:
                yield term
            yield from _logical_calls(term.args)


def _doubtful(op: str, operands: Sequence[Term]) -> list[Term]:
    truths = operands[:1] if op == "if" else operands
    return [term for term in truths if type(term) is not Expr or term.op not in PREDICATES]


def _is_safe_throughout(group: IntensionGroup) -> bool:
    """Judges all the members at once, by the bounds of each column."""
    operands = [term for call in _logical_calls([group.template]) for term in _doubtful(*call)]
    if not operands:
        return True
    columns = [_hull(map(_bounds, group.rows.distinct(j))) for j in range(group.rows.width)]
    return all(_within_0_and_1(operand, columns) for operand in operands)


def _within_0_and_1(term: Term, parameters: Sequence[Bounds] = ()) -> bool:
    low, high = _bounds(term, parameters)
    return low >= 0 and high <= 1


def _always_0_or_1(term: Term) -> bool:
    scope = variables_of(term)
    if math.prod(variable.domain.size for variable in scope) > MAX_ASSIGNMENTS:
        return False
    for choice in product(*(variable.domain for variable in scope)):
        values = {variable.index: value for variable, value in zip(scope, choice, strict=True)}
        try:
            if evaluate(term, values) not in (0, 1):  # type: ignore[arg-type]
                return False
        except ZeroDivisionError:
            continue
    return True


def _hull(parts: Iterable[Bounds]) -> Bounds:
    lows, highs = zip(*parts, strict=True)
    return min(lows), max(highs)


def _bounds(term: Term, parameters: Sequence[Bounds] = ()) -> Bounds:
    """Loose bounds, for the operators that commonly give a truth value."""
    if isinstance(term, int):
        return term, term
    if isinstance(term, Var):
        return term.domain.min, term.domain.max
    if isinstance(term, Param):
        return parameters[term.index]
    if term.op in PREDICATES:
        return 0, 1
    parts = [_bounds(operand, parameters) for operand in term.args]
    lows, highs = zip(*parts, strict=True)
    match term.op:
        case "if":
            return _hull(parts[1:])
        case "min":
            return min(lows), min(highs)
        case "max":
            return max(lows), max(highs)
        case "add":
            return sum(lows), sum(highs)
        case "sub":
            return lows[0] - highs[1], highs[0] - lows[1]
        case "abs":
            return 0, max(-lows[0], highs[0])
        case "dist":
            return 0, max(highs[0] - lows[1], highs[1] - lows[0])
        case "mul" if min(lows) >= 0:
            return 0, math.prod(highs)
        case "div" if min(lows) >= 0:
            return 0, highs[0] // max(lows[1], 1)
        case "mod" if min(lows) >= 0:
            return 0, min(highs[0], max(highs[1] - 1, 0))
    return -MAX_MAGNITUDE, MAX_MAGNITUDE

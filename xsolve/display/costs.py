"""Splits a cost into the parts that the modeller added up.

The file keeps no names for them. Terms belong to one part if they are the same expression on the
same arrays, apart from their constants and indices.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from xsolve.model.constraints import Intension, Sum
from xsolve.model.expressions import Values, evaluate
from xsolve.model.instance import Instance, Objective
from xsolve.model.terms import Expr, Term, Var, call, variables_of
from xsolve.util.text import shorten

#: The smallest parts beyond this many are put together.
MAX_PARTS = 20
#: A variable is replaced by the sum that defines it, down to this depth.
MAX_DEFINITION_DEPTH = 3


@dataclass
class CostPart:
    #: Such as `ne(x[][],_)`, where `_` is any constant.
    pattern: str
    n_terms: int = 0
    #: The number of its terms that are not 0.
    n_costly: int = 0
    cost: int = 0


class Criterion(NamedTuple):
    """An objective, or one entry of a lexicographic or Pareto objective, in the file's signs."""

    maximize: bool
    cost: int
    #: Their costs add up to `cost`.
    parts: list[CostPart]


def criteria_of(instance: Instance, values: Values, known: Container[Var]) -> list[Criterion]:
    """Empty where the objective divides by zero. Only the `known` variables have real values."""
    objective = instance.objective
    assert objective
    try:
        cost = objective.cost(values)
    except ZeroDivisionError:
        return []
    splitter = _Splitter(instance, values, known)
    if isinstance(cost, tuple):
        return [
            Criterion(not objective.maximize, -cost[k], splitter.parts(term, -1))
            if k in objective.negated
            else Criterion(objective.maximize, cost[k], splitter.parts(term, 1))
            for k, term in enumerate(objective.terms)
        ]
    if objective.kind == "sum":
        return [Criterion(objective.maximize, cost, splitter.parts(_total(objective), 1))]
    pattern = _pattern(Expr(objective.kind, objective.terms))
    return [Criterion(objective.maximize, cost, [CostPart(pattern, 1, int(cost != 0), cost)])]


def _total(weighted: Objective | Sum) -> Term:
    pairs = zip(weighted.coeffs, weighted.terms, strict=True)
    return call("add", *(call("mul", coeff, term) for coeff, term in pairs))


class _Splitter:
    def __init__(self, instance: Instance, values: Values, known: Container[Var]) -> None:
        self.values = values
        # Cells of arrays stay as they are: their array's name says more than their definitions do.
        single = {d.cells[0] for d in instance.declarations if not d.shape}
        self.definitions = {
            x: term
            for x, term in _equations(instance)
            if x in single and all(y in known for y in variables_of(term)) and self._holds(x, term)
        }

    def _holds(self, x: Var, term: Term) -> bool:
        try:
            return self.values[x.index] == evaluate(term, self.values)
        except ZeroDivisionError:
            return False

    def parts(self, term: Term, sign: int) -> list[CostPart]:
        """The largest first. A single variable that defines a part gives it its name."""
        addends = list(self._addends(term, sign))
        for _ in range(MAX_DEFINITION_DEPTH):
            weight, only = addends[0]
            if len(addends) == 1 and isinstance(only, Var) and only in self.definitions:
                addends = list(self._addends(self.definitions[only], weight))
        by_pattern: dict[str, CostPart] = {}
        for weight, addend in addends:
            pattern, cost = _pattern(addend), weight * evaluate(addend, self.values)
            part = by_pattern.setdefault(pattern, CostPart(pattern))
            part.n_terms += 1
            part.n_costly += cost != 0
            part.cost += cost
        parts = sorted(by_pattern.values(), key=lambda part: -abs(part.cost))
        if len(rest := parts[MAX_PARTS - 1 :]) > 1:
            totals = map(sum, zip(*((p.n_terms, p.n_costly, p.cost) for p in rest), strict=True))
            parts[MAX_PARTS - 1 :] = [CostPart(f"{len(rest)} other parts", *totals)]
        return parts

    def _addends(self, term: Term, weight: int) -> Iterator[tuple[int, Term]]:
        match term:
            case Expr("add", operands):
                for operand in operands:
                    yield from self._addends(operand, weight)
            case Expr("neg", (operand,)):
                yield from self._addends(operand, -weight)
            case Expr("sub", (left, right)):
                yield from self._addends(left, weight)
                yield from self._addends(right, -weight)
            case Expr("mul", (int(factor), operand) | (operand, int(factor))):
                yield from self._addends(operand, weight * factor)
            case _:
                yield weight, term


def _equations(instance: Instance) -> Iterator[tuple[Var, Term]]:
    for c in instance.constraints:
        if isinstance(c, Sum) and c.condition.op == "eq" and isinstance(c.condition.operand, Var):
            yield c.condition.operand, _total(c)
        elif isinstance(c, Intension):
            match c.expr:
                case Expr("eq", (Var() as x, Expr() as term) | (Expr() as term, Var() as x)):
                    yield x, term


def _pattern(term: Term) -> str:
    if isinstance(term, Var):
        return term.name.partition("[")[0] + "[]" * term.name.count("[")
    if not isinstance(term, Expr):
        return "_"
    operands = list(map(_pattern, term.args))
    if len(operands) > 3:
        operands = [*dict.fromkeys(operands), "..."]
    return shorten(f"{term.op}({','.join(operands)})")

"""Turns what the user asks into an instance with no objective, to be explained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xsolve.errors import OptionError
from xsolve.flatten.rewriting import definedness, weighted
from xsolve.model.constraints import Constraint, Intension, Maximum, Minimum, NValues, Sum
from xsolve.model.instance import Instance, Objective
from xsolve.model.origins import Label
from xsolve.model.parts import extended
from xsolve.model.terms import Condition, Expr, Term, Var, call


def assuming(instance: Instance, values: Mapping[Var, int]) -> Instance:
    """With one more constraint for each value."""
    tests = [Intension(call("eq", x, value)) for x, value in values.items()]
    return extended(instance, tests, Label("assumptions", 0))


def without_objective(instance: Instance, cost: Sequence[int] | None) -> tuple[Instance, int]:
    """Also gives the number of last constraints that stand for the objective.

    They say that it is defined or, if there is a cost in the file's own signs, no worse than that.
    """
    objective = instance.objective
    if objective is None:
        if cost is not None:
            raise OptionError("cost", "the instance has no objective")
        return instance, 0
    tests = dict.fromkeys(definedness(objective.terms + objective.coeffs))
    given = [*map(Intension, tests)] if cost is None else [_as_good_as(objective, cost)]
    given = [replace(c, line=objective.line) for c in given]
    label = Label("objective", objective.line, "objective")
    return extended(replace(instance, objective=None), given, label), len(given)


def _as_good_as(objective: Objective, cost: Sequence[int]) -> Constraint:
    length = len(objective.terms) if objective.kind == "lex" else 1
    if len(cost) != length:
        raise OptionError("cost", f"a cost of this instance has {length} entries, not {len(cost)}")
    weakly, strictly = ("ge", "gt") if objective.maximize else ("le", "lt")
    entries, condition = weighted(objective.terms, objective.coeffs), Condition(weakly, cost[0])
    match objective.kind:
        case "lex":
            limits = [-c if i in objective.negated else c for i, c in enumerate(cost)]
            test: Term = call(weakly, entries[-1], limits[-1])
            for entry, limit in zip(entries[-2::-1], limits[-2::-1], strict=True):
                tied = call("and", call("eq", entry, limit), test)
                test = call("or", call(strictly, entry, limit), tied)
            return Intension(test)
        case "nValues":
            return NValues(entries, condition)
        case _ if len(entries) == 1:
            return Intension(call(weakly, entries[0], cost[0]))
        case "product":
            return Intension(call(weakly, Expr("mul", entries), cost[0]))
        case "sum":
            return Sum(objective.terms, objective.coeffs, condition)
    return (Minimum if objective.kind == "minimum" else Maximum)(entries, condition)

"""Instances with the variables of the user's, and more constraints or another objective."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xsolve.errors import InstanceError, OptionError
from xsolve.flatten.rewriting import definedness, weighted
from xsolve.model.constraints import Constraint, Intension, Maximum, Minimum, NValues, Sum
from xsolve.model.instance import Instance, Objective
from xsolve.model.origins import Label
from xsolve.model.parts import extended
from xsolve.model.terms import Condition, Expr, Term, Var, call
from xsolve.run import Cost, Found
from xsolve.util.units import Margin
from xsolve.xcsp3.names import Names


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
    if cost is None:
        given: list[Constraint] = [*map(Intension, tests)]
    elif len(cost) == objective.n_entries:
        given = [_as_good_as(objective, objective.stored_cost(cost))]
    else:
        cause = f"a cost of this instance has {objective.n_entries} entries, not {len(cost)}"
        raise OptionError("cost", cause)
    given = [replace(c, line=objective.line) for c in given]
    label = Label("objective", objective.line, "objective")
    return extended(replace(instance, objective=None), given, label), len(given)


def with_objective(instance: Instance, objective: Objective) -> Instance:
    """It has the same solutions, so the old objective must still be defined."""
    return replace(without_objective(instance, None)[0], objective=objective)


def differences(values: Mapping[Var, int]) -> tuple[Term, ...]:
    """For each variable, a term that is 1 if it has another value."""
    return tuple(call("ne", x, value) if value in x.domain else 1 for x, value in values.items())


def check_margin(objective: Objective | None, margin: Margin) -> None:
    if not objective or objective.is_pareto:
        raise OptionError("within", "the instance has no single objective")
    if objective.kind == "lex" and margin.amount:
        raise OptionError("within", "a lexicographic objective allows only 0")


def within(instance: Instance, best: Found, margin: Margin) -> Instance:
    """With the solutions that are worse than this one by at most the margin."""
    objective, limit = instance.objective, best.cost
    assert objective and limit is not None
    if isinstance(limit, int):
        slack = margin.of(abs(limit))
        limit = limit - slack if objective.maximize else limit + slack
    return extended(instance, [_as_good_as(objective, limit)])


def projected(instance: Instance, over: str | None) -> Instance:
    """Its solutions are told apart by the variables that the option `over` names, if given."""
    return replace(instance, counted=chosen_variables(instance, over))


def chosen_variables(instance: Instance, over: str | None) -> tuple[Var, ...] | None:
    """Those of the arrays, slices and variables in the option `over`."""
    if over is None:
        return None
    names = Names()
    names.declarations = {declaration.name: declaration for declaration in instance.declarations}
    cells: list[Var | None] = []
    for token in over.split():
        try:
            whole = names.declarations.get(token)
            cells += whole.cells if whole else names.cells(token)[0]
        except InstanceError as error:
            raise OptionError("over", error.cause) from None
    if not any(cells):
        raise OptionError("over", "it names no variable")
    return tuple(dict.fromkeys(filter(None, cells)))


def _as_good_as(objective: Objective, cost: Cost) -> Constraint:
    weakly, strictly = ("ge", "gt") if objective.maximize else ("le", "lt")
    entries = weighted(objective.terms, objective.coeffs)
    if isinstance(cost, tuple):
        tests = [call(weakly, entry, limit) for entry, limit in zip(entries, cost, strict=True)]
        if objective.is_pareto:
            return Intension(call("and", *tests))
        test = tests[-1]
        for entry, limit in zip(entries[-2::-1], cost[-2::-1], strict=True):
            tied = call("and", call("eq", entry, limit), test)
            test = call("or", call(strictly, entry, limit), tied)
        return Intension(test)
    condition = Condition(weakly, cost)
    match objective.kind:
        case "nValues":
            return NValues(entries, condition)
        case _ if len(entries) == 1:
            return Intension(call(weakly, entries[0], cost))
        case "product":
            return Intension(call(weakly, Expr("mul", entries), cost))
        case "sum":
            return Sum(objective.terms, objective.coeffs, condition)
    return (Minimum if objective.kind == "minimum" else Maximum)(entries, condition)

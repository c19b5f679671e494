"""Solves a small instance by enumeration, from the model's definitions alone."""

from typing import NamedTuple

from xsolve.model.constraints import IntensionGroup


class Answer(NamedTuple):
    count: int  # over the variables of the constraints and the objective
    optimum: int | tuple[int, ...] | None  # as Instance.cost gives it; None if there is none


def solutions(instance):
    """Yields each solution as a tuple. An unconstrained variable stays at its least value."""
    order = instance.constrained_variables()
    depth_of = {variable: depth for depth, variable in enumerate(order, 1)}
    # Each constraint is tested as soon as its last variable has a value.
    due = [[] for _ in range(len(order) + 1)]
    for whole in instance.constraints:
        for part in whole.members() if isinstance(whole, IntensionGroup) else [whole]:
            due[max((depth_of[variable] for variable in part.scope()), default=0)].append(part)
    values = [variable.domain.min for variable in instance.variables]

    def extend(depth):
        if not all(constraint.holds(values) for constraint in due[depth]):
            return
        if depth < len(order):
            for values[order[depth].index] in order[depth].domain:  # noqa: B020
                yield from extend(depth + 1)
            return
        try:
            instance.cost(values)
        except ZeroDivisionError:
            return
        yield tuple(values)

    return extend(0)


def brute_force(instance):
    found = list(solutions(instance))
    if not found or instance.objective is None:
        return Answer(len(found), None)
    best = max if instance.objective.maximize else min
    return Answer(len(found), best(map(instance.cost, found)))

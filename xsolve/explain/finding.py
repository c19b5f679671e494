"""The answer of a search for a clash or a fix, checked and ready to be shown."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from xsolve.explain.clash import Clash
from xsolve.explain.fix import Fix
from xsolve.explain.inquiry import Inquiry
from xsolve.model.instance import Instance, Objective
from xsolve.model.parts import select
from xsolve.model.rules import Rule, rules_of
from xsolve.run import Found
from xsolve.run.checker import Checker
from xsolve.run.limits import Limits


@dataclass(frozen=True)
class Finding:
    status: str = "UNKNOWN"
    #: As it was read, and then with the constraints that stand for its objective.
    instance: Instance = field(default_factory=lambda: Instance(()))
    #: Of the clash or the fix; None if there is none.
    numbers: list[int] | None = None
    #: Of the constraints that were not in question.
    given: list[int] = field(default_factory=list)
    #: Of the instance, or of what the fix leaves.
    solution: Found | None = None
    #: False if a limit left no time to check the solution.
    verified: bool = True
    complete: bool = False
    #: Those that have the constraints of the clash or the fix.
    rules: list[Rule] = field(default_factory=list)
    #: Of a clash: it is proven that the rules can hold together without any one of them.
    rules_are_minimal: bool = False
    #: Of a fix: it is proven that no fix of this size allows a better solution.
    is_optimal: bool = False


def conclude(inquiry: Inquiry, objective: Objective | None, limits: Limits) -> Finding:
    """The inquiry may still be at work, so each claim is read before what it is about."""
    rules_are_minimal = isinstance(inquiry, Clash) and inquiry.rules_are_minimal
    is_optimal = isinstance(inquiry, Fix) and inquiry.is_optimal
    status, complete, (numbers, values) = inquiry.snapshot()
    instance = replace(inquiry.instance, objective=objective)
    solution = None if values is None else Found(values, instance.cost(values.tolist()))
    finding = Finding(status, instance, None, inquiry.given.tolist(), solution, True, complete)
    if numbers is None:
        return finding
    verified = True
    if solution:
        rest = tuple(select(instance, np.setdiff1d(inquiry.numbers, numbers)))
        verified = Checker(limits).verify(replace(instance, constraints=rest, labels=()), solution)
    is_listed = np.isin(inquiry.numbers, numbers)
    return replace(
        finding,
        numbers=numbers.tolist(),
        verified=verified,
        rules=[rule for rule in rules_of(instance) if is_listed[rule.numbers].any()],
        rules_are_minimal=rules_are_minimal,
        is_optimal=is_optimal,
    )

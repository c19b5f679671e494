"""Verifies the output of any solver against the model's definitions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from xsolve.errors import InstanceError
from xsolve.model.instance import Instance
from xsolve.model.terms import Var
from xsolve.xcsp3.json_output import is_document, parse_document, read_values, spelt_cost
from xsolve.xcsp3.solution import parse_output, read_instantiation
from xsolve.xcsp3.syntax import quote
from xsolve.xcsp3.violations import abridge, describe_violation


@dataclass(frozen=True)
class Verdict:
    """`violations` says, one line each, why the output holds no valid solution."""

    status: str | None  # the solver's `s` line, such as "OPTIMUM FOUND"
    has_solution: bool  # whether the output holds an instantiation, valid or not
    cost: int | tuple[int, ...] | None = None  # as `Instance.cost` gives it
    violations: tuple[str, ...] = ()
    # What the output states, for a certificate to prove. Costs are as an `o` line would give them.
    statuses: tuple[str, ...] = ()
    bounds: tuple[str, ...] = ()
    stated_cost: str | None = None

    @property
    def valid(self) -> bool:
        return self.has_solution and not self.violations


def check_output(instance: Instance, text: str) -> Verdict:
    """Checks the last solution in `text`, and the cost claimed for it. Not its optimality.

    The text is competition output, a bare instantiation or the document of `xsolve --json`.
    """
    if not is_document(text):
        status, last_bound, xml, statuses, bounds = parse_output(text)
        read = partial(read_instantiation, instance, xml) if xml else None
        verdict = _check(instance, status, read, "cost attribute", last_bound)
        return replace(verdict, statuses=statuses, bounds=bounds, stated_cost=last_bound)
    try:
        document = parse_document(text)
    except InstanceError as error:
        return Verdict(None, False, None, (f"cannot check the output: {error.cause}",))
    read = None if document.get("values") is None else partial(read_values, instance, document)
    verdict = _check(instance, document["status"], read, "cost field", None)
    bound, cost = spelt_cost(document.get("bound")), spelt_cost(document.get("cost"))
    bounds = () if bound is None else (bound,)
    return replace(verdict, statuses=(document["status"],), bounds=bounds, stated_cost=cost)


def _check(
    instance: Instance,
    status: str | None,
    read: Callable[[], tuple[dict[Var, int], str | None]] | None,
    cost_name: str,
    last_bound: str | None,
) -> Verdict:
    """`read` gives the solution and the cost that stands beside it."""
    if read is None:
        claimed = status in ("SATISFIABLE", "OPTIMUM FOUND")
        return Verdict(status, False, None, (f"s {status} comes with no solution",) * claimed)
    try:
        assignment, claimed_cost = read()
        if len(assignment) < len(instance.variables):
            _require_constrained(instance, assignment)
        values = [assignment.get(v, v.domain.min) for v in instance.variables]
        violations = instance.violations(values)
    except InstanceError as error:
        return Verdict(status, True, None, (f"cannot check the solution: {error.cause}",))
    faults = [describe_violation(violation, values, instance) for violation in violations]
    if status == "UNSATISFIABLE":
        faults.append("s UNSATISFIABLE comes with a solution")
    cost = None
    if instance.objective and not any(v.what == "objective" for v in violations):
        cost = instance.objective.cost(values)
        try:
            words = instance.objective.format_cost(cost).split()
        except ValueError:  # Python refuses to spell thousands of digits.
            return Verdict(
                status,
                True,
                None,
                (
                    *faults,
                    "cannot check a cost of so many digits",
                ),
            )
        # Solvers append a time or other remarks to their `o` lines.
        bound = " ".join(last_bound.split()[: len(words)]) if last_bound else None
        for what, claim in ((cost_name, claimed_cost), ("last o line", bound)):
            if claim is not None and [w.lstrip("+") for w in claim.split()] != words:
                faults.append(f"the {what} says {quote(claim)}, but the cost is {' '.join(words)}")
    return Verdict(status, True, cost, tuple(faults))


def _require_constrained(instance: Instance, assignment: dict[Var, int]) -> None:
    missing = [v.name for v in instance.constrained_variables() if v not in assignment]
    if missing:
        raise InstanceError(f"no value for {abridge(missing)}")

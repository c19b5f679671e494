"""The parameters that set policy: shares of time, budgets and thresholds.

They change how fast an answer comes, never the answer. They are not part of the public interface.
A constant that belongs to an algorithm stays beside that algorithm. Tests set parameters with
`overridden`, and tuning scripts with XSOLVE_PARAMETERS="name=value,name=value".

Work is measured in *effort*: a unit is about one read of a domain, or three nanoseconds.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from xsolve.errors import OptionError

Number = TypeVar("Number", int, float)

MAX_EFFORT = 1 << 60


class Declaration(NamedTuple):
    default: int | float
    least: int | float
    most: int | float
    meaning: str


def parameter(default: Number, least: Number, most: Number, meaning: str) -> Number:
    return Declaration(default, least, most, meaning)  # type: ignore[return-value]


class Parameters:
    """Read a parameter when it is needed, not on import, so that tests can override it."""

    # Scheduling the portfolio

    # Local search

    # Schedules

    # Routes and permutations
    order_recognition_cells = parameter(
        150_000_000, 0, MAX_EFFORT, "Cells of tables that recognising an order may compute."
    )

    # The relaxation
    packing_effort = parameter(
        100_000_000, 0, MAX_EFFORT, "Effort limit for pricing the items of like bins."
    )

    # Presolve
    shortest_chain = parameter(
        300, 2, 10**9, "Presolve adds up a chain of at least so many equations into one."
    )

    # Posting

    # Explanations and what-if questions
    max_guarded_constraints = parameter(
        50_000, 1, 10**9, "More constraints get no switches: fresh runs first make them fewer."
    )
    max_unguarded_rules = parameter(
        16, 0, 10**9, "Among this many rules, a clash is sought by fresh runs alone."
    )
    clash_refinement_effort = parameter(
        10**8,
        0,
        MAX_EFFORT,
        "With no time limit, a long clash may stall on hard questions so long.",
    )
    hard_question_effort = parameter(10**7, 0, MAX_EFFORT, "From here on, a question is hard.")
    fix_optimisation_effort = parameter(
        10**9, 1, MAX_EFFORT, "With no time limit, what each run may spend on a fix's cost."
    )

    # Certificates

    def __init__(self) -> None:
        for name, declaration in declarations().items():
            setattr(self, name, declaration.default)

    def set(self, name: str, value: Any) -> None:
        declaration = declarations().get(name)
        if declaration is None:
            raise OptionError(name, "there is no such parameter")
        try:
            number = type(declaration.default)(value)
        except ValueError:
            number = None
        if number is None or not declaration.least <= number <= declaration.most:
            cause = f"{value!r} is not a number from {declaration.least} to {declaration.most}"
            raise OptionError(name, cause)
        setattr(self, name, number)


def declarations() -> dict[str, Declaration]:
    return {name: each for name, each in vars(Parameters).items() if type(each) is Declaration}


@contextmanager
def overridden(**values: float) -> Iterator[None]:
    """Sets parameters for the whole process, until the block ends."""
    before = dict(vars(PARAMETERS))
    try:
        for name, value in values.items():
            PARAMETERS.set(name, value)
        yield
    finally:
        vars(PARAMETERS).update(before)


def _from_environment() -> Parameters:
    parameters = Parameters()
    for setting in filter(None, os.environ.get("XSOLVE_PARAMETERS", "").split(",")):
        name, _, value = setting.partition("=")
        parameters.set(name.strip(), value)
    return parameters


PARAMETERS = _from_environment()

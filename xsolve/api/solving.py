"""Solving from a Python program."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np

from xsolve.api.heuristic import Heuristic
from xsolve.errors import OptionError
from xsolve.model.instance import Instance
from xsolve.options import parse_options, proof_path
from xsolve.queries.run import UserRun
from xsolve.run import Cost, Found, Run
from xsolve.util.overwriting import refuse_overwriting
from xsolve.xcsp3.source import Source


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` maps each declared name to an int, a symbol, or a numpy array of them.

    An array with holes is a masked array. `cost` is a tuple for a lexicographic objective.
    """

    values: dict[str, Any]
    cost: Cost | None
    #: Proven by the time that the caller got it: no solution is better.
    bound: Cost | None = None
    #: Seconds from the start of the call until it was found.
    time: float = 0.0


class StopSearch(Exception):
    """Raise it in `on_solution` to end the search. `solve` then returns what it has."""


@dataclass(frozen=True, eq=False)
class Result:
    #: "OPTIMUM FOUND", "SATISFIABLE", "UNSATISFIABLE" or "UNKNOWN".
    status: str
    #: The best solution, as in `Solution`; None if there is none.
    values: dict[str, Any] | None
    cost: Cost | None
    #: Proven: no solution is better.
    bound: Cost | None
    #: Whether the answer is final. It is not if a limit, even `solutions`, ended the search.
    complete: bool
    #: nodes, failures, restarts, setup_time, search_time and found_solutions.
    statistics: dict[str, int | float]
    #: From `Solver.solve`, if there is no solution: assumed values that rule one out.
    clash: dict[str, int | str] | None = None
    #: With `near`: the old and the new value of each variable that has changed.
    changes: dict[str, tuple[int | str, int | str]] | None = None
    #: Given `proof`, if the certificate does not prove the status and the bound: why not.
    uncertified: str | None = None


def solve(
    instance: Source,
    *,
    heur: str | os.PathLike[str] | type[Heuristic] | None = None,
    abd: str | int | None = None,
    time: float | str | None = None,
    on_solution: Callable[[Solution], object] | None = None,
    proof: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Solves a path, XML text, bytes or a binary stream. Options are the command line's.

    `on_solution` gets each solution as it is found, on the calling thread, and may raise
    StopSearch. Raises InstanceError for an instance that is bad or cannot be read, and ValueError
    for a bad option or hint.
    """
    proof = proof_path(proof)
    run = new_run(instance, {"heur": heur, "abd": abd, "time": time, **options}, proof=proof)
    result = carry_out(run, on_solution)
    if proof is None:
        return result
    from xsolve.run.certificate import write_certificate

    wholly, message = write_certificate(run, proof)
    return replace(result, uncertified=None if wholly else message)


def carry_out(run: UserRun, on_solution: Callable[[Solution], object] | None) -> Result:
    with suppress(StopSearch), closing(follow(run)) as stream:
        for found in stream:
            if on_solution and run.instance:
                on_solution(named(run.instance, found, run.bound))
    run.verify()
    return result_of(run)


def solutions(instance: Source, **options: Any) -> Generator[Solution, None, None]:
    """Yields every solution of a CSP, or each improving solution of a COP (all, if `all=True`).

    Each is verified first. The limits count from this call, and hold between two solutions too.
    The search ends when the generator is closed or dropped.
    """
    run = new_run(instance, options, iterating=True)
    if run.options.counts_only:
        raise OptionError("count", "counting keeps no solutions to yield; use solve")

    def generate() -> Generator[Solution, None, None]:
        with closing(follow(run)) as stream:
            for found in stream:
                if run.instance:
                    yield named(run.instance, found, run.bound)

    return generate()


def new_run(
    instance: Source | Instance,
    settings: dict[str, Any],
    iterating: bool = False,
    proof: str | None = None,
) -> UserRun:
    options = parse_options(settings)
    in_use: dict[str, Any] = {"the instance": [instance], "the order file": [settings.get("order")]}
    in_use["the hint"] = [options.hint and options.hint.path]
    in_use["the file of near"] = [options.near and options.near.path]
    in_use["the heuristic"] = [getattr(options.heur, "path", None)]
    refuse_overwriting("write_order", options.write_order, in_use)
    refuse_overwriting("proof", proof, {**in_use, "the written order": [options.write_order]})
    return UserRun(instance, options, monotonic(), iterating)


def follow(run: Run) -> Generator[Found, None, None]:
    try:
        with closing(run.events()) as events:
            yield from filter(None, events)
    finally:
        run.release()
        run.write_order()


def result_of(run: UserRun) -> Result:
    best = named(run.instance, run.best) if run.instance and run.best else None
    values, cost = (best.values, best.cost) if best else (None, None)
    bound = own_signs(run.instance, run.bound) if run.instance else None
    return Result(
        run.status, values, cost, bound, run.complete, run.statistics(), None, changes_of(run)
    )


def changes_of(run: UserRun) -> dict[str, tuple[int | str, int | str]] | None:
    instance, changes = run.instance, run.changes
    if not instance or changes is None:
        return None
    shown = instance.shown_value
    return {x.name: (shown(x, old), shown(x, new)) for x, (old, new) in changes.items()}


def own_signs(instance: Instance, cost: Cost | None) -> Cost | None:
    """The model stores some terms of a lexicographic objective negated."""
    if not isinstance(cost, tuple) or instance.objective is None:
        return cost
    return tuple(-c if i in instance.objective.negated else c for i, c in enumerate(cost))


def named(instance: Instance, found: Found, bound: Cost | None = None) -> Solution:
    values: dict[str, Any] = {}
    for name, shape, cells, symbolic, _ in instance.declarations:
        entries = found.values[[cell.index if cell else 0 for cell in cells]]
        if symbolic:
            entries = np.array([instance.symbols.get(value, "") for value in entries.tolist()])
        if None in cells:
            entries = np.ma.masked_array(entries, [cell is None for cell in cells])
        values[name] = entries.reshape(shape) if shape else entries.item()
    return Solution(values, own_signs(instance, found.cost), own_signs(instance, bound), found.time)

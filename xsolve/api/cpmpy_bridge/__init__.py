"""xsolve as a solver of CPMpy. Only `register_cpmpy` imports CPMpy, which is an extra."""

from __future__ import annotations

from typing import Any

NAME = "xsolve"


def register_cpmpy(*, default: bool = False) -> None:
    """Adds "xsolve" to CPMpy's solvers. With `default`, it is the one used when none is named."""
    try:
        from cpmpy import SolverLookup
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f'{error}: install it with pip install "xsolve[cpmpy]"') from None
    from xsolve.api.cpmpy_bridge.solver import CpmpySolver

    # CPMpy has no way to register a solver, but all its look-ups go through this one method.
    others = [entry for entry in SolverLookup.base_solvers() if entry[0] != NAME]
    ours: list[tuple[str, Any]] = [(NAME, CpmpySolver)]
    listed = ours + others if default else others + ours
    SolverLookup.base_solvers = classmethod(lambda cls: list(listed))

"""A solver for XCSP3 constraint problems. Only the names in `__all__` are public."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.version import VERSION as __version__

if TYPE_CHECKING:
    from xsolve.api.checking import check
    from xsolve.api.cpmpy_bridge import register_cpmpy
    from xsolve.api.describing import profile, show
    from xsolve.api.heuristic import Heuristic
    from xsolve.api.pycsp3_model import solve_pycsp3
    from xsolve.api.solver import Explanation, Solver
    from xsolve.api.solving import Result, Solution, StopSearch, solutions, solve

__all__ = [
    "Explanation",
    "Heuristic",
    "InstanceError",
    "Result",
    "Solution",
    "Solver",
    "StopSearch",
    "UnsupportedError",
    "__version__",
    "check",
    "profile",
    "register_cpmpy",
    "show",
    "solutions",
    "solve",
    "solve_pycsp3",
]
#: The modules of `api` that define these names. The other names are in `solving`.
_MODULES = {
    "Explanation": "solver",
    "Heuristic": "heuristic",
    "Solver": "solver",
    "check": "checking",
    "profile": "describing",
    "register_cpmpy": "cpmpy_bridge",
    "show": "describing",
    "solve_pycsp3": "pycsp3_model",
}


def __getattr__(name: str) -> Any:
    # The engine loads on first use, so that the command can set its signal handlers before that.
    if name not in __all__:
        raise AttributeError(f"module 'xsolve' has no attribute {name!r}")
    try:
        return getattr(import_module(f"xsolve.api.{_MODULES.get(name, 'solving')}"), name)
    except Exception as error:
        # In the top folder of a clone, Python prefers the source to the installed package.
        if any(Path(__file__).parent.glob("engine/*.so")):
            raise
        raise ImportError(
            f"{Path(__file__).parent} is the source of xsolve, and is not compiled. Run Python in"
            " another folder to use an installed xsolve, or compile this one with pip install -e ."
        ) from error

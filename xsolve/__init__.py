"""A solver for XCSP3 constraint problems. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.version import VERSION as __version__

if TYPE_CHECKING:
    from xsolve.api import Result, Solution, solutions, solve

__all__ = [
    "InstanceError",
    "Result",
    "Solution",
    "UnsupportedError",
    "__version__",
    "solutions",
    "solve",
]


def __getattr__(name: str) -> Any:
    # The engine loads on first use, so that the command can set its signal handlers before that.
    if name not in __all__:
        raise AttributeError(f"module 'xsolve' has no attribute {name!r}")
    from xsolve import api

    return getattr(api, name)

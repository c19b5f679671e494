"""The value of the option `hint`. It is read only once the instance is known."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any


class HintSource:
    """A file's path, or else values by name."""

    def __init__(self, source: Any) -> None:
        """Raises ValueError, with the cause, if it is neither."""
        self.path: str | None = None
        self.values: dict[Any, Any] = {}
        self.numbered: dict[int, int] | None = None
        if isinstance(source, Mapping):
            self.values = dict(source)
        elif not isinstance(source, str | os.PathLike):
            kind = type(source).__name__
            raise ValueError(f"expected a path or a mapping from names to values, not {kind}")
        elif os.path.isdir(source) or not os.access(source, os.R_OK):
            raise ValueError(f"cannot read {source}")
        else:
            self.path = os.fspath(source)

    @classmethod
    def by_number(cls, values: Mapping[int, int]) -> HintSource:
        """For the runs that xsolve starts itself, on instances whose variables have no names."""
        source = cls({})
        source.numbered = dict(values)
        return source

    def __str__(self) -> str:
        return "given"

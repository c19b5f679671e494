"""The one guard against an output that would destroy a file in use, under any name or link."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Mapping
from typing import Any

from xsolve.errors import OptionError


def refuse_overwriting(option: str, output: Any, in_use: Mapping[str, Iterable[Any]]) -> None:
    """Raises OptionError if the path `output`, unless None, is one of the files in use.

    Those are paths or open streams, listed by what they are to the user: "the instance".
    """
    target = _identity(output)
    for role, files in in_use.items() if target else ():
        if any(_identity(file) == target for file in files):
            raise OptionError(option, f"{output} would overwrite {role}")


def _identity(file: Any) -> tuple[int, int] | str | None:
    """None where nothing could be lost: XML text, bytes, a pipe, a terminal or /dev/null."""
    is_path = isinstance(file, str | os.PathLike)
    try:
        status = os.stat(file if is_path else file.fileno())
    except FileNotFoundError:
        return os.path.realpath(file)  # two outputs may name one new file
    except (OSError, ValueError, AttributeError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None

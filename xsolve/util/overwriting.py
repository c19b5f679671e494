"""Keeps an output from destroying a file: one that is in use, or its own earlier version."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from xsolve.errors import OptionError


def refuse_overwriting(option: str, output: Any, in_use: Mapping[str, Iterable[Any]]) -> None:
    """Raises OptionError if the path `output`, unless None, is one of the files in use.

    Those are paths or open streams, listed by what they are to the user: "the instance". A file
    is recognised under any name or link.
    """
    for role, files in in_use.items():
        if any(is_same_file(output, file) for file in files):
            raise OptionError(option, f"{output} would overwrite {role}")


def is_same_file(first: Any, second: Any) -> bool:
    identity = _identity(first)
    return identity is not None and identity == _identity(second)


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


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    """Writes a file. If that fails, it raises OSError and leaves the old file as it was."""
    data, target = text.encode(errors="replace"), Path(os.path.realpath(path))
    if os.path.exists(path) and not _can_be_replaced(target):
        Path(path).write_bytes(data)
        return
    draft = target.with_name(f".xsolve-{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # a new file, or a file system without modes
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _can_be_replaced(file: Path) -> bool:
    """Not a device or a pipe, nor an empty file, which its maker may hold open to read it."""
    allowed = os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)
    return allowed and file.is_file() and file.stat().st_size > 0
